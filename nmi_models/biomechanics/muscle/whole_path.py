"""The muscle of Tao 2016, §3.3, whose length is its whole path: no tendon, and no pennation.

Departures: Tao 2016 gives no maximum velocity, sign of velocity or clamps. Lengthening is
positive, and passive force stops at three times the maximum, where it could reach 1e9 N.
"""

import math
from typing import Any

import numpy as np

from nmi_common.kernels.compiled import kernel
from nmi_models.biomechanics.muscle.curves import Curve, look_up

# What a muscle's record needs here. `gain` is Tao 2016's R, and `stiffening` its Cpass.
FORCE_FIELDS = ("max_force", "optimal_length", "gain", "stiffening", "passive_share", "viscosity")

_MAX_VELOCITY = 10.0  # optimal lengths a second
_MAX_PASSIVE = 3.0


def force_velocity() -> Curve:
    """Return Eq. 3.23 as a table, over normalised velocities from -1 to 1."""
    velocity = np.linspace(-1.0, 1.0, 2001)
    return Curve(-1.0, 1000.0, 0.1433 / (0.1074 + np.exp(-1.409 * np.sinh(3.2 * velocity + 1.6))))


@kernel
def whole_path_force(
    muscle: Any, velocity_curve: Curve, length: float, velocity: float, activation: float
) -> tuple[float, float, float]:
    """Return force (N), the force left at zero activation (N), and the most damping (N s/m)."""
    shared = 1.0 / (muscle.optimal_length * (1.0 + activation))  # one division serves for two
    stretch, per_speed = length * shared * (1.0 + activation), shared * (2.0 / _MAX_VELOCITY)
    speed = velocity * per_speed
    isometric = muscle.gain * activation * max(1.0 - 4.0 * (stretch - 1.0) ** 2, 0.0)
    passive = 0.0
    if muscle.passive_share:
        spring = math.exp(
            min(10.0 * muscle.stiffening * (stretch - 1.0) - 5.0, math.log(_MAX_PASSIVE))
        )
        passive = muscle.passive_share * (spring + muscle.viscosity * speed)
    force = isometric * look_up(velocity_curve, speed) + passive
    scale = muscle.max_force
    return scale * max(force, 0.0), scale * max(passive, 0.0), 3.0 * scale * isometric * per_speed
