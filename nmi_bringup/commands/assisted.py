"""nmi assisted: muscle forces that account for a trial's measured torque."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from nmi_analysis.muscles.assisted import EFFORT_WEIGHT, assist
from nmi_bringup import terminal
from nmi_bringup.commands import arguments
from nmi_emg.formats.table import check_table_path, write_table
from nmi_models.profile import Profile, plain

_NO_SCORE = "This mode sees the measured torque, so it is analysis and gives no score."


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("profile", help="of nms-stiff, or of modes that holds one")
    parser.add_argument("trial", help="a file, a folder or a bag, with measured torque")
    arguments.add_output(parser, "OUT.csv", "the table of activations, forces and residuals")
    parser.add_argument(
        "--effort-weight",
        type=arguments.positive,
        default=EFFORT_WEIGHT,
        metavar="LAMBDA",
        help=f"the squared torque error that one fully active muscle is worth ({EFFORT_WEIGHT:g})",
    )
    parser.add_argument(
        "--mode-weight",
        action="append",
        default=[],
        type=_mode_weight,
        metavar="MODE=LAMBDA",
        help="the effort weight in one locomotion mode, as in stairs_up=2",
    )
    parser.add_argument(
        "--adjust",
        type=float,
        default=0.0,
        metavar="A",
        help="how far the activation of a muscle with EMG may move, such as 0.05 (0)",
    )
    arguments.add_reading(parser)
    arguments.add_json(parser)


def run(options: Namespace) -> None:
    """Write one row per frame that has a measured torque."""
    check_table_path(Path(options.output), options.overwrite)
    result = assist(
        Profile.load(options.profile),
        arguments.read(options.trial, options),
        effort_weight=options.effort_weight,
        adjust=options.adjust,
        mode_weights=dict(options.mode_weight),
    )
    write_table(result.trial.signals, Path(options.output), options.overwrite)
    notes = [*result.trial.notes, _NO_SCORE]
    if options.json:
        summary = {"without_emg": result.without_emg, "residual_rms_nm": result.residuals}
        terminal.print_json(plain({"output": options.output, **summary, "notes": notes}))
        return
    terminal.print_notes(notes)
    print(f"Muscles without EMG: {', '.join(result.without_emg) or 'none'}.")
    rows = [(t, f"{r.emg_driven:.2f}", f"{r.assisted:.2f}") for t, r in result.residuals.items()]
    terminal.print_table([("RMS residual, N m", "EMG-driven", "assisted"), *rows])
    print(f"Wrote {options.output}.")


def _mode_weight(text: str) -> tuple[str, float]:
    mode, _, weight = text.rpartition("=")
    try:
        if mode:
            return mode, arguments.positive(weight)
    except ValueError:
        pass
    raise ArgumentTypeError(f"expected a mode and a number, as in stairs_up=2, not {text}")
