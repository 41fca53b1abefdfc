"""`ols`, `lasso` and `posture-linear`: the linear models of Ziai 2011, Eq. 3-9 to 3-12 and 6-1.

Departures: a target that is not a torque has an intercept. The lasso's penalty is cross-validated
unless it is given. Angles are in radians, and are held within the range of the calibration. A
known muscle whose weight would turn the joint the wrong way gets none.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError, argument
from nmi_common.notes import note
from nmi_common.params import param
from nmi_common.signals import kind_of, name_of
from nmi_models.biomechanics.actions import action
from nmi_models.estimators.learned import LearnedModel, LearnedOptions, measured_rows
from nmi_models.model import Estimator, Job, Offer

_ROW_RATE_HZ = 50.0
_PUBLISHED_RATE_HZ = 10.0  # of the rows in Ziai 2011
_FOLDS = 8
_PENALTY_SHARES = np.geomspace(0.3, 1e-5, 15)  # of the penalty that zeroes every weight
_STILL_RAD = math.radians(10.0)  # less may be a lock that gives, which would tell the torque


class OlsModel(LearnedModel):
    """A weighted sum of the present efforts, by least squares."""

    refits = True

    @classmethod
    def learn(cls, options: Any, job: Job) -> dict[str, Any]:
        """Weigh the channels."""
        rows, targets = _rows(job)
        return cls._weigh(options, job, rows, targets)

    def predictor(self, rate_hz: float) -> Estimator:
        """Keep no state."""
        weights, offset = self._line(len(self.wiring.channels))
        return lambda effort, inputs: effort @ weights + offset

    @classmethod
    def _solve(cls, options: Any, rows: Array, target: Array) -> Array:
        return np.asarray(np.linalg.lstsq(rows, target, rcond=None)[0])

    @classmethod
    def _solve_signed(cls, options: Any, rows: Array, target: Array, signs: Array) -> Array:
        """Leave out the column that is furthest on the wrong side of zero, until none is."""
        free = np.ones(len(signs), bool)
        while True:
            weights = np.zeros(len(signs))
            weights[free] = cls._solve(options, rows[:, free], target) if free.any() else 0.0
            if (weights * signs >= 0).all():
                return weights
            free[np.argmin(weights * signs)] = False

    @classmethod
    def _weigh(cls, options: Any, job: Job, rows: Array, targets: Array) -> dict[str, Any]:
        weights, offset = np.zeros((rows.shape[1], targets.shape[1])), np.zeros(targets.shape[1])
        channels = job.wiring.channels
        for index, (column, target) in enumerate(zip(job.wiring.targets, targets.T, strict=True)):
            job.progress("fitting", index / len(offset))
            centred = float(kind_of(column) != "torque")  # no effort is no torque, but some angle
            row_mean, mean = centred * rows.mean(axis=0), centred * target.mean()
            signs = np.zeros(rows.shape[1])
            signs[: len(channels)] = [action(channel, name_of(column)) for channel in channels]
            weights[:, index] = cls._solve_signed(options, rows - row_mean, target - mean, signs)
            offset[index] = mean - row_mean @ weights[:, index]
        job.progress("fitting", 1.0)
        return {"weights": weights, "offset": offset}

    def _line(self, terms: int) -> tuple[Array, Array]:
        targets = len(self.wiring.targets)
        weights, offset = self.fitted["weights"], self.fitted["offset"]
        return np.reshape(weights, (terms, targets)), np.reshape(offset, targets)


class LassoModel(OlsModel):
    """The same sum, with a penalty that drops the channels that add nothing."""

    @dataclass(frozen=True)
    class Options(LearnedOptions):
        """Options of `lasso`."""

        penalty: float | None = param(
            None,
            "The lasso's λ, against the squared errors of ten rows a second. Ziai 2011 has 0.01. "
            "Empty: chosen by cross-validation.",
            above=0.0,
        )

    @classmethod
    def _solve(cls, options: Any, rows: Array, target: Array) -> Array:
        given = options.penalty and options.penalty * _ROW_RATE_HZ / _PUBLISHED_RATE_HZ
        return lasso(rows, target, given)


class PostureModel(LassoModel):
    """The lasso on the efforts and on measured angles."""

    @dataclass(frozen=True)
    class Options(LassoModel.Options):
        """Options of `posture-linear`."""

        angles: tuple[str, ...] = param(
            (), "The joints whose angles are read. Empty: all that are measured and not targets."
        )
        emg_by_angle: bool = param(
            False, "Whether an angle also changes each channel's gain, and not only the offset."
        )

    @classmethod
    def inputs(cls, options: Options, offer: Offer, targets: Sequence[str]) -> Sequence[str]:
        """Read the named angles, or all that are not targets."""
        angles = [f"angle/{joint.removeprefix('angle/')}" for joint in options.angles] or [
            c for c in offer.columns if kind_of(c) == "angle" and c not in targets
        ]
        if not angles:
            example = argument('model="lasso"', "--model lasso")
            raise NmiError(
                "posture-linear needs a measured angle that is not a target, and the trials have "
                f"none. Record one, or use {example}."
            )
        return list(dict.fromkeys(angles))

    @classmethod
    def learn(cls, options: Options, job: Job) -> dict[str, Any]:
        """Weigh the channels and the angles that moved."""
        rows, targets = _rows(job)
        effort, angles = np.hsplit(rows, [len(job.wiring.channels)])
        limits = np.array([angles.min(axis=0), angles.max(axis=0)])
        still = limits[1] - limits[0] < _STILL_RAD
        limits[:, still] = 0.0
        if still.any():
            names = ", ".join(np.array(job.wiring.inputs)[still])
            note(f"Held still, so given no weight: {names}. Record more postures.")
        terms = _Terms(limits, options.emg_by_angle)(effort, angles)
        line = cls._weigh(options, job, terms, targets)
        return line | {"limits": limits, "emg_by_angle": options.emg_by_angle}

    def predictor(self, rate_hz: float) -> Estimator:
        """Keep no state."""
        channels, angles = len(self.wiring.channels), len(self.wiring.inputs)
        products = bool(self.fitted["emg_by_angle"])
        terms = _Terms(np.reshape(self.fitted["limits"], (2, angles)), products)
        weights, offset = self._line(channels + angles + products * channels * angles)
        return lambda effort, inputs: terms(effort, inputs) @ weights + offset


class _Terms:
    """The efforts, the angles, and each effort times each angle from the middle of its range."""

    def __init__(self, limits: Array, products: bool) -> None:
        self._low, self._high = limits
        self._middle = limits.mean(axis=0)
        self._products = products

    def __call__(self, effort: Array, angles: Array) -> Array:
        angles = np.minimum(np.maximum(angles, self._low), self._high)
        terms = [effort, angles]
        if self._products:
            products = effort[:, :, None] * (angles - self._middle)[:, None, :]
            terms.append(products.reshape(len(effort), effort.shape[1] * angles.shape[1]))
        return np.concatenate(terms, axis=1)


def lasso(rows: Array, target: Array, penalty: float | None) -> Array:
    """Minimise |rows w - target|² + penalty |w|₁. None chooses it over contiguous blocks."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import Lasso, LassoCV

    largest = np.abs(rows.T @ target).max() / len(rows)
    if largest == 0.0:
        return np.zeros(rows.shape[1])
    shared = {"fit_intercept": False, "precompute": True, "max_iter": 5000, "tol": 1e-5}
    if penalty is None:
        folds = min(_FOLDS, len(rows))  # a number of folds does not shuffle
        solver = LassoCV(alphas=largest * _PENALTY_SHARES, cv=folds, **shared)
    else:
        solver = Lasso(penalty / (2 * len(rows)), **shared)
    with warnings.catch_warnings():
        # Near-copies among the columns trade weight for long after the output has settled.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return np.asarray(solver.fit(rows, target).coef_)


def _rows(job: Job) -> tuple[Array, Array]:
    joined = [np.hstack([recording.effort, recording.inputs]) for recording in job.recordings]
    return measured_rows(job.recordings, joined, _ROW_RATE_HZ)[:2]
