"""Every way in which nmi holds data out of a fit.

Neighbouring samples are alike, so what is held out is contiguous, and never drawn sample by sample.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from nmi_common.arrays import Array, Indices, Mask
from nmi_models.model import Recording

FIFTHS = 5


def fold_numbers(count: int, folds: int) -> Indices:
    """Return the contiguous fold that each of `count` rows is in."""
    return np.arange(count) * folds // count


def blocks(count: int, folds: int) -> list[Indices]:
    """Return the rows of each fold as scikit-learn's KFold cuts them: the longer folds first."""
    return np.array_split(np.arange(count), min(folds, count))


def folds_by_class(labels: Array | Indices, folds: int) -> Indices:
    """Return each row's fold, so that a fold has a contiguous part of every class. NaN gets -1."""
    numbers = np.full(len(labels), -1)
    for label in np.unique(labels[np.isfinite(labels)]):
        own = labels == label
        numbers[own] = fold_numbers(own.sum(), folds)
    return numbers


def held_back(classes: Array, turn: int) -> Mask:
    """Mark a fifth of each class: the last on turn 0, then the fourth, and so on. NaN is in none.

    Each trial takes the next turn, so that no one part of a repeated task is always missing.
    """
    return np.asarray(folds_by_class(classes, FIFTHS) == (FIFTHS - 1 - turn) % FIFTHS)


def where_measured(targets: Array) -> Array:
    """Return the frames that have any target as one class for `held_back`."""
    return np.where(np.isfinite(targets).any(axis=1), 0.0, np.nan)


def recording_folds(recordings: Sequence[Recording], folds: int, whole: bool) -> list[list[Mask]]:
    """Return the frames that each fold hides: `whole` recordings in turn, or a block of each."""
    numbers = []
    for index, recording in enumerate(recordings):
        seen = np.cumsum(np.isfinite(recording.targets).any(axis=1))
        block = fold_numbers(seen[-1] + 1, folds)[seen]
        numbers.append(np.full(len(seen), index % folds) if whole else block)
    return [[own == fold for own in numbers] for fold in range(folds)]


def scattered(measured: Mask, piece: int, every: int, random: np.random.Generator) -> Mask:
    """Cut the measured rows into pieces of this length, and mark one at random in each `every`."""
    pieces = np.cumsum(measured) // piece
    turns = random.integers(every, size=pieces[-1] // every + 1)
    return np.asarray(pieces % every == turns[pieces // every])


def spread_evenly(count: int, share: float) -> list[int]:
    """Return which of `count` trials make up a share, taken evenly; at least the last one."""
    return [n for n in range(count) if int((n + 1) * share) > int(n * share)] or [count - 1]


def hide(recording: Recording, mask: Mask) -> Recording:
    """Return a recording without the targets that a mask marks: whole frames, or single values."""
    hidden = mask.reshape(len(mask), -1)
    return dataclasses.replace(recording, targets=np.where(hidden, np.nan, recording.targets))


def split(
    recordings: Sequence[Recording], hidden: Sequence[Mask]
) -> tuple[list[Recording], list[Recording]]:
    """Return the recordings to fit, and those to score, which have only the hidden frames' targets.

    The effort stays whole on both sides, so that a model with state runs as it would live.
    """
    pairs = list(zip(recordings, hidden, strict=True))
    return (
        [hide(recording, mask) for recording, mask in pairs if not mask.all()],
        [hide(recording, ~mask) for recording, mask in pairs if mask.any()],
    )
