"""Fit the knee's tendon scales and EMG-to-force curves to its tables (Fleischer 2007, §5.5-5.6).

Departures: the curves are fitted to the length-corrected force, as Fig. 5.2 does and Eq. 5.15 does
not; passive force is left out, since the relaxed reading at each angle already holds it; and the
maximum force is solved for at each shape, so a line search replaces the grid of App. D.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_models.biomechanics.muscle.activation import (
    PIECEWISE_KNEE,
    exponential_activation,
    piecewise_activation,
)
from nmi_models.biomechanics.muscle.curves import Curve
from nmi_models.estimators.physiological.knee.muscles import KneeMuscles, activation
from nmi_models.estimators.physiological.knee.tables import Tables, torque_share
from nmi_models.model import Progress

TENDON_SCALES = (0.85, 1.25)
MAX_FORCES = (100.0, 2500.0)
SHAPES = {"exponential": (-5.0, 0.0), "piecewise": (5.0, 100.0)}
_SCALE_STEP = 0.001  # a scan, because the cost has local minima
_MIN_FORCE_LENGTH = 0.05
_PASSES = 2  # more bring nothing, and do not settle exactly


def fit_knee(
    start: KneeMuscles,
    tables: Sequence[Tables],
    curve: str,
    keep_geometry: bool,
    progress: Progress = lambda stage, done: None,
) -> KneeMuscles:
    """Fit each muscle to its tables. `start` has generic tendons, or those to keep."""
    muscles, drives = start.muscles.copy(), start.drives.copy()
    drives["full_effort"] = [own.effort[:, index].max() for index, own in enumerate(tables)]
    drives["shape"] = drives["at_knee"] = drives["slope"] = 0.0  # the first pass is linear
    steps = round((TENDON_SCALES[1] - TENDON_SCALES[0]) / _SCALE_STEP)
    scales = np.ones(1) if keep_geometry else np.linspace(*TENDON_SCALES, steps + 1)
    for passes in range(_PASSES):
        known = drives.copy()
        for index, own in enumerate(tables):
            progress("fitting", (passes + index / len(tables)) / _PASSES)
            levels = np.array([list(map(activation, known, row)) for row in own.effort])
            pull = torque_share(index, known, levels, own.torque) / drives[index]["moment_arm"]
            slack = scales * start.muscles[index]["tendon_slack_length"]
            along_tendon = start.paths.at(own.angles)[0][:, index] - slack[:, None]
            forces = _optimal_length_forces(muscles[index], start.tissue.active, along_tendon, pull)
            best = _most_consistent(forces, own)
            muscles[index]["tendon_slack_length"] = slack[best]
            usable = np.isfinite(forces[best])
            excitation = own.effort[usable, index] / drives[index]["full_effort"]
            fit_curve = _fit_exponential if curve == "exponential" else _fit_piecewise
            muscles[index]["max_force"] = fit_curve(drives[index], excitation, forces[best, usable])
    return dataclasses.replace(start, muscles=muscles, drives=drives)


def _optimal_length_forces(muscle: Any, active: Curve, along_tendon: Array, pull: Array) -> Array:
    """Return what each pull would be at the optimal length; NaN where the muscle is too weak."""
    optimal = muscle["optimal_fiber_length"]
    along_tendon = np.maximum(along_tendon, 1e-9)
    fiber = np.hypot(optimal * muscle["sin_pennation"], along_tendon)
    lengths = active.start + np.arange(len(active.values)) / active.per_unit
    force_length = np.interp(fiber / optimal, lengths, active.values)
    force_length[force_length < _MIN_FORCE_LENGTH] = np.nan
    return np.asarray(pull * fiber / along_tendon / force_length)


def _most_consistent(forces: Array, tables: Tables) -> int:
    """Return the scale at which equal efforts give the most equal forces across angles."""
    bins, counts = np.unique(tables.bin, return_counts=True)
    spreads = [forces[:, tables.bin == shared].std(axis=1) for shared in bins[counts > 1]]
    cost = np.nan_to_num(np.mean(spreads, axis=0), nan=np.inf) if spreads else np.zeros(len(forces))
    # Scales that leave the muscle too weak at some angle lose to any that do not.
    return int(np.lexsort((cost, np.isnan(forces).sum(axis=1)))[0])


def _fit_exponential(drive: Any, excitation: Array, forces: Array) -> float:
    """Set the drive's shape, and return the maximum force."""
    from scipy.optimize import minimize_scalar

    def fitted(shape: float) -> tuple[float, float]:
        levels = np.array([exponential_activation(value, shape) for value in excitation])
        max_force = float(np.clip(levels @ forces / (levels @ levels or 1.0), *MAX_FORCES))
        return float(np.sum((max_force * levels - forces) ** 2)), max_force

    drive["shape"] = minimize_scalar(lambda shape: fitted(shape)[0], bounds=SHAPES["exponential"]).x
    return fitted(drive["shape"])[1]


def _fit_piecewise(drive: Any, excitation: Array, forces: Array) -> float:
    """Set the drive's line and then its shape (Eq. 5.17-5.22), and return the maximum force."""
    from scipy.optimize import minimize_scalar

    upper = excitation > PIECEWISE_KNEE
    line = np.column_stack([excitation[upper] - PIECEWISE_KNEE, np.ones(upper.sum())])
    rise, at_knee = np.maximum(np.linalg.lstsq(line, forces[upper], rcond=None)[0], 1e-6)
    top = at_knee + rise * (1 - PIECEWISE_KNEE)
    drive["at_knee"], drive["slope"] = at_knee / top, rise / top

    def error(shape: float) -> float:
        levels = [piecewise_activation(u, shape, at_knee / top, rise / top) for u in excitation]
        return float(np.sum((top * np.array(levels) - forces) ** 2))

    drive["shape"] = minimize_scalar(error, bounds=SHAPES["piecewise"]).x
    return float(np.clip(top, *MAX_FORCES))
