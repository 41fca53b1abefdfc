"""Muscle synergies by non-negative matrix factorisation (Huang 2020, Ch. 7 and 8).

Envelopes (frames, channels) ≈ activations (frames, synergies) @ weights (synergies, channels).
Huang 2020 solves by alternating least squares; scikit-learn's coordinate descent lowers the same
squared error, and cannot raise it by clipping.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmi_common.arrays import Array

SAME_WITHIN = 0.85  # the correlation above which two synergies of one condition are the same
SAME_ACROSS = 0.90  # and of two conditions


@dataclass(frozen=True)
class Factors:
    """A factorisation. Each synergy's weights have unit length, and the strongest comes first."""

    weights: Array
    activations: Array
    vaf: float
    channel_vaf: Array  # (channels,); NaN for one that is always zero


@dataclass(frozen=True)
class Match:
    """Two synergies, by their rows in two sets, and the correlation of their weights."""

    first: int
    second: int
    correlation: float


def variance_accounted(estimate: Array, measured: Array) -> Array:
    """Return each column's VAF, which is taken about zero (Eq 7.2). NaN where all is zero."""
    total = np.sum(measured**2, axis=0)
    error = np.sum((measured - estimate) ** 2, axis=0)
    return np.asarray(1.0 - error / np.where(total > 0, total, np.nan))


def nmf(
    data: Array, count: int, tolerance: float, iterations: int, seed: int | None = None
) -> tuple[Array, Array]:
    """Return unscaled activations and weights. It starts from the SVD, or at random from `seed`."""
    from sklearn.decomposition import NMF

    start = "nndsvda" if seed is None else "random"
    solver = NMF(count, init=start, tol=tolerance, max_iter=iterations, random_state=seed or 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the VAF tells how good it is, converged or not
        return solver.fit_transform(data), solver.components_


def factorise(envelopes: Array, count: int, restarts: int = 4) -> Factors:
    """Return the best factorisation from the SVD's start and `restarts` random ones."""
    starts = (nmf(envelopes, count, 1e-4, 1000, seed) for seed in (None, *range(restarts)))
    activations, weights = min(starts, key=lambda f: float(np.sum((envelopes - f[0] @ f[1]) ** 2)))
    length = np.maximum(np.linalg.norm(weights, axis=1), 1e-300)
    activations, weights = activations * length, weights / length[:, None]
    order = np.argsort(-np.sum(activations**2, axis=0))
    rebuilt = activations @ weights
    overall = float(variance_accounted(rebuilt.ravel(), envelopes.ravel()))
    return Factors(
        weights[order], activations[:, order], overall, variance_accounted(rebuilt, envelopes)
    )


def fewest(vafs: Sequence[float], above: float) -> int | None:
    """Return the least count whose VAF is above a level, from the VAFs of 1, 2, ... synergies."""
    return next((count for count, vaf in enumerate(vafs, 1) if vaf > above), None)


def correlations(first: Array, second: Array) -> Array:
    """Return Pearson's r of each row with each row of `second`; 0 for a row that is constant."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.nan_to_num(np.corrcoef(first, second)[: len(first), len(first) :]))


def match(first: Array, second: Array) -> list[Match]:
    """Pair two sets of weights one to one, for the greatest sum of correlations."""
    from scipy.optimize import linear_sum_assignment

    alike = correlations(first, second)
    pairs = zip(*linear_sum_assignment(alike, maximize=True), strict=True)
    return [Match(int(a), int(b), float(alike[a, b])) for a, b in pairs]


def primary(windows: Sequence[Factors]) -> tuple[Array, Array]:
    """Group the windows' synergies that correlate above 0.85 on average, the commonest first.

    Return each group's mean weights, and its RMS activation shaped (windows, groups).
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    weights = np.vstack([window.weights for window in windows])
    levels = np.concatenate([np.mean(window.activations**2, axis=0) for window in windows])
    origin = np.repeat(np.arange(len(windows)), [len(window.weights) for window in windows])
    weights, origin, levels = weights[levels > 0], origin[levels > 0], levels[levels > 0]
    groups = np.zeros(len(weights), int)
    if len(weights) > 1:
        distances = 1.0 - correlations(weights, weights)[np.triu_indices(len(weights), 1)]
        tree = linkage(np.maximum(distances, 0.0), "average")
        groups = fcluster(tree, 1.0 - SAME_WITHIN, "distance") - 1
    power = np.zeros((len(windows), groups.max() + 1))
    np.add.at(power, (origin, groups), levels)
    order = np.argsort(-np.count_nonzero(power, axis=0), kind="stable")
    means = np.array([weights[groups == group].mean(axis=0) for group in order])
    return means / np.linalg.norm(means, axis=1, keepdims=True), np.sqrt(power[:, order])
