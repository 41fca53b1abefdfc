"""The robot on one host; amplifier, estimator and controller on another, whose clock is wrong."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from graphs import Watcher, fresh_namespace, started
from helpers import ROOT
from hosts import Host, two_hosts, wrong_clock

from nmi_bringup.graph import NodeSpec
from nmi_bringup.processes import Processes
from nmi_bringup.ros.operator import connect

BEHIND_S, DRIFT = 90, 5e-4


@pytest.mark.long
def test_it_assists_across_two_clocks_and_falls_back_for_good_when_the_link_is_cut(
    files, patient_leg, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "test/support"), prepend=os.pathsep)
    namespace = fresh_namespace()
    choices = [
        namespace,
        patient_leg,
        "--profile",
        files.profile,
        "--assist",
        0.5,
        "--network",
        "--only",
    ]
    amplifier = NodeSpec("acquisition", "far_amplifier", {"clock": "follow"})
    with two_hosts() as (robot, desk), ExitStack() as stack:
        with desk.entered(**wrong_clock(-BEHIND_S, DRIFT)):
            first = stack.enter_context(started(*choices, "estimator,controller"))
            stack.enter_context(Processes([amplifier], namespace))
        assert any(line.startswith("ready") for line in first.stderr)
        with robot.entered():
            stack.enter_context(started(*choices, "hardware"))
            # In a process of its own, since Fast DDS keeps the first network that it sees.
            subprocess.run([sys.executable, __file__, namespace, desk.name], check=True)


def watch_from_the_robot(operator, desk):
    watcher, ages_s = Watcher(operator), []
    operator.on_blocks("emg", lambda block: ages_s.append(time.time() - block.time_s))

    def figure(node, name):
        return float(operator.figures[node][name])

    watcher.wait_for_state("assisting")
    watcher.wait(lambda: len(ages_s) > 600)
    # The quickest block shows how well the clocks agree, however long others waited on the way.
    assert 0 < min(ages_s[-600:]) < 0.02, ages_s[-10:]
    # The figure has four digits, which can round away the few ms of drift so far.
    assert BEHIND_S - 0.1 < figure("controller", "clock_offset_s") <= BEHIND_S, operator.figures
    assert figure("hardware", "latency_median_ms") > 0, operator.figures

    watcher.wait_for_effort(20.0)
    desk.plug(False)
    watcher.wait(lambda: operator.status.state == "fault" and watcher.drive[-1][1] == 0)
    heard, written = len(watcher.estimates), len(watcher.drive)
    desk.plug(True)
    watcher.wait(lambda: len(watcher.estimates) > heard + 200 and watcher.estimates[-1].valid)
    watcher.sleep(1.0)
    status = operator.status
    assert (status.state, status.cause) == ("fault", "stale_command"), status
    assert {torque for _, torque in watcher.drive[written:]} == {0}

    assert operator.trigger("reset") == "disarmed"
    watcher.wait(lambda: (operator.status.state, operator.status.cause) == ("disarmed", ""))
    assert operator.trigger("arm") == "ramping"
    watcher.wait_for_effort()


if __name__ == "__main__":
    with connect(sys.argv[1], network=True) as operator:
        watch_from_the_robot(operator, Host(sys.argv[2]))
