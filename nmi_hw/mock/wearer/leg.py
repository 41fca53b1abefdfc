"""The virtual wearer's leg: one degree of freedom, free or under a share of body weight.

Torques are in N m and positive in flexion. The figures are plausible for 75 kg, and ours.
"""

import math

_SHANK_INERTIA = 0.4
_BODY_INERTIA = 6.0
_SHANK_WEIGHT_NM = 13.0
_BODY_WEIGHT_NM = 170.0
_DAMPING_NM_S = 0.8
_STOPS_RAD = (math.radians(-2.0), math.radians(112.0))
_STOP_STIFFNESS_NM = 1500.0


def inertia(weight: float) -> float:
    """Return what the knee has to accelerate, in kg m²."""
    return _SHANK_INERTIA + _BODY_INERTIA * weight


def load(knee: float, velocity: float, hip: float, weight: float) -> float:
    """Return the torque of gravity and of the joint's own damping."""
    hanging = -_SHANK_WEIGHT_NM * math.sin(knee - hip) * max(0.0, 1.0 - 2.0 * weight)
    return hanging + _BODY_WEIGHT_NM * weight * math.sin(knee / 2) - _DAMPING_NM_S * velocity


class Knee:
    """The joint's state, between the exoskeleton's mechanical stops."""

    def __init__(self, angle: float) -> None:
        self.angle = angle
        self.velocity = 0.0

    def step(self, torque: float, hip: float, weight: float, dt_s: float) -> None:
        """Advance under the muscles' and the actuator's torque."""
        torque += load(self.angle, self.velocity, hip, weight)
        if beyond := self.angle - min(max(self.angle, _STOPS_RAD[0]), _STOPS_RAD[1]):
            torque -= _STOP_STIFFNESS_NM * (beyond + 0.02 * self.velocity)
        self.velocity += torque / inertia(weight) * dt_s
        self.angle += self.velocity * dt_s
