"""The stiff-tendon Hill muscle of Sartori 2011, Eq. 2.2-2.4 and 3.5.

Departures: a muscle-tendon unit shorter than its tendon gives no force, where Eq. 3.5 would square
the sign away; and a muscle never pushes. Sartori 2011 prints no maximum velocity or damping: these
are from Zajac 1989 and the CEINMS manual.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from nmi_common.arrays import float_records
from nmi_common.kernels.compiled import kernel
from nmi_models.biomechanics.muscle import curves
from nmi_models.biomechanics.muscle.curves import Curve, look_up

MUSCLE = float_records(
    "max_force",  # N
    "optimal_fiber_length",  # m
    "tendon_slack_length",  # m
    "sin_pennation",  # at the optimal fibre length
    # How far this muscle's values lie above its `Tissue`'s. Profiles of release 0.1 have neither.
    "extra_max_velocity",
    "extra_damping",
)
_CURVES = ("active", "passive", "velocity")


class Tissue(NamedTuple):
    """What all of a model's muscles share."""

    active: Curve
    passive: Curve
    velocity: Curve
    max_velocity: float = 10.0  # optimal fibre lengths a second
    damping: float = 0.1  # of the maximum force, at the maximum velocity
    optimum_shift: float = 0.15  # how much longer the optimal length is at rest

    def store(self) -> dict[str, Any]:
        """Return plain values for a profile."""
        return self._asdict() | {name: getattr(self, name)._asdict() for name in _CURVES}

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> "Tissue":
        """Rebuild what `store` returned."""
        tables = {name: Curve.restore(stored[name]) for name in _CURVES}
        numbers = {name: float(stored[name]) for name in cls._fields if name not in _CURVES}
        return cls(**tables, **numbers)  # type: ignore[arg-type]


def generic_tissue() -> Tissue:
    """Return the published curves and constants."""
    knots = curves.ACTIVE_FORCE_LENGTH, curves.PASSIVE_FORCE_LENGTH, curves.FORCE_VELOCITY
    active, passive, velocity = map(curves.tabulate, knots)
    return Tissue(active, passive, velocity)


@kernel
def stiff_tendon(
    muscle: Any, tissue: Tissue, length: float, velocity: float, activation: float
) -> tuple[float, float, float]:
    """Return tendon force (N), the force left at zero activation (N), and fibre length (m).

    `muscle` is one `MUSCLE` record. Length (m) and velocity (m/s) are the whole unit's.
    """
    optimal = muscle.optimal_fiber_length
    width = optimal * muscle.sin_pennation
    along_tendon = length - muscle.tendon_slack_length
    if along_tendon <= 0.0:
        return 0.0, 0.0, width
    fiber = math.sqrt(width * width + along_tendon * along_tendon)
    cos_pennation = along_tendon / fiber
    speed = velocity * cos_pennation / ((tissue.max_velocity + muscle.extra_max_velocity) * optimal)
    drag = (tissue.damping + muscle.extra_damping) * speed
    stretch = fiber / (optimal * (1.0 + tissue.optimum_shift * (1.0 - activation)))
    stretch_at_rest = fiber / (optimal * (1.0 + tissue.optimum_shift))
    active = look_up(tissue.active, stretch) * look_up(tissue.velocity, speed) * activation
    force = active + look_up(tissue.passive, stretch) + drag
    at_rest = look_up(tissue.passive, stretch_at_rest) + drag
    scale = muscle.max_force * cos_pennation
    return max(force, 0.0) * scale, max(at_rest, 0.0) * scale, fiber
