"""Where in a trial the person rises from a seat, and the reference torque there."""

import math

import numpy as np

from nmi_analysis.sit_to_stand.statics import SitToStand
from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.signals import UNITS
from nmi_common.trials import Signal, Trial
from nmi_models.runtime.offline import require_columns

TORQUE = "torque/knee_flexion"
_KNEE, _ANKLE, _SEAT = "angle/knee_flexion", "angle/ankle_dorsiflexion", "label/seat_contact"

_SEATED = math.radians(60.0)
_SHORTEST_SIT_S = 0.4  # a swinging leg is bent this far for less
_WINDOW_S = 0.2  # over which speed is taken
_STILL = math.radians(5.0)  # per second
_SEAT_OFF = math.radians(3.0)  # of extension from sitting still
_STATIC = math.radians(50.0)  # per second


def with_reference_torque(
    trial: Trial, person: SitToStand, upright: float
) -> tuple[Trial, list[tuple[float, float]]]:
    """Add one knee's torque during each rise, and return when each begins and ends, in s.

    A rise ends when the knee is within `upright` rad of straight.
    """
    require_columns(trial, [_KNEE, _ANKLE])
    if TORQUE in trial.signals:
        raise NmiError(
            f"{trial.name} has a {TORQUE} already. Keep it under another name, with "
            f"--map {TORQUE}=measured_knee_flexion."
        )
    time, knee = trial.signals[_KNEE].time, trial.signals[_KNEE].values
    ankle = trial.signals[_ANKLE].at(time)
    speed = (np.interp(time - _WINDOW_S, time, knee) - knee) / _WINDOW_S
    rises = _find_rises(trial, speed, upright)
    torque = np.full(len(time), np.nan)
    for rise in rises:
        rows = rise.start + np.flatnonzero(np.isfinite(ankle[rise]))
        if len(rows) < 2:
            raise NmiError(f"{trial.name} has no {_ANKLE} in the rise at {time[rise.start]:.1f} s.")
        reach_m = person.trunk_reach(ankle[rows], knee[rows])
        torque[rows] = person.knee_torque(ankle[rows], knee[rows], reach_m)
    notes = ["The torque rests on an assumed balance point. Expect errors of 20 % or more."]
    if _SEAT not in trial.signals:
        notes.append(f"There is no {_SEAT}, so seat-off is where the knee starts to extend.")
    if (fastest := max(speed[rise].max() for rise in rises)) > _STATIC:
        notes.append(
            f"The knee extends at up to {math.degrees(fastest):.0f}°/s, but the model is static "
            f"and holds up to {math.degrees(_STATIC):.0f}°/s. Rise more slowly."
        )
    known = np.isfinite(torque)
    signals = {**trial.signals, TORQUE: Signal(time[known], torque[known], UNITS["torque"])}
    spans = [(float(time[rise][0]), float(time[rise][-1])) for rise in rises]
    return Trial(trial.name, signals, (*trial.notes, *notes)), spans


def _find_rises(trial: Trial, speed: Array, upright: float) -> list[slice]:
    if not upright < _SEATED:
        raise NmiError(f"Upright must be under {math.degrees(_SEATED):.0f}° of knee flexion.")
    time, knee = trial.signals[_KNEE].time, trial.signals[_KNEE].values
    standing = np.flatnonzero(knee <= upright)
    rises = []
    for first, last in zip(np.append(0, standing + 1), standing, strict=False):
        bent = first + np.flatnonzero(knee[first:last] >= _SEATED)
        if not len(bent) or time[bent[-1]] - time[bent[0]] < _SHORTEST_SIT_S:
            continue
        if _SEAT in trial.signals:
            sitting = np.flatnonzero(trial.signals[_SEAT].at(time[first:last]) > 0.5)
        else:
            still = np.flatnonzero(speed[first : bent[-1] + 1] < _STILL)
            seated_angle = knee[first + still[-1]] if len(still) else knee[bent].max()
            sitting = np.flatnonzero(knee[first:last] > seated_angle - _SEAT_OFF)
        if len(sitting) and (seat_off := first + sitting[-1] + 1) < last:
            rises.append(slice(seat_off, last + 1))
    if not rises:
        seat = f", as {_SEAT} falls from 1 to 0" if _SEAT in trial.signals else ""
        raise NmiError(
            f"{trial.name} has no rise from a seat: the knee must stay beyond "
            f"{math.degrees(_SEATED):.0f}° and then straighten to {math.degrees(upright):.0f}°"
            f"{seat}. It spans {math.degrees(knee.min()):.0f}° to {math.degrees(knee.max()):.0f}°. "
            "Check its sign and zero, or raise --upright."
        )
    return rises
