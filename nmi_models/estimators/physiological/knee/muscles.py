"""The six-muscle knee of Fleischer 2007, §4.3: its constants, and its kernel.

The muscle is the project's Hill muscle without velocity, damping or a shifting optimum. Departures:
a slack muscle gives no force, where Eq. 4.18 would square the sign away; and lengths come from a
spline through the waypoint geometry. Moment arms are constants, as in Fleischer 2007.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nmi_common.arrays import Array, Records, float_records
from nmi_common.kernels.compiled import contiguous, kernel, specialise
from nmi_models.biomechanics.geometry.paths import MusclePaths
from nmi_models.biomechanics.geometry.splines import Splines, evaluate
from nmi_models.biomechanics.muscle import curves
from nmi_models.biomechanics.muscle.activation import exponential_activation, piecewise_activation
from nmi_models.biomechanics.muscle.hill import Tissue, stiff_tendon

SEATED_HIP_RAD = math.pi / 2
# Table A.1: moment arm in m, positive for a flexor, and % of the physiological cross-section.
CONSTANTS = {
    "rectus_femoris": (-0.039, 8.0),
    "vastus_medialis": (-0.037, 15.0),
    "vastus_lateralis": (-0.037, 20.0),
    "semimembranosus": (0.038, 10.0),
    "semitendinosus": (0.042, 3.0),
    "biceps_femoris": (0.042, 10.0),
}
# `full_effort` is Fleischer 2007's R. The curve is exponential if `slope` is 0, or else piecewise.
DRIVE = float_records("moment_arm", "cross_section", "full_effort", "shape", "at_knee", "slope")


@dataclass(frozen=True)
class KneeMuscles:
    """One muscle per channel, with paths over the hip and the knee."""

    muscles: Records  # of hill.MUSCLE
    drives: Records  # of DRIVE
    tissue: Tissue
    paths: MusclePaths


class _State(NamedTuple):
    muscles: Records
    drives: Records
    tissue: Tissue
    splines: Splines
    passive: bool


def static_tissue() -> Tissue:
    """Return straight-line force-length curves, and no dependence on velocity."""
    active, passive, velocity = (
        curves.tabulate(knots, linear=True)
        for knots in (curves.ACTIVE_FORCE_LENGTH, curves.PASSIVE_FORCE_LENGTH, {0.0: 1.0, 1.0: 1.0})
    )
    return Tissue(active, passive, velocity, damping=0.0, optimum_shift=0.0)


def hip_and_knee(inputs: Array, hip_rule: str) -> Array:
    """Return both angles, (frames, 2), from inputs that hold both or the knee alone."""
    if inputs.shape[1] == 2:
        return inputs
    angles = inputs.repeat(2, axis=1)
    if hip_rule == "seated":
        angles[:, 0] = SEATED_HIP_RAD
    return angles


class KneeEstimator:
    """Gives torque and its passive part; then activation, force and fibre length per muscle."""

    def __init__(self, knee: KneeMuscles, hip_rule: str, passive: bool) -> None:
        self._state = _State(knee.muscles, knee.drives, knee.tissue, knee.paths.packed(), passive)
        self._hip_rule = hip_rule
        rows = np.empty((0, 0))
        self._kernel = specialise(_estimate, self._state, rows, rows, rows)

    def __call__(self, effort: Array, inputs: Array) -> Array:
        """Estimate each frame on its own: this model has no memory."""
        muscles = len(self._state.muscles)
        angles = contiguous(hip_and_knee(inputs, self._hip_rule), 2)
        out = np.zeros((min(len(effort), len(angles)), 2 + 3 * muscles))
        self._kernel(self._state, contiguous(effort, muscles), angles, out)
        return out


@kernel
def activation(drive: Any, effort: float) -> float:
    """Return the activation of a `DRIVE` record. It saturates at the calibration's top effort."""
    excitation = min(effort / drive.full_effort, 1.0)
    if drive.slope == 0.0:
        return exponential_activation(excitation, drive.shape)
    level = piecewise_activation(excitation, drive.shape, drive.at_knee, drive.slope)
    return min(max(level, 0.0), 1.0)


@kernel
def _estimate(state: _State, effort: Array, angles: Array, out: Array) -> None:
    muscles = len(state.muscles)
    for frame in range(len(out)):
        evaluate(state.splines, angles[frame])
        for index in range(muscles):
            drive = state.drives[index]
            level = activation(drive, effort[frame, index])
            length = state.splines.length[index]
            force, passive, fiber = stiff_tendon(
                state.muscles[index], state.tissue, length, 0.0, level
            )
            if not state.passive:
                force, passive = force - passive, 0.0
            out[frame, 0] += drive.moment_arm * force
            out[frame, 1] += drive.moment_arm * passive
            out[frame, 2 + index] = level
            out[frame, 2 + muscles + index] = force
            out[frame, 2 + 2 * muscles + index] = fiber
