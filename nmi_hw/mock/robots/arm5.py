"""The five-joint arm exoskeleton, moved by MuJoCo, with the wearer's arm rigid in it.

All that the wearer exerts passes through the wrist sensor. Their shoulder gives no EMG: it is a
moment that steers the upper arm's orientation, and leaves the joints' spare freedom alone.
"""

import math
from collections.abc import Mapping

import numpy as np

from nmi_common.arrays import Array
from nmi_common.setups import Setup
from nmi_control.rigid_body import RigidBody, find_urdf
from nmi_hw.mock.options import MockOptions
from nmi_hw.mock.robots.motors import MOTORS, Amplifier
from nmi_hw.mock.robots.rig import Moment, Rig, States
from nmi_hw.mock.wearer import arm
from nmi_hw.mock.wearer.control import STEP_S, Felt, Wearer
from nmi_hw.mock.wearer.tasks import ARM_TASKS, ELBOW, SHOULDER, Pose

_HANGING = np.radians([0.0, 0.0, -95.0, 0.0])
_STEPS_PER_LOOK = 5  # the drives, the shoulder and the wrench change slowly
_LOOK_S = _STEPS_PER_LOOK * STEP_S
_SHOULDER_NM = 60.0
_STIFFNESS_NM = 40.0
_DAMPING_NM_S = 12.0
_SHOULDER_LAG_S = 0.05
_SHOULDER_FEELING_S = 0.6
_SHOULDER_LEARNING_NM2_S = 40.0
_GRIP = np.repeat([1.0, 0.1], 3)  # m: the hand would rather push than twist


