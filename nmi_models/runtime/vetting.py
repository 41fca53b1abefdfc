"""Whether a profile may drive a robot: by its score, and by which way each muscle moves it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array
from nmi_common.signals import kind_of, name_of
from nmi_emg.features import TERMS
from nmi_models.biomechanics.actions import action
from nmi_models.profile import Profile
from nmi_models.scores import ClassScore, Score

CHECKED_TOPIC = "_checked"  # the fingerprints of the calibrations that fit today's signals
NO_STATISTICS = "the profile is too old to be checked against today's signals: calibrate again"
_POOR_R2 = 0.5
_POOR_ACCURACY = 0.8
_SMALL_ERROR_RAD = math.radians(10.0)
_EFFORT, _BACKGROUND_EFFORT = 0.5, 0.04  # the background is above the learned models' rest
_PROBE_FRAMES, _PROBE_RATE_HZ = 100, 100.0
_USUAL_ANGLE_RAD = 0.3
_TOLERANCE = 0.5  # of the target's standard deviation


@dataclass(frozen=True)
class Doubt:
    """Why a profile is not taken up by itself, or while the robot is armed."""

    cause: str
    detail: str
    forbids_arming: bool  # if not, the operator may still choose it


class Vetted(NamedTuple):
    """A profile with what `vet` found, which takes too long to find between two blocks."""

    profile: Profile
    doubt: Doubt | None


def vet(profile: Profile) -> Doubt | None:
    """Return the gravest doubt about a profile, if there is any."""
    scores = profile.report.held_out
    poor = {target: score for target, score in scores.items() if not _fits_well(score)}
    useless = {target: score for target, score in poor.items() if _is_useless(target, score)}
    if not useless and (wrong_way := _wrong_way(profile)):
        remedy = "Calibrate on efforts in both directions, or with a muscle model"
        return Doubt("wrong_direction", f"{wrong_way}, so it cannot assist. {remedy}", True)
    if poor:
        named = ", ".join(f"{target} ({_figure(s)})" for target, s in (useless or poor).items())
        verdict = "fits poorly, and cannot assist" if useless else "fits poorly"
        remedy = "check the electrodes, the signs and the clocks, and calibrate on more movement"
        return Doubt("poor_fit", f"{named} {verdict}: {remedy}", bool(useless))
    return None


def _fits_well(score: Score) -> bool:
    if isinstance(score, ClassScore):
        return score.accuracy >= _POOR_ACCURACY
    return score.r2 >= _POOR_R2


def _is_useless(target: str, score: Score) -> bool:
    """Spare a wearer who can hardly move, whose R² is negative for an error of a few degrees."""
    return score.r2 < 0 and (kind_of(target) != "angle" or score.rmse > _SMALL_ERROR_RAD)


def _figure(score: Score) -> str:
    return f"{score.accuracy:.0%} right" if isinstance(score, ClassScore) else f"R² {score.r2:.2f}"


def _wrong_way(profile: Profile) -> str:
    """Tense each known muscle in turn, and then all that turn a joint one way, and watch."""
    channels, scores = profile.model.wiring.channels, profile.report.held_out
    signs = {
        index: np.array([action(channel, name_of(target)) for channel in channels])
        for index, target in enumerate(profile.model.wiring.targets)
        if kind_of(target) in ("torque", "angle") and target in scores and scores[target].r2 < 1
    }
    if not any(own.any() for own in signs.values()):
        return ""
    background = np.full(len(channels), _BACKGROUND_EFFORT)
    alone = np.maximum(_EFFORT * np.eye(len(channels)), background)
    changes = np.array([_settled(profile, e) for e in alone]) - _settled(profile, background)
    for index, own in signs.items():
        target = profile.model.wiring.targets[index]
        tolerance = _TOLERANCE * scores[target].rmse / math.sqrt(1 - scores[target].r2)
        wrong = own * changes[:, index] < -tolerance
        for way in (1, -1) if kind_of(target) == "torque" else ():
            together = own == way
            wrong |= together & (way * _settled(profile, _EFFORT * together)[index] < -tolerance)
        if wrong.any():
            names = ", ".join(np.array(channels)[wrong])
            return f"The profile turns {name_of(target)} the wrong way for {names}"
    return ""


def _settled(profile: Profile, effort: Array) -> Array:
    """Return the targets for a steady effort, in the middle of the calibration's postures."""
    wiring, ranges = profile.model.wiring, profile.signature.ranges if profile.signature else {}
    inputs = [
        np.mean(ranges.get(column, _USUAL_ANGLE_RAD * (kind_of(column) == "angle")))
        for column in wiring.inputs
    ]
    if profile.front_end.dead_band is not None:
        effort = np.concatenate([effort, np.zeros(len(effort) * TERMS)])
    rows = (np.tile(values, (_PROBE_FRAMES, 1)) for values in (effort, inputs))
    outputs = profile.model.start(_PROBE_RATE_HZ)(*rows)
    return np.asarray(outputs[_PROBE_FRAMES // 2 :, : len(wiring.targets)].mean(axis=0))
