"""Notes: what the user should know of a result, though it is no error.

Code at any depth calls `note`. Whoever makes the result, such as a trial or a profile's report,
gathers the notes with `collecting` and keeps them in it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(*texts: str) -> None:
    """Tell the innermost `collecting` block of this thread, once each. Outside any, do nothing."""
    if (notes := _collected.get()) is not None:
        notes += [text for text in dict.fromkeys(texts) if text not in notes]


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Yield the list that the block's notes go to. A generator must not yield inside the block."""
    notes: list[str] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)
