"""A robot under ros2_control: its joint states in, and a forward controller's commands out.

A forward controller has no timeout. If this process dies, its last command stays in force.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from nmi_common.bus import Bus
from nmi_common.errors import NmiError
from nmi_common.params import REQUIRED, param
from nmi_common.setups import Setup
from nmi_common.signals import JointReading, Problem
from nmi_common.timing.clocks import Backlog
from nmi_control.safety.settings import SafetySettings
from nmi_hw.drives import Hardware
from nmi_hw.drives.axes import Axis, driven_axes
from nmi_hw.drives.controller_watch import ControllerWatch


class Ros2ControlHardware(Hardware):
    """A position controller is given the measured angle, plus the torque over its stiffness."""

    @dataclass(frozen=True)
    class Options:
        """Options of the `ros2_control` hardware."""

        axes: Mapping[str, Axis] = param(REQUIRED, "By joint, in the controller's own order.")
        commands: str = param(
            REQUIRED, "The controller's topic, as in /effort_controller/commands."
        )
        joint_states: str = param("/joint_states", "The joint state broadcaster's topic.")
        interface: str = param(
            "effort", "What the controller takes.", choices=("effort", "position")
        )
        stiffness_nm_rad: float | None = param(
            None, "For `position`: the servo's stiffness, at the joint.", above=0.0
        )
        max_lead_deg: float = param(
            5.0, "For `position`: how far a goal may be from the angle.", above=0.0, at_most=30.0
        )

        def __post_init__(self) -> None:
            if self.interface == "position" and self.stiffness_nm_rad is None:
                raise NmiError("a position controller needs stiffness_nm_rad, to limit its torque.")

    def __init__(self, options: Options, setup: Setup) -> None:
        super().__init__(options, setup)
        self._driven = driven_axes(options.axes, setup)
        self._joints = {axis.name or joint: joint for joint, axis in options.axes.items()}
        self._timeout_s = SafetySettings.of(setup).timeout_s
        self._angles: dict[str, tuple[float, float]] = {}  # and when each came, on the steady clock
        self._goals: dict[str, float] = {}
        self._held: dict[str, float] = {}  # the locked joint, and its angle then
        self._backlogs = {joint: Backlog() for joint in options.axes}
        self._behind_s: dict[str, float] = {}

    def start(self, bus: Bus, emit: Callable[[JointReading], None]) -> None:
        """Listen, and stamp each reading on arrival: the robot may have a clock of its own."""
        self._publish = bus.message_publisher(self.options.commands, "std_msgs/Float64MultiArray")
        self._controller = ControllerWatch(bus, self.options.commands)

        def receive(reading: JointReading) -> None:
            states = {}
            for index, (name, position) in enumerate(
                zip(reading.names, reading.angle, strict=False)
            ):
                joint = self._joints.get(name)
                if joint and self._is_fresh(joint, reading.time_s, bus.elapsed_s()):
                    velocity, effort = (
                        values[index] if index < len(values) else math.nan
                        for values in (reading.velocity, reading.torque)
                    )
                    states[joint] = self.options.axes[joint].to_joint(position, velocity, effort)
                    self._angles[joint] = states[joint][0], time.monotonic()
            if states:
                angle, *others = zip(*states.values(), strict=True)
                # An axis that measures no velocity or effort has NaN, beside those that do.
                measured = (values if any(map(math.isfinite, values)) else () for values in others)
                emit(JointReading(bus.now_s(), tuple(states), angle, *measured))

        bus.on_joints(self.options.joint_states, receive)

    def write(self, torques: Mapping[str, float]) -> None:
        """Publish one value for each driven axis."""
        if self.options.interface == "effort":
            self._publish(
                data=[axis.effort(torques[joint]) for joint, axis in self._driven.items()]
            )
            return
        for joint in self._driven:
            self._aim(joint, torques[joint])
        if len(self._goals) == len(self._driven):
            self._publish(
                data=[a.position(self._goals[joint]) for joint, a in self._driven.items()]
            )

    def lock(self, joint: str | None) -> None:
        """Have a position controller hold a joint, with at most the joint's largest torque."""
        if joint is None:
            self._held = {}
        elif self.options.interface != "position" or joint not in self._driven:
            super().lock(joint)
        elif joint not in self._held:
            self._held = {joint: self._angles[joint][0]}

    def problem(self) -> Problem | None:
        """Report joint states that come late, or that no active controller takes the commands."""
        for joint, behind_s in self._behind_s.items():
            if behind_s > self._timeout_s:
                return Problem(
                    "stale_joints",
                    f"the state of {joint} is {behind_s * 1e3:.0f} ms behind. Check the load on "
                    "the robot's computer and link. A simulated robot needs --sim-time",
                )
        return self._controller.problem

    def _is_fresh(self, joint: str, stamp_s: float, now_s: float) -> bool:
        """Say whether a stamp is new and on time. A broadcaster that gives none is trusted."""
        if stamp_s == self._backlogs[joint].stamp_s:
            return False
        self._behind_s[joint] = self._backlogs[joint].of(stamp_s, now_s) if stamp_s else 0.0
        return self._behind_s[joint] <= self._timeout_s

    def _aim(self, joint: str, torque_nm: float) -> None:
        """Move a joint's goal, unless its angle is not to be believed: the last goal then holds."""
        angle, received_s = self._angles.get(joint, (math.nan, -math.inf))
        limits, lead = self.setup.joints[joint], math.radians(self.options.max_lead_deg)
        possible = (
            math.radians(limits.min_deg) - lead <= angle <= math.radians(limits.max_deg) + lead
        )
        if possible and time.monotonic() - received_s <= self._timeout_s:
            wanted = torque_nm / self.options.stiffness_nm_rad
            if joint in self._held:
                wanted = self._held[joint] - angle
                lead = min(lead, limits.max_torque_nm / self.options.stiffness_nm_rad)
            self._goals[joint] = angle + min(max(wanted, -lead), lead)
