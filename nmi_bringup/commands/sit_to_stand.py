"""nmi sit-to-stand: a reference knee torque for calibration, from slow rises off a seat."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

from nmi_analysis.sit_to_stand.rises import TORQUE, with_reference_torque
from nmi_analysis.sit_to_stand.statics import SitToStand
from nmi_bringup import terminal
from nmi_bringup.commands import arguments
from nmi_common.errors import NmiError
from nmi_emg.formats.table import check_table_path, write_table

# Each flag's field of `SitToStand`, its meaning, and its range in m.
_LENGTHS = {
    "--thigh": ("thigh_length_m", "from hip to knee", 0.1, 1.0),
    "--shank": ("shank_length_m", "from knee to ankle", 0.1, 1.0),
    "--balance-point": ("balance_point_m", "the centre of mass, ahead of the ankles", -0.1, 0.3),
}


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("trial", help="a file, a folder or a bag, with knee and ankle angles")
    arguments.add_output(parser, "OUT.csv", "the table to write: the trial and its knee torque")
    parser.add_argument(
        "--mass", required=True, type=arguments.positive, metavar="KG", help="the person's mass"
    )
    for flag, (field, meaning, _, _) in _LENGTHS.items():
        default = getattr(SitToStand, field)
        parser.add_argument(
            flag,
            dest=field,
            type=float,
            default=default,
            metavar="M",
            help=f"{meaning} ({default})",
        )
    parser.add_argument(
        "--upright",
        type=arguments.positive,
        default=10.0,
        metavar="DEG",
        help="the knee flexion at which a rise ends (10)",
    )
    arguments.add_reading(parser)


def run(options: Namespace) -> None:
    """Find the rises, and write the trial with one knee's torque during them."""
    lengths = {}
    for flag, (field, _, low, high) in _LENGTHS.items():
        lengths[field] = getattr(options, field)
        if not low <= lengths[field] <= high:
            raise NmiError(
                f"{flag} is in metres, from {low:g} to {high:g}, not {lengths[field]:g}."
            )
    check_table_path(Path(options.output), options.overwrite)
    trial, rises = with_reference_torque(
        arguments.read(options.trial, options),
        SitToStand(options.mass, **lengths),
        math.radians(options.upright),
    )
    write_table(trial.signals, Path(options.output), options.overwrite)
    terminal.print_notes(trial.notes)
    spans = ", ".join(f"{start:.1f} to {end:.1f} s" for start, end in rises)
    print(f"Wrote {options.output}, with {TORQUE} in {len(rises)} rise(s): {spans}.")
