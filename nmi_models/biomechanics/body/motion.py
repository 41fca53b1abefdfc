"""The body following its sensors, after Fleischer 2007, §8.1: its torques, and its next step."""

from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array, Indices
from nmi_common.kernels.compiled import contiguous, kernel, specialise
from nmi_models.biomechanics.body.dynamics import (
    ACTUATED_FOOT,
    ANGLES,
    BOTH_FEET,
    COORDINATES,
    JOINTS,
    OTHER_FOOT,
    Chain,
    Loads,
    Terms,
    chain_of,
    empty_terms,
    forward_dynamics,
    inverse_dynamics,
    no_loads,
    plant_feet,
    set_state,
)
from nmi_models.biomechanics.body.segments import Body
from nmi_models.biomechanics.body.sensors import DOWN_ABOVE, INPUTS

DIFFERENCE_S = 0.03


class _Tracker(NamedTuple):
    """The body, and its state as the sensors give it."""

    chain: Chain
    terms: Terms
    loads: Loads
    position: Array  # (coordinates,), like the next two
    velocity: Array
    acceleration: Array
    support: Indices  # (1,)


class _Step(NamedTuple):
    """How the next angle is predicted."""

    joint: int
    step_s: float
    difference_s: float
    past: Array  # (frames, angles), a ring that spans two differences


class Predictor:
    """Predicts a joint's angle `step_s` ahead, had it the given torque and all else its own."""

    def __init__(self, body: Body, joint: str, step_s: float, rate_hz: float) -> None:
        frames = max(1, round(DIFFERENCE_S * rate_hz))
        past = np.zeros((2 * frames + 1, ANGLES))
        self._tracker = _tracker(body)
        self._step = _Step(JOINTS.index(joint), float(step_s), frames / rate_hz, past)
        self._frames = 0
        rows, values = np.empty((0, INPUTS)), np.empty(0)
        self._kernel = specialise(_predict, self._tracker, self._step, 0, rows, values, values)

    def __call__(self, inputs: Array, torque: Array) -> Array:
        """Return the angle in rad for each frame of inputs and of torque in N m."""
        inputs = contiguous(inputs, INPUTS)
        torque = np.ascontiguousarray(torque, np.float64).reshape(len(inputs))
        angle = np.empty(len(inputs))
        self._kernel(self._tracker, self._step, self._frames, inputs, torque, angle)
        self._frames += len(inputs)
        return angle


def joint_torques(body: Body, before: Array, inputs: Array, after: Array) -> Array:
    """Return the six joint torques in N m, given also the inputs `DIFFERENCE_S` to either side."""
    before, inputs, after = (contiguous(rows, INPUTS) for rows in (before, inputs, after))
    velocity = (after - before) / (2.0 * DIFFERENCE_S)
    acceleration = (after - 2.0 * inputs + before) / DIFFERENCE_S**2
    torques = np.empty((len(inputs), 2 * len(JOINTS)))
    _invert(_tracker(body), inputs, velocity, acceleration, torques)
    return torques


def _tracker(body: Body) -> _Tracker:
    position, velocity, acceleration = np.zeros((3, COORDINATES))
    support = np.array([BOTH_FEET], np.int64)
    return _Tracker(
        chain_of(body), empty_terms(), no_loads(), position, velocity, acceleration, support
    )


@kernel
def _predict(
    tracker: _Tracker, step: _Step, seen: int, inputs: Array, torque: Array, angle: Array
) -> None:
    joint = step.joint
    for frame in range(len(inputs)):
        _differentiate(tracker, step, seen + frame, inputs[frame])
        _find_loads(tracker, inputs[frame])
        tracker.loads.joints[joint] = torque[frame]
        forward_dynamics(tracker.chain, tracker.terms, tracker.loads, tracker.acceleration)
        mean_velocity = tracker.velocity[joint] + 0.5 * step.step_s * tracker.acceleration[joint]
        angle[frame] = tracker.position[joint] + step.step_s * mean_velocity


@kernel
def _differentiate(tracker: _Tracker, step: _Step, frame: int, inputs: Array) -> None:
    """Take the state from a parabola through three samples, at its newest end."""
    past, size = step.past, len(step.past)
    for i in range(ANGLES):
        if frame == 0:
            for slot in range(size):
                past[slot, i] = inputs[i]
        now = past[frame % size, i] = inputs[i]
        middle, oldest = past[(frame - size // 2) % size, i], past[(frame + 1) % size, i]
        tracker.position[i] = now
        tracker.velocity[i] = (1.5 * now - 2.0 * middle + 0.5 * oldest) / step.difference_s
        tracker.acceleration[i] = (now - 2.0 * middle + oldest) / step.difference_s**2


@kernel
def _invert(
    tracker: _Tracker, inputs: Array, velocity: Array, acceleration: Array, torques: Array
) -> None:
    for frame in range(len(inputs)):
        for i in range(ANGLES):
            tracker.position[i] = inputs[frame, i]
            tracker.velocity[i] = velocity[frame, i]
            tracker.acceleration[i] = acceleration[frame, i]
        _find_loads(tracker, inputs[frame])
        for i in range(torques.shape[1]):
            torques[frame, i] = tracker.loads.joints[i]


@kernel
def _find_loads(tracker: _Tracker, inputs: Array) -> None:
    actuated, other = inputs[ANGLES] > DOWN_ABOVE, inputs[ANGLES + 1] > DOWN_ABOVE
    # The body cannot fly: with no foot down, the last support holds.
    if actuated and other:
        tracker.support[0] = BOTH_FEET
    elif actuated or other:
        tracker.support[0] = ACTUATED_FOOT if actuated else OTHER_FOOT
    support = tracker.support[0]
    set_state(tracker.chain, tracker.position, tracker.velocity, tracker.terms)
    plant_feet(tracker.terms, support, tracker.acceleration)
    inverse_dynamics(tracker.chain, tracker.terms, support, tracker.acceleration, tracker.loads)
