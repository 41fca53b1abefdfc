"""The body of every file in launch/: the same nodes as `nmi run`, as launch_ros actions."""

import sys
from collections.abc import Mapping
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from nmi_bringup.discovery import node_environment
from nmi_bringup.graph import Request, node_names, plan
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


def launch_description(setup: str) -> LaunchDescription:
    """Return the graph of a setup, given by name or path. When any node ends, all do."""
    arguments = {"setup": (setup, "A setup's name, or the path of its file."), **_ARGUMENTS}
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_nodes)])


def _is_true(values: Mapping[str, str], name: str) -> bool:
    if values[name].lower() not in ("true", "1", "false", "0"):
        raise NmiError(f"{name} must be true or false, not {values[name]}.")
    return values[name].lower() in ("true", "1")


def _nodes(context: Any) -> list[Node]:
    values = context.launch_configurations
    try:
        assist = float(values["assist"]) if values["assist"] else None
    except ValueError:
        raise NmiError(f"assist must be a number, not {values['assist']}.") from None
    texts = {
        name: values[name] for name in ("profile", "source", "hardware", "record", "namespace")
    }
    request = Request(
        load_setup(values["setup"]),
        assist=assist,
        only=node_names(values["only"]),
        sim_time=_is_true(values, "use_sim_time"),
        lockstep=_is_true(values, "lockstep"),
        console=_is_true(values, "console"),
        managed=_is_true(values, "managed"),
        **texts,
    )
    return [
        Node(
            executable=sys.executable,
            arguments=["-m", node.module],
            exec_name=node.name,
            namespace=request.namespace,
            parameters=[
                {
                    name: ParameterValue(value, value_type=type(value))
                    for name, value in node.parameters.items()
                }
            ],
            additional_env=node_environment(network=_is_true(values, "network")),
            output="screen",
            on_exit=[] if node.name == "console" else Shutdown(),
        )
        for node in plan(request)
    ]
