"""One graph on the virtual wearer, operated from the outside."""

import pytest
from graphs import in_lockstep
from std_srvs.srv import Trigger

from nmi_common.errors import NmiError


def test_an_operators_session(files, tmp_path):
    with in_lockstep("leg") as watcher:
        operator, nmi = watcher.operator, watcher.nmi
        watcher.wait(lambda: operator.status.cause == "no_profile")
        assert "Cannot arm: no profile" in nmi("arm").err
        assert "Another `nmi run`" in nmi("run", "leg").err

        def cancel(stage, done):
            if done > 0.01:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            operator.calibrate(cancel, live_duration_s=30.0, output=str(tmp_path / "never.nmi"))
        with pytest.raises(NmiError, match="no such file"):
            operator.calibrate(
                lambda *_: None, trials=["/nowhere"], output=str(tmp_path / "never.nmi")
            )
        assert not list(tmp_path.iterdir())

        result = operator.calibrate(
            lambda *_: None, trials=[files.trial], output=str(tmp_path / "a.nmi")
        )
        assert result.r2[0] > 0.9
        watcher.wait(lambda: not operator.status.cause)
        assert "max_support_ratio" in nmi("set", "controller", "support_ratio", 5).err
        operator.set("controller", "support_ratio", 0.5)
        assert nmi("arm").out == "ramping\n"
        watcher.wait_for_effort()

        with pytest.raises(NmiError, match="not a profile"):
            operator.set("estimator", "profile", files.trial)
        operator.set("estimator", "profile", files.profile)
        watcher.wait(lambda: operator.figures["estimator"]["profile"] == files.profile)
        watcher.sleep(1.5)
        assert operator.status.state == "assisting"

        assert operator.trigger("stop") == "fault"
        watcher.wait(lambda: watcher.drive[-1][1] == 0, 0.2)
        with pytest.raises(NmiError, match="reset it first"):
            operator.trigger("arm")
        assert operator.trigger("reset") == "disarmed"


def test_the_lock_is_freed_when_a_protocol_is_cancelled_or_stopped(tmp_path):
    with in_lockstep("knee", one_process=False) as watcher:
        operator, output = watcher.operator, str(tmp_path / "never.nmi")
        with pytest.raises(NmiError, match="--base"):
            operator.calibrate(lambda *_: None, protocol="short", output=output)

        def cancel_once_locked(stage, done):
            if stage.startswith("push") and watcher.locked:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            operator.calibrate(cancel_once_locked, protocol="demo", output=output)
        watcher.wait(lambda: not watcher.locked, 0.1)

        stop = operator.create_client(Trigger, "stop")
        with pytest.raises(NmiError, match="Cannot lock knee_flexion: the stop service"):
            operator.calibrate(
                lambda *_: watcher.locked and stop.call_async(Trigger.Request()),
                protocol="demo",
                output=output,
            )
        assert not watcher.locked
