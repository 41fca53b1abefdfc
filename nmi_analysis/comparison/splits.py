"""Which data a comparison fits on, and which it scores."""

import hashlib
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from nmi_common.errors import NmiError
from nmi_common.names import match_channels
from nmi_common.notes import note
from nmi_common.signals import EMG_KINDS, name_of
from nmi_common.trials import Trial
from nmi_models.tuning.folds import spread_evenly

_FEWEST_TO_HOLD_WHOLE = 3


@dataclass(frozen=True)
class Held:
    """A test trial. Models run through all of it, and are scored after `after_s`."""

    trial: Trial
    after_s: float = -math.inf


def hold_back(trials: Sequence[Trial], share: float) -> tuple[list[Trial], list[Held]]:
    """Return what to fit and what to score, and note which that is.

    Whole trials are taken evenly from the list, so that each kind of movement is on both sides.
    """
    if len(trials) < _FEWEST_TO_HOLD_WHOLE:
        note(f"The last {100 * share:g} % of each trial was held back to score.")
        ends = [Held(trial, _time_at(trial, 1.0 - share)) for trial in trials]
        return [first_part(trial, 1.0 - share) for trial in trials], ends
    held = spread_evenly(len(trials), share)
    note(f"Held back to score: {', '.join(trials[n].name for n in held)}.")
    return [t for n, t in enumerate(trials) if n not in held], [Held(trials[n]) for n in held]


def require_distinct(training: Sequence[Trial], tests: Sequence[Trial]) -> None:
    """Raise if a test trial has the EMG of a training trial or of another test, by any name."""
    seen = {_fingerprint(trial): f"the training trial {trial.name}" for trial in training}
    for trial in tests:
        if (fingerprint := _fingerprint(trial)) in seen:
            raise NmiError(
                f"The test trial {trial.name} has the same EMG as {seen[fingerprint]}, so its "
                "score would mislead. Give each recording once."
            )
        seen[fingerprint] = f"the test trial {trial.name}"


def first_part(trial: Trial, share: float) -> Trial:
    """Return the first share of a trial's time."""
    if share >= 1.0:
        return trial
    end_s = _time_at(trial, share)
    signals = {
        column: signal.only(kept)
        for column, signal in trial.signals.items()
        if (kept := signal.time <= end_s).any()
    }
    return Trial(trial.name, signals, trial.notes)


def without(trial: Trial, columns: Collection[str]) -> Trial:
    """Return a trial with these columns removed."""
    kept = {column: signal for column, signal in trial.signals.items() if column not in columns}
    return Trial(trial.name, kept, trial.notes)


def with_channels(trial: Trial, channels: Sequence[str]) -> Trial:
    """Return a trial with no EMG but these channels."""
    names = [name_of(column) for column in trial.columns(trial.emg_kind)]
    matched = match_channels(channels, names)
    if missing := [channel for channel in channels if channel not in matched]:
        raise NmiError(
            f"{trial.name} has no channel {', '.join(missing)}. Choose from: {', '.join(names)}."
        )
    emg = trial.columns(*EMG_KINDS)
    return without(trial, [column for column in emg if name_of(column) not in matched.values()])


def emg_span(trial: Trial) -> tuple[float, float]:
    """Return the times of a trial's first and last EMG samples."""
    times = [trial.signals[column].time for column in trial.columns(trial.emg_kind)]
    return float(min(time[0] for time in times)), float(max(time[-1] for time in times))


def _time_at(trial: Trial, share: float) -> float:
    start_s, end_s = emg_span(trial)
    return start_s + share * (end_s - start_s)


def _fingerprint(trial: Trial) -> frozenset[bytes]:
    values = (trial.signals[column].values for column in trial.columns(trial.emg_kind))
    return frozenset(hashlib.sha256(channel.tobytes()).digest() for channel in values)
