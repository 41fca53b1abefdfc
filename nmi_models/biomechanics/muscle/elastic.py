"""The elastic-tendon Hill muscle of Sartori 2011, §2.3.3, and a muscle's stiffness.

Departures: a backward-Euler step, solved by a bracketed Newton search of bounded length, replaces
Runge-Kutta-Fehlberg, so it is stable at any rate. The tendon's curve is that of Buchanan 2004.
"""

import math
from typing import Any

from nmi_common.arrays import float_records
from nmi_common.kernels.compiled import kernel
from nmi_models.biomechanics.muscle.curves import look_up, slope_at
from nmi_models.biomechanics.muscle.hill import Tissue

GENERIC_STRAIN = 0.033  # of the tendon, at the maximum force
# `along` is the fibre's length along the tendon, in m; `speed` is in maximum velocities.
FIBER = float_records("along", "speed")

_TOE_STRAIN = 0.0127
_MAX_ITERATIONS = 10
_TOLERANCE = 1e-5  # of the speed
_MAX_SPEED = 50.0
_SHORTEST = 0.05  # of the optimal length, along the tendon
_SETTLING_STEPS = 40
_SETTLING_STEP_S = 0.05
_SHORT_RANGE_STIFFNESS = 23.4  # active force per optimal length: Cui et al. 2008


@kernel
def tendon_force(strain: float) -> tuple[float, float]:
    """Return the generic tendon's normalised force, and its slope."""
    if strain <= 0.0:
        return 0.0, 0.0
    if strain < _TOE_STRAIN:
        return 1480.3 * strain * strain, 2960.6 * strain
    return 37.5 * strain - 0.2375, 37.5


@kernel
def settle(
    muscle: Any, tissue: Tissue, strain: float, fiber: Any, length: float, activation: float
) -> None:
    """Put a `FIBER` record at its static equilibrium."""
    fiber.along = max(length - muscle.tendon_slack_length, _SHORTEST * muscle.optimal_fiber_length)
    fiber.speed = 0.0
    for _ in range(_SETTLING_STEPS):
        elastic_tendon(muscle, tissue, strain, fiber, length, activation, _SETTLING_STEP_S)


@kernel
def elastic_tendon(
    muscle: Any,
    tissue: Tissue,
    strain: float,
    fiber: Any,
    length: float,
    activation: float,
    dt_s: float,
) -> tuple[float, float, float]:
    """Advance a fibre; return tendon force (N), its passive part (N), and fibre length (m).

    `strain` is the tendon's at the maximum force, and `length` the whole unit's at the step's end.
    """
    optimal = muscle.optimal_fiber_length
    width = optimal * muscle.sin_pennation
    fiber_length = math.sqrt(width * width + fiber.along * fiber.along)
    cos_pennation = fiber.along / fiber_length
    per_length = 1.0 / (optimal * (1.0 + tissue.optimum_shift * (1.0 - activation)))
    stretch = fiber_length * per_length
    travel = (tissue.max_velocity + muscle.extra_max_velocity) * optimal * dt_s
    active = activation * look_up(tissue.active, stretch) * cos_pennation
    passive = look_up(tissue.passive, stretch) * cos_pennation
    damping = max(tissue.damping + muscle.extra_damping, 0.01)
    drag = (damping + slope_at(tissue.passive, stretch) * per_length * travel) * cos_pennation
    per_metre = GENERIC_STRAIN / (strain * max(muscle.tendon_slack_length, 1e-3))
    tendon_strain = (length - fiber.along - muscle.tendon_slack_length) * per_metre
    relief = travel / cos_pennation * per_metre
    fiber.speed = _balance(tissue, active, passive, drag, tendon_strain, relief, fiber.speed)
    along = max(fiber.along + fiber.speed * travel / cos_pennation, _SHORTEST * optimal)
    force = tendon_force(tendon_strain - (along - fiber.along) * per_metre)[0]
    at_rest = min(max(passive + drag * fiber.speed, 0.0), force) if active else force
    fiber.along = along
    return (
        force * muscle.max_force,
        at_rest * muscle.max_force,
        math.sqrt(width * width + along * along),
    )


@kernel
def _balance(
    tissue: Tissue,
    active: float,
    passive: float,
    drag: float,
    strain: float,
    relief: float,
    speed: float,
) -> float:
    """Return the speed at which the fibre's force equals the tendon's. The first rises with it."""
    low, high = -_MAX_SPEED, _MAX_SPEED
    for _ in range(_MAX_ITERATIONS):
        tendon, tendon_slope = tendon_force(strain - relief * speed)
        excess = active * look_up(tissue.velocity, speed) + passive + drag * speed - tendon
        low, high = (low, speed) if excess > 0.0 else (speed, high)
        step = excess / (
            active * max(slope_at(tissue.velocity, speed), 0.0) + drag + tendon_slope * relief
        )
        if abs(step) < _TOLERANCE:
            return speed - step
        speed = speed - step if low < speed - step < high else (low + high) / 2.0
    return speed


@kernel
def muscle_stiffness(muscle: Any, strain: float, force: float, passive: float) -> float:
    """Return the short-range stiffness of the active fibres in series with the tendon, in N/m."""
    fibers = _SHORT_RANGE_STIFFNESS * max(force - passive, 0.0) / muscle.optimal_fiber_length
    if fibers == 0.0:
        return 0.0
    slope = min(2.0 * math.sqrt(1480.3 * force / muscle.max_force), 37.5)
    tendon = (
        slope * muscle.max_force * GENERIC_STRAIN / (strain * max(muscle.tendon_slack_length, 1e-3))
    )
    return float(fibers * tendon / (fibers + tendon))
