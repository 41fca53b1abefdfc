"""Keep a node off Fast DDS's shared memory, and as confined as it was asked to be.

When another program joins the graph, Fast DDS checks that program's shared-memory port, and may
sleep for a third of a second with every publisher locked. That trips the robot.
"""

import functools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rclpy.utilities import get_rmw_implementation_identifier

_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
# The variable that names a file of settings, by the library's name in versions 3 and 2.
_SETTINGS = {
    "/libfastdds": "FASTDDS_DEFAULT_PROFILES_FILE",
    "/libfastrtps": "FASTRTPS_DEFAULT_PROFILES_FILE",
}
_LOOPBACK = Path(__file__).with_name("loopback.xml")
_TAGS_IN_VERSION_2 = {
    "heartbeat_period": "heartbeatPeriod",
    "nack_supression_duration": "nackSupressionDuration",
}
_first_choice: dict[str, bool] = {}


@contextmanager
def without_shared_memory() -> Iterator[None]:
    """Hold the variables under which a process must start ROS and make its first node."""
    variables = _variables()
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


def _variables() -> dict[str, str]:
    variable = _settings_variable()
    if not variable or os.environ.keys() & {*_SETTINGS.values(), "FASTDDS_BUILTIN_TRANSPORTS"}:
        return {}  # another middleware, or the user's own settings
    local = os.environ.get(_RANGE) == "LOCALHOST" and not os.environ.get("ROS_STATIC_PEERS")
    # Fast DDS reads its file once in a process.
    if _first_choice.setdefault("loopback", local and _LOOPBACK.is_file()) and local:
        # LOCALHOST always adds shared memory, so the file must confine the node in its place.
        return {_RANGE: "SYSTEM_DEFAULT", variable: _loopback_file(variable)}
    return {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}


@functools.cache
def _loopback_file(variable: str) -> str:
    """Return the file's path. Version 2 gets a copy in memory, with its own names for two tags."""
    if variable == _SETTINGS["/libfastdds"]:
        return str(_LOOPBACK)
    text = _LOOPBACK.read_text()
    for tag, older in _TAGS_IN_VERSION_2.items():
        text = text.replace(tag, older)
    os.write(copy := os.memfd_create(_LOOPBACK.name), text.encode())
    return f"/proc/self/fd/{copy}"


def _settings_variable() -> str:
    if "fastrtps" not in get_rmw_implementation_identifier():  # which also loads it
        return ""
    loaded = Path("/proc/self/maps").read_text(errors="replace")
    return next((name for library, name in _SETTINGS.items() if library in loaded), "")
