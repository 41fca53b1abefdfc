"""Where models differ in what they need of calibration.

A model says so by the flags of `Model`, and calibration reads those here alone. Every model goes
through every step below; one that it has no need of changes nothing.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError, argument
from nmi_common.names import canonical
from nmi_common.params import Choice
from nmi_common.setups import JointLimits, Setup, shipped_setups
from nmi_common.signals import kind_of, name_of
from nmi_common.trials import Trial
from nmi_models.biomechanics.locked import pushed_joint, with_locked_torque
from nmi_models.estimators.learned import TARGET_KINDS
from nmi_models.model import MODELS, Model, Offer, Wiring
from nmi_models.profile import FrontEnd, Profile
from nmi_models.runtime import offline

_MOST_UNASKED_TARGETS = 4
_MOST_CLASSES = 20
_LEAST_PUSH_NM = 0.2
_REST_PERCENTILE = 5.0
_NO_ROBOT = JointLimits(-360.0, 360.0, 1.0, 1.0)  # a profile keeps no limits


def open_setup(trial: Trial, model: str | None, targets: Sequence[str]) -> Setup:
    """Stand in for a setup, with all of a trial's channels and the joints that its targets name."""
    if not model or MODELS.get(model).needs_setup:
        raise NmiError(
            f"Say which robot with {argument('setup')}: a file, or {', '.join(shipped_setups())}. "
            f"A learned {argument('model')}, such as auto, needs none."
        )
    names = [name_of(column) for column in trial.columns(trial.emg_kind)]
    muscles = [canonical(name) for name in names]
    channels = [m if muscles.count(m) == 1 else n for m, n in zip(muscles, names, strict=True)]
    if not targets and (label := MODELS.get(model).label):
        targets = [label, *trial.columns("torque")]
    elif not targets:
        targets = next(filter(None, map(trial.columns, (*TARGET_KINDS, "label"))), [])
        if not 0 < len(targets) <= _MOST_UNASKED_TARGETS:
            found = (
                f"It has {', '.join(targets)}" if targets else "It has no torque, force or angle"
            )
            raise NmiError(
                f"{trial.name}: say what to predict with {argument('targets', '--target')}. "
                f"{found}."
            )
    return Setup(tuple(channels), dict.fromkeys(map(name_of, targets), _NO_ROBOT), Choice(model))


def only_rescales(model: str, base: Profile, has_targets: bool) -> bool:
    """Say whether the named model keeps all of `base` but its gains. Raise if it cannot use it."""
    model_type = MODELS.get(model)
    if model != base.model_name and not model_type.wraps_base:
        raise NmiError(
            f"{model} cannot start from a {base.model_name} profile. Leave out "
            f"{argument('model')} to keep that one's model, or {argument('base')} to start anew."
        )
    refits = (model_type.takes_base or model_type.wraps_base) and has_targets
    return model == base.model_name and not refits


def with_torque(model_type: type[Model], trial: Trial) -> Trial:
    """Add a locked joint's torque. For a model that needs none, mere stillness is no lock."""
    return with_locked_torque(trial) if model_type.needs_targets or pushed_joint(trial) else trial


def require_targets(model_type: type[Model], trials: Sequence[Trial], offer: Offer) -> None:
    """Raise unless the trials measure the targets that were asked for, or anything to fit."""
    if model_type.needs_targets:
        for trial in trials:
            _require_felt_pushes(trial)
            offline.require_columns(trial, offer.targets)
        if not offer.targets and not any(
            name_of(column) in offer.joints or kind_of(column) in ("force", "label")
            for column in offer.columns
        ):
            offline.require_columns(trials[0], [f"angle/{joint}" for joint in offer.joints])


def _require_felt_pushes(trial: Trial) -> None:
    if joint := pushed_joint(trial):
        torque = trial.signals.get(f"torque/{joint}")
        if torque is None or np.ptp(torque.values) < _LEAST_PUSH_NM:
            raise NmiError(
                f"{trial.name}: no push on {joint} was measured while it was still. Hold the joint "
                "more firmly. If no sensor feels the pushes, give the protocol assumed_maximum_nm."
            )


def require_labels(
    model_type: type[Model], trials: Sequence[Trial], targets: Sequence[str]
) -> None:
    """Raise unless every trial has a classifier's usual label, or the user named another."""
    if model_type.label and "label" not in map(kind_of, targets):
        for trial in trials:
            offline.require_label(trial, model_type.label)


def with_shared_classes(
    model_type: type[Model], trials: list[Trial], wiring: Wiring
) -> tuple[list[Trial], tuple[str, ...]]:
    """Give a classifier's label the same classes in all trials. Other models may have none."""
    if not model_type.label:
        if named := [c for c, s in trials[0].signals.items() if c in wiring.targets and s.classes]:
            example = argument('model="modes"', "--model modes")
            raise NmiError(f"{named[0]} holds classes, not amounts. Fit it with {example}.")
        return trials, ()
    column = wiring.targets[0]
    labels = [trial.signals[column].named() for trial in trials]
    classes = tuple(
        sorted({s.classes[int(value)] for s in labels for value in np.unique(s.values)})
    )
    if len(classes) > _MOST_CLASSES:
        raise NmiError(f"{column} takes {len(classes)} values, too many for classes. Check it.")
    if len(classes) < 2:
        raise NmiError(f"{column} is always {classes[0]}. Add a trial of another class.")
    unused = sorted({name for label in labels for name in label.classes} - set(classes))
    numbered = [label.numbered_by([*classes, *unused]) for label in labels]
    return [
        dataclasses.replace(trial, signals={**trial.signals, column: label})
        for trial, label in zip(trials, numbered, strict=True)
    ], classes


def with_features(model_type: type[Model], front_end: FrontEnd, envelopes: list[Array]) -> FrontEnd:
    """Switch on the window features of a model that reads them: their dead band is the rest's."""
    if not model_type.reads_features:
        return front_end
    noise = np.percentile(np.vstack(envelopes), _REST_PERCENTILE, axis=0)
    return dataclasses.replace(front_end, dead_band=np.maximum(noise, 0.0))
