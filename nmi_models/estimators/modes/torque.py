"""The torque model inside `modes`: which it is, and how it runs beside the classifier."""

import dataclasses

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError, argument
from nmi_common.notes import note
from nmi_common.params import Choice
from nmi_common.signals import kind_of
from nmi_models.estimators.modes.windows import Layout
from nmi_models.estimators.parts import Candidate, Part
from nmi_models.model import MODELS, Offer, Wiring


def choose(asked: Choice | None, offer: Offer) -> Candidate | None:
    """Return the model that was asked for, or else the setup's if the trials suit it."""
    targets = tuple(target for target in offer.targets if kind_of(target) != "label")
    choice = asked or offer.usual
    if not choice or choice.name == "none" or MODELS.get(choice.name).label:
        if targets:
            example = argument('changes={"torque_model": "ridge"}', "--set torque_model=ridge")
            raise NmiError(f"{targets[0]} needs a model, as in {example}.")
        return None
    if offer.targets and not targets and not asked:
        return None
    try:
        candidate = Candidate.of(choice, dataclasses.replace(offer, targets=targets, usual=None))
    except NmiError as error:
        if asked or targets:
            raise
        note(
            f"The profile gives no torque, so it cannot assist. {choice.name}: {error} "
            f"To add modes to a profile that gives torque, name that with {argument('base')}."
        )
        return None
    note(*candidate.notes, f"{choice.name} gives {', '.join(candidate.wiring.targets)}.")
    return candidate


def muscle_forces(part: Part | None) -> list[str]:
    """Return the outputs from which `force` features are taken."""
    forces = [c for c in (part.model.outputs if part else ()) if kind_of(c) == "muscle_force"]
    if not forces:
        raise NmiError(
            f"The feature `force` needs a physiological model. Give a {argument('setup')} and "
            f"trials with torque, or such a profile as {argument('base')}."
        )
    return forces


class TorqueEstimator:
    """Runs the torque model on the frames of `modes`, whose effort has more columns."""

    def __init__(self, part: Part, outer: Wiring, layout: Layout, rate_hz: float) -> None:
        self._estimate, self._channels = part.start(outer, rate_hz), len(outer.channels)
        self._forces = np.array([part.model.outputs.index(c) for c in layout.forces], np.int64)

    def __call__(self, effort: Array, inputs: Array) -> tuple[Array, Array]:
        """Return all its outputs, and the muscle forces that the windows hold."""
        outputs = self._estimate(effort[:, : self._channels].copy(), inputs)
        return outputs, outputs.take(self._forces, axis=1)
