"""The task clock, by which `switched` and `lstm` choose their weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmi_common.arrays import Array, Indices
from nmi_common.kernels.compiled import contiguous, kernel, specialise
from nmi_common.notes import note
from nmi_common.params import param
from nmi_models.estimators.dynamic.base import STEP_S, Decoder, DecoderOptions, Run
from nmi_models.model import Offer

TASK_TIME = "label/task_time"
_USUAL_PERIOD_S = 20.0


@dataclass(frozen=True)
class ClockedOptions(DecoderOptions):
    """Options of the decoders that follow the task clock."""

    period_s: float | None = param(
        None,
        f"One repetition of the task. By default the span of {TASK_TIME}, or 20 s without it.",
        at_least=0.1,
    )


class ClockedDecoder(Decoder):
    """A decoder that reads the task clock, if there is one."""

    @classmethod
    def inputs(cls, options: Any, offer: Offer, targets: Sequence[str]) -> Sequence[str]:
        """Return the clock's column."""
        return [TASK_TIME] if TASK_TIME in offer.columns else []


def task_period(options: ClockedOptions, runs: Sequence[Run]) -> float:
    """Return the length of one repetition in seconds, and note if the trials have no clock."""
    times = np.concatenate([run.inputs.ravel() for run in runs])
    if runs[0].inputs.shape[1]:
        return options.period_s or float(times[np.isfinite(times)].max(initial=0.0)) + STEP_S
    period_s = options.period_s or _USUAL_PERIOD_S
    note(
        f"The trials have no {TASK_TIME}, so the task is taken to start with each trial or run, "
        f"and to repeat every {period_s:g} s (period_s)."
    )
    return period_s


class Clock:
    """Says in which of `parts` stretches of `part_s` each frame lies.

    A given task time outside the period holds the first or last part. Where there is none, or it
    is NaN, the clock runs on by itself and wraps.
    """

    def __init__(
        self, period_s: float, part_s: float, parts: int, rate_hz: float, inputs: int
    ) -> None:
        if not (period_s > 0 and part_s > 0 and parts > 0):
            raise ValueError("the task has no length")
        self._settings = (float(period_s), float(part_s), int(parts), 1.0 / rate_hz)
        self._inputs = inputs
        self._next_s = np.zeros(1)
        example = (self._next_s, np.empty((0, 0)), np.empty(0, np.int64))
        self._kernel = specialise(_tell, *self._settings, *example)

    def __call__(self, inputs: Array) -> Indices:
        """Return each frame's part."""
        out = np.empty(len(inputs), np.int64)
        self._kernel(*self._settings, self._next_s, contiguous(inputs, self._inputs), out)
        return out


def parts_of(run: Run, period_s: float, part_s: float, parts: int) -> Indices:
    """Return the part in which each row of a whole trial lies."""
    return Clock(period_s, part_s, parts, 1 / STEP_S, run.inputs.shape[1])(run.inputs)


@kernel
def _tell(
    period_s: float,
    part_s: float,
    parts: int,
    step_s: float,
    next_s: Array,
    inputs: Array,
    out: Indices,
) -> None:
    for frame in range(len(out)):
        time_s = next_s[0]
        if inputs.shape[1] and math.isfinite(inputs[frame, 0]):
            time_s = min(max(inputs[frame, 0], 0.0), period_s)
        elif time_s + 1e-7 >= period_s:
            time_s -= period_s
        out[frame] = min(max(int((time_s + 1e-7) / part_s), 0), parts - 1)
        next_s[0] = time_s + step_s
