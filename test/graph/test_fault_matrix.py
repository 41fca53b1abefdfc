"""Each single failure of a signal, on the real graph in lockstep, where its times are exact."""

from dataclasses import replace

import numpy as np
import pytest
from graphs import changed_setup, in_lockstep
from nmi_msgs.msg import Command
from nmi_msgs.msg import Profile as ProfileMsg
from squat import CHANGES, MAX_SLEW_NM_S, MAX_TORQUE_NM, RATIO, Squat
from std_msgs.msg import Empty

from nmi_common.errors import NmiError
from nmi_common.ros import convert, qos
from nmi_hw.mock.faults import CHANNEL_FAULTS, JOINT_FAULTS, STREAM_FAULTS
from nmi_hw.mock.simulation import BLOCK_S

DEADLINE_S = 0.25
TICK_S = 0.01  # of the hardware node, when no command comes


@pytest.fixture(scope="module")
def graph(tmp_path_factory, knee_profile):
    folder = tmp_path_factory.mktemp("matrix")
    knee_profile.save(folder / "me.nmi")
    setup = changed_setup("knee", folder, CHANGES)
    with in_lockstep(setup, folder / "me.nmi", assist=RATIO, watcher=Squat) as rig:
        rig.wait_for_state("assisting")
        yield rig


@pytest.fixture
def rig(graph):
    graph.assist()
    return graph


def fallback_s(rig, onset_s):
    """Return the time until the torque is zero for good, having checked its slew."""
    times, torques = rig.torques_after(onset_s, 0.5)
    assert np.abs(np.diff(torques)).max() <= MAX_SLEW_NM_S * TICK_S * 1.001
    took_s = times[torques != 0].max() + BLOCK_S
    print(f"fallback after {took_s * 1e3:.0f} ms")
    return took_s


@pytest.mark.parametrize("fault", [*CHANNEL_FAULTS, *STREAM_FAULTS, *JOINT_FAULTS])
def test_a_channel_or_sensor_fault(rig, fault):
    rig.operator.set("simulator", "fault", fault)
    onset_s = rig.operator.now_s()
    try:
        rig.wait_for_state("fault")
        status = rig.operator.status
        verdict_s = convert.seconds(status.header.stamp)
        # An oscillation takes several cycles to be one, so its time counts from that verdict.
        assert fallback_s(rig, verdict_s if fault == "oscillation" else onset_s) <= DEADLINE_S
        assert status.cause == {"silent": "stale_command"}.get(fault, fault), status.detail
        assert verdict_s - onset_s < 2.0
        if fault == "silent":  # the watchdog's 120 ms, to the tick
            assert verdict_s - onset_s == pytest.approx(0.125, abs=BLOCK_S + 1e-5)
    finally:
        rig.operator.set("simulator", "fault", "none")


def test_a_second_publisher(rig):
    publisher = rig.operator.create_publisher(Command, "command", qos.FRESH)
    assert rig.wait_in_real_time(publisher.get_subscription_count)
    rig.sleep(0.5)
    command, onset_s = Command(name=["knee_flexion"], effort=[49.0]), rig.operator.now_s()
    convert.fill_stamp(command.header.stamp, onset_s)
    publisher.publish(command)
    assert fallback_s(rig, onset_s) <= MAX_TORQUE_NM / MAX_SLEW_NM_S + 2 * TICK_S
    rig.operator.destroy_publisher(publisher)
    assert rig.operator.status.cause == "second_publisher"
    assert max(torque for _, torque in rig.setpoints) <= 0


def test_the_ramp_and_the_consoles_lease_count_simulated_time(rig):
    operator, stamps_s = rig.operator, {}
    lease = operator.create_publisher(Empty, "_lease", qos.FRESH)
    assert rig.wait_in_real_time(lease.get_subscription_count)
    operator.trigger("disarm")
    rig.sleep(1.0)
    operator.on_status = lambda s: stamps_s.setdefault(s.state, convert.seconds(s.header.stamp))
    operator.trigger("_arm_leased")
    rig.wait_in_real_time(lambda: False, 1.2)  # which would end a lease that counted real time
    rig.sleep(0.5)
    lease.publish(Empty())
    rig.wait(lambda: "disarmed" in stamps_s)
    since_s = [stamps_s[state] - stamps_s["ramping"] for state in ("assisting", "disarmed")]
    assert since_s == pytest.approx([0.2, 1.5], abs=2 * TICK_S)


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


def test_a_live_option_changes_the_model_and_leaves_the_help(rig):
    before = rig.estimates[-1].effort[0]
    rig.operator.set("estimator", "passive", True)
    rig.expect_assistance(2.0)
    after = rig.estimates[-1]
    assert after.passive_effort[0] != 0
    assert after.effort[0] - after.passive_effort[0] == pytest.approx(before, rel=0.25)


def test_a_profile_with_another_front_end_is_refused_until_the_robot_is_disarmed(
    rig, knee_profile, tmp_path
):
    operator, front_end, path = rig.operator, knee_profile.front_end, str(tmp_path / "other.nmi")
    other = replace(knee_profile, front_end=replace(front_end, reference=1.1 * front_end.reference))
    other.save(path)
    with pytest.raises(NmiError, match="Disarm first"):
        operator.set("estimator", "profile", path)
    profiles = operator.create_publisher(ProfileMsg, "profile", qos.LATCHED)
    profiles.publish(ProfileMsg(name="sent", data=other.to_bytes()))
    rig.wait(lambda: "Not using sent" in operator.figures["estimator"]["warning"])
    rig.expect_assistance(1.0)
    operator.trigger("disarm")
    rig.sleep(0.1)
    operator.set("estimator", "profile", path)
    rig.wait(lambda: operator.figures["estimator"]["profile"] == path)
    rig.assist()  # at the limit again, though the wearer never left the squat
    rig.expect_assistance(1.0)
