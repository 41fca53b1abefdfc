"""Each single failure, on the real graph, while it assists a wearer who holds a squat.

No supervisor helps here, and the torque is the simulated drive's own account of its setpoint, so
it is observed from outside every node of the chain.
"""

import resource
import signal
import time

import numpy as np
import pytest
import yaml
from graphs import Watcher, fresh_namespace
from nmi_msgs.msg import Command

from nmi_bringup.graph import Request, plan
from nmi_bringup.processes import Processes
from nmi_bringup.ros.operator import connect
from nmi_common.errors import NmiError
from nmi_common.ros import convert, qos
from nmi_common.setups import load_setup
from nmi_emg.formats import read_trial
from nmi_emg.formats.bag_storage import read_messages
from nmi_hw.mock.faults import CHANNEL_FAULTS, JOINT_FAULTS, STREAM_FAULTS

DEADLINE_S = 0.25
# Below what the wearer asks for, so that the limits are at work: the slowest case of the fallback.
MAX_TORQUE_NM = 10
MAX_SLEW_NM_S = 100


class Rig(Watcher):
    def __init__(self, operator, processes, bag):
        super().__init__(operator)
        self.processes = processes
        self.bag = bag
        self.setpoints = []  # (time, N m)
        self.statuses = []
        operator.on_status = self.statuses.append
        operator.on_blocks("reference", self._on_reference, wake=False)

    def _on_reference(self, block):
        if "drive_setpoint" in block.stream.names:
            times = block.time_s + np.arange(len(block.samples)) / block.stream.rate_hz
            self.setpoints += zip(times, block.samples[:, 1], strict=True)

    def assist(self):
        """Bring the graph back to pushing hard, from any state."""
        if self.operator.status.state != "assisting":
            self.operator.trigger("reset")
            self.wait(self._armed)
        self.wait_for_state("assisting")
        self.setpoints.clear()
        if not self.operator.loop.until(self._at_the_limit, 1.0):
            # Filters that restart in mid-squat take it for rest, so have the wearer relax once.
            for task in ("free", "squat"):
                self.operator.set("simulator", "task", task)
            self.sleep(3.0)
            self.wait(self._at_the_limit, 10)

    def _at_the_limit(self):
        return self.setpoints and abs(self.setpoints[-1][1]) >= MAX_TORQUE_NM

    def _armed(self):
        try:
            return self.operator.trigger("arm")
        except NmiError:
            self.sleep(0.1)

    def send(self, node, number):
        self.processes.children[node].send_signal(number)
        return time.time()

    def restart(self, node):
        self.processes.children[node].kill()
        self.processes.children[node].wait()
        self.operator.ready.discard(node)
        self.processes.start(node)
        self.wait(lambda: node in self.operator.ready)

    def torques_after(self, onset_s, duration_s):
        """Return times since the onset and torques, having checked the limits."""
        self.wait(lambda: self.setpoints[-1][0] > onset_s + duration_s, 10)
        times, torques = np.transpose(self.setpoints)
        assert np.abs(torques).max() <= MAX_TORQUE_NM
        # Two of the stage's longest steps may fall into one sample of the drive.
        assert np.diff(np.abs(torques)).max() <= MAX_SLEW_NM_S * 0.04
        return times[times > onset_s] - onset_s, torques[times > onset_s]

    def expect_fallback(self, onset_s):
        times, torques = self.torques_after(onset_s, 0.5)
        took_s = times[torques != 0].max(initial=0.0) + 0.005
        print(f"fallback after {took_s * 1e3:.0f} ms")
        assert took_s <= DEADLINE_S

    def expect_assistance(self, onset_s):
        assert np.abs(self.torques_after(onset_s, 0.6)[1]).min() > 1
        assert self.operator.status.state == "assisting"


@pytest.fixture(scope="module")
def graph(tmp_path_factory, knee, knee_profile):
    folder = tmp_path_factory.mktemp("matrix")
    values = yaml.safe_load(knee.path.read_text())
    values["hardware"]["task"], values["safety"] = "squat", {"ramp_in_s": 0.2}
    values["joints"]["knee_flexion"] |= {
        "max_torque_nm": MAX_TORQUE_NM,
        "max_slew_nm_s": MAX_SLEW_NM_S,
    }
    (folder / "squat.yaml").write_text(yaml.safe_dump(values))
    knee_profile.save(folder / "me.nmi")
    namespace = fresh_namespace()
    request = Request(
        load_setup(folder / "squat.yaml"),
        str(folder / "me.nmi"),
        assist=0.7,
        record=str(folder / "bag"),
    )
    with connect(namespace) as operator, Processes(plan(request), namespace) as processes:
        rig = Rig(operator, processes, folder / "bag")
        rig.wait_for_state("assisting")
        yield rig


