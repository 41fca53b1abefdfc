"""nmi set: change a live parameter, where there is no `ros2 param`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from nmi_bringup.commands import arguments


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("node", help="as in controller")
    parser.add_argument("parameter", help="as in support_ratio")
    parser.add_argument("value")
    arguments.add_graph(parser)


def run(options: Namespace) -> None:
    """Set the parameter, or say why the node refused."""
    from nmi_bringup.ros.operator import connect

    value = arguments.value(options.value)
    if Path(options.value).is_file():  # the node may be working in another folder
        value = str(Path(options.value).resolve())
    with connect(options.namespace, options.network) as operator:
        if (options.node, options.parameter) == ("estimator", "profile") and value:
            operator.use_profile(str(value))
        else:
            operator.set(options.node, options.parameter, value)
    print(f"{options.parameter} = {options.value}")
