"""What the virtual wearer does: slow, repeated movements that the actuator can keep up with."""

import bisect
import functools
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

KNEE = "knee_flexion"
HIP = "hip_flexion"
WEIGHT = "weight"  # the share of body weight on this leg
ELBOW = "elbow_flexion"
FOREARM = "forearm_supination"
SHOULDER = ("shoulder_flexion", "shoulder_abduction")
WRIST = "wrist_flexion"
AXES = ("hand_x", "hand_y", "hand_z")  # forward, left and up
_LAP_S = 20.0


class Goal(NamedTuple):
    """Where the wearer wants one joint, in rad."""

    angle: float
    velocity: float
    acceleration: float


class _Key(NamedTuple):
    time_s: float
    values: Mapping[str, float]  # angles in degrees, positions in metres


class Pose(NamedTuple):
    """The wearer's goal at one moment, on the way from one key to the next."""

    start: Mapping[str, float]
    end: Mapping[str, float]
    share: float
    share_velocity: float
    share_acceleration: float

    def value(self, name: str) -> float:
        """Return one value in the keys' own unit."""
        return self.start[name] + (self.end[name] - self.start[name]) * self.share

    def rate(self, name: str) -> float:
        """Return how fast one value changes, per second."""
        return (self.end[name] - self.start[name]) * self.share_velocity

    def goal(self, joint: str) -> Goal:
        """Return one joint's motion."""
        travel = math.radians(self.end[joint] - self.start[joint])
        return Goal(
            math.radians(self.start[joint]) + travel * self.share,
            travel * self.share_velocity,
            travel * self.share_acceleration,
        )


@dataclass(frozen=True)
class Task:
    """Key poses joined by half cosines. The last key ends the cycle, and repeats the first."""

    keys: tuple[_Key, ...]
    steady: bool = False  # joined at a constant speed instead

    @property
    def period_s(self) -> float:
        """The length of one cycle."""
        return self.keys[-1].time_s

    def at(self, time_s: float) -> Pose:
        """Return the goal at a time since the task began."""
        time_s %= self.period_s
        index = bisect.bisect_right(self.keys, time_s, key=lambda key: key.time_s)
        start, end = self.keys[index - 1], self.keys[index]
        if self.steady:
            rate = 1.0 / (end.time_s - start.time_s)
            return Pose(start.values, end.values, rate * (time_s - start.time_s), rate, 0.0)
        pace = math.pi / (end.time_s - start.time_s)
        phase = pace * (time_s - start.time_s)
        cosine, sine = math.cos(phase) / 2, math.sin(phase) / 2
        return Pose(start.values, end.values, 0.5 - cosine, pace * sine, pace**2 * cosine)

    def entered_from(self, pose: Pose, angles: Mapping[str, float], duration_s: float) -> "Task":
        """Return the one move to this task's first pose, from a pose with some other angles."""
        here = {name: pose.value(name) for name in pose.start} | _degrees(angles)
        return Task((_Key(0.0, here), self.keys[0]._replace(time_s=duration_s)))

    def held_at(self, angles: Mapping[str, float]) -> "Task":
        """Return the task of keeping still in this one's first pose, with some other angles."""
        values = {**self.keys[0].values, **_degrees(angles)}
        return Task((_Key(0.0, values), _Key(1.0, values)))


def _degrees(angles: Mapping[str, float]) -> dict[str, float]:
    return {joint: math.degrees(angle) for joint, angle in angles.items()}


def _task(names: tuple[str, ...], *keys: tuple[float, ...]) -> Task:
    return Task(tuple(_Key(key[0], dict(zip(names, key[1:], strict=True))) for key in keys))


def _tracking(*corners: tuple[float, float, float]) -> Task:
    """Return one lap from the origin through the corners, at a constant speed."""
    points = [(0.0, 0.0, 0.0), *corners, (0.0, 0.0, 0.0)]
    way = [0.0, *itertools.accumulate(map(math.dist, points, points[1:]))]
    rows = ((_LAP_S * (gone / way[-1]), *point) for gone, point in zip(way, points, strict=True))
    return Task(_task(AXES, *rows).keys, steady=True)


_leg = functools.partial(_task, (KNEE, HIP, WEIGHT))
_arm = functools.partial(_task, (ELBOW, FOREARM, *SHOULDER))

# Each begins with a moment of rest, which shows the EMG chain its floor.
TASKS = {
    "free": _leg(
        (0, 90, 90, 0), (0.8, 90, 90, 0), (2.6, 25, 90, 0), (3.2, 25, 90, 0), (5, 90, 90, 0)
    ),
    "sit_to_stand": _leg(
        (0, 85, 85, 0),
        (0.6, 85, 85, 0),
        (1.4, 85, 85, 0.5),
        (3.4, 8, 8, 0.5),
        (4.0, 8, 8, 0.5),
        (6.2, 85, 85, 0.5),
        (7.0, 85, 85, 0),
    ),
    "squat": _leg(
        (0, 8, 8, 0), (0.6, 8, 8, 0), (2.6, 50, 50, 0.5), (3598, 50, 50, 0.5), (3600, 8, 8, 0)
    ),
    "stairs": _leg(
        (0, 8, 8, 0),
        (0.5, 8, 8, 0),
        (2.1, 75, 35, 0),
        (2.8, 58, 58, 0),
        (3.6, 55, 55, 0.9),
        (5.2, 8, 8, 0.9),
        (6.0, 8, 8, 0),
    ),
    "walk": _leg(
        (0, 5, 5, 0),
        (0.4, 5, 5, 0),
        (1.6, 50, 15, 0),
        (2.8, 8, 20, 0),
        (3.5, 20, 20, 1),
        (4.4, 6, 5, 1),
        (5.0, 5, 5, 0),
    ),
}
ARM_TASKS = {
    "curl": _arm(
        (0, 3, 0, 0, 0),
        (0.7, 3, 0, 0, 0),
        (2.5, 80, 55, 0, 0),
        (3.0, 80, 55, 0, 0),
        (4.5, 40, -50, 0, 0),
        (4.9, 40, -50, 0, 0),
        (6.0, 3, 0, 0, 0),
    ),
    "reach": _arm(
        (0, 3, 0, 0, 0),
        (0.7, 3, 0, 0, 0),
        (2.5, 80, 0, 0, 0),
        (4.2, 40, -45, 25, 12),
        (4.6, 40, -45, 25, 12),
        (7.0, 3, 0, 0, 0),
    ),
}
WRIST_TASKS = {
    "wave": _task((WRIST,), (0, 0), (0.6, 0), (1.8, 50), (2.3, 50), (4, -40), (4.5, -40), (5.5, 0)),
    "rest": _task((WRIST,), (0, 0), (5, 0)),
}
# Huang 2020, §3.2.1.4 and §6.2.3. The starting points and the directions are ours.
_TURNS = [2 * math.pi * step / 200 for step in range(1, 200)]
TRACKING_TASKS = {
    "square": _tracking((0.1, 0.1, 0.0), (0.2, 0.0, 0.0), (0.1, -0.1, 0.0)),
    "triangle": _tracking((0.1, 0.0, 0.1), (0.2, 0.0, 0.0)),
    "circle": _tracking(*((0.0, 0.1 * math.sin(a), 0.1 - 0.1 * math.cos(a)) for a in _TURNS)),
    "hold": _task(AXES, (0, 0, 0, 0), (_LAP_S, 0, 0, 0)),
}
