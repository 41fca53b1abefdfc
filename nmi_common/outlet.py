"""Text for a terminal that may not take it, as after Ctrl-S, or for a pipe that nobody reads.

Whatever watches or drives a robot must not wait for that. So it writes to a pipe of its own, which
a thread empties. Only if 64 kB pile up there is further text dropped.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_LAST_WORDS_S = 2.0


@contextmanager
def outlet(target: int) -> Iterator[int]:
    """Yield a file descriptor whose text reaches `target`, and on which a write never blocks."""
    source, sink = os.pipe()
    os.set_blocking(sink, False)
    pump = threading.Thread(target=_pump, args=(source, os.dup(target)), daemon=True)
    pump.start()
    try:
        yield sink
    finally:
        os.close(sink)
        pump.join(_LAST_WORDS_S)


@contextmanager
def logging_through_an_outlet() -> Iterator[None]:
    """Send this process's standard error through an outlet, and with it ROS's log."""
    error, original = sys.stderr.fileno(), os.dup(sys.stderr.fileno())
    with outlet(original) as sink:
        os.dup2(sink, error)
        try:
            yield
        finally:
            os.dup2(original, error)
            os.close(original)


def _pump(source: int, target: int) -> None:
    with open(source, "rb", 0) as reader, open(target, "wb", 0) as writer:
        while text := reader.read(4096):
            with suppress(OSError):  # the terminal is gone
                writer.write(text)
