"""Each node frozen and killed, on the wall clock and with no supervisor to help.

These hold the limits, the causes and the order of events. `make bench` has the times.
"""

import resource
import signal
import time

import numpy as np
import pytest
from graphs import PATIENCE_S, fresh_namespace, patient_setup
from squat import CHANGES, RATIO, Squat

from nmi_bringup.graph import Request, plan
from nmi_bringup.processes import Processes
from nmi_bringup.ros.operator import connect
from nmi_common.ros import convert
from nmi_common.setups import load_setup
from nmi_emg.formats import read_trial
from nmi_emg.formats.bag_storage import read_messages

CHAIN = ["acquisition", "estimator", "controller", "hardware"]


class Rig(Squat):
    def __init__(self, operator, processes, bag):
        super().__init__(operator)
        self.processes, self.bag = processes, bag

    def send(self, node, number):
        self.processes.children[node].send_signal(number)

    def restart(self, node):
        self.processes.children[node].kill()
        self.processes.children[node].wait()
        self.operator.ready.discard(node)
        self.processes.start(node)
        self.wait(lambda: node in self.operator.ready)

    def expect_fallback(self):
        """Wait for zero torque, and return since when it has been zero."""
        self.wait(lambda: self.setpoints[-1][1] == 0)
        return self.setpoints[-1][0]

    def expect_no_torque_since(self, time_s):
        torques = self.torques_after(time_s, time.time() - time_s + 0.5)[1]
        assert not torques.any(), "it must not re-arm by itself"

    def expect_latched_until_healthy_again(self, zero_s):
        heard = len(self.estimates)
        self.wait(lambda: len(self.estimates) > heard + 100 and self.estimates[-1].valid)
        status = self.operator.status
        assert (status.state, status.cause) == ("fault", "stale_command")
        # A hardware node that was frozen in the middle of a write finishes it before it can trip.
        self.expect_no_torque_since(max(zero_s, convert.seconds(status.header.stamp) + 0.01))


@pytest.fixture(scope="module")
def graph(tmp_path_factory, knee_profile):
    folder = tmp_path_factory.mktemp("nodes")
    knee_profile.save(folder / "me.nmi")
    setup, namespace = load_setup(patient_setup("knee", folder, CHANGES)), fresh_namespace()
    request = Request(setup, str(folder / "me.nmi"), assist=RATIO, record=str(folder / "bag"))
    with connect(namespace) as operator, Processes(plan(request), namespace) as processes:
        rig = Rig(operator, processes, folder / "bag")
        rig.wait_for_state("assisting")
        operator.trigger("disarm")
        yield rig


@pytest.fixture
def rig(graph):
    graph.assist()
    return graph


@pytest.mark.parametrize("node", CHAIN)
def test_a_frozen_node_of_the_chain(rig, node):
    rig.send(node, signal.SIGSTOP)
    try:
        zero_s = rig.expect_fallback()
        rig.sleep(0.1)  # here the drive's timeout is no longer than the node's own
    finally:
        rig.send(node, signal.SIGCONT)
    rig.expect_latched_until_healthy_again(zero_s)


@pytest.mark.parametrize("node", ["calibration", "recorder"])
def test_a_frozen_node_outside_the_chain(rig, node):
    rig.send(node, signal.SIGSTOP)
    try:
        rig.expect_assistance(2.0 + PATIENCE_S + 0.2)  # its queues are full after 2 s
    finally:
        rig.send(node, signal.SIGCONT)


def last_emg_s(bag):
    stamps = (m.header.stamp for topic, _, m in read_messages(bag) if topic.endswith("/emg"))
    return max(map(convert.seconds, stamps))


def test_a_killed_recorder_keeps_what_it_wrote_while_running(rig):
    started_s = time.time()
    while last_emg_s(rig.bag) < started_s:
        rig.sleep(0.5)
    rig.send("recorder", signal.SIGKILL)
    try:
        rig.expect_assistance(PATIENCE_S + 0.2)
        assert last_emg_s(rig.bag) >= started_s
        assert np.ptp(read_trial(rig.bag).signals["emg/vastus_lateralis"].values) > 0
    finally:
        rig.bag.rename(rig.bag.with_name("killed"))
        rig.restart("recorder")


def test_a_full_disk_under_the_recorder(rig):
    (file,) = rig.bag.glob("*.mcap")
    rig.wait(lambda: file.stat().st_size > 100_000)
    room = file.stat().st_size + 1000
    resource.prlimit(rig.processes.children["recorder"].pid, resource.RLIMIT_FSIZE, (room, room))
    rig.wait(lambda: "stopped" in rig.operator.figures["recorder"]["message"])
    rig.expect_assistance(PATIENCE_S + 0.2)
    assert "cut short" in read_trial(rig.bag).notes[0]


def test_a_killed_calibration_node(rig):
    rig.send("calibration", signal.SIGKILL)
    rig.expect_assistance(PATIENCE_S + 0.2)
    rig.restart("calibration")


@pytest.mark.parametrize("node", CHAIN[:-1])
def test_a_killed_node_of_the_chain(rig, node):
    rig.send(node, signal.SIGKILL)
    try:
        zero_s = rig.expect_fallback()
    finally:
        rig.restart(node)
    rig.expect_latched_until_healthy_again(zero_s)


def test_the_drive_lets_go_when_the_hardware_node_is_killed(rig):
    rig.send("hardware", signal.SIGKILL)
    rig.expect_no_torque_since(rig.expect_fallback())
