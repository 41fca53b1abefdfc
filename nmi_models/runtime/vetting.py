"""Whether a profile may drive a robot: by its score, and by which way each muscle moves it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from nmi_common.signals import kind_of
from nmi_emg.features import TERMS
from nmi_models.estimators.directions import wrong_way
from nmi_models.profile import Profile
from nmi_models.scores import ClassScore, Score

CHECKED_TOPIC = "_checked"  # the fingerprints of the calibrations that fit today's signals
NO_STATISTICS = "the profile is too old to be checked against today's signals: calibrate again"
_POOR_R2 = 0.5
_POOR_ACCURACY = 0.8
_SMALL_ERROR, _LEAST_SAMPLES = 0.5, 200  # of the whole spread, over at least a second or two
_SMALL_ERROR_RAD = math.radians(10.0)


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
    useless = {target: score for target, score in poor.items() if _is_useless(profile, target)}
    if not useless and (reversal := _wrong_way(profile)):
        remedy = "Calibrate with a muscle model, on efforts both ways, or without that --target"
        return Doubt("wrong_direction", f"{reversal}, so it cannot assist. {remedy}", True)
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


def _is_useless(profile: Profile, target: str) -> bool:
    """Spare a small error, whose R² is negative only since the data held back hardly varied."""
    score = profile.report.held_out[target]
    small = score.samples >= _LEAST_SAMPLES and score.rmse < _SMALL_ERROR * _spread(profile, target)
    return score.r2 < 0 and not (
        small or (kind_of(target) == "angle" and score.rmse < _SMALL_ERROR_RAD)
    )


def _spread(profile: Profile, target: str) -> float:
    """Return about the target's standard deviation over the whole calibration; 0 if unknown."""
    low, high = (profile.signature.ranges if profile.signature else {}).get(target, (0.0, 0.0))
    return (high - low) / 3


def _figure(score: Score) -> str:
    return f"{score.accuracy:.0%} right" if isinstance(score, ClassScore) else f"R² {score.r2:.2f}"


def _wrong_way(profile: Profile) -> str:
    spreads = {
        target: max(score.rmse / math.sqrt(1 - score.r2), _spread(profile, target))
        for target, score in profile.report.held_out.items()
        if score.r2 < 1
    }
    ranges = profile.signature.ranges if profile.signature else {}
    terms = 0 if profile.front_end.dead_band is None else TERMS
    # Format 1 kept channels of mere noise, whose weights have any sign and do little harm.
    old = None if profile.signature else profile.front_end.coactivity
    found = wrong_way(profile.model, spreads, ranges, terms, old.peaks if old else None)
    return found and f"The profile {found}"
