"""What people read: a line that updates in place, and tables."""

import json
import os
import shutil
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_LOG_PERIOD_S = 5.0
_REDRAW_S = 0.1


class StatusLine:
    """One changing line on standard error. In a file or pipe it is a line every few seconds.

    Give it an `outlet` to standard error where it must never wait for the terminal.
    """

    def __init__(self, outlet: int | None = None) -> None:
        self._outlet = outlet
        self._task = ""
        self._live = sys.stderr.isatty()
        self._logged_s = self._drawn_s = self._task_s = time.monotonic()

    def __enter__(self) -> "StatusLine":
        return self

    def __exit__(self, *_: object) -> None:
        self._write("\r\x1b[K" if self._live else "")

    def show(self, text: str) -> None:
        """Replace the line."""
        if self._live:
            self._write(f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K")
        elif time.monotonic() - self._logged_s >= _LOG_PERIOD_S:
            self.say(text)

    def say(self, text: str) -> None:
        """Print a line that stays."""
        self._logged_s = time.monotonic()
        self._write(f"\r{text}\x1b[K\n" if self._live else f"{text}\n")

    def busy(self, text: str) -> None:
        """Show what is being done, and for how long if that has not changed for a while."""
        now_s = time.monotonic()
        if text != self._task:
            self._task, self._task_s = text, now_s
        elif now_s - self._drawn_s < _REDRAW_S:
            return
        self._drawn_s, since_s = now_s, now_s - self._task_s
        self.show(f"{text} ({since_s:.0f} s)" if since_s >= 2 else text)

    def progress(self, stage: str, done: float) -> None:
        """Show how far long work has come."""
        self.busy(progress_text(stage, done))

    def _write(self, text: str) -> None:
        if self._outlet is not None:
            with suppress(BlockingIOError):
                os.write(self._outlet, text.encode(sys.stderr.encoding, "backslashreplace"))
            return
        try:
            sys.stderr.write(text)
            sys.stderr.flush()
        except OSError:  # the terminal is gone, and the robot must still be wound down
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def progress_text(stage: str, done: float) -> str:
    """Return a stage's name with a bar, or alone until some of it is known to be done."""
    return f"{stage} [{'#' * round(20 * done):<20}] {done:.0%}" if done > 0 else stage


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Print rows in aligned columns. The first row is the header."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )


def print_json(result: Any) -> None:
    """Print a result for programs."""
    print(json.dumps(result, indent=2, allow_nan=False))


def print_notes(notes: Sequence[str]) -> None:
    """Print what a reader had to tell, where it does not mix with results."""
    for note in dict.fromkeys(notes):
        print(f"Note: {note}", file=sys.stderr)
