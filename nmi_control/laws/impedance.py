"""A spring and a damper from a setpoint to the joint: Tao 2016, Eq. 8.1.

Departure: no term in the acceleration, which a joint sensor gives only late or noisily. Tao 2016
has no gains. Ours are in proportion to each joint's torque limit, as motors are to their loads.
"""

import math
from dataclasses import dataclass

from nmi_common.params import param
from nmi_common.setups import JointLimits
from nmi_control.laws.support import SupportOptions


@dataclass(frozen=True)
class ImpedanceOptions(SupportOptions):
    """Options of the laws that follow a setpoint angle."""

    full_torque_deg: float = param(
        20.0, "The stiffness, as the error at which a joint gets its `max_torque_nm`.", at_least=2.0
    )
    damping_s: float = param(0.1, "The damping over the stiffness.", at_least=0.0, at_most=1.0)


def within(limits: JointLimits, angle: float) -> float:
    """Return the nearest angle inside the joint's range, in rad."""
    return min(max(angle, math.radians(limits.min_deg)), math.radians(limits.max_deg))


def impedance(
    options: ImpedanceOptions, limits: JointLimits, error: float, error_rate: float
) -> float:
    """Return N m, from the setpoint less the measured angle, in rad, and its rate."""
    stiffness = limits.max_torque_nm / math.radians(options.full_torque_deg)
    return stiffness * (error + options.damping_s * error_rate)
