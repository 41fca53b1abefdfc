"""The planar knee of Delp 1990, turned to a measured axis (Sartori 2011, §2.2.1)."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nmi_analysis.markers.clusters import unit
from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.storage.yaml_files import read_yaml
from nmi_models.biomechanics.geometry import anatomy

_GENERIC = Path(anatomy.__file__).with_name("knee.yaml")
_MAX_TILT_DEG = 30.0


@dataclass(frozen=True)
class InclinedKnee:
    """A knee whose frame is the femur's (x forward, y up, z right), turned about x by the tilt."""

    axis: Array  # the turned z, in the femur's frame
    translations: Array  # of the tibia in the turned frame, in metres, shaped (knots, 3)


def generic_translations() -> tuple[Array, Array]:
    """Return the planar knee's knots: flexion (rad), and the tibia's x and y in the femur (m)."""
    knots = read_yaml(_GENERIC)["bodies"]["tibia"]["slide"]["by_deg"]
    return np.radians(list(knots)), np.array(list(knots.values()))[:, :2]


def inclined_knee(tilt_rad: float, translations: Array) -> InclinedKnee:
    """Turn the axis, and turn the (knots, 2) translations back so the tibia keeps its path."""
    if not abs(tilt_deg := math.degrees(tilt_rad)) <= _MAX_TILT_DEG:
        raise NmiError(f"A knee's tilt is within ±{_MAX_TILT_DEG:.0f}°, not {tilt_deg:.0f}°.")
    cos, sin = math.cos(tilt_rad), math.sin(tilt_rad)
    x, y = translations.T
    return InclinedKnee(np.array([0.0, -sin, cos]), np.column_stack([x, cos * y, -sin * y]))


def axis_tilt(direction: Array, knee: Array, hip: Array) -> float:
    """Return the tilt (rad) of an axis that points right: positive where its right end is lower."""
    return -math.asin(np.clip(unit(direction) @ unit(hip - knee), -1.0, 1.0))
