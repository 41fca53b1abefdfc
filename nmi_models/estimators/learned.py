"""What all learned models share: their wiring, their storage, and no torque at rest."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError, argument, suggest
from nmi_common.kernels.compiled import contiguous, kernel, specialise
from nmi_common.notes import collecting
from nmi_common.params import param
from nmi_common.signals import EMG_KINDS, kind_of, name_of
from nmi_models.model import Estimator, Fit, Job, Model, Offer, Recording, Wiring

TARGET_KINDS = ("torque", "force", "angle", "position")
_RELAXING_S = 0.15  # force outlasts the EMG


@dataclass(frozen=True)
class LearnedOptions:
    """Options that the learned models share."""

    rest_effort: float = param(
        0.015,
        "While every channel is below this effort the torque is zero; it is whole from twice this.",
        above=0.0,
        at_most=0.2,
    )


class LearnedModel(Model):
    """A subclass says how to learn plain arrays, and how to run from them."""

    Options: ClassVar[type[Any]] = LearnedOptions
    needs_setup = False
    refits: ClassVar[bool] = False  # whether a fit is quick enough to be done twice

    def __init__(self, wiring: Wiring, fitted: Mapping[str, Any], rest_effort: float) -> None:
        self.wiring = wiring
        self.fitted = fitted
        self._rest_effort = rest_effort

    @classmethod
    def inputs(cls, options: Any, offer: Offer, targets: Sequence[str]) -> Sequence[str]:
        """Return the columns to read beside the EMG."""
        return ()

    @classmethod
    @abstractmethod
    def learn(cls, options: Any, job: Job) -> dict[str, Any]:
        """Return `fitted`: nested dictionaries and lists of numbers, text and float arrays."""

    @abstractmethod
    def predictor(self, rate_hz: float) -> Estimator:
        """Return a fresh estimator. Check the shapes of `fitted` here, before a kernel sees it."""

    @classmethod
    def choose_wiring(cls, options: Any, offer: Offer) -> Wiring:
        """Read every channel. A target is never an input."""
        targets = choose_targets(offer)
        inputs = tuple(cls.inputs(options, offer, targets))
        for column in inputs:
            if column in targets:
                raise NmiError(f"{column} is a target, so it cannot be an input too.")
            if column not in offer.columns:
                raise NmiError(f"The trials have no {column}. {suggest(column, offer.columns)}")
        return Wiring(offer.channels, inputs, targets)

    @classmethod
    def fit(cls, options: Any, job: Job) -> Fit:
        """Learn."""
        with collecting() as notes:
            fitted = cls.learn(options, job)
        return Fit(cls(job.wiring, fitted, options.rest_effort), notes=tuple(notes))

    def refitted(self, options: Any, job: Job) -> "Model":
        """Learn again, where that is quick."""
        return self.fit(options, job).model if self.refits else self

    def start(self, rate_hz: float) -> Estimator:
        """Run the predictor, with its torques faded out at rest."""
        predict = self.predictor(rate_hz)
        if not any(kind_of(column) == "torque" for column in self.outputs):
            return predict
        gate = RestGate(self._rest_effort, self.outputs, len(self.wiring.channels), rate_hz)
        return lambda effort, inputs: gate(effort, predict(effort, inputs))

    def store(self) -> dict[str, Any]:
        """Keep the arrays."""
        return {"rest_effort": self._rest_effort, "learned": dict(self.fitted)}

    @classmethod
    def restore(cls, wiring: Wiring, stored: Mapping[str, Any]) -> "LearnedModel":
        """Rebuild, and take one step so that damage shows now."""
        model = cls(wiring, stored["learned"], float(stored["rest_effort"]))
        model.predictor(100.0)(
            np.zeros((1, len(wiring.channels))), np.zeros((1, len(wiring.inputs)))
        )
        return model


class RestGate:
    """Fades the `torque/` columns to zero while no muscle works, whatever else a model reads."""

    def __init__(self, level: float, columns: Sequence[str], channels: int, rate_hz: float) -> None:
        self._gated = np.array([kind_of(column) == "torque" for column in columns], float)
        self._level, self._channels = float(level), channels
        self._decay = math.exp(-1 / (_RELAXING_S * rate_hz))
        self._peak = np.zeros(1)
        rows = np.empty((0, 0))
        self._kernel = specialise(_gate, self._gated, 0.0, 0.0, self._peak, rows, rows)

    def __call__(self, effort: Array, outputs: Array) -> Array:
        """Return the gated outputs. It may change `outputs` in place."""
        effort, outputs = contiguous(effort, self._channels), contiguous(outputs, len(self._gated))
        self._kernel(self._gated, self._level, self._decay, self._peak, effort, outputs)
        return outputs


@kernel
def _gate(gated: Array, level: float, decay: float, peak: Array, effort: Array, out: Array) -> None:
    for frame in range(min(len(effort), len(out))):
        peak[0] *= decay
        for value in effort[frame]:
            peak[0] = max(peak[0], value)
        closed = min(max(2.0 - peak[0] / level, 0.0), 1.0)
        for column in range(len(gated)):
            out[frame, column] *= 1.0 - gated[column] * closed


def choose_targets(offer: Offer) -> tuple[str, ...]:
    """Return what the user asked for, or else the joints' torques, any forces, or the angles."""
    for target in offer.targets:
        if kind_of(target) in EMG_KINDS:
            raise NmiError(
                f"{target} is EMG, which the model reads. Choose another "
                f"{argument('targets', '--target')}."
            )
    if offer.targets:
        return offer.targets
    for kind in TARGET_KINDS:
        anywhere = kind in ("force", "position")
        found = [
            column
            for column in offer.columns
            if kind_of(column) == kind and (anywhere or name_of(column) in offer.joints)
        ]
        if found:
            return tuple(found)
    raise NmiError(
        "The trials share no torque, force or angle to fit. Name one with "
        f"{argument('targets', '--target')}."
    )


def measured_rows(
    recordings: Sequence[Recording], rows: Sequence[Array], rate_hz: float, most: int | None = None
) -> tuple[Array, Array, Array]:
    """Thin out `rows`, one array per recording, to `rate_hz` and to at most `most` in all.

    Return those with every target measured, their targets, and the index of their recording.
    """
    kept, targets, origin = [], [], []
    for index, (recording, values) in enumerate(zip(recordings, rows, strict=True)):
        step = max(1, round(recording.rate_hz / rate_hz))
        frames = np.flatnonzero(np.isfinite(recording.targets).all(axis=1))[step - 1 :: step]
        kept.append(values[frames])
        targets.append(recording.targets[frames])
        origin.append(np.full(len(frames), float(index)))
    count = sum(map(len, kept))
    if count < 2:
        raise NmiError("The targets are measured together for too short a time. Record for longer.")
    chosen = np.linspace(0, count - 1, min(count, most or count)).round().astype(int)
    return np.vstack(kept)[chosen], np.vstack(targets)[chosen], np.concatenate(origin)[chosen]