class Arm5Rig(Rig):
    """Four shoulder joints and the elbow, each on a geared motor."""

    joints = ("shoulder_1", "shoulder_2", "shoulder_3", "shoulder_4", ELBOW)
    tasks = ARM_TASKS
    usual_task = "reach"
    calibration_task = "curl"  # the estimator takes the upper arm to hang
    resting = ARM_TASKS["curl"]

    def __init__(
        self, setup: Setup, options: MockOptions, start: Pose, random: np.random.Generator
    ) -> None:
        super().__init__(setup, options, start, random)
        urdf, limb = find_urdf("arm5.urdf", setup), arm.limb(options.load_kg)
        self._plant = RigidBody(urdf, limb)
        self._bare, self._worn = RigidBody(urdf), RigidBody(urdf, limb)
        self._plant.model.opt.timestep = STEP_S
        self._plant.model.dof_armature[:] = [MOTORS[joint].inertia for joint in self.joints]
        self._plant.place([*_HANGING, start.goal(ELBOW).angle])
        self._angle, self._velocity = self._plant.data.qpos, self._plant.data.qvel
        self._amplifiers = [Amplifier(MOTORS[joint]) for joint in self.joints]
        self._wearer = self.wearers[ELBOW] = Wearer(arm.ELBOW_HABITS, options, random)
        self._elbow_inertia = arm.elbow_inertia(options.load_kg) + MOTORS[ELBOW].inertia
        self._level_nm = arm.level_torque(options.load_kg)
        self._strongest_nm = _SHOULDER_NM * options.strength
        self._moment_nm, self._resistance_nm = np.zeros(3), np.zeros(3)
        self._muscles_nm, self._motors_nm, self._wrench = np.zeros(5), np.zeros(5), np.zeros(6)
        self._flexion = self._abduction = self._elbow_drag_nm = 0.0
        self._carried = 0.0  # the share of the arm's weight that they expect the robot to take
        self._steps = 0

    def step(self, moment: Moment, wanted_nm: Mapping[str, float]) -> None:
        """Advance the wearer, the drives and the links."""
        if self._steps % _STEPS_PER_LOOK == 0:
            self._look(moment.now)
            drives = zip(self.joints, self._amplifiers, self._velocity.tolist(), strict=True)
            self._motors_nm[:] = [
                amplifier.step(wanted_nm[joint], velocity, _LOOK_S)
                for joint, amplifier, velocity in drives
            ]
        self._steps += 1
        self._wearer.follow(
            Felt(float(self._angle[-1]), float(self._velocity[-1]), self._flexion),
            moment.goals(ELBOW),
            self._elbow_inertia,
            lambda angle, _: -self._level_nm * math.sin(angle + self._flexion),
            float(self._motors_nm[-1]) + self._elbow_drag_nm,
        )
        self._muscles_nm[-1] = self._wearer.torque
        torques_nm = self._muscles_nm + self._motors_nm
        torques_nm[-1] += moment.shaking * self._elbow_inertia
        self._plant.step(torques_nm)

    def angles(self) -> dict[str, float]:
        """Return the elbow's, and the upper arm's direction."""
        angles = (float(self._angle[-1]), self._flexion, self._abduction)
        return dict(zip((ELBOW, *SHOULDER), angles, strict=True))

    def measure(self, goal: Pose) -> States:
        """Return each joint's state. The torque is that of the motor's current."""
        rows = zip(self._angle.tolist(), self._velocity.tolist(), self._amplifiers, strict=True)
        return {
            joint: (self._sensors.angle(angle), velocity, amplifier.torque_nm)
            for joint, (angle, velocity, amplifier) in zip(self.joints, rows, strict=True)
        }

    def wrench(self) -> tuple[float, ...]:
        """Return what of the muscles' torque the limb itself does not use up."""
        return self._sensors.wrench(self._wrench)

    def _look(self, goal: Pose) -> None:
        bare, worn, plant = self._bare, self._worn, self._plant
        bare.place(self._angle, self._velocity)
        worn.place(self._angle, self._velocity)
        robot_nm = bare.torques()
        weight_nm = worn.torques() - robot_nm
        push_nm = self._muscles_nm - worn.torques(plant.data.qacc) + bare.torques(plant.data.qacc)
        self._wrench = _GRIP * _least(bare.jacobian("wrist") * _GRIP[:, None], push_nm)
        self._elbow_drag_nm = -float(robot_nm[-1]) + arm.gear_friction(
            float(plant.model.dof_frictionloss[-1]),
            float(plant.model.dof_damping[-1]),
            float(self._velocity[-1]),
        )
        orientation = bare.orientation("upper_arm")
        axes = orientation @ bare.jacobian("upper_arm")[3:]
        forward, left, up = (-orientation[:, 2]).tolist()
        self._flexion, self._abduction = math.asin(forward), math.atan2(left, -up)
        weight, push = _least(axes, np.array([weight_nm, push_nm]).T).T
        self._steer(_correction(goal, orientation, axes @ self._velocity), weight, push)
        self._muscles_nm[:-1] = (self._moment_nm @ axes)[:-1]

    def _steer(self, correction_nm: Array, weight_nm: Array, push_nm: Array) -> None:
        """Move the shoulder's moment towards the plan, and what they feel the robot resist."""
        surprise_nm = push_nm + self._carried * weight_nm
        learnt = float(surprise_nm @ weight_nm) * _LOOK_S / _SHOULDER_LEARNING_NM2_S
        self._carried = min(max(self._carried - learnt, 0.0), 1.0)
        self._resistance_nm += (surprise_nm - self._resistance_nm) * _LOOK_S / _SHOULDER_FEELING_S
        wanted_nm = correction_nm + (1.0 - self._carried) * weight_nm + self._resistance_nm
        wanted_nm *= self._strongest_nm / max(math.hypot(*wanted_nm), self._strongest_nm)
        self._moment_nm += (wanted_nm - self._moment_nm) * _LOOK_S / _SHOULDER_LAG_S


def _correction(goal: Pose, orientation: Array, spin: Array) -> Array:
    """Return the moment that turns the upper arm to its goal, in the base's frame."""
    flexion, abduction = map(goal.goal, SHOULDER)
    cos_f, sin_f = math.cos(flexion.angle), math.sin(flexion.angle)
    cos_a, sin_a = math.cos(abduction.angle), math.sin(abduction.angle)
    wanted = [
        [cos_f, 0.0, -sin_f],
        [-sin_a * sin_f, cos_a, -sin_a * cos_f],
        [cos_a * sin_f, sin_a, cos_a * cos_f],
    ]
    turn = wanted @ orientation.T
    error = (turn - turn.T)[(2, 0, 1), (1, 2, 0)] / 2
    wanted_spin = [abduction.velocity, -cos_a * flexion.velocity, -sin_a * flexion.velocity]
    return np.asarray(_STIFFNESS_NM * error + _DAMPING_NM_S * (wanted_spin - spin))


def _least(jacobian: Array, torques: Array) -> Array:
    """Return the smallest load that gives these joint torques."""
    gram = jacobian.T @ jacobian + 1e-9 * np.eye(len(torques))
    return np.asarray(jacobian @ np.linalg.solve(gram, torques))
