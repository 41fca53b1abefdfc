"""However a run ends, the torque goes to zero and no process stays."""

import os
import signal

import numpy as np
import pytest
from graphs import nodes_in, patient_setup, running


@pytest.fixture
def assisting(files, tmp_path):
    setup = patient_setup("leg", tmp_path, {"safety": {"ramp_out_s": 2}})
    with running(setup, "--profile", files.profile, "--assist", 0.5) as (process, watcher):
        watcher.wait_for_effort()
        yield process, watcher


def wait_for_the_end(process, watcher):
    watcher.wait(lambda: process.poll() is not None and not nodes_in(watcher.namespace))
    watcher.wait(lambda: watcher.drive[-1][1] == 0)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_torque_ramps_out_on_ctrl_c_and_when_the_supervisor_is_killed(assisting, number, status):
    process, watcher = assisting
    assert len(nodes_in(watcher.namespace)) == 6
    before = len(watcher.drive)
    process.send_signal(number)
    watcher.sleep(0.15)
    process.send_signal(number)
    wait_for_the_end(process, watcher)
    assert process.returncode == status
    torques = np.array([torque for _, torque in watcher.drive[before:]])
    assert np.count_nonzero(torques) > 100, "a ramp, not a drop"


def test_torque_reaches_zero_when_the_estimator_is_killed(assisting):
    process, watcher = assisting
    os.kill(nodes_in(watcher.namespace)["nmi_models.nodes.estimator"], signal.SIGKILL)
    wait_for_the_end(process, watcher)
    assert process.returncode == 1
    assert "The estimator node was killed by SIGKILL" in process.stderr.read()
