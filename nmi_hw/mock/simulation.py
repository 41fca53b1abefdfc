"""The wearer, the limb and the exoskeleton, stepped together. It keeps its own time."""

import math
from dataclasses import dataclass

import numpy as np

from nmi_common.errors import NmiError, suggest
from nmi_common.names import canonical
from nmi_common.setups import Setup
from nmi_common.signals import UNITS, Block, ForceReading, JointReading, Prompt, Stream
from nmi_hw.mock.faults import CHANNEL_FAULTS, Fault
from nmi_hw.mock.options import MockOptions
from nmi_hw.mock.robots.choice import rig_for
from nmi_hw.mock.robots.rig import Moment, Truth
from nmi_hw.mock.wearer.control import PLANNING_LEAD_S, STEP_S
from nmi_hw.mock.wearer.electrodes import Electrodes
from nmi_hw.mock.wearer.tasks import Pose, Task

BLOCK_S = 0.005
_STEPS = round(BLOCK_S / STEP_S)
_CHANGE_OVER_S = 1.8
_PROMPT_TIMEOUT_S = 2.0
_MEASUREMENT_ROWS = 10
_CLOCK = Stream("label", ("task_time",), 1 / BLOCK_S)


@dataclass(frozen=True)
class Tick:
    """What one block of simulated time gives."""

    emg: Block | None  # None where a fault loses it
    joints: JointReading
    force: ForceReading | None  # None without a working sensor
    # Now and then, what only a simulation knows: the muscles' torque and activation, and the goal.
    # And each time, from a robot that tells it, the time within the task.
    measurements: tuple[Block, ...]


