"""One side of a subject's file under the project's names, and two sides as one anatomy."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.names import members, muscle_name, split_side
from nmi_models.biomechanics.geometry.anatomy import Anatomy


class MissingSideError(NmiError):
    """A subject's file has no muscles on the side that was asked for."""


def on_side(name: str, side: str) -> bool:
    """Say whether a name is of that side, or of none."""
    return split_side(name)[1] in (None, side)


def project_names(muscles: Iterable[str], side: str) -> dict[str, str]:
    """Map the project's name of each muscle on that side to the file's."""
    names: dict[str, str] = {}
    for name in muscles:
        if on_side(name, side):
            names[name if muscle_name(name) in names else muscle_name(name)] = name
    return names


def default_channels(generic: Anatomy, muscle: str) -> tuple[str, ...]:
    """Return a generic muscle's channels, or those of the muscles that the name lumps or splits."""
    if muscle in generic.muscles:
        return generic.muscles[muscle].channels
    known = generic.muscles
    channels = (known[m].channels if m in known else (m,) for m in members(muscle))
    return tuple(dict.fromkeys(channel for own in channels for channel in own))


def both_sides(right: Anatomy, left: Anatomy) -> Anatomy:
    """Join two limbs, with `_r` and `_l` after each joint, muscle and channel.

    A joint's name gives its direction on either side, so a limb serves as its own mirror image.
    """
    limbs = {"_r": right, "_l": left}

    def measure(muscles: Sequence[str], angles: Mapping[str, Array], about: str = "") -> Array:
        """Return the lengths, or the moment arms `about` a joint."""
        result = np.zeros((max(map(len, angles.values()), default=1), len(muscles)))
        for suffix, limb in limbs.items():
            own = {joint[:-2]: angle for joint, angle in angles.items() if joint.endswith(suffix)}
            if columns := [index for index, name in enumerate(muscles) if name.endswith(suffix)]:
                names = [muscles[index][:-2] for index in columns]
                if not about:
                    result[:, columns] = limb.lengths(names, own)
                elif about.endswith(suffix) and limb.own_moment_arms:
                    result[:, columns] = limb.own_moment_arms(names, own, about[:-2])
        return result

    muscles = {
        name + suffix: replace(
            muscle,
            channels=tuple(channel + suffix for channel in muscle.channels),
            weights=muscle.weights and {c + suffix: w for c, w in muscle.weights.items()},
            path=(),
            crosses=tuple(joint + suffix for joint in limb.spanned_joints(name)),
            switches_at=tuple((joint + suffix, angle) for joint, angle in muscle.switches()),
        )
        for suffix, limb in limbs.items()
        for name, muscle in limb.muscles.items()
    }
    return replace(
        right,
        joints={n + end: joint for end, limb in limbs.items() for n, joint in limb.joints.items()},
        bodies={},
        muscles=muscles,
        notes=tuple(dict.fromkeys(right.notes + left.notes)),
        own_lengths=measure,
        own_moment_arms=measure if right.own_moment_arms else None,
        own_names={n + end: own for end, one in limbs.items() for n, own in one.own_names.items()},
    )
