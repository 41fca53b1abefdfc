"""From CVA's poles to whole systems: B and the initial states are fitted on simulation error."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nmi_common.arrays import Array
from nmi_common.kernels.compiled import kernel
from nmi_models.estimators.dynamic import cva
from nmi_models.estimators.dynamic.base import STEP_S, Run
from nmi_models.estimators.dynamic.linear import System
from nmi_models.tuning.ridge import cross_validated_ridge, solve_ridge

# One-step prediction of a smooth target puts the poles near 1, where free simulation drifts.
_DAMPINGS_PER_S = (0.0, 1.0, 3.0, 8.0, 20.0, 50.0)
_RIDGES = (1e-8, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
_FOLDS = 4
_START_RIDGE = 1e-2  # in rows' worth of evidence
_FIRST_ROW_WEIGHT = 100.0  # or a slow system would start far from the target, to fit what follows


@dataclass(frozen=True)
class Candidate:
    """A system, with how it simulates the runs from its one `start`."""

    system: System
    starts: Array  # (runs, order): the best for each run that is measured from its first row
    covariance: Array  # of the cross-validated errors
    rows: int

    @property
    def order(self) -> int:
        """The order as identified, whatever form `system` is then given."""
        return int(self.starts.shape[1])

    @property
    def error(self) -> float:
        """The mean squared error."""
        return float(np.mean(np.diag(self.covariance)))

    @property
    def description_length(self) -> float:
        """N ln det(covariance) + (channels + targets) order ln N."""
        targets, channels = len(self.covariance), self.system.b.shape[1] - 1
        spread = np.linalg.slogdet(self.covariance + 1e-12 * np.eye(targets))[1]
        size = (channels + targets) * self.order
        return float(self.rows * spread + size * math.log(self.rows))


def candidates(
    runs: Sequence[Run],
    orders: Sequence[int],
    ridges: Sequence[float],
    *,
    anchored: bool = False,
    fastest_per_s: float = math.inf,
    slowest_per_s: float = 0.0,
) -> Iterator[Candidate]:
    """Yield a stable system for each order, ridge of the CVA, and added damping."""
    for ridge in ridges:
        found = cva.variates(runs, ridge)
        for order in orders:
            a, c = cva.dynamics(found, order, anchored=anchored)
            for damping in _DAMPINGS_PER_S:
                yield refitted(cva.stabilised(a, damping, fastest_per_s, slowest_per_s), c, runs)


def refitted(a: Array, c: Array, runs: Sequence[Run]) -> Candidate:
    """Fit B, and a state for each run at its first measured row. Both enter linearly."""
    order = len(a)
    runs = [run for run in runs if np.isfinite(run.targets).any()]
    firsts = [int(np.isfinite(run.targets[:, 0]).argmax()) for run in runs]
    parts = [_responses(a, c, run[first:]) for run, first in zip(runs, firsts, strict=True)]
    undo = [_start_regression(part, order, len(c)) for part in parts]
    rest = np.vstack([p[:, order:] - p[:, :order] @ u for p, u in zip(parts, undo, strict=True)])
    gains, errors = _cross_validated(rest, order)
    b = np.ascontiguousarray(gains.reshape(-1, order).T)

    own = np.array([u[:, -1] - u[:, :-1] @ gains for u in undo])
    mean_drive = np.vstack([run.drive[np.isfinite(run.targets[:, 0])] for run in runs]).mean(axis=0)
    typical = np.asarray(np.linalg.solve(a, -b @ np.append(mean_drive, 1.0)), float)
    whole = np.array(firsts) == 0
    starts = own[whole] if whole.any() else typical[None]
    start = starts.mean(axis=0)
    misses = (start - own) * whole[:, None]
    errors += np.concatenate([p[:, :order] @ x for p, x in zip(parts, misses, strict=True)])
    errors = errors.reshape(-1, len(c))
    system = System(a, b, c, start, typical)
    return Candidate(system, starts, errors.T @ errors / len(errors), len(errors))


def _start_regression(part: Array, order: int, targets: int) -> Array:
    """Return the initial state that best explains each other column of `_responses`."""
    gram = part[:, :order].T @ part + _FIRST_ROW_WEIGHT * part[:targets, :order].T @ part[:targets]
    return solve_ridge(gram[:, :order], gram[:, order:], _START_RIDGE)


def _cross_validated(rows: Array, order: int) -> tuple[Array, Array]:
    """Regress the last column on the rest, with the ridge that suits contiguous folds best.

    Return the gains, and each row's error when its fold is left out.
    """
    sizes = (rows[:, :-1] ** 2).sum(axis=0).reshape(-1, order)
    # One penalty for all channels, so that one which is quiet here gets no large gain.
    shared = np.tile(sizes[:-1].mean(axis=0), len(sizes) - 1)
    constant = _RIDGES[0] * sizes[-1]
    penalties = np.array([np.append(ridge * shared, constant) for ridge in _RIDGES]) + 1e-9
    gains, errors = cross_validated_ridge(rows[:, :-1], rows[:, -1:], penalties, _FOLDS)
    return gains[:, 0], errors[:, 0]


def _responses(a: Array, c: Array, run: Run) -> Array:
    """Return each measured value's response to the initial state and to B, then the value."""
    order, measured = len(a), np.isfinite(run.targets[:, 0])
    drive = STEP_S * np.column_stack([run.drive, np.ones(len(run.drive))])
    gains = np.zeros((len(c), 1 + drive.shape[1], order))
    gains[:, 0] = c
    out = np.empty((measured.sum(), len(c), gains[0].size + 1))
    step = np.ascontiguousarray(np.eye(order) + STEP_S * a.T)
    _respond(step, c, drive, np.ascontiguousarray(run.targets), gains, np.empty(order), out)
    return out.reshape(-1, out.shape[2])


@kernel
def _respond(
    step: Array, c: Array, drive: Array, targets: Array, gains: Array, old: Array, out: Array
) -> None:
    order, written = len(step), 0
    for row in range(len(drive)):
        measured = math.isfinite(targets[row, 0])
        for target in range(len(c)):
            for source in range(gains.shape[1]):
                push = drive[row, source - 1] if source else 0.0
                for state in range(order):
                    old[state] = gains[target, source, state]
                    if measured:
                        out[written, target, source * order + state] = old[state]
                for state in range(order):
                    total = push * c[target, state]
                    for other in range(order):
                        total += step[state, other] * old[other]
                    # A free response that has died away would turn denormal, and slow.
                    gains[target, source, state] = total if abs(total) > 1e-30 else 0.0
            if measured:
                out[written, target, -1] = targets[row, target]
        written += measured
