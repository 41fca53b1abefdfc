"""The public recordings, as the tests and benchmarks split them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.results import DATA
from nmi_common.arrays import Array
from nmi_common.signals import name_of
from nmi_common.trials import Signal, Trial
from nmi_emg.formats import read_trial
from nmi_models.biomechanics.locked import overall_activity
from nmi_models.scores import score

KNEE_PEOPLE = ("1N", "3N", "4N", "5N", "7N", "1A", "2A")
KNEE_TASKS = {"mar": "gait", "sen": "seated", "pie": "standing"}
KNEE = "angle/knee_flexion"


def knee_trial(person: str, task: str) -> Trial:
    """Return a knee-uci recording. Its angle is negated where flexion was recorded as negative."""
    trial = read_trial(DATA / "knee-uci" / f"{person}{task}.txt")
    (column,) = trial.columns("angle")
    flipped = person in ("3N", "4N", "1A") or f"{person}{task}" in ("7Npie", "7Nsen")
    return read_trial(trial.name, column_map={name_of(column): "-" * flipped + KNEE})


def between(trial: Trial, start_s: float, end_s: float = np.inf) -> Trial:
    """Return a stretch of a trial."""
    signals = {c: s.only((s.time >= start_s) & (s.time < end_s)) for c, s in trial.signals.items()}
    return Trial(trial.name, signals, trial.notes)


@dataclass(frozen=True)
class Split:
    """Trials to fit, trials to score, and what the wearer holds."""

    target: str
    train: Sequence[Trial]
    test: Sequence[Trial]
    load_kg: float = 0.0


def elbow_angle() -> Iterator[Split]:
    """Leave one trial out, at the same load."""
    for load_kg in (1, 2):
        trials = [read_trial(path) for path in sorted(DATA.glob(f"elbow-angle/{load_kg}kg-*.csv"))]
        for left_out in trials:
            others = [trial for trial in trials if trial is not left_out]
            yield Split("angle/elbow_flexion", others, [left_out], load_kg)


def forearm_angle() -> Iterator[Split]:
    """Fit pronation and supination trials 1 to 3 together, and score 4 and 5."""
    yield _wrist_forearm("angle/forearm_supination", ("pro", "sup"))


def wrist_angle() -> Iterator[Split]:
    """Fit flexion and extension trials 1 to 3 together, and score 4 and 5."""
    yield _wrist_forearm("angle/wrist_flexion", ("flx", "ext"))


def _wrist_forearm(target: str, ways: Sequence[str]) -> Split:
    def trials(numbers: str) -> list[Trial]:
        return [read_trial(DATA / f"wrist-forearm/{w}_{n}.csv") for w in ways for n in numbers]

    return Split(target, trials("123"), trials("45"))


def knee_angle(task: str) -> Iterator[Split]:
    """Fit the first 60 % of each person's recording, and score the rest."""
    for person in KNEE_PEOPLE:
        trial = knee_trial(person, task)
        cut_s = 0.6 * trial.signals[trial.columns("emg")[0]].time[-1]
        rest = {KNEE: between(trial, cut_s).signals[KNEE]}
        yield Split(
            KNEE, [between(trial, 0, cut_s)], [Trial(trial.name, {**trial.signals, **rest})]
        )


def elbow_force() -> Iterator[Split]:
    """Leave one trial out. The load cell's unit is unknown, and its offset differs by trial."""
    trials = []
    for path in sorted(DATA.glob("elbow-force/trial*")):
        trial = read_trial(path)
        load = trial.signals["force/load"]
        activity = overall_activity(trial, load.time)
        at_rest = np.median(load.values[activity < np.percentile(activity, 20)])
        torque = Signal(load.time, (load.values - at_rest) / 1000)
        trials.append(Trial(trial.name, {**trial.signals, "torque/elbow_flexion": torque}))
    for left_out in trials:
        yield Split("torque/elbow_flexion", [t for t in trials if t is not left_out], [left_out])


def scores(splits: Sequence[Split], predictions: Sequence[Sequence[Signal]]) -> Array:
    """Return R² and RMSE, for each split, over its test trials together."""
    results = []
    for split, predicted in zip(splits, predictions, strict=True):
        measured = [
            t.signals[split.target].at(p.time) for t, p in zip(split.test, predicted, strict=True)
        ]
        result = score(np.concatenate([p.values for p in predicted]), np.concatenate(measured))
        results.append((result.r2, result.rmse))
    return np.array(results)
