"""A limb of Hill muscles, and the kernels that step it from effort and geometry to torque."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array, Indices, Mask, Records
from nmi_common.kernels.compiled import contiguous, kernel, with_state
from nmi_models.biomechanics.geometry.splines import Splines, evaluate
from nmi_models.biomechanics.muscle.activation import (
    Dynamics,
    dynamics_at_rest,
    excite,
    exponential_activation,
)
from nmi_models.biomechanics.muscle.elastic import FIBER, elastic_tendon, muscle_stiffness, settle
from nmi_models.biomechanics.muscle.hill import Tissue, stiff_tendon
from nmi_models.estimators.physiological.limb.geometry import SplineGeometry, TrialGeometry

LAG_S = 0.015  # smooths the steps of an angle sensor that is slower than the frames


@dataclass(frozen=True)
class Limb:
    """Everything that the kernels need, at any frame rate."""

    muscle_names: tuple[str, ...]
    muscles: Records  # of hill.MUSCLE
    strains: Array  # of each tendon at its muscle's maximum force
    tissue: Tissue
    weights: Array  # (muscles, channels)
    measured: Mask  # whether an electrode of its own, or of a neighbour's, drives each muscle
    geometry: SplineGeometry | TrialGeometry
    elastic: bool
    delay_s: float
    time_constant_s: float
    shape: float
    own_names: Mapping[str, tuple[str, float]] = field(default_factory=dict)  # as in `Anatomy`
    length_lag_s: float = 0.0  # of the lengths that elastic tendons see: `LAG_S`, or 0 for none

    @staticmethod
    def rates_of(lengths: Array, rate_hz: float) -> Array:
        """Return the lengthening velocities, in m/s, that the stiff tendon would see live."""
        velocities = np.empty(lengths.shape)
        _differentiate(
            _motion(lengths.shape[1], rate_hz), np.ascontiguousarray(lengths), velocities
        )
        return velocities


class Muscles(NamedTuple):
    """A limb's muscles as they pull, with the state of their fibres."""

    records: Records
    strains: Array
    tissue: Tissue
    elastic: bool
    length_lag_s: float
    fibers: Records

    @classmethod
    def of(cls, limb: Limb) -> "Muscles":
        """Return them before their first frame."""
        return cls(
            limb.muscles,
            limb.strains,
            limb.tissue,
            limb.elastic,
            limb.length_lag_s,
            np.zeros(len(limb.muscles), FIBER),
        )


class _Motion(NamedTuple):
    rate_hz: float
    pole: float
    length: Array
    velocity: Array


class _State(NamedTuple):
    muscles: Muscles
    weights: Array
    shape: float
    dynamics: Dynamics
    motion: _Motion
    torque_joints: Indices  # rows of the moment arms


class _SplineState(NamedTuple):
    limb: _State
    splines: Splines


class LimbEstimator:
    """Gives the columns of `limb_columns`."""

    def __init__(self, limb: Limb, rate_hz: float) -> None:
        muscles, self._channels = limb.weights.shape
        geometry = self._geometry = limb.geometry
        rows = np.empty((0, 0))
        joints = (
            geometry.torque_joints
            if isinstance(geometry, SplineGeometry)
            else range(len(geometry.arm_columns))
        )
        dynamics = dynamics_at_rest(limb.delay_s, limb.time_constant_s, rate_hz, self._channels)
        self._state = _State(
            Muscles.of(limb),
            limb.weights,
            limb.shape,
            dynamics,
            _motion(muscles, rate_hz),
            np.array(joints, np.int64),
        )
        self._kernel, self._angles = None, 0
        if isinstance(geometry, SplineGeometry):
            state = _SplineState(self._state, geometry.paths.packed())
            self._kernel = with_state(_from_angles, state, 0, rows, rows, rows)
            self._angles = len(state.splines.axes)
        self._width = 3 * len(joints) + 4 * muscles
        self._frames = 0

    def __call__(self, effort: Array, inputs: Array) -> Array:
        """Step through frames."""
        effort = contiguous(effort, self._channels)
        out = np.zeros((min(len(effort), len(inputs)), self._width))
        if self._kernel:
            self._kernel(self._frames, effort, contiguous(inputs, self._angles), out)
        elif isinstance(self._geometry, TrialGeometry):
            _from_lengths(self._state, self._frames, effort, *self._geometry.at(inputs), out)
        self._frames += len(out)
        return out


