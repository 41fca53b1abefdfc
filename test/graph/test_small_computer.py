"""--one-process, --priority and --cpus."""

import os
import subprocess
import time

import pytest
from graphs import nodes_in, running
from nmi_msgs.msg import Command

from nmi_common.ros import convert, qos

pytestmark = pytest.mark.long


def test_one_pinned_process_assists_and_ramps_out(files, patient_leg):
    cpu = max(os.sched_getaffinity(0))
    may_hurry = not subprocess.run(["chrt", "--fifo", "5", "true"], check=False).returncode
    flags = "--assist", 0.5, "--one-process", "--priority", 5, "--cpus", cpu
    with running(patient_leg, "--profile", files.profile, *flags) as (process, watcher):
        watcher.wait_for_effort()
        nodes = nodes_in(watcher.namespace)
        assert "nmi_hw.node" not in nodes
        chain = nodes["nmi_bringup.ros.chain"]
        assert os.sched_getaffinity(chain) == {cpu}
        assert os.sched_getparam(chain).sched_priority == (5 if may_hurry else 0)
        simulator = nodes["nmi_hw.mock.node"]
        assert os.sched_getparam(simulator).sched_priority == (4 if may_hurry else 0)
        process.terminate()
        watcher.wait(lambda: process.poll() is not None and watcher.drive[-1][1] == 0)
    assert process.returncode == 0


def test_a_second_publisher_trips_a_chain_in_one_process(files, patient_leg):
    flags = "--profile", files.profile, "--assist", 0.5, "--one-process"
    with running(patient_leg, *flags) as (_, watcher):
        publisher = watcher.operator.create_publisher(Command, "command", qos.FRESH)
        watcher.wait_for_effort()
        watcher.wait(publisher.get_subscription_count)
        command = Command(name=["knee_flexion"], effort=[49.0])
        convert.fill_stamp(command.header.stamp, time.time())
        publisher.publish(command)
        watcher.wait(lambda: watcher.operator.status.state == "fault" and not watcher.drive[-1][1])
        assert watcher.operator.status.cause == "second_publisher"
