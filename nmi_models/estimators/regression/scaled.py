"""What `svr`, `network` and `lwpr` share: scaled rows, bounded output and cross-validation."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from nmi_common.arrays import Array
from nmi_common.kernels.compiled import contiguous
from nmi_common.signals import kind_of
from nmi_models.estimators.learned import LearnedModel, measured_rows
from nmi_models.model import Estimator, Job
from nmi_models.tuning.folds import blocks

# From scaled efforts (frames, channels) to scaled targets (frames, targets). It keeps no state.
Curve: TypeAlias = Callable[[Array], Array]

_ROW_RATE_HZ = 50.0
_MOST_ROWS = 1200
_FOLDS = 4
_FAINTEST_CHANNEL = 0.1  # of the strongest: an idle channel's noise must not be scaled up
_REACH = 0.25  # how far efforts and outputs may pass the calibration's range, as a share of it


class ScaledModel(LearnedModel):
    """A curve from the present efforts, each over its maximum, to targets in units of spread."""

    refits = True

    @classmethod
    @abstractmethod
    def learn_curve(cls, options: Any, job: Job, rows: Array, targets: Array) -> dict[str, Any]:
        """Return the arrays of the curve through scaled rows, which are in the order of time."""

    @abstractmethod
    def curve(self) -> Curve:
        """Return the fitted curve."""

    @classmethod
    def learn(cls, options: Any, job: Job) -> dict[str, Any]:
        """Scale, then learn. A torque is not centred, so that a curve's zero is no torque."""
        efforts = [recording.effort for recording in job.recordings]
        rows, targets, _ = measured_rows(job.recordings, efforts, _ROW_RATE_HZ, _MOST_ROWS)
        peak = rows.max(axis=0)
        peak = np.maximum(peak, _FAINTEST_CHANNEL * peak.max() or 1.0)
        centred = np.array([kind_of(column) != "torque" for column in job.wiring.targets])
        centre, spread = centred * targets.mean(axis=0), np.maximum(targets.std(axis=0), 1e-9)
        low = np.minimum(targets.min(axis=0), centre)
        high = np.maximum(targets.max(axis=0), centre)
        curve = cls.learn_curve(options, job, rows / peak, (targets - centre) / spread)
        job.progress("fitting", 1.0)
        margin = _REACH * (high - low)
        scales = np.array([centre, spread, low - margin, high + margin])
        return curve | {"peak": peak, "scales": scales}

    def predictor(self, rate_hz: float) -> Estimator:
        """Hold efforts and outputs near the calibration's range: a curve means nothing beyond."""
        channels, curve = len(self.wiring.channels), self.curve()
        peak = np.reshape(self.fitted["peak"], channels)
        centre, spread, low, high = np.reshape(self.fitted["scales"], (4, len(self.wiring.targets)))

        def predict(effort: Array, inputs: Array) -> Array:
            rows = np.minimum(contiguous(effort, channels) / peak, 1.0 + _REACH)
            return np.asarray(np.minimum(np.maximum(curve(rows) * spread + centre, low), high))

        return predict


def blocked_error(
    fit: Callable[[Array, Array], Curve], rows: Array, targets: Array, most: int
) -> float:
    """Return the mean squared error on each contiguous block of a fit to `most` of the others."""
    total = 0.0
    for block in blocks(len(rows), _FOLDS):
        others = np.delete(np.arange(len(rows)), block)
        others = others[np.linspace(0, len(others) - 1, min(most, len(others))).astype(int)]
        total += np.sum((fit(rows[others], targets[others])(rows[block]) - targets[block]) ** 2)
    return total / targets.size
