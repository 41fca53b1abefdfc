"""Position following: the robot pulls each joint towards the angle that the model predicts.

Tao 2016, §3.5. Departure: a PD loop that asks for torque, in place of the drive's own position
loop, so that the safety stage covers it.
"""

import math
from dataclasses import dataclass

from nmi_common.errors import NmiError
from nmi_common.setups import Setup
from nmi_common.signals import Intent
from nmi_control.laws import ControlLaw, Robot
from nmi_control.laws.impedance import ImpedanceOptions, impedance, within
from nmi_control.laws.support import Support

_RATE_SMOOTHING_S = 0.03
_JOINING_S = 0.5  # on arming, the setpoint leaves the measured angle this gradually


@dataclass
class _Setpoint:
    predicted: float
    rate: float = 0.0


class Position(ControlLaw):
    """An impedance about the predicted angle."""

    needs_joints = True

    @dataclass(frozen=True)
    class Options(ImpedanceOptions):
        """Options of `position`."""

    def __init__(self, options: Options, setup: Setup) -> None:
        super().__init__(options, setup)
        self._support = Support()
        self._setpoints: dict[str, _Setpoint] = {}
        self._joined = 0.0

    def torques(self, intent: Intent, robot: Robot) -> dict[str, float]:
        """Follow each actuated joint that the model predicts."""
        joints = self.setup.joints
        if len(intent.angle) != len(intent.joints) or joints.keys().isdisjoint(intent.joints):
            raise NmiError(f"the profile gives no angle for {' or '.join(joints)}")
        dt_s = self._support.advance(self.options.support_ratio, intent.time_s)
        if robot.armed:
            self._joined = min(self._joined + dt_s / _JOINING_S, 1.0)
        else:
            self._joined, self._setpoints = 0.0, {}
        return {
            joint: self._pull(joint, within(joints[joint], angle), robot, dt_s)
            for joint, angle in zip(intent.joints, intent.angle, strict=True)
            if joint in joints
        }

    def _pull(self, joint: str, predicted: float, robot: Robot, dt_s: float) -> float:
        setpoint = self._setpoints.setdefault(joint, _Setpoint(predicted))
        change = predicted - setpoint.predicted - setpoint.rate * dt_s
        setpoint.rate += change / (_RATE_SMOOTHING_S + dt_s)
        setpoint.predicted = predicted
        reach = math.radians(self.options.full_torque_deg)
        error = min(max(predicted - robot.angle[joint], -reach), reach)
        error_rate = setpoint.rate - robot.velocity[joint]
        torque = impedance(self.options, self.setup.joints[joint], error, error_rate)
        return self._support.share * self._joined * torque
