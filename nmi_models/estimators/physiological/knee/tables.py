"""Isometric pushes as binned tables, and each muscle's share of them (Fleischer 2007, §5.3-5.4).

Departure: the net weight in Eq. 5.6 is bounded below by the muscle's own, as the text intends. As
printed it can cross zero.
"""

from dataclasses import dataclass

import numpy as np

from nmi_common.arrays import Array, Indices, Records

MIN_TORQUE_NM = 5.0
_BINS_PER_EFFORT = 100  # about 50 over a calibration's range, as in Fleischer 2007
_SAME_ANGLE_RAD = np.radians(6.0)


@dataclass(frozen=True)
class Tables:
    """One muscle's entries: for each angle and each bin of its effort, the mean of all else."""

    table: Indices
    bin: Indices
    effort: Array  # (entries, muscles)
    angles: Array  # (entries, 2): hip and knee
    torque: Array


def angle_groups(knee: Array) -> Indices:
    """Give each distinct knee angle a number, so that repetitions at one angle share a table."""
    starts, ordered = [], np.sort(knee)
    index = 0
    while index < len(ordered):
        starts.append(ordered[index])
        index = int(np.searchsorted(ordered, ordered[index] + _SAME_ANGLE_RAD, "right"))
    return np.searchsorted(starts, knee, "right") - 1


def build_tables(
    muscle: int, direction: float, effort: Array, angles: Array, torque: Array
) -> Tables:
    """Bin the frames in which the muscle's own group pushes. `direction` is +1 for a flexor."""
    pushing = direction * torque > MIN_TORQUE_NM
    effort, angles, torque = effort[pushing], angles[pushing], torque[pushing]
    bins = np.floor(effort[:, muscle] * _BINS_PER_EFFORT).astype(np.int64)
    keys, entry = np.unique([angle_groups(angles[:, 1]), bins], axis=1, return_inverse=True)
    sums = np.zeros((keys.shape[1], effort.shape[1] + 4))
    np.add.at(sums, entry.ravel(), np.column_stack([effort, angles, torque, np.ones(len(torque))]))
    means = sums[:, :-1] / sums[:, -1:]
    return Tables(keys[0], keys[1], means[:, :-3], means[:, -3:-1], means[:, -1])


def torque_share(muscle: int, drives: Records, activations: Array, torque: Array) -> Array:
    """Return the muscle's part of each net torque, which its antagonists have reduced."""
    weights = drives["cross_section"] * activations
    with_it = np.sign(drives["moment_arm"] * drives["moment_arm"][muscle])
    own = weights[:, muscle]
    net = np.maximum(weights @ with_it, own)
    return np.asarray(torque * np.divide(own, net, out=np.zeros_like(own), where=net > 0))
