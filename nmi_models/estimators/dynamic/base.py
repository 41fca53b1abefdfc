"""What the decoders share: the activation stage, and standardised rows at 100 Hz."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.kernels.compiled import contiguous, specialise
from nmi_common.params import param
from nmi_models.biomechanics.muscle.activation import activate, dynamics_at_rest, log_linear_curve
from nmi_models.estimators.learned import LearnedModel, LearnedOptions
from nmi_models.model import Estimator, Job, Recording

STEP_S = 0.01  # every decoder is fitted at this step, and stored profiles rely on it
_FEWEST_ROWS = 100
_LEAST_SPREAD = 1e-3  # of effort: a channel that was silent must not be amplified without limit


@dataclass(frozen=True)
class DecoderOptions(LearnedOptions):
    """The activation stage of Huang 2020, Eq. 3.1 and 3.2. By default it changes nothing."""

    delay_s: float = param(0.0, "Delay of the effort.", at_least=0.0, at_most=0.3)
    time_constant_s: float = param(0.0, "Of each of two lags.", at_least=0.0, at_most=0.3)
    shape: float = param(0.0, "Bend of the activation curve.", at_least=0.0, at_most=0.12)


@dataclass(frozen=True)
class Run:
    """An unbroken stretch at `STEP_S`."""

    drive: Array  # (rows, channels), standardised activation
    targets: Array  # (rows, targets), standardised; NaN where not measured
    inputs: Array  # (rows, inputs)

    def __getitem__(self, rows: slice) -> "Run":
        return Run(self.drive[rows], self.targets[rows], self.inputs[rows])


class Decoder(LearnedModel):
    """A subclass maps standardised activation to standardised targets."""

    Options: ClassVar[type[Any]] = DecoderOptions

    @classmethod
    @abstractmethod
    def identify(cls, options: Any, runs: Sequence[Run], job: Job) -> dict[str, Any]:
        """Return the arrays that `decoder` is given."""

    @abstractmethod
    def decoder(self, core: Mapping[str, Any], rate_hz: float) -> Estimator:
        """Return a fresh estimator between standardised values."""

    @classmethod
    def learn(cls, options: Any, job: Job) -> dict[str, Any]:
        """Standardise over all trials together, never per trial or segment."""
        stage = {key: getattr(options, key) for key in ("delay_s", "time_constant_s", "shape")}
        raw = [_resampled(recording, stage) for recording in job.recordings]
        drive, targets = np.vstack([r.drive for r in raw]), np.vstack([r.targets for r in raw])
        measured = np.isfinite(targets).all(axis=1)
        if measured.sum() < _FEWEST_ROWS:
            raise NmiError(
                f"The targets are measured together for {measured.sum() * STEP_S:.2f} s, and a "
                f"decoder needs {_FEWEST_ROWS * STEP_S:g} s. Record for longer."
            )
        drive, targets = drive[measured], targets[measured]
        centre, spread = drive.mean(axis=0), np.maximum(drive.std(axis=0), _LEAST_SPREAD)
        offset, scale = targets.mean(axis=0), targets.std(axis=0) + 1e-12
        runs = [
            Run((run.drive - centre) / spread, (run.targets - offset) / scale, run.inputs)
            for run in raw
        ]
        scaling = {"centre": centre, "spread": spread, "offset": offset, "scale": scale}
        return {"activation": stage, **scaling, "core": cls.identify(options, runs, job)}

    def predictor(self, rate_hz: float) -> Estimator:
        """Start with no effort in the past."""
        fitted, channels, targets = self.fitted, len(self.wiring.channels), len(self.wiring.targets)
        stage = Activation(rate_hz, channels, **fitted["activation"])
        centre, spread = (np.reshape(fitted[key], channels) for key in ("centre", "spread"))
        offset, scale = (np.reshape(fitted[key], targets) for key in ("offset", "scale"))
        decode = self.decoder(fitted["core"], rate_hz)
        return lambda effort, inputs: (
            decode((stage(effort) - centre) / spread, inputs) * scale + offset
        )


class Activation:
    """A delay, two lags and the curve of Manal & Buchanan 2003, on blocks of effort."""

    def __init__(
        self, rate_hz: float, channels: int, delay_s: float, time_constant_s: float, shape: float
    ) -> None:
        if not min(delay_s, time_constant_s, shape) >= 0:
            raise ValueError("an activation parameter is negative")
        self._dynamics = dynamics_at_rest(float(delay_s), time_constant_s, rate_hz, channels)
        self._curve = log_linear_curve(shape)
        self._channels, self._frame = channels, 0
        rows = np.empty((0, 0))
        self._kernel = specialise(activate, self._dynamics, self._curve, 0, rows, rows)

    def __call__(self, effort: Array) -> Array:
        """Return the activation, shaped (frames, channels)."""
        effort = contiguous(effort, self._channels)
        out = np.empty_like(effort)
        self._kernel(self._dynamics, self._curve, self._frame, effort, out)
        self._frame += len(effort)
        return out


def _resampled(recording: Recording, stage: Mapping[str, float]) -> Run:
    frames, channels = recording.effort.shape
    drive = Activation(recording.rate_hz, channels, **stage)(recording.effort)
    at = np.arange(0, frames - 1 + 1e-6, recording.rate_hz * STEP_S).round(6)

    def between(values: Array) -> Array:
        return np.column_stack([np.interp(at, np.arange(frames), column) for column in values.T])

    targets = between(recording.targets)
    targets[~np.isfinite(targets).all(axis=1)] = np.nan
    return Run(between(drive), targets, recording.inputs[at.astype(int)])