@pytest.fixture
def rig(graph):
    graph.assist()
    return graph


@pytest.mark.parametrize("fault", [*CHANNEL_FAULTS, *STREAM_FAULTS, *JOINT_FAULTS])
def test_a_channel_or_sensor_fault(rig, fault):
    rig.operator.set("simulator", "fault", fault)
    onset_s = time.time()
    try:
        rig.wait_for_state("fault")
        status = rig.operator.status
        # An oscillation takes several cycles to be one, so its time counts from that verdict.
        rig.expect_fallback(
            convert.seconds(status.header.stamp) if fault == "oscillation" else onset_s
        )
        assert status.cause == fault, status.detail
        assert convert.seconds(status.header.stamp) - onset_s < 2.5
    finally:
        rig.operator.set("simulator", "fault", "none")


def test_a_second_publisher(rig):
    publisher = rig.operator.create_publisher(Command, "command", qos.FRESH)
    rig.wait(lambda: publisher.get_subscription_count() == 2)
    rig.sleep(0.2)
    command, onset_s = Command(name=["knee_flexion"], effort=[49.0]), time.time()
    convert.fill_stamp(command.header.stamp, onset_s)
    publisher.publish(command)
    rig.expect_fallback(onset_s)
    rig.operator.destroy_publisher(publisher)
    assert rig.operator.status.cause == "second_publisher"
    assert max(torque for _, torque in rig.setpoints) <= 0


def test_no_parameter_lifts_a_limit(rig):
    for node, name, value in [
        ("controller", "support_ratio", 1.5),
        ("controller", "support_ratio", float("nan")),
        ("controller", "max_support_ratio", 9.0),
        ("hardware", "max_torque_nm", 500.0),
        ("hardware", "setup", "leg"),
        ("hardware", "arm", True),
        ("estimator", "hip", "standing"),
    ]:
        with pytest.raises(NmiError):
            rig.operator.set(node, name, value)
    rig.operator.set("estimator", "passive", True)
    rig.sleep(1.2)
    rig.expect_assistance(time.time())
    assert rig.estimates[-1].passive_effort[0] != 0


@pytest.mark.parametrize("node", ["acquisition", "estimator", "controller", "hardware"])
def test_a_frozen_node_of_the_chain(rig, node):
    try:
        rig.expect_fallback(rig.send(node, signal.SIGSTOP))
    finally:
        woken_s = rig.send(node, signal.SIGCONT)
    assert not rig.torques_after(woken_s, 1.0)[1].any(), "it must not re-arm by itself"
    assert rig.operator.status.state == "fault"


@pytest.mark.parametrize("node", ["calibration", "recorder"])
def test_a_frozen_node_outside_the_chain(rig, node):
    try:
        rig.expect_assistance(rig.send(node, signal.SIGSTOP) + 2.0)
    finally:
        rig.send(node, signal.SIGCONT)


def test_a_killed_recorder_loses_less_than_a_second(rig):
    rig.sleep(1.5)
    killed_s = rig.send("recorder", signal.SIGKILL)
    rig.expect_assistance(killed_s)
    try:
        trial = read_trial(rig.bag)
        first_s = next(
            convert.seconds(m.header.stamp)
            for t, _, m in read_messages(rig.bag, [])
            if t.endswith("/emg")
        )
        assert first_s + trial.signals["emg/vastus_lateralis"].time[-1] > killed_s - 1.0
    finally:
        rig.bag.rename(rig.bag.with_name("killed"))
        rig.restart("recorder")


def test_a_full_disk_under_the_recorder(rig):
    rig.sleep(1.0)
    room = next(rig.bag.glob("*.mcap")).stat().st_size + 1000
    resource.prlimit(rig.processes.children["recorder"].pid, resource.RLIMIT_FSIZE, (room, room))
    rig.expect_assistance(time.time())
    rig.wait(lambda: "stopped" in rig.operator.figures["recorder"]["message"], 5)
    assert "cut short" in read_trial(rig.bag).notes[0]


def test_a_killed_calibration_node(rig):
    rig.expect_assistance(rig.send("calibration", signal.SIGKILL))
    rig.restart("calibration")


@pytest.mark.parametrize("node", ["acquisition", "estimator", "controller", "hardware"])
def test_a_killed_node_of_the_chain(rig, node):
    try:
        rig.expect_fallback(rig.send(node, signal.SIGKILL))
    finally:
        if node != "hardware":
            rig.restart(node)
    assert not rig.torques_after(time.time(), 0.2)[1].any(), "it must not re-arm by itself"
