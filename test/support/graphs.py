"""Real graphs for tests: `nmi run` in a child process, watched from this one."""

import itertools
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from nmi_msgs.msg import Estimate

from nmi_bringup.ros.operator import connect
from nmi_common.ros import convert, qos
from nmi_emg.formats.bag_storage import read_messages

NMI = [sys.executable, "-m", "nmi_bringup"]
_numbers = itertools.count()


def fresh_namespace():
    """DDS remembers a killed node for a while, so each graph has names of its own."""
    return f"test_{next(_numbers)}"


def nodes_in(namespace):
    """Return the process id of each living node, by module."""
    found = {}
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            words = path.read_text().split("\0")
        except (OSError, UnicodeDecodeError):
            continue
        if f"__ns:=/{namespace}" in words:
            found[words[2]] = int(path.parent.name)
    return found


def udp_addresses(pid):
    """Return the local addresses of a process's UDP sockets."""
    own = {str(link.readlink()) for link in Path(f"/proc/{pid}/fd").iterdir()}
    rows = map(str.split, Path(f"/proc/{pid}/net/udp").read_text().splitlines()[1:])
    local = (row[1].partition(":")[0] for row in rows if f"socket:[{row[9]}]" in own)
    return {socket.inet_ntoa(bytes.fromhex(address)[::-1]) for address in local}


class Watcher:
    """Keeps what a graph publishes."""

    def __init__(self, operator):
        self.operator = operator
        self.namespace = operator.get_namespace()[1:]
        self.drive = []  # (time received, knee torque) as written to the mock drive
        self.locked = False
        self.estimates = []
        operator.on_joints("mock/drive", self._on_drive)
        operator.loop.listen(Estimate, "estimate", qos.STREAM, self.estimates.append, wake=False)

    def _on_drive(self, reading):
        self.locked = bool(reading.velocity)
        self.drive.append((reading.time_s, reading.torque[reading.names.index("knee_flexion")]))

    def wait(self, condition, timeout_s=40.0):
        assert self.operator.loop.until(condition, timeout_s), self.operator.status

    def sleep(self, duration_s):
        self.operator.loop.until(lambda: False, duration_s)

    def wait_for_state(self, state):
        self.wait(lambda: self.operator.status.state in (state, "fault"))
        assert self.operator.status.state == state, self.operator.status

    def wait_for_effort(self, torque_nm=10.0):
        """Return the time once the robot is pushing hard."""
        self.wait_for_state("assisting")
        self.wait(lambda: self.drive and abs(self.drive[-1][1]) > torque_nm, 20.0)
        return time.time()


@contextmanager
def started(namespace, *arguments):
    """Yield a `nmi run` process, and end it afterwards."""
    command = [*NMI, "run", *map(str, arguments), "--namespace", namespace]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    try:
        yield process
    finally:
        process.terminate()
        process.wait(30)
        with process.stderr:
            print(process.stderr.read(), file=sys.stderr)


@contextmanager
def running(*arguments):
    """Yield the `nmi run` process and a watcher of its graph."""
    namespace = fresh_namespace()
    with started(namespace, *arguments) as process, connect(namespace) as operator:
        yield process, Watcher(operator)


def bag_estimates(bag):
    """Return the time since the first EMG sample, and the torques, of each recorded estimate."""
    messages = {"emg": [], "estimate": []}
    for topic, _, message in read_messages(Path(bag), []):
        messages.get(topic.rpartition("/")[2], []).append(message)
    start_s = convert.seconds(messages["emg"][0].header.stamp)
    times = [convert.seconds(message.header.stamp) - start_s for message in messages["estimate"]]
    return np.array(times), np.array([message.effort for message in messages["estimate"]])
