"""Two hosts on one machine: network namespaces joined by a cable, and a wrong clock for one."""

import ctypes
import os
import shutil
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

FAKETIME = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
_ADDRESSES = ("192.0.2.1", "192.0.2.2")  # exist only inside the two namespaces, which have no route
_DISCOVERY = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",  # which is the cable, and nothing else
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # shared memory would go round it
}


class Host:
    def __init__(self, name):
        self.name = name

    def ip(self, *words):
        return subprocess.check_output(["ip", "-n", self.name, *words], text=True)

    def plug(self, plugged):
        self.ip("link", "set", "cable", "up" if plugged else "down")

    @contextmanager
    def entered(self, **variables):
        """Have the processes that start meanwhile run here. Never start ROS in this one."""
        with (
            open("/proc/thread-self/ns/net") as before,
            open(f"/run/netns/{self.name}") as here,
            pytest.MonkeyPatch.context() as patch,
        ):
            for name, value in (_DISCOVERY | variables).items():
                patch.setenv(name, value)
            _enter(here)
            try:
                yield
            finally:
                _enter(before)


def _enter(namespace):
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), 0):
        raise OSError(ctypes.get_errno(), f"cannot enter {namespace.name}")


def wrong_clock(offset_s, drift):
    """Return the variables that shift a process's clocks, and speed them up."""
    return {"LD_PRELOAD": str(FAKETIME), "FAKETIME": f"{offset_s:+d} x{1 + drift}"}


@contextmanager
def two_hosts():
    if os.geteuid() or not shutil.which("ip") or not FAKETIME:
        pytest.skip("two hosts need root, iproute2 and libfaketime")
    hosts = [Host(f"nmi-{os.getpid()}-{index}") for index in (0, 1)]
    try:
        for host in hosts:
            made = subprocess.run(["ip", "netns", "add", host.name], capture_output=True, text=True)
            if made.returncode:
                pytest.skip(f"no network namespace can be made here: {made.stderr.strip()}")
        hosts[0].ip(*f"link add cable type veth peer name cable netns {hosts[1].name}".split())
        for host, address in zip(hosts, _ADDRESSES, strict=True):
            host.ip("address", "add", f"{address}/30", "dev", "cable")
            host.ip("link", "set", "lo", "up")
            host.plug(True)
        # DDS ignores an interface that is not running yet, which takes the kernel up to a second.
        while not all("state UP" in host.ip("link", "show", "cable") for host in hosts):
            time.sleep(0.1)
        yield hosts
    finally:
        for host in hosts:
            subprocess.run(["ip", "netns", "delete", host.name], capture_output=True)
