"""Which measured samples a fit may see, and its score on those held back."""

import dataclasses

import numpy as np

from nmi_common.arrays import Array, Mask
from nmi_common.errors import NmiError
from nmi_common.signals import kind_of
from nmi_models.model import Model, Recording, Wiring
from nmi_models.scores import Score, score_classes, score_columns

_FOLDS = 5
_SPIKE_RANGES = 1.5


def held_back(frames: int, trial_index: int) -> Mask:
    """Mark a contiguous fifth: the first trial's last, the next one's fourth, and so on."""
    fold = (_FOLDS - 1 - trial_index) % _FOLDS
    return np.asarray(np.arange(frames) * _FOLDS // frames == fold)


def spikes(targets: list[Array]) -> list[Mask]:
    """Mark values far outside the range that holds 96 % of all trials' samples."""
    low, high = np.nanpercentile(np.vstack(targets), [2, 98], axis=0)
    margin = _SPIKE_RANGES * (high - low)
    return [
        (margin > 0) & ((values < low - margin) | (values > high + margin)) for values in targets
    ]


def without_spikes(
    recordings: list[Recording], wiring: Wiring, notes: list[str]
) -> list[Recording]:
    """Hide the targets' spikes, and count them in `notes`."""
    amounts = np.array([kind_of(target) != "label" for target in wiring.targets])
    masks = [mask & amounts for mask in spikes([recording.targets for recording in recordings])]
    for target, count in zip(wiring.targets, np.vstack(masks).sum(axis=0), strict=True):
        if count:
            notes.append(f"{target}: {count} spiked sample(s) were neither fitted nor scored.")
    return [_hide(recording, mask) for recording, mask in zip(recordings, masks, strict=True)]


def split(recordings: list[Recording], wiring: Wiring) -> tuple[list[Recording], list[Recording]]:
    """Return the recordings to fit, and the same with only a fifth of each left to score.

    Where the first target is a label, that is a fifth of each class, so that all are fitted.
    """
    training, validation = [], []
    for index, recording in enumerate(recordings):
        measured = np.flatnonzero(np.isfinite(recording.targets).any(axis=1))
        hidden = np.zeros((len(recording.targets), 1), np.bool_)
        groups = [measured]
        if kind_of(wiring.targets[0]) == "label":
            label = recording.targets[:, 0]
            groups = [np.flatnonzero(label == value) for value in np.unique(label[measured])]
        for frames in groups:
            hidden[frames, 0] = held_back(len(frames), index)
        training.append(_hide(recording, hidden))
        validation.append(_hide(recording, ~hidden))
    for target, values in zip(
        wiring.targets, np.vstack([r.targets for r in training]).T, strict=True
    ):
        if len(np.unique(values[np.isfinite(values)])) < 2:
            raise NmiError(f"{target} never changes, so there is nothing to fit. Check its sensor.")
    return training, validation


def _hide(recording: Recording, mask: Mask) -> Recording:
    return dataclasses.replace(recording, targets=np.where(mask, np.nan, recording.targets))


def score_on(model: Model, recordings: list[Recording]) -> dict[str, Score]:
    """Run a model over whole recordings, and score it where their targets are not hidden."""
    predicted = np.vstack([model.start(r.rate_hz)(r.effort, r.inputs) for r in recordings])
    measured = np.vstack([recording.targets for recording in recordings])
    scores = score_columns(model.wiring.targets, predicted, measured)
    if model.classes:
        scores[model.outputs[0]] = score_classes(predicted[:, 0], measured[:, 0], model.classes)
    return scores
