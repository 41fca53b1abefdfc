"""One flexor and one extensor on straight lines, after Fleischer 2007, Eq. 8.2-8.3 and Table C.2.

Departure: a muscle pulls its insertion towards its origin. The printed equation has it push.
"""

import math
from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array, Records, float_records
from nmi_common.kernels.compiled import kernel
from nmi_models.biomechanics.body.segments import Body
from nmi_models.biomechanics.muscle.activation import exponential_activation

# Points are in m from the joint when it is straight, x forward and y up. `turn` is 1 if flexion
# swings the lower segment forward, and -1 if backward.
MUSCLE = float_records(
    "origin_x", "origin_y", "insertion_x", "insertion_y", "turn", "max_force", "shape"
)


class _Path(NamedTuple):
    """Points as shares of a segment's length, from its end nearer the pelvis, and forward width."""

    channel: str
    origin: tuple[float, float]
    insertion: tuple[float, float]


# The flexor, then the extensor. The trunk's frame in the table points up and back, so the signs of
# its widths are turned here.
_PATHS = {
    "hip_flexion": (
        _Path("sartorius", (0.10, 0.10), (0.20, 0.10)),
        _Path("gluteus_maximus", (0.0, -0.05), (0.05, -0.05)),
    ),
    "knee_flexion": (
        _Path("semimembranosus", (0.10, -0.05), (0.10, -0.04)),
        _Path("vastus_medialis", (0.09, 0.05), (-0.03, 0.04)),
    ),
}
DRIVEN_JOINTS = tuple(_PATHS)


def channels_of(joint: str) -> tuple[str, ...]:
    """Return the channels of a joint's flexor and extensor."""
    return tuple(path.channel for path in _PATHS[joint])


def muscle_pair(body: Body, joint: str, max_forces: Array, shapes: Array) -> Records:
    """Return a joint's flexor and extensor, with these forces in N and these shapes A."""
    trunk, thigh, shank, _ = body.segments()
    at_hip = joint == "hip_flexion"
    upper, lower = (trunk, thigh) if at_hip else (thigh, shank)
    rows = [
        (
            path.origin[1] * upper.width,
            (path.origin[0] if at_hip else 1.0 - path.origin[0]) * upper.length,
            path.insertion[1] * lower.width,
            -path.insertion[0] * lower.length,
            1.0 if at_hip else -1.0,
            max_force,
            shape,
        )
        for path, max_force, shape in zip(_PATHS[joint], max_forces, shapes, strict=True)
    ]
    return np.array(rows, MUSCLE)


@kernel
def moment_arm(muscles: Records, index: int, angle: float) -> float:
    """Return a muscle's moment arm in m, positive if it flexes."""
    muscle = muscles[index]
    cosine, sine = math.cos(angle), muscle.turn * math.sin(angle)
    x = cosine * muscle.insertion_x - sine * muscle.insertion_y
    y = sine * muscle.insertion_x + cosine * muscle.insertion_y
    pull_x, pull_y = muscle.origin_x - x, muscle.origin_y - y
    arm: float = muscle.turn * (x * pull_y - y * pull_x) / math.hypot(pull_x, pull_y)
    return arm


@kernel
def muscle_torque(muscles: Records, effort: Array, angle: Array, torque: Array) -> None:
    """Fill `torque`, (frames,) in N m of flexion, from effort shaped (frames, muscles)."""
    for frame in range(len(effort)):
        torque[frame] = 0.0
        for index in range(len(muscles)):
            activation = exponential_activation(effort[frame, index], muscles[index].shape)
            arm = moment_arm(muscles, index, angle[frame])
            torque[frame] += arm * muscles[index].max_force * activation
