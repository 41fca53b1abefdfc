"""nmi demo: the whole path on the virtual wearer."""

import itertools
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from nmi_bringup import terminal
from nmi_bringup.closed_loop import mock_options
from nmi_bringup.commands import arguments, serving
from nmi_bringup.effect import Effect
from nmi_bringup.graph import Request
from nmi_common.setups import load_setup
from nmi_control.laws import CONTROL_LAWS

_SHOWN_MUSCLE = "biceps"  # the one whose relief Tao 2016 reports


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("setup", nargs="?", default="knee", help="a setup's name or file (knee)")
    parser.add_argument(
        "--assist",
        type=arguments.positive,
        metavar="G",
        help="the support ratio, in place of the setup's demo_support_ratio",
    )
    parser.add_argument(
        "--sweep", action="store_true", help="try ratios from 0 to the setup's limit, in quarters"
    )
    parser.add_argument(
        "--task", default="", help="what the wearer does, in place of the setup's task"
    )
    parser.add_argument("--record", default="", metavar="BAG", help="record a rosbag2 folder")
    parser.add_argument(
        "--report", metavar="OUT.html", help="where to write it (nmi-demo-SETUP.html, numbered)"
    )
    serving.add_console(parser)
    arguments.add_json(parser)


def run(options: Namespace) -> None:
    """Calibrate, move without and with assistance, and report the difference."""
    from nmi_bringup.report.writing import check_report_path, write_report
    from nmi_bringup.ros.demo import run_demo

    setup = load_setup(options.setup)
    ratios = [0.0, options.assist or mock_options(setup, {}).demo_support_ratio]
    if options.sweep:
        limit = CONTROL_LAWS.options(setup.control, str(setup.path)).max_support_ratio
        ratios = [limit * quarter / 4 for quarter in range(5)]
    report = Path(options.report) if options.report else _free_name(f"nmi-demo-{setup.name}")
    check_report_path(report, overwrite=False)
    with tempfile.TemporaryDirectory() as folder:
        bag = options.record or str(Path(folder, f"{setup.name} demo"))
        # One process gives the same samples as several, in a third of the time.
        request = Request(
            setup,
            source="mock",
            hardware="mock",
            record=bag,
            lockstep=True,
            one_process=True,
            **serving.console(options),
        )
        held_out, rounds = run_demo(request, ratios, options.task)
        print("writing the report", file=sys.stderr)
        write_report(Path(bag), report)
    _show(held_out, rounds, report, options.json)


def _free_name(stem: str) -> Path:
    paths = (Path(f"{stem}{f'-{n}' * (n > 1)}.html") for n in itertools.count(1))
    return next(path for path in paths if not path.exists())


def _show(held_out: dict[str, float], rounds: list[Effect], report: Path, as_json: bool) -> None:
    baseline = rounds[0]
    results: list[dict[str, Any]] = [
        vars(result)
        | {
            "effort_change": result.effort / baseline.effort - 1,
            "tracking_change": result.tracking_error[0] / baseline.tracking_error[0] - 1,
            "activation_change": {
                muscle: level / baseline.activation[muscle] - 1
                for muscle, level in result.activation.items()
            },
        }
        for result in rounds
    ]
    if as_json:
        head = {"simulation": True, "report": str(report)}
        terminal.print_json(head | {"held_out_r2": held_out, "rounds": results})
        return
    print("\nSimulation on a virtual wearer.")
    for target, r2 in held_out.items():
        print(f"Calibration: R² {r2:.3f} for {target}, on data held back from the fit.")
    shown = baseline.activation.keys() & {_SHOWN_MUSCLE}
    rows = [
        (
            f"{row['support_ratio']:g}",
            f"{row['effort']:.1%} ({row['effort_change']:+.0%})",
            *(f"{row['activation'][m]:.1%} ({row['activation_change'][m]:+.0%})" for m in shown),
            f"{error:.1f}{unit} ({row['tracking_change']:+.0%})",
        )
        for row, (error, unit) in zip(results, (r.tracking_error for r in rounds), strict=True)
    ]
    terminal.print_table(
        [("support ratio", "mean muscle activation", *shown, "tracking error, RMS"), *rows]
    )
    print(f"Report: {report}")