class Simulation:
    """An exoskeleton and its wearer. The setup's other joints follow the task or stay at 0."""

    def __init__(self, setup: Setup, options: MockOptions, start_s: float = 0.0) -> None:
        random = np.random.default_rng(options.seed)
        self.start_s = start_s
        self.blocks = 0
        self._options = options
        self._clamped = not options.brake
        rig_type = rig_for(setup)
        self.joints = rig_type.joints
        self._reported = tuple(setup.joints)
        self._task = self._entry = rig_type.task(options.task)
        self._task_start_s = 0.0
        self._rig = rig_type(setup, options, self._task.at(0.0), random)
        # The joint that fails, and is prompted.
        self._main = next((j for j in self._rig.wearers if j in self.joints), self.joints[0])
        self._samples_per_step = round(options.emg_rate_hz * STEP_S)
        rate_hz = round(self._samples_per_step / STEP_S)
        self._stream = Stream("emg", setup.channels, rate_hz, "V")
        self._muscles = muscles = [
            m.name for wearer in self._rig.wearers.values() for m in wearer.muscles
        ]
        self._electrodes = Electrodes(setup.channels, muscles, rate_hz, options.mains_hz, random)
        self._random = random
        self._fault = self._new_fault(options)
        self._prompt = Prompt("done")
        self._prompted_s = 0.0
        self._wanted_nm = dict.fromkeys(self.joints, 0.0)
        self._commanded_s = -math.inf
        self._truth: list[Truth] = []

    @property
    def elapsed_s(self) -> float:
        """Simulated time so far."""
        return self.blocks * BLOCK_S

    def configure(self, options: MockOptions) -> None:
        """Take changed live options."""
        task = self._rig.task(options.task)
        if (options.fault, options.fault_channel) != (
            self._options.fault,
            self._options.fault_channel,
        ):
            self._fault = self._new_fault(options)
        if task is not self._rig.task(self._options.task):
            self._take_up(task)
        self._options = options

    def command(self, *torques_nm: float, lock: bool = False) -> None:
        """Give each of `joints` a torque to hold, or set the brake. This feeds the timeout."""
        self._wanted_nm = dict(zip(self.joints, torques_nm, strict=True))
        self._commanded_s = self.elapsed_s
        self._rig.lock(lock or (self._clamped and self._prompt.locked))

    def prompt(self, prompt: Prompt) -> None:
        """Let the wearer hear a calibration's prompt. They go back to their task afterwards."""
        if prompt.action == "done" and self._prompt.action != "done":
            self._take_up(self._rig.task(self._options.task))
        elif prompt.action == "rest" and self._prompt.action == "done":
            self._take_up(self._rig.resting.held_at({}))
        elif prompt.action == "move" and (self._prompt.action, self._prompt.angle) != (
            "move",
            prompt.angle,
        ):
            steered = self._rig.angles().keys() & {self._main}
            self._take_up(self._rig.resting.held_at(dict.fromkeys(steered, prompt.angle)))
        self._prompt, self._prompted_s = prompt, self.elapsed_s

    def advance(self) -> Tick:
        """Simulate one block."""
        now_s = self.elapsed_s
        if now_s - self._commanded_s > self._options.drive_timeout_s:
            self._wanted_nm = dict.fromkeys(self.joints, 0.0)
            self._rig.lock(False)
        if now_s - self._prompted_s > _PROMPT_TIMEOUT_S:
            self.prompt(Prompt("done"))
        drives = []
        for step in range(_STEPS):
            goal = self._step(now_s + step * STEP_S)
            row = [drive for wearer in self._rig.wearers.values() for drive in wearer.drives]
            drives += [row] * self._samples_per_step
        if self._prompt.action in ("rest", "contract"):
            drives = [self._against_an_examiner()] * len(drives)
        samples = self._electrodes.sample(np.array(drives))
        emg = Block(self._stream, self.start_s + now_s, self.blocks * len(samples), samples)
        self.blocks += 1
        main = self._reported.index(self._main)
        joints = self._fault.spoil_joints(self._reading(goal), main, now_s)
        measurements = (*self._measurements(goal), *self._clock(now_s))
        return Tick(self._fault.spoil_emg(emg, now_s), joints, self._force(), measurements)

    def _against_an_examiner(self) -> list[float]:
        """Return the drives of a limb that somebody holds. They reach the electrodes alone."""
        tensed = set(map(canonical, self._prompt.muscles))
        effort = min(self._prompt.effort, self._options.strength)
        return [effort * (canonical(muscle) in tensed) for muscle in self._muscles]

    def _new_fault(self, options: MockOptions) -> Fault:
        names = self._stream.names
        if options.fault in (*CHANNEL_FAULTS, "ecg") and options.fault_channel not in names:
            raise NmiError(
                f"No channel {options.fault_channel}. {suggest(options.fault_channel, names)}"
            )
        channel = names.index(options.fault_channel) if options.fault_channel in names else 0
        return Fault(options.fault, channel, self.elapsed_s, self._random)

    def _take_up(self, task: Task) -> None:
        pose, angles = self._goal(self.elapsed_s), self._rig.angles()
        self._task, self._entry = task, task.entered_from(pose, angles, _CHANGE_OVER_S)
        self._task_start_s = self.elapsed_s + _CHANGE_OVER_S

    def _goal(self, time_s: float) -> Pose:
        since_s = time_s - self._task_start_s
        return self._task.at(since_s) if since_s >= 0 else self._entry.at(since_s)

    def _step(self, time_s: float) -> Pose:
        goal, soon = self._goal(time_s), self._goal(time_s + PLANNING_LEAD_S)
        effort = self._prompt.effort if self._prompt.locked else None
        self._rig.step(Moment(goal, soon, effort, self._fault.shaking(time_s)), self._wanted_nm)
        return goal

    def _reading(self, goal: Pose) -> JointReading:
        states = self._rig.measure(goal)
        rows = (states.get(joint, (0.0, 0.0, 0.0)) for joint in self._reported)
        angle, velocity, torque = zip(*rows, strict=True)
        return JointReading(self.start_s + self.elapsed_s, self._reported, angle, velocity, torque)

    def _force(self) -> ForceReading | None:
        wrench = self._rig.wrench()
        reading = ForceReading(self.start_s + self.elapsed_s, wrench)
        return self._fault.spoil_force(reading) if wrench else None

    def _clock(self, now_s: float) -> tuple[Block, ...]:
        """Return the time since this repetition began, which is 0 on the way to a new task."""
        if not self._rig.clocked:
            return ()
        since_s = round(max(now_s - self._task_start_s, 0.0), 6) % self._task.period_s
        return (Block(_CLOCK, self.start_s + now_s, self.blocks - 1, np.array([[since_s]])),)

    def _measurements(self, goal: Pose) -> tuple[Block, ...]:
        wearers, angles = self._rig.wearers, self._rig.angles()
        truth = {
            "torque": {joint: wearer.torque for joint, wearer in wearers.items()}
            | {"drive_setpoint": self._wanted_nm[self._main]},
            "target_angle": {joint: goal.goal(joint).angle for joint in angles},
            "activation": {
                muscle.name: level
                for wearer in wearers.values()
                for muscle, level in zip(wearer.muscles, wearer.activations.levels, strict=True)
            },
            "angle": {joint: angles[joint] for joint in angles if joint not in self.joints},
        } | self._rig.truth(goal)
        self._truth.append(truth)
        if len(self._truth) < _MEASUREMENT_ROWS:
            return ()
        rows, self._truth = self._truth, []
        first = self.blocks - _MEASUREMENT_ROWS
        return tuple(
            Block(
                Stream(kind, tuple(names), 1 / BLOCK_S, UNITS[kind]),
                self.start_s + (first + 1) * BLOCK_S,
                first,
                np.array([list(row[kind].values()) for row in rows]),
            )
            for kind, names in truth.items()
            if names
        )