def output_columns(targets: Sequence[str], muscles: Sequence[str]) -> tuple[str, ...]:
    """Return torques, their passive parts, and each muscle's activation, force and fibre length."""
    kinds = ("activation", "muscle_force", "fiber_length")
    details = (f"{kind}/{muscle}" for kind in kinds for muscle in muscles)
    return (*targets, *(f"passive_{target}" for target in targets), *details)


def limb_columns(targets: Sequence[str], muscles: Sequence[str]) -> tuple[str, ...]:
    """Return `output_columns`, then the stiffness of each muscle and each joint."""
    joints = (target.replace("torque/", "stiffness/") for target in targets)
    return (*output_columns(targets, muscles), *(f"muscle_stiffness/{m}" for m in muscles), *joints)


def _motion(muscles: int, rate_hz: float) -> _Motion:
    pole = LAG_S / (LAG_S + 1.0 / rate_hz)
    return _Motion(float(rate_hz), pole, np.zeros(muscles), np.zeros(muscles))


@kernel
def muscle_activation(weights: Array, excitation: Array, shape: float) -> float:
    """Return one muscle's activation from its row of weights and the channels' excitation."""
    total = 0.0
    for channel in range(len(weights)):
        total += weights[channel] * excitation[channel]
    return exponential_activation(min(total, 1.0), shape)


@kernel
def pull(
    muscles: Muscles,
    index: int,
    first: bool,
    dt_s: float,
    length: float,
    velocity: float,
    activation: float,
) -> tuple[float, float, float]:
    """Step one muscle; return its force (N), the passive part of that (N), and fibre length (m)."""
    muscle, strain, fiber = muscles.records[index], muscles.strains[index], muscles.fibers[index]
    if not muscles.elastic:
        return stiff_tendon(muscle, muscles.tissue, length, velocity, activation)
    # The velocity is that of the length after a first-order lag, which this therefore recovers.
    # Without the lag, each step of a held angle would jerk the tendon and make the torque chatter.
    length -= muscles.length_lag_s * velocity
    if first:
        settle(muscle, muscles.tissue, strain, fiber, length, activation)
    return elastic_tendon(muscle, muscles.tissue, strain, fiber, length, activation, dt_s)


@kernel
def _move(motion: _Motion, frame: int, lengths: Array) -> None:
    for index in range(len(lengths)):
        step = (lengths[index] - motion.length[index]) * motion.rate_hz if frame else 0.0
        motion.velocity[index] = step + motion.pole * (motion.velocity[index] - step)
        motion.length[index] = lengths[index]


@kernel
def _differentiate(motion: _Motion, lengths: Array, out: Array) -> None:
    for frame in range(len(lengths)):
        _move(motion, frame, lengths[frame])
        for index in range(lengths.shape[1]):
            out[frame, index] = motion.velocity[index]


@kernel
def _from_angles(both: _SplineState, seen: int, effort: Array, angles: Array, out: Array) -> None:
    state, splines = both.limb, both.splines
    for frame in range(len(out)):
        evaluate(splines, angles[frame])
        _step(state, seen + frame, effort[frame], splines.length, splines.moment_arm, out[frame])


@kernel
def _from_lengths(
    state: _State, seen: int, effort: Array, lengths: Array, arms: Array, out: Array
) -> None:
    for frame in range(len(out)):
        _step(state, seen + frame, effort[frame], lengths[frame], arms[frame], out[frame])


@kernel
def _step(
    state: _State, frame: int, effort: Array, lengths: Array, arms: Array, out: Array
) -> None:
    excite(state.dynamics, frame, effort)
    _move(state.motion, frame, lengths)
    joints, count, dt_s = len(state.torque_joints), len(lengths), 1.0 / state.motion.rate_hz
    muscles, details = state.muscles, out[2 * joints :]
    for index in range(count):
        activation = muscle_activation(state.weights[index], state.dynamics.excitation, state.shape)
        velocity = state.motion.velocity[index]
        force, passive, fiber = pull(
            muscles, index, frame == 0, dt_s, lengths[index], velocity, activation
        )
        stiffness = muscle_stiffness(muscles.records[index], muscles.strains[index], force, passive)
        for column in range(joints):
            arm = arms[state.torque_joints[column], index]
            out[column] += arm * force
            out[joints + column] += arm * passive
            details[4 * count + column] += arm * arm * stiffness
        details[index] = activation
        details[count + index] = force
        details[2 * count + index] = fiber
        details[3 * count + index] = stiffness
