"""A probe of whether each muscle moves a fitted model's joints the way that it does in the body."""

from collections.abc import Mapping

import numpy as np

from nmi_common.arrays import Array
from nmi_common.signals import kind_of, name_of
from nmi_models.biomechanics.actions import action
from nmi_models.model import Model

_EFFORT, _BACKGROUND_EFFORT = 0.5, 0.04  # the background is above the learned models' rest
_PROBE_FRAMES, _PROBE_RATE_HZ = 100, 100.0
_USUAL_ANGLE_RAD = 0.3
_LIVELY = 0.5  # of the highest peak in a group
_TOLERANCE = 0.5  # of the target's standard deviation


def wrong_way(
    model: Model,
    spreads: Mapping[str, float],
    ranges: Mapping[str, tuple[float, float]],
    terms: int = 0,
    peaks: Array | None = None,
) -> str:
    """Tense each known muscle in turn, and then all that turn a joint one way, and watch.

    Return what is wrong, as in "turns knee_flexion the wrong way for sartorius", or else nothing.
    `spreads` has the standard deviation of each target to watch. Inputs are held in the middle of
    their `ranges`. `terms` counts each channel's window features, if the model reads any.
    With `peaks`, only groups are tensed, and of each only the channels that peaked highest.
    """
    channels, targets = model.wiring.channels, model.outputs
    signs = {
        index: np.array([action(channel, name_of(target)) for channel in channels])
        for index, target in enumerate(targets)
        if kind_of(target) in ("torque", "angle") and target in spreads
    }
    if not any(own.any() for own in signs.values()):
        return ""
    inputs = [
        np.mean(ranges.get(column, _USUAL_ANGLE_RAD * (kind_of(column) == "angle")))
        for column in model.wiring.inputs
    ]

    def settled(effort: Array) -> Array:
        effort = np.concatenate([effort, np.zeros(len(effort) * terms)])
        rows = (np.tile(values, (_PROBE_FRAMES, 1)) for values in (effort, inputs))
        outputs = model.start(_PROBE_RATE_HZ)(*rows)
        return np.asarray(outputs[_PROBE_FRAMES // 2 :].mean(axis=0))

    background = np.full(len(channels), _BACKGROUND_EFFORT)
    alone = np.maximum(_EFFORT * np.eye(len(channels)), background)
    changes = np.array([settled(effort) for effort in alone]) - settled(background)
    for index, own in signs.items():
        tolerance = _TOLERANCE * spreads[targets[index]]
        wrong = (own * changes[:, index] < -tolerance) & (peaks is None)
        for way in (1, -1):
            together = own == way
            if peaks is not None:
                together &= peaks > _LIVELY * (peaks * together).max()
            # No effort is no torque, but it is some angle.
            rest = settled(background)[index] if kind_of(targets[index]) == "angle" else 0.0
            wrong |= together & (way * (settled(_EFFORT * together)[index] - rest) < -tolerance)
        if wrong.any():
            names = ", ".join(np.array(channels)[wrong])
            return f"turns {name_of(targets[index])} the wrong way for {names}"
    return ""
