"""Force following: the wrist force moves a setpoint, and an impedance follows that.

Tao 2016, §8.1.3, which gives no law for it; ours is a mass and a damper for each joint.
Departure: the limb's weight is taken off the force, and carried. A robot that drove the whole force
to zero would leave a weak wearer to lift their arm alone.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from nmi_common.params import param
from nmi_common.setups import Setup
from nmi_common.signals import Intent
from nmi_control.laws import ControlLaw, Robot
from nmi_control.laws.impedance import ImpedanceOptions, impedance, within
from nmi_control.laws.support import Support
from nmi_control.rigid_body import Limb
from nmi_control.statics import Load, statics

_YIELDING_S = 0.05  # how soon the setpoint rejoins a joint that something else drives


@dataclass
class _Setpoint:
    angle: float
    velocity: float


class Admittance(ControlLaw):
    """Every joint gives way to the wearer's push. With a URDF, the robot carries itself too."""

    needs_joints = True
    needs_force = True

    @dataclass(frozen=True)
    class Options(ImpedanceOptions):
        """Options of `admittance`."""

        full_push_deg_s: float = param(
            400.0, "The admittance, as the speed that a push of `max_torque_nm` gives.", above=0.0
        )
        inertia_s: float = param(0.2, "The admittance's inertia over its damping.", at_least=0.02)
        dead_band: float = param(
            0.01,
            "A push below this share of `max_torque_nm` is ignored.",
            at_least=0.0,
            at_most=1.0,
        )
        urdf: str = param("", "The robot's URDF, beside the setup. An elbow alone needs none.")
        forearm_m: float = param(0.349, "From the elbow to the sensor, without a URDF.", above=0.0)
        upper_arm_kg: float = param(1.9, "The wearer's upper arm, to carry.", at_least=0.0)
        forearm_kg: float = param(1.4, "Their forearm and hand, to carry.", at_least=0.0)
        load_kg: float = param(0.0, "What the hand holds, to carry.", at_least=0.0)

    def __init__(self, options: Options, setup: Setup) -> None:
        super().__init__(options, setup)
        limb = Limb(options.upper_arm_kg, options.forearm_kg, options.load_kg)
        self._loads = statics(setup, options.urdf, options.forearm_m, limb)
        self._support = Support()
        self._setpoints: dict[str, _Setpoint] = {}

    def torques(self, intent: Intent, robot: Robot) -> dict[str, float]:
        """Follow the force with every joint. Of the intent, only the time is used."""
        return self.shared_torques(intent.time_s, robot, {})

    def shared_torques(
        self, time_s: float, robot: Robot, yielded: Mapping[str, float]
    ) -> dict[str, float]:
        """Return the torques, having left a share of some joints to another law."""
        dt_s = self._support.advance(self.options.support_ratio, time_s)
        torques = {}
        for joint, load in self._loads(robot.angle, robot.wrench).items():
            share = self._support.share * (1.0 - yielded.get(joint, 0.0))
            following = self._follow(joint, load, robot, share, dt_s)
            torques[joint] = load.robot_weight + share * (load.limb_weight + following)
        return torques

    def _follow(self, joint: str, load: Load, robot: Robot, share: float, dt_s: float) -> float:
        options, limits = self.options, self.setup.joints[joint]
        angle, velocity = robot.angle[joint], robot.velocity[joint]
        if not robot.armed or joint not in self._setpoints:
            self._setpoints[joint] = _Setpoint(angle, velocity)
            return 0.0
        setpoint = self._setpoints[joint]
        push = (load.push + share * load.limb_weight) / limits.max_torque_nm
        push -= min(max(push, -options.dead_band), options.dead_band)
        top_speed = math.radians(limits.max_speed_deg_s) / 2  # well short of an overspeed fault
        speed = min(max(push * math.radians(options.full_push_deg_s), -top_speed), top_speed)
        setpoint.velocity += (speed - setpoint.velocity) * dt_s / (options.inertia_s + dt_s)
        rejoining = (1.0 - share) * dt_s / (_YIELDING_S + dt_s)
        setpoint.velocity += rejoining * (velocity - setpoint.velocity)
        free = setpoint.angle + setpoint.velocity * dt_s + rejoining * (angle - setpoint.angle)
        # Never further ahead than full torque needs, so that a blocked joint winds nothing up.
        reach = math.radians(options.full_torque_deg)
        setpoint.angle = min(max(within(limits, free), angle - reach), angle + reach)
        if (free - setpoint.angle) * setpoint.velocity > 0:
            setpoint.velocity = 0.0
        return impedance(options, limits, setpoint.angle - angle, setpoint.velocity - velocity)
