"""The lower-limb models on the problem that CEINMS was timed on, and on the whole leg."""

import dataclasses
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from benchmarks import workload
from benchmarks.results import DATA, Row, row
from nmi_common.params import Choice
from nmi_common.setups import load_setup
from nmi_common.trials import Signal, Trial
from nmi_emg.formats import read_trial
from nmi_models.calibration.fitting import calibrate
from nmi_models.estimators.physiological.limb.muscles import LimbEstimator
from nmi_models.runtime.offline import evaluate

_Result = TypeVar("_Result")
# For each model: our target in s; CEINMS 0.9's time in s, and its R² at the knee and the ankle on
# the rest of the slow walk and on the fast one. They were measured apart, on a machine like ours.
_CEINMS = {
    "nms-stiff": (0.5, 55, "0.67/0.81, 0.65/-0.02"),
    "nms-elastic": (5, 499, "0.75/0.89, 0.75/0.33"),
}


def measure() -> list[Row]:
    """Return the cost of an elastic step, and the calibration times where the data is there."""
    if not (DATA / "gait-uwa").exists():
        return [_step(), Row("lower-limb calibration", "skipped", "", "", "set NMI_DATA")]
    return [_step(), *map(_five_hundred_frames, _CEINMS), _whole_leg()]


def _timed(work: Callable[[], _Result]) -> tuple[float, _Result]:
    work()  # compiles
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def _step() -> Row:
    limb, frames = workload.profile().model.limb, 2000
    wave = 0.2 + 0.2 * np.sin(np.arange(frames)[:, None] / 30 + np.arange(16))

    def step_us(elastic: bool) -> float:
        estimator = LimbEstimator(dataclasses.replace(limb, elastic=elastic), 200.0)
        return _timed(lambda: estimator(wave, wave[:, :6]))[0] / frames * 1e6

    stiff = step_us(elastic=False)
    return row(
        "elastic step: 34 muscles", step_us(elastic=True), 3 * stiff, "µs", f"{stiff:.3g} µs: stiff"
    )


def _only(trial: Trial, keep: Callable[[str, np.ndarray], np.ndarray]) -> Trial:
    kept = {column: keep(column, signal.time) for column, signal in trial.signals.items()}
    return Trial(
        trial.name,
        {c: Signal(s.time[kept[c]], s.values[kept[c]]) for c, s in trial.signals.items()},
    )


def _five_hundred_frames(model: str) -> Row:
    slow, fast = (read_trial(DATA / "gait-twente" / name) for name in ("walk36", "walk45"))
    stretch = _only(slow, lambda _, time: (time >= 19) & (time < 24))
    rest = _only(slow, lambda column, time: (time < 19) | (time >= 24) | ("torque" not in column))
    setup = dataclasses.replace(load_setup("leg"), model=Choice(model))
    seconds, profile = _timed(lambda: calibrate([stretch], setup))
    scores = ", ".join(
        "/".join(f"{s.r2:.2f}" for s in evaluate(profile, t).values()) for t in (rest, fast)
    )
    target_s, their_s, their_scores = _CEINMS[model]
    return row(
        f"{model}: 500 frames; R² {scores}",
        seconds,
        target_s,
        "s",
        f"{their_s} s: CEINMS, not in this run; R² {their_scores}",
    )


def _whole_leg() -> Row:
    trials = [read_trial(path) for path in sorted(DATA.glob("gait-uwa/*1"))]
    leg = load_setup("leg")
    stiff_s, _ = _timed(lambda: calibrate(trials, leg, model="nms-stiff"))
    elastic_s, _ = _timed(lambda: calibrate(trials, leg, model="nms-elastic"))
    return row(
        "nms-elastic: 34 muscles, 4 joints, 4 tasks",
        elastic_s,
        10,
        "s",
        f"{stiff_s:.3g} s: nms-stiff",
    )
