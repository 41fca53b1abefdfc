"""The population tuners at the settings of Tao 2016: the published elbow, 10 s at 1200 Hz."""

import time

import numpy as np

from benchmarks.results import Row, row
from nmi_models.estimators.physiological.arm.model import ArmModel
from nmi_models.model import Job, Recording, Wiring

_RATE_HZ = 1200.0
_DURATION_S = 10.0
_TARGETS_S = {"genetic": ("50 x 100", 5), "differential": ("140 x 300", 40)}


def measure() -> list[Row]:
    """Time each fit on all cores, and on one. Every frame is fitted; none is held back."""
    job, rows = _job(), []
    for tuner, (size, target_s) in _TARGETS_S.items():
        _seconds(job, tuner=tuner, generations=1)
        ours, baseline = _seconds(job, tuner=tuner), _seconds(job, tuner=tuner, threads=1)
        what = f"{tuner} tuner: {size}, 10 s at 1200 Hz"
        rows.append(row(what, ours, target_s, "s", f"{baseline:.3g} s: in one thread"))
    return rows


def _job() -> Job:
    """Return one made-up cycle of the elbow. Its content does not change the cost of a run."""
    lift = np.sin(np.linspace(0.0, np.pi, round(_DURATION_S * _RATE_HZ)))[:, None] ** 2
    effort = np.hstack([0.05 * lift, 0.03 * (1.0 - lift)])
    recording = Recording(_RATE_HZ, effort, np.empty((len(lift), 0)), np.radians(10 + 110 * lift))
    wiring = Wiring(("biceps", "triceps"), (), ("angle/elbow_flexion",))
    return Job(wiring, [recording], 0, lambda stage, done: None)


def _seconds(job: Job, **options: object) -> float:
    start = time.perf_counter()
    fit = ArmModel.fit(ArmModel.Options(form="published", **options), job)
    assert len(fit.parameters) == 14
    return time.perf_counter() - start
