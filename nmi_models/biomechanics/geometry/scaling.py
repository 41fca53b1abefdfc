"""A generic anatomy, scaled to a person's height and mass.

Every length follows the height. The leg's muscle volume follows height times mass, by the
regression of Handsfield et al. 2014 (J Biomech 47:631), and force is volume over fibre length.
"""

from dataclasses import replace
from typing import TypeVar

from nmi_models.biomechanics.geometry.anatomy import Anatomy
from nmi_models.biomechanics.geometry.waypoints import Body, Vector, Waypoint

_Placed = TypeVar("_Placed", Body, Waypoint)


def scaled(anatomy: Anatomy, height_m: float | None, mass_kg: float | None) -> Anatomy:
    """Scale. Without a height the lengths stay; without a mass the body mass index does."""
    if height_m is None and mass_kg is None:
        return anatomy
    height_m = height_m or anatomy.height_m
    size = height_m / anatomy.height_m
    mass_kg = mass_kg or anatomy.mass_kg * size**2
    volume = _volume_cm3(height_m, mass_kg) / _volume_cm3(anatomy.height_m, anatomy.mass_kg)
    muscles = {
        name: replace(
            muscle,
            max_force=muscle.max_force * volume / size,
            optimal_fiber_length=muscle.optimal_fiber_length * size,
            tendon_slack_length=muscle.tendon_slack_length * size,
            path=tuple(_moved(point, size) for point in muscle.path),
        )
        for name, muscle in anatomy.muscles.items()
    }
    note = (
        f"The anatomy is scaled to {height_m:g} m and {mass_kg:.3g} kg: lengths by {size:.2f}, "
        f"forces by {volume / size:.2f}."
    )
    return replace(
        anatomy,
        bodies={name: _moved(body, size) for name, body in anatomy.bodies.items()},
        muscles=muscles,
        height_m=height_m,
        mass_kg=mass_kg,
        notes=(*anatomy.notes, note),
    )


def _volume_cm3(height_m: float, mass_kg: float) -> float:
    return 47.05 * height_m * mass_kg + 1289.6


def _moved(item: _Placed, size: float) -> _Placed:
    slide = item.slide
    if slide:
        slide = replace(slide, by_deg={deg: _times(v, size) for deg, v in slide.by_deg.items()})
    return replace(item, at=_times(item.at, size), slide=slide)


def _times(vector: Vector, factor: float) -> Vector:
    return vector[0] * factor, vector[1] * factor, vector[2] * factor
