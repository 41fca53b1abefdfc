"""What the simulation needs of a robot with a limb in it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from nmi_common.errors import NmiError
from nmi_common.setups import Setup
from nmi_hw.mock.options import MockOptions
from nmi_hw.mock.robots.sensors import Sensors
from nmi_hw.mock.wearer.control import Wearer
from nmi_hw.mock.wearer.tasks import Goal, Pose, Task

# The measured angle, velocity and actuator torque of each joint.
States: TypeAlias = dict[str, tuple[float, float, float]]
# Values by their kind and their name, as in a trial's columns.
Truth: TypeAlias = dict[str, dict[str, float]]


class Moment(NamedTuple):
    """What acts on the wearer during one step."""

    now: Pose
    soon: Pose  # a planning lead later
    effort: float | None  # with which to push on the locked joint, in place of moving
    shaking: float  # rad/s² that a fault adds to the first of the wearer's joints

    def goals(self, joint: str) -> tuple[Goal, Goal]:
        """Return one joint's goal now, and soon."""
        return self.now.goal(joint), self.soon.goal(joint)


class Rig(ABC):
    """The mechanics, drives and sensors of one robot, and the wearer's control of their limb."""

    joints: ClassVar[tuple[str, ...]]  # that have a drive
    braked: ClassVar[str | None] = None
    tasks: ClassVar[Mapping[str, Task]]
    usual_task: ClassVar[str]
    calibration_task: ClassVar[str] = ""  # where the demo must not calibrate on the setup's own
    resting: ClassVar[Task]  # its first pose is the one in which prompts are obeyed
    clocked: ClassVar[bool] = False  # whether it tells the time within the task
    calibration_cycles: ClassVar[float] = 2  # of the task, in the demo
    measured_cycles: ClassVar[int] = 2

    def __init__(
        self, setup: Setup, options: MockOptions, start: Pose, random: np.random.Generator
    ) -> None:
        self.wearers: dict[str, Wearer] = {}  # by joint, for those whose muscles give EMG
        self._sensors = Sensors(random)

    @classmethod
    def task(cls, name: str) -> Task:
        """Return a task that can be done in this robot."""
        task = cls.tasks.get(cls.usual_task if name == "usual" else name)
        if task is None:
            raise NmiError(f"{name} is no task for this robot. Choose from {', '.join(cls.tasks)}.")
        return task

    @abstractmethod
    def step(self, moment: Moment, wanted_nm: Mapping[str, float]) -> None:
        """Advance by one step, with each drive's setpoint."""

    @abstractmethod
    def angles(self) -> dict[str, float]:
        """Return the true angles that the wearer steers, under the tasks' names."""

    @abstractmethod
    def measure(self, goal: Pose) -> States:
        """Return what the joints' sensors read."""

    def truth(self, goal: Pose) -> Truth:
        """Return what to publish on `reference`, beside the muscles' state and `angles`."""
        return {}

    def wrench(self) -> tuple[float, ...]:
        """Return what the wrist force sensor reads; nothing without one."""
        return ()

    def lock(self, locked: bool) -> None:  # noqa: B027
        """Set or free the brake, if there is one."""
