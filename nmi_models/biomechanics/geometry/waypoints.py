"""Exact muscle lengths from waypoints, for many poses at once. Too slow for the live loop."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation

from nmi_common.arrays import Array
from nmi_models.biomechanics.geometry.anatomy import Anatomy, Body, Slide, Waypoint


class _Frame(NamedTuple):
    rotation: Array  # (poses, 3, 3), or (1, 3, 3) where it does not vary
    origin: Array  # (poses, 3) likewise


class Poses:
    """An anatomy at given angles (rad, one array per joint). Other joints are at zero."""

    def __init__(self, anatomy: Anatomy, angles: Mapping[str, Array]) -> None:
        self._anatomy = anatomy
        self._angles = {joint: angles.get(joint, np.zeros(1)) for joint in anatomy.joints}
        self._count = max(len(angle) for angle in self._angles.values())
        self._frames: dict[str | None, _Frame] = {None: _Frame(np.eye(3)[None], np.zeros((1, 3)))}
        for name, body in anatomy.bodies.items():
            rotation = self._frames[body.parent].rotation
            if body.turn:
                rotation = rotation @ Rotation.from_rotvec(self._look_up(body.turn)).as_matrix()
            for joint, axis in body.axes.items():
                turn = np.outer(self._angles[joint], np.divide(axis, np.linalg.norm(axis)))
                rotation = rotation @ Rotation.from_rotvec(turn).as_matrix()
            self._frames[name] = _Frame(rotation, self._place(body, body.parent))

    def length(self, muscle: str) -> Array:
        """Return the muscle-tendon length in metres, one per pose."""
        first, *rest = self._anatomy.muscles[muscle].path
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
        degrees, vectors = zip(*sorted(table.by_deg.items()), strict=True)
        angle = np.clip(np.degrees(self._angles[table.joint]), degrees[0], degrees[-1])
        order = 1 if table.linear else min(3, len(degrees) - 1)
        return np.asarray(make_interp_spline(degrees, vectors, order)(angle))
