"""nmi evaluate: a profile's scores against measured targets."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from nmi_bringup import terminal
from nmi_bringup.commands import arguments, labelled
from nmi_common.errors import NmiError
from nmi_common.notes import collecting, note
from nmi_models.calibration.summary import score_lines
from nmi_models.profile import plain
from nmi_models.runtime.offline import evaluate


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    arguments.add_profile(parser)
    parser.add_argument("trials", nargs="*", metavar="trial", help="files, folders or bags")
    labelled.add_labelled(parser)
    arguments.add_reading(parser)
    arguments.add_json(parser)


def run(options: Namespace) -> None:
    """Score each trial, per sample."""
    if not options.trials and not options.label:
        raise NmiError("Give at least one trial to score on.")
    profile = arguments.load_profile(options)
    if options.label and not profile.model.classes:
        raise NmiError(f"{options.profile} tells no modes. Give the trials without --label.")
    fitted_on = {Path(name).resolve() for name in profile.report.trials}
    scores = {}
    with collecting() as notes:
        for trial in labelled.read_all(options, profile.model.wiring.targets[0]):
            scores[trial.name] = evaluate(profile, trial)
            if Path(trial.name).resolve() in fitted_on:
                note(f"The profile was fitted on {trial.name}, so that score flatters it.")
    if options.json:
        terminal.print_json({"profile": options.profile, "trials": plain(scores), "notes": notes})
        return
    terminal.print_notes(notes)
    for name, result in scores.items():
        print(name, *score_lines(result), sep="\n")
