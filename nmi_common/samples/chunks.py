"""A long trial as consecutive chunks, so that it need not be in memory at once.

A signal may have no sample in a chunk.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from nmi_common.arrays import Array
from nmi_common.trials import Trial


def joined(chunks: Sequence[Trial]) -> Trial:
    """Return chunks as one. Signals that share their times in all of them still do."""
    if len(chunks) == 1:
        return chunks[0]
    clocks: dict[tuple[int, ...], Array] = {}
    signals = {}
    for column in dict.fromkeys(column for chunk in chunks for column in chunk.signals):
        pieces = [chunk.signals[column] for chunk in chunks if column in chunk.signals]
        if (clock := tuple(id(piece.time) for piece in pieces)) not in clocks:
            clocks[clock] = np.concatenate([piece.time for piece in pieces])
        classes: tuple[str, ...] = ()
        if any(piece.classes for piece in pieces):
            classes = tuple(sorted({name for piece in pieces for name in piece.named().classes}))
            pieces = [piece.numbered_by(classes) for piece in pieces]
        values = np.concatenate([piece.values for piece in pieces])
        signals[column] = pieces[0].changed(time=clocks[clock], values=values, classes=classes)
    notes = dict.fromkeys(note for chunk in chunks for note in chunk.notes)
    return Trial(chunks[0].name, signals, tuple(notes))


def tail(trial: Trial, samples: int) -> Trial:
    """Return each signal's last samples."""
    return _cut(trial, lambda time: slice(-samples, None))


def in_step(files: Sequence[Iterator[Trial]]) -> Iterator[list[Trial]]:
    """Cut the chunks of several files anew, so that those yielded together end together."""
    unsent = [next(file) for file in files]
    following = [next(file, None) for file in files]
    while any(following):
        ends_s = [end_s(u) if f else math.inf for u, f in zip(unsent, following, strict=True)]
        halves = [split(trial, min(ends_s)) for trial in unsent]
        yield [before for before, _ in halves]
        unsent = [after for _, after in halves]
        first = ends_s.index(min(ends_s))
        unsent[first] = joined([unsent[first], *filter(None, [following[first]])])
        following[first] = next(files[first], None)
    yield unsent


def end_s(trial: Trial) -> float:
    """Return the time of the last sample."""
    ends_s = (signal.time[-1] for signal in trial.signals.values() if len(signal.time))
    return float(max(ends_s, default=-math.inf))


def split(trial: Trial, time_s: float) -> tuple[Trial, Trial]:
    """Return the samples up to and at a time, and those after it."""
    return (
        _cut(trial, lambda time: slice(np.searchsorted(time, time_s, "right"))),
        _cut(trial, lambda time: slice(np.searchsorted(time, time_s, "right"), None)),
    )


def _cut(trial: Trial, rows_of: Callable[[Array], slice]) -> Trial:
    clocks: dict[int, Array] = {}
    signals = {}
    for column, signal in trial.signals.items():
        rows = rows_of(signal.time)
        time = clocks.setdefault(id(signal.time), signal.time[rows])
        signals[column] = signal.changed(time=time, values=signal.values[rows])
    return Trial(trial.name, signals, trial.notes)
