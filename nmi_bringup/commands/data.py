"""nmi data: download a public recording."""

import dataclasses
from argparse import ArgumentParser, Namespace
from pathlib import Path

from nmi_bringup import terminal
from nmi_bringup.commands import arguments
from nmi_bringup.public_recordings import RECORDINGS, download
from nmi_common.errors import NmiError, suggest


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("name", metavar="NAME", help=f"the recording: {', '.join(RECORDINGS)}")
    parser.add_argument(
        "-o", "--output", default=".", metavar="FOLDER", help="where its trials go (here)"
    )
    parser.add_argument(
        "--mirror", metavar="URL", help="a web folder with the same files, to download from instead"
    )
    arguments.add_overwrite(parser)


def run(options: Namespace) -> None:
    """Give the credit, download what is missing, and name the trials."""
    if options.name not in RECORDINGS:
        raise NmiError(
            f"There is no recording called {options.name}. {suggest(options.name, RECORDINGS)}"
        )
    recording, folder = RECORDINGS[options.name], Path(options.output)
    if options.mirror is not None:
        if not options.mirror.lower().startswith(("http://", "https://")):
            raise NmiError(f"--mirror must begin with http:// or https://, not {options.mirror!r}.")
        recording = dataclasses.replace(recording, url=options.mirror.rstrip("/"))
    print(recording.credit, flush=True)
    with terminal.StatusLine() as line:
        fetched = download(recording, folder, options.overwrite, line.say)
    trials = " and ".join(dict.fromkeys(str((folder / name).parent) for name in recording.sha256))
    print(f"Wrote {trials}." if fetched else f"{trials} are complete already.")
