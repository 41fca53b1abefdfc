"""`svr`: ε-support-vector regression with a Gaussian kernel, after Ziai 2011, §3.4.

Departures: the grid is searched one axis at a time, over four contiguous blocks of thinned rows.
All targets share the settings, so that one pass over the support vectors serves them all.
"""

import functools
import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nmi_common.arrays import Array
from nmi_common.kernels.compiled import contiguous, kernel, specialise
from nmi_common.notes import note
from nmi_models.estimators.regression.scaled import Curve, ScaledModel, blocked_error
from nmi_models.model import Job

_GRID = {"sigma": (0.25, 0.5, 1.0, 2.0, 4.0), "cost": (1.0, 10.0, 100.0), "tube": (0.01, 0.05, 0.1)}
_SEARCH_ROWS = 300
_ITERATIONS_PER_ROW = 50  # bounds the fit's time, where a large cost meets noise


class Settings(NamedTuple):
    """The kernel's width, C and ε."""

    sigma: float
    cost: float
    tube: float


class SvrModel(ScaledModel):
    """A sum of Gaussians about some of the calibration's efforts."""

    @classmethod
    def learn_curve(cls, options: Any, job: Job, rows: Array, targets: Array) -> dict[str, Any]:
        """Choose the settings by cross-validation, then fit all the rows."""

        @functools.cache
        def error(settings: Settings) -> float:
            job.progress("fitting", error.cache_info().currsize / sum(map(len, _GRID.values())))

            def fit(rows: Array, targets: Array) -> Curve:
                return expansion(solve(rows, targets, settings), rows.shape[1], targets.shape[1])

            return blocked_error(fit, rows, targets, _SEARCH_ROWS)

        best = Settings(sigma=1.0, cost=1.0, tube=0.1)
        for name, values in _GRID.items():
            best = min((best._replace(**{name: value}) for value in values), key=error)
        fitted = solve(rows, targets, best)
        note(
            f"Cross-validation chose sigma {best.sigma:g}, C {best.cost:g} and epsilon "
            f"{best.tube:g}: {len(fitted['vectors'])} support vectors."
        )
        return fitted

    def curve(self) -> Curve:
        """Sum over the support vectors."""
        return expansion(self.fitted, len(self.wiring.channels), len(self.wiring.targets))


def solve(rows: Array, targets: Array, settings: Settings) -> dict[str, Any]:
    """Return the support vectors, their weights (targets, vectors) and each target's bias."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import SVR

    gamma = 0.5 / settings.sigma**2
    machine = SVR(
        gamma=gamma,
        C=settings.cost,
        epsilon=settings.tube,
        max_iter=_ITERATIONS_PER_ROW * len(rows),
    )
    weights, bias = np.zeros((targets.shape[1], len(rows))), np.zeros(targets.shape[1])
    for index, target in enumerate(targets.T):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            machine.fit(rows, target)
        weights[index, machine.support_] = machine.dual_coef_[0]
        bias[index] = machine.intercept_[0]
    used = weights.any(axis=0)
    return {"vectors": rows[used], "weights": weights[:, used], "bias": bias, "gamma": gamma}


def expansion(fitted: Mapping[str, Any], channels: int, targets: int) -> Curve:
    """Return the curve of what `solve` returned."""
    vectors = contiguous(np.asarray(fitted["vectors"]), channels)
    weights = contiguous(np.reshape(fitted["weights"], (targets, len(vectors))), len(vectors))
    bias, gamma = np.reshape(fitted["bias"], targets), float(fitted["gamma"])
    run = specialise(_add_gaussians, vectors, weights, gamma, vectors, vectors)

    def curve(rows: Array) -> Array:
        out = np.zeros((len(rows), targets))
        run(vectors, weights, gamma, contiguous(rows, channels), out)
        return np.asarray(out + bias)

    return curve


@kernel
def _add_gaussians(vectors: Array, weights: Array, gamma: float, rows: Array, out: Array) -> None:
    for frame in range(len(rows)):
        for vector in range(len(vectors)):
            distance = 0.0
            for channel in range(vectors.shape[1]):
                distance += (rows[frame, channel] - vectors[vector, channel]) ** 2
            likeness = math.exp(-gamma * distance)
            for target in range(len(weights)):
                out[frame, target] += weights[target, vector] * likeness
