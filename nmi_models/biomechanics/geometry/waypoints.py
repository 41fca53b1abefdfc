"""Bodies and waypoints, and a path's exact length in many poses. Too slow for the live loop.

scipy is imported only where it is used, since the live nodes load this module and do without it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.params import REQUIRED, param

Vector: TypeAlias = tuple[float, float, float]


@dataclass(frozen=True)
class Slide:
    """A vector that follows a joint's angle, by a table."""

    joint: str = param(REQUIRED, "The joint that it follows.")
    by_deg: Mapping[float, Vector] = param(REQUIRED, "The vector at each angle.")
    linear: bool = param(False, "Straight lines between the rows, in place of a cubic spline.")

    def __post_init__(self) -> None:
        if len(self.by_deg) < 2:
            raise NmiError("by_deg needs at least two angles.")


@dataclass(frozen=True)
class Body:
    """A rigid body: moved from its parent's origin, then turned about each axis in order."""

    parent: str | None = param(None, "A body listed earlier; none for the root.")
    at: Vector = param((0.0, 0.0, 0.0), "The origin in the parent's frame, m.")
    slide: Slide | None = param(None, "Added to `at`.")
    turn: Slide | None = param(None, "A rotation vector in rad, applied before the axes.")
    axes: Mapping[str, Vector] = param({}, "For each joint, the axis of its positive turn.")


@dataclass(frozen=True)
class Waypoint:
    """A point that a muscle passes through."""

    body: str = param(REQUIRED, "The body that carries it.")
    at: Vector = param((0.0, 0.0, 0.0), "Its place in that body's frame, m.")
    slide: Slide | None = param(None, "Added to `at`.")
    when_deg: Mapping[str, tuple[float, float]] = param({}, "Present only within these angles.")


class _Frame(NamedTuple):
    rotation: Array  # (poses, 3, 3), or (1, 3, 3) where it does not vary
    origin: Array  # (poses, 3) likewise


class Poses:
    """Bodies at given angles: rad, one array for each of their joints."""

    def __init__(self, bodies: Mapping[str, Body], angles: Mapping[str, Array]) -> None:
        from scipy.spatial.transform import Rotation

        self._angles = angles
        self._count = max(len(angle) for angle in self._angles.values())
        self._frames: dict[str | None, _Frame] = {None: _Frame(np.eye(3)[None], np.zeros((1, 3)))}
        for name, body in bodies.items():
            rotation = self._frames[body.parent].rotation
            if body.turn:
                rotation = rotation @ Rotation.from_rotvec(self._look_up(body.turn)).as_matrix()
            for joint, axis in body.axes.items():
                turn = np.outer(self._angles[joint], np.divide(axis, np.linalg.norm(axis)))
                rotation = rotation @ Rotation.from_rotvec(turn).as_matrix()
            self._frames[name] = _Frame(rotation, self._place(body, body.parent))

    def length(self, path: Sequence[Waypoint]) -> Array:
        """Return the muscle-tendon length in metres, one per pose."""
        first, *rest = path
        previous = self._place(first, first.body)
        length = np.zeros(self._count)
        for point in rest:
            place = self._place(point, point.body)
            for joint, (low, high) in point.when_deg.items():
                degrees = np.round(np.degrees(self._angles[joint]), 9)
                place = np.where(((low <= degrees) & (degrees <= high))[:, None], place, previous)
            length += np.linalg.norm(place - previous, axis=-1)
            previous = place
        return length

    def _place(self, item: Body | Waypoint, body: str | None) -> Array:
        local = np.array([item.at]) + (self._look_up(item.slide) if item.slide else 0.0)
        frame = self._frames[body]
        return np.asarray(frame.origin + (frame.rotation @ local[..., None])[..., 0])

    def _look_up(self, table: Slide) -> Array:
        from scipy.interpolate import make_interp_spline

        degrees, vectors = zip(*sorted(table.by_deg.items()), strict=True)
        angle = np.clip(np.degrees(self._angles[table.joint]), degrees[0], degrees[-1])
        order = 1 if table.linear else min(3, len(degrees) - 1)
        return np.asarray(make_interp_spline(degrees, vectors, order)(angle))
