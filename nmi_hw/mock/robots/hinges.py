"""Robots for the elbow, forearm and wrist, under a hanging upper arm. Their links are balanced."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from nmi_common.setups import Setup
from nmi_hw.mock.options import MockOptions
from nmi_hw.mock.robots.motors import MOTORS, Amplifier
from nmi_hw.mock.robots.rig import Moment, Rig, States
from nmi_hw.mock.wearer import arm
from nmi_hw.mock.wearer.control import STEP_S, Felt, Habits, Wearer
from nmi_hw.mock.wearer.tasks import ARM_TASKS, ELBOW, FOREARM, WRIST, WRIST_TASKS, Pose

_STOP_RAD_S = 60.0  # the natural frequency of a joint on its stop
_BRAKE_STIFFNESS_NM = 300.0
_BRAKE_DAMPING_NM_S = 2.0
_BICEPS_SUPINATION_NM = 2.5  # at full activation, with the elbow at a right angle


@dataclass(frozen=True)
class _Segment:
    habits: Habits
    inertia: float
    load: Callable[[float, float], float]  # the limb's own torque at an angle and a velocity
    dry_friction_nm: float
    stops_deg: tuple[float, float]


def _elbow(load_kg: float) -> _Segment:
    level_nm = arm.level_torque(load_kg)
    return _Segment(
        arm.ELBOW_HABITS,
        arm.elbow_inertia(load_kg),
        lambda angle, velocity: -level_nm * math.sin(angle) - 0.15 * velocity,
        0.3,
        (-2.0, 127.0),
    )


def _forearm(load_kg: float) -> _Segment:
    return _Segment(
        arm.FOREARM_HABITS,
        0.003 + 0.002 * load_kg,
        lambda angle, velocity: -0.55 * angle - 0.25 * angle**3 - 0.04 * velocity,
        0.05,
        (-82.0, 82.0),
    )


def _wrist(load_kg: float) -> _Segment:
    """Return a stiff wrist that moves in the level plane, so that it rests at 0."""
    return _Segment(
        arm.WRIST_HABITS,
        0.004 + 0.005 * load_kg,
        lambda angle, velocity: -1.2 * angle - 0.5 * angle**3 - 0.08 * velocity,
        0.03,
        (-62.0, 72.0),
    )


_SEGMENTS = {ELBOW: _elbow, FOREARM: _forearm, WRIST: _wrist}


class _Hinge:
    """One joint of the limb, strapped to a geared motor."""

    def __init__(self, joint: str, options: MockOptions, angle: float) -> None:
        self.segment = _SEGMENTS[joint](options.load_kg)
        self.amplifier = Amplifier(MOTORS[joint])
        self.inertia = self.segment.inertia + MOTORS[joint].inertia
        self.angle, self.velocity = angle, 0.0
        self.help_nm = 0.0  # from the motor, through the gear
        self.push_nm = 0.0  # of the limb on the robot
        self.locked_at: float | None = None
        self.brake_nm = 0.0

    def step(self, muscles_nm: float, wanted_nm: float, shaking: float) -> None:
        segment = self.segment
        self.help_nm = self.amplifier.step(wanted_nm, self.velocity, STEP_S) + arm.gear_friction(
            segment.dry_friction_nm, segment.habits.device_drag_nm_s, self.velocity
        )
        if self.locked_at is not None:
            twist = self.locked_at - self.angle
            self.brake_nm = _BRAKE_STIFFNESS_NM * twist - _BRAKE_DAMPING_NM_S * self.velocity
            self.help_nm += self.brake_nm
        limb_nm = muscles_nm + segment.load(self.angle, self.velocity)
        acceleration = (limb_nm + self.help_nm) / self.inertia + shaking
        low, high = map(math.radians, segment.stops_deg)
        if beyond := self.angle - min(max(self.angle, low), high):
            acceleration -= _STOP_RAD_S * (_STOP_RAD_S * beyond + self.velocity)
        self.push_nm = limb_nm - segment.inertia * acceleration
        self.velocity += acceleration * STEP_S
        self.angle += self.velocity * STEP_S


class _HingeRig(Rig):
    """A hinge for each joint, and a force sensor at the handle if the elbow is one of them."""

    tasks = ARM_TASKS
    usual_task = "curl"
    resting = ARM_TASKS["curl"]

    def __init__(
        self, setup: Setup, options: MockOptions, start: Pose, random: np.random.Generator
    ) -> None:
        super().__init__(setup, options, start, random)
        self._hinges = {j: _Hinge(j, options, start.goal(j).angle) for j in self.joints}
        for joint, hinge in self._hinges.items():
            self.wearers[joint] = Wearer(hinge.segment.habits, options, random)

    def step(self, moment: Moment, wanted_nm: Mapping[str, float]) -> None:
        """Advance each hinge."""
        for joint, hinge in self._hinges.items():
            wearer, crossing_nm = self.wearers[joint], self._crossing(joint)
            felt, help_nm = Felt(hinge.angle, hinge.velocity, 0.0), hinge.help_nm + crossing_nm
            if moment.effort is not None and joint == self.braked:
                wearer.push(moment.effort, felt)
            else:
                wearer.follow(felt, moment.goals(joint), hinge.inertia, hinge.segment.load, help_nm)
            shaking = moment.shaking if joint == self.joints[0] else 0.0
            hinge.step(wearer.torque + crossing_nm, wanted_nm[joint], shaking)

    def angles(self) -> dict[str, float]:
        """Return each hinge's."""
        return {joint: hinge.angle for joint, hinge in self._hinges.items()}

    def measure(self, goal: Pose) -> States:
        """Return each hinge's state. The torque is that of the motor's current."""
        return {
            joint: (self._sensors.angle(hinge.angle), hinge.velocity, hinge.amplifier.torque_nm)
            for joint, hinge in self._hinges.items()
        }

    def wrench(self) -> tuple[float, ...]:
        """Return the force across the forearm."""
        if ELBOW not in self._hinges:
            return ()
        force_n = self._hinges[ELBOW].push_nm / arm.HAND_M
        return self._sensors.wrench(np.array([0.0, force_n, 0.0, 0.0, 0.0, 0.0]))

    def _crossing(self, joint: str) -> float:
        """Return the N m that another joint's muscles put on this one."""
        return 0.0


