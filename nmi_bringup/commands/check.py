"""nmi check: whether today's signals fit a profile, in a file or in a running graph."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from nmi_bringup import terminal
from nmi_bringup.commands import arguments
from nmi_common.errors import NmiError


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("profile")
    parser.add_argument(
        "trial",
        nargs="?",
        help="ten seconds of the calibration's movement, or two pushes; without it, the wearer in "
        "a running graph is prompted",
    )
    parser.add_argument(
        "--duration",
        type=arguments.positive,
        default=10.0,
        metavar="S",
        help="of live movement (10)",
    )
    arguments.add_reading(parser)
    arguments.add_graph(parser)
    arguments.add_json(parser)


def run(options: Namespace) -> None:
    """Print what was found. Any mistake is an error."""
    text, report = _in_file(options) if options.trial else _in_graph(options)
    if options.json:
        terminal.print_json(report)
    if not report["passed"]:
        raise NmiError(text)
    if not options.json:
        print(text)


def _in_file(options: Namespace) -> tuple[str, dict[str, Any]]:
    from nmi_models.calibration.checking import check
    from nmi_models.profile import Profile

    result = check(Profile.load(options.profile), arguments.read(options.trial, options))
    return result.as_text(), result.as_json()


def _in_graph(options: Namespace) -> tuple[str, dict[str, Any]]:
    from nmi_bringup.ros.operator import connect

    if options.map or options.side or options.rate:
        raise NmiError("The running graph decides --map, --side and --rate.")
    with connect(options.namespace, options.network) as operator, terminal.StatusLine() as line:
        path = str(Path(options.profile).resolve())
        result = operator.check(line.progress, profile=path, duration_s=options.duration)
    return result.message, json.loads(result.report_json)
