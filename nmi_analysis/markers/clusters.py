"""A segment's pose from three or more markers, by least squares (Söderkvist & Wedin 1993)."""

from dataclasses import dataclass

import numpy as np

from nmi_common.arrays import Array, Mask
from nmi_common.errors import NmiError

_MIN_WIDTH_M = 0.003  # RMS distance of the markers from their best line


@dataclass(frozen=True)
class Poses:
    """Rotations (frames, 3, 3) and origins (frames, 3) in the laboratory. NaN in a gap."""

    rotation: Array
    origin: Array

    @property
    def seen(self) -> Mask:
        """The frames that have a pose."""
        return np.asarray(np.isfinite(self.origin).all(axis=1))

    def to_local(self, points: Array) -> Array:
        """Return laboratory points (frames, points, 3) in the segment's frame."""
        return np.asarray((points - self.origin[:, None]) @ self.rotation)

    def to_laboratory(self, points: Array) -> Array:
        """Return where points (points, 3) of the segment are in each frame."""
        return np.asarray(points @ self.rotation.transpose(0, 2, 1) + self.origin[:, None])


@dataclass(frozen=True)
class Cluster:
    """A segment's markers in its own frame, in metres.

    The origin is midway between the first two markers, and z points to the first. x points away
    from the others. A pelvis of RASI, LASI and the sacrum so has x forward, y up and z right.
    """

    name: str
    shape: Array

    @classmethod
    def of(cls, name: str, markers: Array) -> "Cluster":
        """Take the mean shape of markers (frames, markers, 3)."""
        if markers.shape[1] < 3:
            raise NmiError(f"The {name} needs at least 3 markers, not {markers.shape[1]}.")
        whole = markers[np.isfinite(markers).all(axis=(1, 2))]
        if not len(whole):
            raise NmiError(f"No frame shows all the {name}'s markers. Leave out the hidden one.")
        shape = cls(name, whole[0]).poses(whole).to_local(whole).mean(axis=0)
        origin, z = shape[:2].mean(axis=0), unit(shape[0] - shape[1])
        y = unit(np.cross(z, origin - shape[2:].mean(axis=0)))
        return cls(name, (shape - origin) @ np.column_stack([np.cross(y, z), y, z]))

    def poses(self, markers: Array) -> Poses:
        """Fit each frame that shows three markers which are not in line."""
        seen = np.isfinite(markers).all(axis=2, keepdims=True)
        weights = seen / np.maximum(seen.sum(axis=1, keepdims=True), 1)
        points = np.where(seen, markers, 0.0)
        centre, own_centre = (weights * points).sum(axis=1), (weights * self.shape).sum(axis=1)
        spread = (weights * (points - centre[:, None])).transpose(0, 2, 1)
        left, sizes, right = np.linalg.svd(spread @ (self.shape - own_centre[:, None]))
        left[:, :, 2] *= np.linalg.det(left @ right)[:, None]  # never a reflection
        rotation = left @ right
        rotation[sizes[:, 1] < _MIN_WIDTH_M**2] = np.nan
        poses = Poses(rotation, centre - np.einsum("fij,fj->fi", rotation, own_centre))
        if not poses.seen.any():
            raise NmiError(f"No frame shows 3 of the {self.name}'s markers that are not in line.")
        return poses


def unit(vector: Array) -> Array:
    """Return the vector at length 1."""
    return np.asarray(vector / max(float(np.linalg.norm(vector)), 1e-300))