class ElbowRig(_HingeRig):
    """The elbow alone."""

    joints = (ELBOW,)


class ForearmRig(_HingeRig):
    """Forearm rotation alone."""

    joints = (FOREARM,)


class WristRig(_HingeRig):
    """The wrist, with a brake that has a torque sensor."""

    joints = (WRIST,)
    braked = WRIST
    tasks = WRIST_TASKS
    usual_task = "wave"
    resting = WRIST_TASKS["rest"]

    def measure(self, goal: Pose) -> States:
        """Return the hinge's state. While it is locked, the torque is the brake's."""
        hinge, states = self._hinges[WRIST], super().measure(goal)
        if hinge.locked_at is not None:
            states[WRIST] = (*states[WRIST][:2], self._sensors.torque(hinge.brake_nm))
        return states

    def lock(self, locked: bool) -> None:
        """Hold the wrist where it is, or free it."""
        hinge = self._hinges[WRIST]
        if locked != (hinge.locked_at is not None):
            hinge.locked_at = hinge.angle if locked else None


class ElbowForearmRig(_HingeRig):
    """Both, and the biceps supinates."""

    joints = (ELBOW, FOREARM)

    def _crossing(self, joint: str) -> float:
        if joint == ELBOW:
            return 0.0
        biceps = self.wearers[ELBOW].activations.levels[0]
        return _BICEPS_SUPINATION_NM * biceps * math.sin(self._hinges[ELBOW].angle)
