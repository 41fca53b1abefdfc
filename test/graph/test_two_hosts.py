"""The robot on one host; amplifier, estimator and controller on another, whose clock is wrong."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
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
    files, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "test/support"), prepend=os.pathsep)
    namespace = fresh_namespace()
    choices = [namespace, "leg", "--profile", files.profile, "--assist", 0.5, "--network", "--only"]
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
    watcher.sleep(3.0)
    assert 0 < np.median(ages_s[-200:]) < 0.02, ages_s[-10:]
    # The figure has four digits, which can round away the few ms of drift so far.
    assert BEHIND_S - 0.1 < figure("controller", "clock_offset_s") <= BEHIND_S, operator.figures
    assert 0 < figure("hardware", "latency_median_ms") < 120, operator.figures

    watcher.wait_for_effort(20.0)
    cut_s = time.time()
    desk.plug(False)
    watcher.sleep(1.5)
    heard = len(watcher.estimates)
    desk.plug(True)
    watcher.wait(lambda: len(watcher.estimates) > heard + 200 and watcher.estimates[-1].valid)
    watcher.sleep(1.0)
    status = operator.status
    assert (status.state, status.cause) == ("fault", "stale_command"), status
    last_s = max(time_s for time_s, torque in watcher.drive if torque)
    fallback_s = next(time_s for time_s, _ in watcher.drive if time_s > last_s) - cut_s
    print(f"\nzero torque {fallback_s * 1e3:.0f} ms after the cut")
    assert 0 < fallback_s < 0.25

    assert operator.trigger("reset") == "disarmed"
    watcher.wait(lambda: (operator.status.state, operator.status.cause) == ("disarmed", ""))
    assert operator.trigger("arm") == "ramping"
    watcher.wait_for_effort()


if __name__ == "__main__":
    with connect(sys.argv[1], network=True) as operator:
        watch_from_the_robot(operator, Host(sys.argv[2]))
