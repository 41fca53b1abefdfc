"""The functional hip centre and the mean helical knee axis (Sartori 2011, §2.2.1; Besier 2003).

Sartori 2011 gives them in words only. Helical axes are weighted by the square of their rotation,
since their noise falls with it. The axes of a hinge have no one nearest point, so the point is
sought within a plane across them.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from nmi_analysis.markers.clusters import Cluster, Poses, unit
from nmi_common.arrays import Array
from nmi_common.errors import NmiError

_MIN_FRAMES = 10
_MIN_HIP_SWEEP_DEG = 15.0
_MIN_KNEE_SWEEP_DEG = 20.0
_MIN_HELICAL_RAD = math.radians(5.0)
_MAX_EPICONDYLE_DEG = 45.0
_PAIRED_FRAMES = 300  # every pair of these gives one helical axis


@dataclass(frozen=True)
class HipCentre:
    """The centre in the frame of `pelvis`, in metres."""

    pelvis: Cluster
    centre: Array
    rms_m: float  # of the thigh's markers from their spheres
    frames: int


@dataclass(frozen=True)
class KneeAxis:
    """A unit direction and a point in the frame of `thigh`, in metres."""

    thigh: Cluster
    direction: Array
    centre: Array
    scatter_rad: float  # RMS angle of the helical axes from their mean
    frames: int


def hip_centre(pelvis: Array, thigh: Array) -> HipCentre:
    """Fit one centre, and a radius for each thigh marker. Markers are (frames, markers, 3)."""
    cluster = Cluster.of("pelvis", pelvis)
    points = cluster.poses(pelvis).to_local(thigh)
    poses = _relative_poses("thigh", thigh, points)
    if (sweep := _sweeps_deg(poses)[1]) < _MIN_HIP_SWEEP_DEG:
        raise NmiError(
            f"Too little movement: the hip turns {sweep:.0f}° about its second axis, and needs "
            f"{_MIN_HIP_SWEEP_DEG:.0f}°. Record a sweep of flexion, abduction and extension."
        )
    points = points[poses.seen]
    seen = np.isfinite(points).all(axis=2)

    def centred(values: Array) -> Array:
        return np.asarray((values - np.nanmean(values, axis=0))[seen])

    # Squared distances are linear in the centre. That fit is biased by noise, so it only starts.
    start = np.linalg.lstsq(2 * centred(points), centred((points**2).sum(axis=2)), rcond=None)[0]
    fit = least_squares(lambda centre: centred(np.linalg.norm(points - centre, axis=2)), start)
    return HipCentre(cluster, fit.x, float(np.sqrt(np.mean(fit.fun**2))), len(points))


def knee_axis(
    thigh: Array, shank: Array, epicondyles: Array, standing_thigh: Array | None = None
) -> KneeAxis:
    """Return the mean helical axis, and where it meets the plane midway between the epicondyles.

    Markers are (frames, markers, 3). The axis points to the first epicondyle's side. Where the
    epicondyles come from another trial, `standing_thigh` has the thigh's markers in that trial.
    """
    cluster = Cluster.of("thigh", thigh)
    poses = _relative_poses("shank", shank, cluster.poses(thigh).to_local(shank))
    if (sweep := _sweeps_deg(poses)[0]) < _MIN_KNEE_SWEEP_DEG:
        raise NmiError(
            f"Too little movement: the knee turns {sweep:.0f}°, and needs "
            f"{_MIN_KNEE_SWEEP_DEG:.0f}°. Record three cycles from straight to about 100°."
        )
    ends = cluster.poses(thigh if standing_thigh is None else standing_thigh).to_local(epicondyles)
    ends = ends[np.isfinite(ends).all(axis=(1, 2))]
    if not len(ends):
        raise NmiError("No frame shows both epicondyles and the thigh's markers.")
    middle, line = ends.mean(axis=(0, 1)), unit((ends[:, 0] - ends[:, 1]).mean(axis=0))
    directions, points, weights = _helical_axes(poses)
    outer = directions[:, :, None] * directions[:, None]
    shares, axes = np.linalg.eigh(np.tensordot(weights, outer, 1))
    direction = axes[:, -1] * math.copysign(1.0, axes[:, -1] @ line)
    if (apart := math.degrees(math.acos(min(direction @ line, 1.0)))) > _MAX_EPICONDYLE_DEG:
        raise NmiError(f"The epicondyles' line is {apart:.0f}° from the axis. Check their names.")
    across, plane = weights[:, None, None] * (np.eye(3) - outer), null_space(line[None])
    pull = np.einsum("pij,pj->i", across, points - middle)
    centre = middle + plane @ np.linalg.solve(plane.T @ across.sum(axis=0) @ plane, plane.T @ pull)
    scatter = math.acos(math.sqrt(min(shares[-1], 1.0)))
    return KneeAxis(cluster, direction, centre, scatter, int(poses.seen.sum()))


def _relative_poses(name: str, markers: Array, in_parent: Array) -> Poses:
    cluster = Cluster.of(name, markers)
    if (frames := (np.isfinite(in_parent).all(axis=2).sum(axis=1) >= 3).sum()) < _MIN_FRAMES:
        raise NmiError(
            f"Only {frames} frame(s) show 3 markers of both segments, and {_MIN_FRAMES} are "
            "needed. Fill the gaps, or name other markers."
        )
    return cluster.poses(in_parent)


def _sweeps_deg(poses: Poses) -> Array:
    """Return the range of rotation about each principal axis, the main one first."""
    rotations = Rotation.from_matrix(poses.rotation[poses.seen])
    vectors = (rotations * rotations.mean().inv()).as_rotvec(degrees=True)
    low, high = np.percentile(vectors @ np.linalg.eigh(np.cov(vectors.T))[1], [1, 99], axis=0)
    return np.asarray((high - low)[::-1])


def _helical_axes(poses: Poses) -> tuple[Array, Array, Array]:
    """Return the direction, a point and the weight of the axis between each pair of frames."""
    frames = np.flatnonzero(poses.seen)
    frames = frames[:: math.ceil(len(frames) / _PAIRED_FRAMES)]
    first, second = (frames[index] for index in np.triu_indices(len(frames), 1))
    turn = Rotation.from_matrix(poses.rotation[second] @ poses.rotation[first].transpose(0, 2, 1))
    angle = turn.magnitude()
    large = angle >= _MIN_HELICAL_RAD
    shift = (poses.origin[second] - turn.apply(poses.origin[first]))[large]
    angle = angle[large]
    directions = turn.as_rotvec()[large] / angle[:, None]
    points = (shift + np.cross(directions, shift) / np.tan(angle / 2)[:, None]) / 2
    return directions, points, angle**2 / np.sum(angle**2)
