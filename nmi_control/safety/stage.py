"""The state machine and the limits between any control law and the drive."""

import math
from collections.abc import Mapping
from enum import Enum

from nmi_common.setups import JointLimits
from nmi_common.signals import Command, JointReading, Problem
from nmi_control.safety.commands import CommandGate
from nmi_control.safety.joints import JointWatch
from nmi_control.safety.settings import SafetySettings

_LOCK_LEASE_S = 2.0
_LONG_SATURATION_S = 0.7
_LONGEST_RISE_S = 0.02  # a late step must not turn into one large jump


class State(Enum):
    """What the stage is doing. Only `arm` leaves DISARMED, and only `reset` leaves FAULT."""

    DISARMED = "disarmed"
    RAMPING = "ramping"
    ASSISTING = "assisting"
    FAULT = "fault"


class SafetyStage:
    """Decides the torque that reaches the drive. Every `now_s` is the local steady clock."""

    def __init__(self, limits: Mapping[str, JointLimits], settings: SafetySettings) -> None:
        self.state = State.DISARMED
        self.fault: Problem | None = None
        self.locked: str | None = None
        self.outside: Problem | None = None  # what the drive itself reports
        self.torques = dict.fromkeys(limits, 0.0)
        self.commands = CommandGate(limits, settings.timeout_s)
        self._joints = {name: JointWatch(name, joint, settings) for name, joint in limits.items()}
        self._limits = limits
        self._settings = settings
        self._stepped_s: float | None = None
        self._changed_s = -math.inf
        self._fading_from = dict(self.torques)
        self._holds_fallback = False
        self._blind: set[str] = set()  # joints whose angle was lost during the fault
        self._locked_s = -math.inf
        self._within_s: dict[str, float] = {}  # when each joint's torque was last below its limit

    @property
    def armed(self) -> bool:
        """Whether commands reach the drive."""
        return self.state in (State.RAMPING, State.ASSISTING)

    def receive_command(self, command: Command, now_s: float, clock_s: float) -> None:
        """Offer a command. `clock_s` is the present on the clock that stamps count in."""
        self._watch(now_s)  # first, so that a command after a long silence cannot hide the silence
        self.commands.receive(command, now_s, clock_s)
        self._watch(now_s)

    def receive_joints(self, reading: JointReading, now_s: float) -> None:
        """Offer a joint reading."""
        self._watch(now_s)
        for name, angle in zip(reading.names, reading.angle, strict=False):
            if name in self._joints:
                self._joints[name].receive(reading.time_s, angle, now_s)
        self._watch(now_s)

    def obstacle(self, now_s: float) -> Problem | None:
        """Return what rules out assisting now, if anything does."""
        if problem := self.fault or self.outside or self.commands.problem(now_s):
            return problem
        if self.locked:
            return Problem("locked", f"{self.locked} is locked for a calibration")
        for name, watch in self._joints.items():
            # A joint that is not driven may still feed the model: it counts once it has reported.
            counts = name in self.commands.torques or not math.isnan(watch.angle_deg)
            if counts and (problem := watch.problem(now_s)):
                return problem
        return None

    def warning(self, now_s: float) -> str:
        """Name the joints that have long been asked for more than their limit, if any."""
        joints = [
            j for j, since_s in self._within_s.items() if now_s - since_s > _LONG_SATURATION_S
        ]
        return f"{', '.join(joints)} at the torque limit: lower the support" if joints else ""

    def arm(self, now_s: float) -> Problem | None:
        """Start to ramp in, or return why not."""
        obstacle = self.obstacle(now_s)
        if obstacle is None and not self.armed:
            self.state, self._changed_s = State.RAMPING, now_s
        return obstacle

    def lock(self, joint: str, now_s: float) -> Problem | None:
        """Allow the drive to hold a joint for the next two seconds, or return why not."""
        if joint not in self._limits:
            return Problem("unknown_joint", f"the robot has no joint {joint}")
        if self.armed or any(self.torques.values()):
            return Problem("armed", "the robot is assisting: disarm it first")
        problem = self.fault or self.outside or self._joints[joint].problem(now_s)
        if problem is None:
            self.locked, self._locked_s = joint, now_s
        return problem

    def disarm(self, now_s: float) -> None:
        """Ramp out, from assistance or from a fallback torque. A fault stays latched."""
        if self.locked:
            self.trip(Problem("locked", f"disarmed while {self.locked} was locked"))
        if self.armed or self._holds_fallback:
            self._fading_from, self._changed_s = dict(self.torques), now_s
        self._holds_fallback = False
        if self.armed:
            self.state = State.DISARMED

    def trip(self, problem: Problem) -> None:
        """Latch a fault, and go to the fallback torque if armed. The first cause is kept."""
        if self.state is not State.FAULT:
            self._holds_fallback, self._blind = self.armed, set()
            self.state, self.fault, self.locked = State.FAULT, problem, None
            self._fading_from = dict.fromkeys(self._limits, 0.0)

    def stop(self) -> None:
        """Go to zero torque as fast as the slew limit allows, from any state, and latch."""
        self.trip(Problem("stop", "the stop service was called"))
        self._holds_fallback = False
        self._fading_from = dict.fromkeys(self._limits, 0.0)

    def reset(self, now_s: float) -> None:
        """Clear a fault. The stage is then disarmed."""
        if self.state is State.FAULT:
            self.disarm(now_s)
            self.state, self.fault = State.DISARMED, None

    def step(self, now_s: float) -> Mapping[str, float]:
        """Return the torque for each joint, in N m."""
        self._watch(now_s)
        elapsed_s = 0.0 if self._stepped_s is None else max(now_s - self._stepped_s, 0.0)
        self._stepped_s = now_s
        if self.state is State.RAMPING and now_s - self._changed_s >= self._settings.ramp_in_s:
            self.state = State.ASSISTING
        for joint, limits in self._limits.items():
            goal = self._within_angle_limits(joint, self._goal(joint, now_s))
            self.torques[joint] = _slew(self.torques[joint], goal, limits.max_slew_nm_s, elapsed_s)
            if abs(self.torques[joint]) < limits.max_torque_nm or not self.armed:
                self._within_s[joint] = now_s
            self._joints[joint].receive_torque(self.torques[joint], now_s)
        return self.torques

    def _watch(self, now_s: float) -> None:
        if self.armed and (problem := self.obstacle(now_s)):
            self.trip(problem)
        if self.locked and now_s - self._locked_s > _LOCK_LEASE_S:
            self.locked = None

    def _goal(self, joint: str, now_s: float) -> float:
        limits, since_s = self._limits[joint], now_s - self._changed_s
        if self.armed:
            asked = _clip(self.commands.torques.get(joint, 0.0), limits.max_torque_nm)
            return max(asked, limits.lowest_torque_nm) * _share(since_s / self._settings.ramp_in_s)
        if self._holds_fallback:
            self._blind |= {joint} if not self._joints[joint].trusted(now_s) else set()
            return 0.0 if joint in self._blind else limits.fallback_torque_nm
        return self._fading_from[joint] * (1.0 - _share(since_s / self._settings.ramp_out_s))

    def _within_angle_limits(self, joint: str, torque: float) -> float:
        limits, angle_deg = self._limits[joint], self._joints[joint].angle_deg
        if math.isnan(angle_deg):
            return 0.0
        room_deg = limits.max_deg - angle_deg if torque > 0 else angle_deg - limits.min_deg
        return torque * _share(room_deg / self._settings.angle_margin_deg)


def _slew(torque: float, goal: float, rate: float, elapsed_s: float) -> float:
    """Move towards the goal. Only the part of the way that leads to zero may use a long step."""
    moved = torque + _clip(goal - torque, rate * elapsed_s)
    rise = rate * min(elapsed_s, _LONGEST_RISE_S)
    return min(max(moved, min(torque, 0.0) - rise), max(torque, 0.0) + rise)


def _clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


def _share(value: float) -> float:
    return min(max(value, 0.0), 1.0)
