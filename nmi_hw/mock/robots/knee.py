"""The knee exoskeleton on the wearer's leg. The hip follows the task."""

from collections.abc import Mapping

import numpy as np

from nmi_common.setups import Setup
from nmi_hw.mock.options import MockOptions
from nmi_hw.mock.robots.ball_screw import BallScrew
from nmi_hw.mock.robots.rig import Moment, Rig, States
from nmi_hw.mock.wearer import leg
from nmi_hw.mock.wearer.control import STEP_S, Felt, Habits, Wearer
from nmi_hw.mock.wearer.muscles import KNEE_MUSCLES
from nmi_hw.mock.wearer.tasks import HIP, KNEE, TASKS, WEIGHT, Pose

_HABITS = Habits(KNEE_MUSCLES, device_drag_nm_s=2.6, firmness_kg_m2=0.6, faint_nm=1.0)


class KneeRig(Rig):
    """A ball screw that holds a torque, or locks."""

    joints = (KNEE,)
    braked = KNEE
    tasks = TASKS
    usual_task = "stairs"
    resting = TASKS["free"]

    def __init__(
        self, setup: Setup, options: MockOptions, start: Pose, random: np.random.Generator
    ) -> None:
        super().__init__(setup, options, start, random)
        self._wearer = self.wearers[KNEE] = Wearer(_HABITS, options, random)
        self._knee = leg.Knee(start.goal(KNEE).angle)
        self._screw = BallScrew(self._knee.angle)
        self._actuator_nm = self._measured_nm = 0.0

    def step(self, moment: Moment, wanted_nm: Mapping[str, float]) -> None:
        """Advance the wearer, the screw and the leg."""
        knee, hip, weight = self._knee, moment.now.goal(HIP).angle, moment.now.value(WEIGHT)
        felt = Felt(knee.angle, knee.velocity, hip)
        if moment.effort is None:
            soon = moment.soon.goal(HIP).angle, moment.soon.value(WEIGHT)
            self._wearer.follow(
                felt,
                moment.goals(KNEE),
                leg.inertia(soon[1]),
                lambda angle, velocity: leg.load(angle, velocity, *soon),
                self._actuator_nm,
            )
        else:
            self._wearer.push(moment.effort, felt)
        error_nm = wanted_nm[KNEE] - self._measured_nm
        self._actuator_nm = self._screw.step(knee.angle, knee.velocity, error_nm, STEP_S)
        self._measured_nm = self._sensors.force(self._screw.force_n) * self._screw.lever_m
        shaking_nm = moment.shaking * leg.inertia(weight)
        knee.step(self._wearer.torque + self._actuator_nm + shaking_nm, hip, weight, STEP_S)

    def angles(self) -> dict[str, float]:
        """Return the knee's."""
        return {KNEE: self._knee.angle}

    def measure(self, goal: Pose) -> States:
        """Return the knee's state, and the hip's goal."""
        return {
            KNEE: (self._sensors.angle(self._knee.angle), self._knee.velocity, self._measured_nm),
            HIP: (goal.goal(HIP).angle, 0.0, 0.0),
        }

    def lock(self, locked: bool) -> None:
        """Hold the knee where it is, or free it."""
        if locked != (self._screw.locked_at is not None):
            self._screw.locked_at = self._knee.angle if locked else None
