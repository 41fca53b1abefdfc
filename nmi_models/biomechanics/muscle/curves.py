"""The normalised force curves of a Hill muscle, as look-up tables.

The knots are those of the CEINMS manual (Pizzolato et al. 2015), which go back to Delp 1990.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nmi_common.arrays import Array
from nmi_common.kernels.compiled import kernel

# Fibre length over its optimum, or velocity over its maximum (lengthening positive): force.
ACTIVE_FORCE_LENGTH = {
    0.4035: 0.0,
    0.52725: 0.2267,
    0.62875: 0.6367,
    0.71875: 0.8567,
    0.86125: 0.95,
    1.045: 0.9933,
    1.2175: 0.77,
    1.43875: 0.2467,
    1.61875: 0.0,
}
PASSIVE_FORCE_LENGTH = {1.0: 0.0, 1.1: 0.035, 1.2: 0.12, 1.3: 0.26, 1.4: 0.55, 1.5: 1.17, 1.6: 2.0}
FORCE_VELOCITY = {
    -1.0: 0.0,
    -0.6: 0.08,
    -0.3: 0.2,
    -0.1: 0.55,
    0.0: 1.0,
    0.1: 1.4,
    0.3: 1.6,
    0.6: 1.7,
    0.8: 1.75,
}
_INTERVALS = 720  # puts an entry on each passive and velocity knot


class Curve(NamedTuple):
    """Evenly spaced values from `start` on."""

    start: float
    per_unit: float
    values: Array

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> "Curve":
        """Rebuild one from its fields."""
        values = np.array(stored["values"], float)
        if values.ndim != 1 or len(values) < 2:
            raise ValueError("a muscle's curve has too few values")
        return cls(float(stored["start"]), float(stored["per_unit"]), values)


def tabulate(knots: Mapping[float, float], linear: bool = False) -> Curve:
    """Sample straight lines, or a shape-preserving cubic: a plain spline would go negative."""
    from scipy.interpolate import PchipInterpolator

    x, y = list(knots), list(knots.values())
    grid = np.linspace(x[0], x[-1], _INTERVALS + 1)
    values = np.interp(grid, x, y) if linear else PchipInterpolator(x, y)(grid)
    return Curve(x[0], _INTERVALS / (x[-1] - x[0]), values)


@kernel
def look_up(curve: Curve, x: float) -> float:
    """Interpolate, holding the end values."""
    last = len(curve.values) - 1
    position = (x - curve.start) * curve.per_unit
    if not position > 0.0:  # NaN too, which must not become an index
        return float(curve.values[0])
    if position >= last:
        return float(curve.values[last])
    index = int(position)
    below = curve.values[index]
    return float(below + (position - index) * (curve.values[index + 1] - below))


@kernel
def slope_at(curve: Curve, x: float) -> float:
    """Return the slope of what `look_up` gives: zero beyond the ends."""
    position = (x - curve.start) * curve.per_unit
    if not 0.0 <= position < len(curve.values) - 1:
        return 0.0
    return float((curve.values[int(position) + 1] - curve.values[int(position)]) * curve.per_unit)
