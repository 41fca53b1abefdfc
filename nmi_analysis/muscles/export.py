"""A limb's estimates for other tools: with moment arms, and under the subject's own names."""

from collections.abc import Mapping

import numpy as np

from nmi_common.arrays import Array
from nmi_common.signals import kind_of, name_of
from nmi_common.trials import Signal, Trial
from nmi_models.estimators.parts import Part
from nmi_models.estimators.physiological.limb.model import StiffTendonModel
from nmi_models.model import Model
from nmi_models.runtime.offline import input_history

_SIGNED = ("angle", "torque", "passive_torque", "moment_arm")


def limb_model(model: Model) -> StiffTendonModel | None:
    """Return the limb model that a model is, or that it holds as `hybrid` does."""
    if isinstance(model, StiffTendonModel):
        return model
    parts = (value for value in vars(model).values() if isinstance(value, Part))
    return next(filter(None, (limb_model(part.model) for part in parts)), None)


def moment_arms(model: StiffTendonModel, trial: Trial, time: Array) -> dict[str, Signal]:
    """Return `moment_arm/JOINT/MUSCLE` in metres, for each muscle across each driven joint."""
    _, arms = model.limb.geometry.at(input_history(trial, model.wiring.inputs).held_at(time))
    joints, muscles = [name_of(target) for target in model.wiring.targets], model.limb.muscle_names
    return {
        f"moment_arm/{joints[j]}/{muscles[m]}": Signal.as_recorded(time, arms[:, j, m], "m")
        for j, m in np.argwhere(arms.any(axis=0))
    }


def as_in_subject(
    model: StiffTendonModel, trial: Trial, signals: Mapping[str, Signal]
) -> dict[str, Signal]:
    """Give signals the names and signs of the subject's file, and add the angles that were read.

    As in OpenSim's results, an angle has its coordinate's name, and a torque adds `_moment` to it.
    """
    time, inputs = next(iter(signals.values())).time, model.wiring.inputs
    held = zip(inputs, input_history(trial, inputs).held_at(time).T, strict=True)
    angles = {c: Signal.as_recorded(time, v, "rad") for c, v in held if kind_of(c) == "angle"}
    renamed = {}
    for column, signal in {**signals, **angles}.items():
        kind = kind_of(column)
        own = [model.limb.own_names.get(name, (name, 1.0)) for name in name_of(column).split("/")]
        name, sign = "/".join(name for name, _ in own), own[0][1]
        if kind in _SIGNED:
            signal = signal.changed(values=sign * signal.values)
        if plain := {"angle": name, "torque": f"{name}_moment"}.get(kind):
            renamed[plain] = signal.changed(unit="")  # a table would add the unit to the heading
        else:
            renamed[f"{kind}/{name}"] = signal
    return renamed
