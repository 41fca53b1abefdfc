"""Which channels excite each muscle of an anatomy, and with what weights."""

from collections.abc import Sequence

import numpy as np

from nmi_common.arrays import Array
from nmi_common.names import match_channels, split_side, synergists
from nmi_common.notes import note
from nmi_models.biomechanics.geometry.anatomy import Anatomy


def channel_weights(anatomy: Anatomy, muscles: Sequence[str], channels: Sequence[str]) -> Array:
    """Return the map from channels to muscles, shaped (muscles, channels).

    A muscle follows the mean of its own channels, or else that of its closest measured synergists.
    """
    weights = np.zeros((len(muscles), len(channels)))
    for row, muscle in zip(weights, muscles, strict=True):
        sources = _own(anatomy, muscle, channels) or _of_synergists(muscle, channels)
        for channel in sources:
            row[channels.index(channel)] = 1 / len(sources)
    return weights


def note_stand_ins(anatomy: Anatomy, muscles: Sequence[str], channels: Sequence[str]) -> None:
    """Say which of these muscles follow a synergist."""
    followers: dict[str, list[str]] = {}
    for muscle in muscles:
        if not _own(anatomy, muscle, channels):
            followers.setdefault(" and ".join(_of_synergists(muscle, channels)), []).append(muscle)
    if followers:
        pairs = "; ".join(f"{source} for {', '.join(own)}" for source, own in followers.items())
        note(f"Synergists stand in for muscles without a channel: {pairs}.")


def _own(anatomy: Anatomy, muscle: str, channels: Sequence[str]) -> list[str]:
    if muscle in channels:
        return [muscle]
    return list(match_channels(anatomy.muscles[muscle].channels, channels).values())


def _of_synergists(muscle: str, channels: Sequence[str]) -> list[str]:
    side = split_side(muscle)[1]
    for group in synergists(muscle):
        if found := match_channels([f"{m}_{side}" if side else m for m in group], channels):
            return list(found.values())
    return []
