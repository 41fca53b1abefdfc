"""Start a graph on a machine with one network cable, and print what it said and sent there.

    unshare --map-root-user --net python cable_watch.py COMMAND...

The cable is a veth pair, whose far end has no address and only listens. The graph is ended once
it is ready, or once it has both warned and sent something.
"""

import json
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from select import select

_IPV4, _EVERY_PROTOCOL = 0x0800, 0x0003
_PROBE = "192.0.2.2", 9


def ip(words):
    return subprocess.check_output(["ip", *words.split()], text=True)


def plug_in():
    assert socket.if_nameindex() == [(1, "lo")], "this must run in a network namespace of its own"
    with suppress(FileNotFoundError):  # or the kernel itself talks on the cable
        Path("/proc/sys/net/ipv6/conf/default/disable_ipv6").write_text("1")
    ip("link add cable type veth peer name far")
    ip("address add 192.0.2.1/24 dev cable")
    for name in ("lo", "cable", "far"):
        ip(f"link set {name} up")
    ip(f"neighbour add {_PROBE[0]} lladdr 02:00:00:00:00:02 dev cable")
    ip(f"route add default via {_PROBE[0]}")
    # DDS ignores an interface that is not running yet, which takes the kernel up to a second.
    while "state UP" not in ip("link show cable"):
        time.sleep(0.05)


def destinations(tap):
    """Return where each packet went, up to a last one that proves that the tap hears."""
    found = set()
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        while True:
            probe.sendto(b"probe", _PROBE)  # again each time, as a full tap drops it
            packet, (_, protocol, *_) = tap.recvfrom(2**16)
            if packet.endswith(b"probe"):
                return sorted(found)
            found.add(socket.inet_ntoa(packet[16:20]) if protocol == _IPV4 else hex(protocol))


if __name__ == "__main__":
    plug_in()
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as tap:
        tap.bind(("far", _EVERY_PROTOCOL))
        with subprocess.Popen(sys.argv[1:], stderr=subprocess.PIPE, text=True) as run:
            said = ""
            for line in run.stderr:
                said += line
                if line.startswith("ready") or (
                    "nmi cannot" in line and select([tap], [], [], 0)[0]
                ):
                    break
            run.terminate()
            run.communicate()
        print(json.dumps({"said": said, "sent": destinations(tap)}))
