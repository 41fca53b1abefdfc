"""nmi predict: a profile's estimates for a trial, as a table."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from nmi_bringup import terminal
from nmi_bringup.commands import arguments
from nmi_common.samples.chunks import end_s
from nmi_common.signals import kind_of
from nmi_common.trials import Trial
from nmi_emg.formats.reading import read_chunks
from nmi_emg.formats.table import check_table_path, write_table
from nmi_models.runtime.offline import predict_chunks


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    arguments.add_profile(parser)
    parser.add_argument("trial", help="a file, a folder or a bag; it needs no targets")
    arguments.add_output(parser, "OUT.csv", "the table to write; .sto for OpenSim")
    parser.add_argument(
        "--muscles", action="store_true", help="add activations, muscle forces and fibre lengths"
    )
    arguments.add_reading(parser)


def run(options: Namespace) -> None:
    """Predict causally, and write one row per frame."""
    check_table_path(Path(options.output), options.overwrite)
    profile = arguments.load_profile(options)
    model = profile.model
    columns = [
        c
        for c in model.outputs
        if options.muscles or c in model.wiring.targets or kind_of(c) in ("angle", "torque", "mode")
    ]
    chunks = read_chunks(options.trial, **arguments.reading(options))
    with terminal.StatusLine() as line:
        predicted = predict_chunks(profile, _shown(chunks, line), columns)
    signals = predicted.signals
    write_table(signals, Path(options.output), options.overwrite)
    terminal.print_notes(predicted.notes)
    print(
        f"Wrote {len(signals[columns[0]].time)} rows of {len(columns)} columns to {options.output}."
    )


def _shown(chunks: Iterator[Trial], line: terminal.StatusLine) -> Iterator[Trial]:
    yield next(chunks)
    for chunk in chunks:
        line.show(f"predicting, at {end_s(chunk):.0f} s")
        yield chunk
