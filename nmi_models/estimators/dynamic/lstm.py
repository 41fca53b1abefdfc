"""`lstm`: an LSTM whose weights may change with the task clock (Huang 2020, §6.2.4.1)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.kernels.compiled import contiguous, specialise
from nmi_common.notes import note
from nmi_common.params import param
from nmi_models.estimators.dynamic.base import STEP_S, Run
from nmi_models.estimators.dynamic.clock import (
    TASK_TIME,
    Clock,
    ClockedDecoder,
    ClockedOptions,
    parts_of,
    task_period,
)
from nmi_models.estimators.dynamic.lstm_cell import Pace, Weights, blank_tape, stream
from nmi_models.estimators.dynamic.lstm_training import Schedule, initial_weights, split_runs, train
from nmi_models.model import Estimator, Job

_USUAL_BLOCK_S = 1.0
_BLOCK_RATE = 0.2  # of the learning rate, since a block sees little data
_MOST_WEIGHTS = 20_000_000


@dataclass(frozen=True)
class LstmOptions(ClockedOptions):
    """Options of `lstm`."""

    block_s: float | None = param(
        None,
        "How long one set of weights serves: 0.01 in Huang 2020, the period for an ordinary LSTM. "
        f"By default 1 s with {TASK_TIME} or period_s, and otherwise one set.",
        at_least=STEP_S,
    )
    units: int = param(10, "Hidden units.", at_least=1, at_most=64)
    updates: int = param(1200, "The most weight updates in each of two stages.", at_least=1)
    learning_rate: float = param(0.01, "Adam's first step size.", above=0.0, at_most=1.0)
    input_noise: float = param(
        0.05, "Noise added in training, as a share of each channel's SD.", at_least=0.0
    )


class LstmModel(ClockedDecoder):
    """Departure: one set of weights is trained first, and each block then moves away from it.

    So a block with little data or none still decodes.
    """

    Options = LstmOptions

    @classmethod
    def identify(cls, options: Any, runs: Sequence[Run], job: Job) -> dict[str, Any]:
        """Train the shared weights, then the blocks."""
        period_s = block_s = options.block_s or _USUAL_BLOCK_S
        if job.wiring.inputs or options.period_s or options.block_s:
            period_s = task_period(options, runs)
        count = max(math.ceil((period_s - STEP_S / 2) / block_s), 1)
        random = np.random.default_rng(job.seed)
        sizes = options.units, len(job.wiring.channels), len(job.wiring.targets)
        weights = initial_weights(*sizes, random)
        if count * weights.gates.size > _MOST_WEIGHTS:
            raise NmiError(f"{count} blocks of weights are too many. Raise block_s.")
        splits = split_runs(runs, [parts_of(r, period_s, block_s, count) for r in runs], random)
        schedule = Schedule(options.updates, options.learning_rate, options.input_noise)
        timeless = [replace(split, blocks=np.zeros_like(split.blocks)) for split in splits]
        weights = train(weights, timeless, schedule, random, partial(job.progress, "training"))
        if count > 1:
            copies = Weights(*(np.repeat(array, count, axis=0) for array in weights))
            schedule = replace(schedule, rate=_BLOCK_RATE * schedule.rate)
            blocks = train(copies, splits, schedule, random, partial(job.progress, "blocks"))
            if blocks is copies:
                note("Weights per block did not lower the error, so one set is kept.")
            else:
                weights = blocks
        return {"period_s": period_s, "block_s": block_s, **weights._asdict()}

    def decoder(self, core: Mapping[str, Any], rate_hz: float) -> Estimator:
        """Start from rest, anywhere in the task."""
        channels, targets = len(self.wiring.channels), len(self.wiring.targets)
        count, units = len(core["output"]), np.shape(core["output"])[2] - 1
        weights = Weights(
            np.ascontiguousarray(core["gates"]).reshape(count, 4 * units, units + channels + 1),
            np.ascontiguousarray(core["output"]).reshape(count, targets, units + 1),
        )
        clock = Clock(core["period_s"], core["block_s"], count, rate_hz, len(self.wiring.inputs))
        tape = blank_tape(1, units, targets)
        pace = Pace(1 / (rate_hz * STEP_S), np.zeros(2, np.int64), np.zeros(targets))
        rows = np.empty((0, 0))
        run = specialise(stream, weights, tape, pace, rows, pace.counts, rows)

        def decode(drive: Array, inputs: Array) -> Array:
            if len(inputs) != len(drive):
                raise ValueError("the effort and the inputs differ in length")
            out = np.empty((len(drive), targets))
            run(weights, tape, pace, contiguous(drive, channels), clock(inputs), out)
            return out

        return decode
