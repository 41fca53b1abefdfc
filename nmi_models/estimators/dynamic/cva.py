"""Canonical variate analysis (Larimore 1990): states and poles from past and future windows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmi_common.arrays import Array, Indices
from nmi_common.errors import NmiError, argument
from nmi_models.estimators.dynamic.base import STEP_S, Run
from nmi_models.tuning.ridge import solve_ridge

HORIZON = 10
_FEWEST_WINDOWS = 50
_SLOWEST_PER_S = 0.2


@dataclass(frozen=True)
class Variates:
    """The canonical variates at each row that is followed by another, best first."""

    correlations: Array
    states: Array  # (2, rows, variates): at a row, and at the next
    targets: Array  # (2, rows, targets)
    drive: Array  # (rows, channels)
    ridge: float


def window_starts(run: Run) -> Indices:
    """Return the rows from which a past, a future and one more row are all measured."""
    measured = np.concatenate([[0], np.cumsum(np.isfinite(run.targets).all(axis=1))])
    span = 2 * HORIZON + 1
    return np.flatnonzero(measured[span:] - measured[:-span] == span)


def variates(runs: Sequence[Run], ridge: float) -> Variates:
    """Analyse windows that lie within one run. `ridge` is a share of the largest eigenvalue."""
    channels = runs[0].drive.shape[1]
    found = [
        sliding_window_view(np.hstack([run.drive, run.targets]), 2 * HORIZON, axis=0)[starts]
        for run in runs
        if len(starts := window_starts(run))
    ]
    if sum(map(len, found)) < _FEWEST_WINDOWS:
        example = argument('model="ridge"', "--model ridge")
        raise NmiError(
            "The targets have too few unbroken stretches of 0.2 s to find their dynamics. "
            f"Record for longer, or use {example}."
        )
    windows = np.concatenate(found)  # (rows, channels + targets, time)
    rows = len(windows)
    past, next_past = (windows[:, :, lag : HORIZON + lag].reshape(rows, -1) for lag in (0, 1))
    coming = np.column_stack([windows[:, :channels, HORIZON:].reshape(rows, -1), np.ones(rows)])
    future = windows[:, channels:, HORIZON:].reshape(rows, -1)
    own_past, own_future = (v - coming @ _regress(coming, v, 1e-12) for v in (past, future))
    whiten_past, whiten_future = _whitening(own_past, ridge), _whitening(own_future, ridge)
    cross = whiten_future @ (own_future.T @ own_past / rows) @ whiten_past
    _, correlations, directions = np.linalg.svd(cross, full_matrices=False)
    states = np.stack([past, next_past]) @ (whiten_past @ directions.T)
    targets = np.moveaxis(windows[:, channels:, HORIZON : HORIZON + 2], 2, 0)
    return Variates(correlations, states, targets, windows[:, :channels, HORIZON], ridge)


def dynamics(found: Variates, order: int, *, anchored: bool) -> tuple[Array, Array]:
    """Return A, in delta form and not yet stable, and C, by least squares.

    If `anchored`, the first states are the targets themselves, so that C = [I 0]; the others are
    what the variates add to them.
    """
    states, targets = found.states[:, :, :order], found.targets
    ones = np.ones((2, len(found.drive), 1))
    if anchored:
        known = np.concatenate([targets, ones], axis=2)
        added = states - known @ _regress(known[0], states[0], 1e-10)
        directions = np.linalg.svd(added[0], full_matrices=False)[2][: order - targets.shape[2]]
        added = added @ directions.T
        states = np.concatenate([targets, added / (added[0].std(axis=0) + 1e-12)], axis=2)
    else:
        states = states / (states[0].std(axis=0) + 1e-12)
    now = states[0] - states[0].mean(axis=0)
    causes = np.hstack([now, found.drive - found.drive.mean(axis=0)])
    a = _regress(causes, (states[1] - states[0]) / STEP_S, found.ridge)[:order].T
    c = np.eye(targets.shape[2], order) if anchored else _regress(now, targets[0], found.ridge).T
    return np.ascontiguousarray(a), np.ascontiguousarray(c)


def stabilised(
    a: Array,
    damping_per_s: float = 0.0,
    fastest_per_s: float = math.inf,
    slowest_per_s: float = 0.0,
) -> Array:
    """Reflect unstable poles into the unit circle, damp all, and bound their speed."""
    poles, vectors = np.linalg.eig(np.eye(len(a)) + STEP_S * a)
    poles = poles / np.maximum(np.abs(poles), 1.0) ** 2 * math.exp(-damping_per_s * STEP_S)
    poles = poles / np.maximum(
        np.abs(poles) * math.exp(max(slowest_per_s, _SLOWEST_PER_S) * STEP_S), 1.0
    )
    rates = (poles - 1) / STEP_S
    rates = rates / np.maximum(np.abs(rates) / fastest_per_s, 1.0)
    return np.ascontiguousarray(np.real(vectors * rates @ np.linalg.inv(vectors)))


def _regress(causes: Array, effects: Array, ridge: float) -> Array:
    gram = causes.T @ causes
    return solve_ridge(gram, causes.T @ effects, ridge * np.linalg.eigvalsh(gram)[-1] + 1e-20)


def _whitening(rows: Array, ridge: float) -> Array:
    values, vectors = np.linalg.eigh(rows.T @ rows / len(rows))
    return np.asarray(vectors / np.sqrt(np.abs(values) + ridge * values[-1] + 1e-20) @ vectors.T)
