"""The closed-form muscle paths of Tao 2016: §3.2 for the elbow, and Ch. 5 for the forearm.

Each returns the length, its slope d(length)/d(angle), and the moment arm, in metres. A moment
arm is positive for flexion or supination. At the elbow the published one is not the slope, so the
model does not conserve energy; it is kept as published.

Departures: the forearm is re-signed to supination positive, and its lengths are the projected ones,
which alone suit the published optimal lengths.
"""

import math
from typing import Any

from nmi_common.kernels.compiled import kernel

BICEPS, TRICEPS, SUPINATOR, PRONATOR_TERES, PRONATOR_QUADRATUS = range(5)
# The fields that a muscle's record needs here. Sines and cosines are of the path's fixed angles.
PATH_FIELDS = ("path", "reach", "insertion", "ratio", "stretch", "sin_a", "cos_a", "sin_b", "cos_b")

_TERES_ANGLE = math.radians(100.05)
_QUADRATUS_RADIUS_M = 0.009


def two_segments(ratio: float, angle_deg: float) -> dict[str, float]:
    """Return the constants of a path whose two segments keep this ratio and angle."""
    a = math.radians(angle_deg)
    b = math.asin(ratio * math.sin(a))
    stretch = (1 + ratio) * math.sin(a) / math.sin(a + b)
    trig = {"sin_a": math.sin(a), "cos_a": math.cos(a), "sin_b": math.sin(b), "cos_b": math.cos(b)}
    return {"ratio": ratio, "stretch": stretch, **trig}


@kernel
def path_at(muscle: Any, angle: float, sin: float, cos: float) -> tuple[float, float, float]:
    """Return length, slope and moment arm at a joint angle, given with its sine and cosine."""
    if muscle.path <= TRICEPS:
        return _across_elbow(muscle, sin, cos)
    if muscle.path == SUPINATOR:
        return _supinator(muscle, angle)
    if muscle.path == PRONATOR_TERES:
        return _pronator_teres(muscle, sin, cos)
    return _pronator_quadratus(muscle, angle, sin, cos)


@kernel
def _across_elbow(muscle: Any, sin: float, cos: float) -> tuple[float, float, float]:
    side = 1.0 if muscle.path == BICEPS else -1.0
    humerus, insertion = muscle.reach, muscle.insertion
    chord = math.sqrt(humerus**2 + insertion**2 + 2 * side * humerus * insertion * cos)
    # Eq. 3.1-3.18 by the sum formulas: Tao 2016's angle gamma itself is never needed.
    sin_g, cos_g = insertion * sin / chord, (humerus + side * insertion * cos) / chord
    upper = humerus * (sin_g * muscle.cos_a + cos_g * muscle.sin_a)
    sin_turn = side * (muscle.sin_b * cos_g - muscle.cos_b * sin_g)
    cos_turn = muscle.cos_b * cos_g + muscle.sin_b * sin_g
    lower = insertion * (sin * cos_turn + cos * sin_turn)
    moment_arm = (muscle.ratio * upper + lower) / (muscle.ratio + 1.0)
    return muscle.stretch * chord, -side * muscle.stretch * humerus * sin_g, side * moment_arm


@kernel
def _supinator(muscle: Any, angle: float) -> tuple[float, float, float]:
    radius, distance = muscle.reach, muscle.insertion
    tangent = math.asin(radius / distance)
    length = math.sqrt(distance**2 - radius**2) + radius * (math.pi / 2 + tangent - angle)
    return length, -radius, radius


@kernel
def _pronator_teres(muscle: Any, sin: float, cos: float) -> tuple[float, float, float]:
    radius, distance = muscle.reach, muscle.insertion
    cos_between = math.cos(_TERES_ANGLE) * cos - math.sin(_TERES_ANGLE) * sin
    sin_between = math.sin(_TERES_ANGLE) * cos + math.cos(_TERES_ANGLE) * sin
    length = math.sqrt(radius**2 + distance**2 - 2 * radius * distance * cos_between)
    arm = distance * radius * sin_between / length
    return length, arm, -arm


@kernel
def _pronator_quadratus(
    muscle: Any, angle: float, sin: float, cos: float
) -> tuple[float, float, float]:
    radius, distance, ulna = muscle.reach, muscle.insertion, _QUADRATUS_RADIUS_M
    diagonal = math.sqrt(radius**2 + distance**2 + 2 * radius * distance * sin)
    tilt = math.asin(distance * cos / diagonal)
    length = math.sqrt(ulna**2 + diagonal**2 - 2 * ulna * distance * cos)
    arm = distance * math.cos(angle + tilt - math.asin(ulna * math.cos(tilt) / length))
    return length, arm, -arm
