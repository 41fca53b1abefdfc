"""The one exception that bad input raises, and the words in which it offers a way out."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_on_the_command_line = False


class NmiError(Exception):
    """Input that nmi cannot use. The message names the place, the cause and the way out."""


@contextmanager
def naming_flags() -> Iterator[None]:
    """Have `argument` give flags while a command or a node runs, in all of its threads."""
    global _on_the_command_line
    before, _on_the_command_line = _on_the_command_line, True
    try:
        yield
    finally:
        _on_the_command_line = before


def argument(keyword: str, flag: str = "") -> str:
    """Return a choice as this user would write it: `side` in Python, and --side in a command.

    Give `flag` where it is not the keyword with dashes. Either may go on with an example value.
    """
    return (flag or f"--{keyword}") if _on_the_command_line else f"`{keyword}`"


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the closest of `known`, or else all of them."""
    options = sorted(known)
    close = difflib.get_close_matches(word.lower(), options, n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(options)}."
