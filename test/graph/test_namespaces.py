"""Two graphs side by side, one of them started in parts."""

import numpy as np
import pytest
from graphs import Watcher, fresh_namespace, nodes_in, patient_setup, started

from nmi_bringup.ros.operator import Operator, connect
from nmi_common.trials import Signal
from nmi_emg.formats.table import write_table


@pytest.fixture
def light(tmp_path, knee_profile, pushes):
    """A setup and profile that leave two cores room for two graphs: long blocks, no simulator."""
    signals = {}
    for column in pushes.columns("emg"):
        signal = pushes.signals[column]
        time = np.arange(0, 90, 1 / signal.rate_hz)
        signals[column] = Signal(time, np.resize(signal.values, len(time)), signal.unit)
    time = time[::20]
    signals |= {c: Signal(time, np.ones(len(time)), "rad") for c in pushes.columns("angle")}
    write_table(signals, tmp_path / "pushes.csv", overwrite=False)
    source = {"name": "file", "path": str(tmp_path / "pushes.csv"), "block_s": 0.02}
    knee_profile.save(tmp_path / "me.nmi")
    return [patient_setup("knee", tmp_path, {"source": source}), "--profile", tmp_path / "me.nmi"]


@pytest.mark.long
def test_each_namespace_has_its_own_state_and_outlives_the_other(light):
    left, right = fresh_namespace(), fresh_namespace()
    with (
        connect(left) as operator,
        started(left, *light) as first,
        started(right, *light, "--only", "acquisition,estimator,calibration"),
        started(right, *light, "--only", "controller,hardware"),
    ):
        one, other, torques = Watcher(operator), Watcher(Operator(right)), []
        other.operator.on_joints("joint_states", lambda reading: torques.extend(reading.torque))
        for watcher in (one, other):
            watcher.wait(lambda w=watcher: len(w.operator.ready) == 5, 90)
        for watcher, ratio in ((one, 0.2), (other, 0.5)):
            watcher.sleep(0.5)
            assert watcher.operator.status.state == "disarmed"
            watcher.wait(lambda w=watcher: not w.operator.status.cause)
            watcher.operator.set("controller", "support_ratio", ratio)
            watcher.operator.trigger("arm")
            watcher.wait_for_state("assisting")
        assert operator.trigger("stop") == "fault"
        one.wait(lambda: operator.figures["controller"]["support_ratio"] == "0.2")

        first.terminate()
        other.wait(lambda: first.poll() is not None and not nodes_in(left))
        torques.clear()
        other.wait(lambda: any(abs(torque) > 2 for torque in torques))
        assert other.operator.status.state == "assisting"
        other.wait(lambda: other.operator.figures["controller"]["support_ratio"] == "0.5")
        other.operator.destroy_node()
