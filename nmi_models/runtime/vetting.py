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
_POOR_R2, _EXCUSABLE_R2 = 0.5, -1.0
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
    poor = {target: score for target, score in scores.items() if not _fits_well(profile, target)}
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


def _fits_well(profile: Profile, target: str) -> bool:
    score = profile.report.held_out[target]
    if isinstance(score, ClassScore):
        return score.accuracy >= _POOR_ACCURACY
    return score.r2 >= _POOR_R2 or (score.r2 > _EXCUSABLE_R2 and _errs_little(profile, target))


def _is_useless(profile: Profile, target: str) -> bool:
    """Spare a small error, also that of a wearer who can hardly move."""
    score = profile.report.held_out[target]
    few_degrees = kind_of(target) == "angle" and score.rmse < _SMALL_ERROR_RAD
    return score.r2 < 0 and not (few_degrees or _errs_little(profile, target))


def _errs_little(profile: Profile, target: str) -> bool:
    """Judge against the whole calibration, since steady held-back data makes any R² low."""
    score = profile.report.held_out[target]
    return score.samples >= _LEAST_SAMPLES and score.rmse < _SMALL_ERROR * _spread(profile, target)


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
