"""The body of every file in launch/: the same nodes as `nmi run`, as launch_ros actions."""

import sys
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from nmi_bringup.discovery import node_environment
from nmi_bringup.graph import plan
from nmi_bringup.launch_arguments import declared, take


def launch_description(setup: str) -> LaunchDescription:
    """Return the graph of a setup, given by name or path. When any node ends, all do."""
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in declared(setup).items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_nodes, args=[setup])])


def _nodes(context: Any, setup: str) -> list[Node]:
    request, network = take(context.launch_configurations, setup)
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
            additional_env=node_environment(network),
            output="screen",
            on_exit=[] if node.name == "console" else Shutdown(),
        )
        for node in plan(request)
    ]
