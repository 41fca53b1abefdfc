"""Which muscles and joints of an anatomy a set of channels can drive."""

from collections.abc import Sequence

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.names import match_channels
from nmi_common.notes import note
from nmi_common.signals import kind_of, name_of
from nmi_models.biomechanics.geometry.anatomy import Anatomy
from nmi_models.estimators.physiological.limb.geometry import geometry_columns
from nmi_models.model import Offer, Wiring

_MIN_COVERAGE = 0.5  # of a joint's strength


def muscles_across(anatomy: Anatomy, joints: Sequence[str]) -> tuple[str, ...]:
    """Return the muscles that cross any of the joints."""
    return tuple(m for m in anatomy.muscles if set(anatomy.spanned_joints(m)) & set(joints))


def channel_weights(anatomy: Anatomy, muscles: Sequence[str], channels: Sequence[str]) -> Array:
    """Return the map from channels to muscles, (muscles, channels). A row sums to 1, or to 0."""
    weights = np.zeros((len(muscles), len(channels)))
    for row, muscle in zip(weights, muscles, strict=True):
        own = match_channels([muscle], channels) if muscle in channels else {}
        measured = own or match_channels(anatomy.muscles[muscle].channels, channels)
        for channel in measured.values():
            row[channels.index(channel)] = 1 / len(measured)
    return weights


def wire(anatomy: Anatomy, generic: Anatomy, offer: Offer) -> Wiring:
    """Choose the joints that are measured and well enough covered by the channels.

    The `generic` anatomy has a say, since a subject file may list only the measured muscles.
    """
    for target in offer.targets:
        if kind_of(target) != "torque" or name_of(target) not in anatomy.joints:
            known = ", ".join(f"torque/{joint}" for joint in anatomy.joints)
            raise NmiError(f"This model cannot give {target}. It gives {known}.")
    joints, refusals = [], []
    for joint in map(name_of, offer.targets) if offer.targets else offer.joints:
        obstacle = _obstacle(generic, offer, joint) if joint in generic.joints else ""
        if obstacle := obstacle or _obstacle(anatomy, offer, joint):
            refusals.append(f"Cannot drive {joint}: {obstacle}.")
        else:
            joints.append(joint)
    if not joints or (offer.targets and refusals):
        raise NmiError(" ".join(refusals))
    note(*refusals)
    muscles, inputs = (_from_trial if _has_geometry(offer) else _from_angles)(
        anatomy, offer, joints
    )
    weights = channel_weights(anatomy, muscles, offer.channels)
    return Wiring(
        channels=tuple(c for index, c in enumerate(offer.channels) if weights[:, index].any()),
        inputs=tuple(inputs),
        targets=tuple(f"torque/{joint}" for joint in joints),
    )


def _has_geometry(offer: Offer) -> bool:
    return any(joint for joint, _ in geometry_columns(offer.columns))


def _from_angles(
    anatomy: Anatomy, offer: Offer, joints: list[str]
) -> tuple[Sequence[str], list[str]]:
    """Return the muscles of the joints, and the angles that their paths depend on."""
    muscles = muscles_across(anatomy, joints)
    crossed = [j for j in anatomy.joints if any(j in anatomy.spanned_joints(m) for m in muscles)]
    if held := [joint for joint in crossed if f"angle/{joint}" not in offer.columns]:
        note(f"Not measured, so held at 0: {', '.join(held)}.")
    return muscles, [f"angle/{joint}" for joint in crossed if joint not in held]


def _from_trial(
    anatomy: Anatomy, offer: Offer, joints: list[str]
) -> tuple[Sequence[str], list[str]]:
    """Return the muscles that the trial has geometry for, and its columns."""
    columns = geometry_columns(offer.columns)
    about = dict.fromkeys(muscle for joint, muscle in columns if joint in joints)
    muscles = [muscle for muscle in about if muscle in anatomy.muscles and ("", muscle) in columns]
    if not muscles:
        raise NmiError(
            f"No muscle of the anatomy has both a length and a moment arm for {joints[0]}."
        )
    note("Muscle lengths and moment arms come from the trial.")
    if unknown := [muscle for muscle in about if muscle not in muscles]:
        note(f"Without a length, or not in the anatomy, so left out: {', '.join(unknown)}.")
    return muscles, [
        c for (joint, muscle), c in columns.items() if muscle in muscles and joint in ("", *joints)
    ]


def _obstacle(anatomy: Anatomy, offer: Offer, joint: str) -> str:
    muscles = muscles_across(anatomy, [joint])
    if not muscles:
        return "no muscle of the anatomy crosses it"
    step = 0.01
    angles = {joint: np.radians(np.mean(anatomy.joints[joint].range_deg)) + np.array([step, 0.0])}
    forces = np.array([anatomy.muscles[muscle].max_force for muscle in muscles])
    torque = np.diff(anatomy.lengths(muscles, angles), axis=0)[0] / step * forces
    driven = channel_weights(anatomy, muscles, offer.channels).any(axis=1)
    coverage = np.abs(torque[driven]).sum() / np.abs(torque).sum()
    # A user who names the target takes the risk of thin coverage; one with no EMG at all cannot.
    if not driven.any() or (coverage < _MIN_COVERAGE and not offer.targets):
        return f"the channels reach {coverage:.0%} of its muscles' strength"
    if np.ptp(np.sign(torque[driven])) == 0 and not offer.targets:
        return "the channels reach muscles of one direction only"
    if _has_geometry(offer) and all(about != joint for about, _ in geometry_columns(offer.columns)):
        return "the trial has no moment arms for it"
    needed = [f"torque/{joint}"] if _has_geometry(offer) else [f"angle/{joint}", f"torque/{joint}"]
    missing = [column for column in needed if column not in offer.columns]
    return f"calibration needs {' and '.join(missing)}" if missing else ""
