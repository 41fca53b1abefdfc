"""nmi simulate: the closed loop on the virtual wearer, without ROS, saved as a trial."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from nmi_bringup import terminal
from nmi_bringup.closed_loop import ClosedLoop, mock_options
from nmi_bringup.commands import arguments, source_options
from nmi_bringup.effect import Effect, measure_effect
from nmi_common.errors import NmiError
from nmi_common.setups import load_setup
from nmi_emg.formats.table import check_table_path, write_table
from nmi_models.profile import Profile

_USUAL_S = 30.0
_SHORTEST_S = 0.1  # the simulator tells of the wearer's muscles every 50 ms


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("setup", help="a setup's name or file")
    arguments.add_output(parser, "TRIAL.csv", "the table to write")
    parser.add_argument("--profile", help="the wearer's profile, which --assist needs")
    parser.add_argument(
        "--assist", type=float, metavar="G", help="the support ratio; without it, no help"
    )
    parser.add_argument("--task", help="what the wearer does, in place of the setup's task")
    source_options.add_pairs(
        parser, "--wearer", "an option of the mock, as in strength=0.5 or load_kg=2"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="for the electrodes and the noise")
    length = parser.add_mutually_exclusive_group()
    length.add_argument(
        "--duration",
        type=arguments.positive,
        default=_USUAL_S,
        metavar="S",
        help=f"in simulated time ({_USUAL_S:g})",
    )
    length.add_argument(
        "--protocol", metavar="NAME", help="do a guided calibration's pushes, in place of a task"
    )
    arguments.add_json(parser)


def run(options: Namespace) -> None:
    """Simulate and save. A fault, or a robot that never armed, is an error once that is done."""
    _check(options)
    given = {key: value for key in ("task", "seed") if (value := vars(options)[key]) is not None}
    profile = Profile.load(options.profile) if options.profile else None
    ratio = options.assist or 0.0
    setup = load_setup(options.setup)
    wearer = mock_options(setup, dict(options.wearer) | given)
    loop = ClosedLoop(setup, profile, ratio, **vars(wearer))
    with terminal.StatusLine() as line:
        if options.protocol:
            trial = loop.run_protocol(options.protocol, line.progress)
        else:
            trial = loop.run(options.duration, line.progress)
        line.show(f"writing {options.output}")
        write_table(trial.signals, Path(options.output), options.overwrite)
    stage, end_s = loop.stage, loop.simulation.elapsed_s
    if profile and (problem := stage.obstacle(end_s)):
        what = "The simulation had a fault" if stage.fault else "The robot never armed"
        raise NmiError(
            f"{what} ({problem.cause}): {problem.detail.rstrip('.')}. "
            f"{options.output} holds the whole run."
        )
    _show(options, end_s, None if options.protocol else measure_effect(trial, ratio))


def _check(options: Namespace) -> None:
    check_table_path(Path(options.output), options.overwrite)
    if options.assist is not None and not options.profile:
        raise NmiError("--assist needs --profile. Simulate without help, and calibrate on that.")
    if options.protocol and (options.profile or options.task):
        raise NmiError("A protocol is done without help or task. Leave out --profile and --task.")
    if options.duration < _SHORTEST_S:
        raise NmiError(f"--duration must be at least {_SHORTEST_S:g} s.")


def _show(options: Namespace, duration_s: float, effect: Effect | None) -> None:
    if options.json:
        head = {"simulation": True, "trial": options.output, "duration_s": duration_s}
        terminal.print_json(head | (vars(effect) if effect else {}))
        return
    print(f"Wrote {duration_s:g} s of simulation to {options.output}.")
    if effect:
        error, unit = effect.tracking_error
        print(
            f"At a support ratio of {effect.support_ratio:g}, the virtual wearer's mean muscle "
            f"activation was {effect.effort:.1%}, and their RMS tracking error {error:.1f}{unit}."
        )
