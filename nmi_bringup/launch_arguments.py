"""The arguments of the launch files, and the graph that they ask for. It needs no launch_ros."""

from collections.abc import Mapping, MutableMapping
from typing import Any

from nmi_bringup.graph import Request, node_names
from nmi_common.errors import NmiError
from nmi_common.setups import load_setup

_ARGUMENTS = {
    "profile": ("", "The wearer's profile."),
    "source": ("", "A source's name, a trial or a bag, in place of the setup's source."),
    "hardware": ("", "A back end's name, in place of the setup's."),
    "assist": ("", "A support ratio. If given, the robot arms once all is healthy."),
    "record": ("", "A bag to record."),
    "namespace": ("nmi", "The graph's namespace."),
    "only": ("", "The nodes to start here, between commas. Empty starts all."),
    "use_sim_time": ("false", "true takes the time from /clock, as under `ros2 bag play`."),
    "lockstep": ("false", "true runs a simulated or replayed graph in simulated time."),
    "console": ("false", "true serves the operator's console, and prints its address."),
    "managed": ("false", "true leaves the hardware node to a lifecycle manager."),
    "network": ("false", "true lets other machines discover the graph."),
}


class _Used(str):
    """A value that one graph has taken. Any other launch file still reads it as it is."""


def declared(setup: str) -> dict[str, tuple[str, str]]:
    """Return the default and the description of each argument of a setup's launch file."""
    return {"setup": (setup, "A setup's name, or the path of its file."), **_ARGUMENTS}


def take(configurations: MutableMapping[str, str], setup: str) -> tuple[Request, bool]:
    """Return one graph's request, and whether other machines may discover it.

    An included launch file leaves its arguments behind for the next. So each value serves one graph
    only: a second limb must not arm, or take a setup, because the first one did.
    """
    values = {}
    for name, (default, _) in declared(setup).items():
        given = configurations.get(name, default)
        values[name] = default if isinstance(given, _Used) else given
        configurations[name] = _Used(given)
    return _request(values), _is_true(values, "network")


def _is_true(values: Mapping[str, str], name: str) -> bool:
    if values[name].lower() not in ("true", "1", "false", "0"):
        raise NmiError(f"{name} must be true or false, not {values[name]}.")
    return values[name].lower() in ("true", "1")


def _request(values: Mapping[str, str]) -> Request:
    try:
        assist = float(values["assist"]) if values["assist"] else None
    except ValueError:
        raise NmiError(f"assist must be a number, not {values['assist']}.") from None
    texts: dict[str, Any] = {
        name: values[name] for name in ("profile", "source", "hardware", "record", "namespace")
    }
    return Request(
        load_setup(values["setup"]),
        assist=assist,
        only=node_names(values["only"]),
        sim_time=_is_true(values, "use_sim_time"),
        lockstep=_is_true(values, "lockstep"),
        console=_is_true(values, "console"),
        managed=_is_true(values, "managed"),
        **texts,
    )
