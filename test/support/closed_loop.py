"""The whole control chain around the simulation, in simulated time and without ROS."""

from collections import deque

import numpy as np

from nmi_common.capture import Capture
from nmi_common.params import changed
from nmi_common.signals import Block, Command, Intent, Stream, kind_of, name_of
from nmi_control.controller import Controller
from nmi_control.laws import CONTROL_LAWS
from nmi_control.safety.settings import SafetySettings
from nmi_control.safety.stage import SafetyStage
from nmi_emg.settings import AdaptSettings
from nmi_hw.mock.options import MockOptions
from nmi_hw.mock.simulation import Simulation
from nmi_models.calibration.protocol import Protocol, ProtocolSettings
from nmi_models.live import LiveEstimator


class ClosedLoop:
    def __init__(self, setup, profile=None, ratio=0.0, late_blocks=0, **mock):
        """`late_blocks` is by how many blocks each torque reaches the drive late."""
        self.setup = setup
        self.locked = False
        self.options = MockOptions(**mock)
        self.simulation = Simulation(setup, self.options)
        self.estimator = LiveEstimator(AdaptSettings.of(setup))
        options = CONTROL_LAWS.options(setup.control, "test")
        options = changed(options, {"max_support_ratio": 10, "support_ratio": ratio}, "test")
        self.law = CONTROL_LAWS.get(setup.control.name)(options, setup)
        self.controller = Controller(self.law)
        self.on_the_way = deque(maxlen=late_blocks + 1)
        self.stage = SafetyStage(setup.joints, SafetySettings.of(setup))
        self.wants_to_arm = profile is not None
        if profile:
            self.estimator.use(profile)

    def run(self, duration_s):
        """Simulate, and return that stretch as a trial."""
        capture = Capture()
        end_s = self.simulation.elapsed_s + duration_s
        while self.simulation.elapsed_s < end_s - 1e-9:
            tick = self.step()
            capture.add_joints(tick.joints)
            for block in filter(None, (tick.emg, *tick.reference)):
                capture.add_block(block)
        return capture.trial("simulation")

    def calibration_trial(self, name):
        """Take the wearer through a protocol, and return what the device alone recorded."""
        protocol, capture = Protocol(ProtocolSettings.of(self.setup, name)), Capture()
        self.everything = Capture()
        tick = self.step()
        while prompt := protocol.step(self.simulation.elapsed_s, tick.joints.angle[0]):
            self.simulation.prompt(prompt)
            self.locked = prompt.locked
            tick = self.step()
            capture.add_joints(tick.joints)
            capture.add_block(tick.emg)
            for block in (tick.emg, *tick.reference):
                self.everything.add_block(block)
            marks = Stream("label", (f"locked/{protocol.joint}",), 200.0)
            capture.add_block(
                Block(marks, tick.joints.time_s, 0, np.array([[float(prompt.locked)]]))
            )
        return capture.trial(f"{name} protocol")

    def step(self):
        tick = self.simulation.advance()
        now = self.simulation.elapsed_s
        self.estimator.observe(tick.joints)
        for block in tick.reference:
            self.estimator.observe_block(block)
        self.stage.receive_joints(tick.joints, now)
        self.controller.armed = self.stage.armed
        self.controller.receive_joints(tick.joints, now)
        if tick.force:
            self.controller.receive_force(tick.force, now)
        if outcome := tick.emg and self.estimator.process(tick.emg, now):
            torques, problem = {}, outcome.problem
            if not problem:
                torques, problem = self.controller.decide(intent_of(outcome), now)
            command = Command(now, tuple(torques), tuple(torques.values()), "", problem)
            self.stage.receive_command(command, now, now)
        if self.wants_to_arm and self.stage.arm(now) is None:
            self.wants_to_arm = False
        applied = self.stage.step(now)
        self.on_the_way.append([applied[joint] for joint in self.simulation.joints])
        self.simulation.command(*self.on_the_way[0], lock=self.locked)
        return tick


def intent_of(outcome):
    def of_kind(kind):
        pairs = zip(outcome.columns, outcome.values.tolist(), strict=True)
        return {name_of(column): value for column, value in pairs if kind_of(column) == kind}

    kinds = ("torque", "passive_torque", "angle", "activation", "stiffness")
    parts = [of_kind(kind) for kind in kinds]
    joints = tuple(parts[0] or parts[2])
    modes = of_kind("mode")
    return Intent(
        outcome.time_s,
        joints,
        *(tuple(part.values()) for part in parts),
        outcome.support,
        of_kind("force"),
        max(modes, key=modes.get, default=""),
    )
