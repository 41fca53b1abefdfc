"""Without --network, no node can be reached from another machine."""

import subprocess
import sys
from pathlib import Path

import pytest
from graphs import nodes_in, running, udp_addresses

from nmi_common.ros.middleware import confinement_warning


def test_nodes_use_loopback_alone_and_no_shared_memory():
    with running("knee", "--only", "controller,hardware") as (_, watcher):
        watcher.wait(lambda: len(watcher.operator.ready) == 3)
        nodes = nodes_in(watcher.namespace)
        assert len(nodes) == 3
        for pid in nodes.values():
            assert udp_addresses(pid) == {"127.0.0.1"}
            assert "/dev/shm/fast" not in Path(f"/proc/{pid}/maps").read_text()
            threads = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/comm")]
            assert not any(name.startswith("dds.tls") for name in threads), "type lookup is on"


def test_a_node_whose_settings_are_ignored_does_not_run(tmp_path):
    offline = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && "$@"', "sh"]
    if subprocess.run([*offline, "true"], check=False).returncode:
        pytest.skip("a network namespace cannot be made here")
    (broken := tmp_path / "broken.xml").write_text("<profiles")
    script = (
        "import sys, pathlib; from nmi_common.ros import middleware, running; "
        "from nmi_control.node import ControllerNode; "
        f"middleware._LOOPBACK = pathlib.Path({str(broken)!r}); "
        "sys.exit(running.run_node(ControllerNode))"
    )
    command = [*offline, sys.executable, "-c", script]
    result = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert result.returncode == 1
    assert "error: Fast DDS ignored" in result.stderr


def test_a_users_own_settings_bring_a_warning_that_discovery_may_be_open(monkeypatch):
    assert not confinement_warning()
    monkeypatch.setenv("FASTDDS_DEFAULT_PROFILES_FILE", "lab.xml")
    assert "cannot keep discovery on this machine" in confinement_warning()
    monkeypatch.delenv("ROS_AUTOMATIC_DISCOVERY_RANGE")  # as with --network
    assert not confinement_warning()
