"""nmi scale-tendons: a profile's tendon slack lengths, from isometric pushes."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from nmi_analysis.muscles.slack_scaling import scale_tendons
from nmi_bringup import terminal
from nmi_bringup.commands import arguments
from nmi_common.storage.files import check_writable
from nmi_models.calibration.summary import score_lines
from nmi_models.profile import Profile, plain


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("profile", help="of nms-stiff")
    parser.add_argument(
        "trials", nargs="+", metavar="trial", help="isometric pushes at several angles"
    )
    arguments.add_output(parser, "NEW", "the profile to write")
    parser.add_argument(
        "--strength", action="store_true", help="refit those muscles' maximum forces too"
    )
    arguments.add_reading(parser)
    arguments.add_json(parser)


def run(options: Namespace) -> None:
    """Write the new profile, and show each change and what it did to the torque."""
    check_writable(Path(options.output), options.overwrite)
    profile = Profile.load(options.profile)
    trials = [arguments.read(path, options) for path in options.trials]
    scaled = scale_tendons(profile, trials, strength=options.strength)
    scaled.profile.save(options.output, overwrite=options.overwrite)
    notes = list(scaled.notes)
    fitted_on = {Path(name).resolve() for name in profile.report.trials}
    if fitted_on & {Path(path).resolve() for path in options.trials}:
        notes.append("The old profile was fitted on these trials, which may flatter both scores.")
    if options.json:
        result = {"changes": scaled.changes, "before": scaled.before, "after": scaled.after}
        terminal.print_json(plain({"profile": options.output, **result, "notes": notes}))
        return
    terminal.print_notes(notes)
    rows = [
        (
            change.muscle,
            f"{change.before_m * 1e3:.1f}",
            f"{change.after_m * 1e3:.1f}",
            f"{change.after_m / change.before_m - 1:+.1%}",
            f"{change.strength - 1:+.0%}" if options.strength else "kept",
        )
        for change in scaled.changes
    ]
    terminal.print_table([("tendon", "before, mm", "after, mm", "change", "strength"), *rows])
    print("Before, on the fifth of each trial held back:", *score_lines(scaled.before), sep="\n")
    print("After:", *score_lines(scaled.after), sep="\n")
    print(f"Wrote {options.output}.")
