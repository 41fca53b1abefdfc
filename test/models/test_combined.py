"""`multiscale` and `hybrid`."""

import numpy as np
import pytest
from arm_trials import arm_trial
from helpers import with_signals

from nmi_common.errors import NmiError
from nmi_common.trials import Trial
from nmi_models.calibration.fitting import calibrate
from nmi_models.estimators.regression.kernel_ridge import KernelMap, KernelRidge
from nmi_models.runtime.offline import evaluate

KNEE, ANKLE = "torque/knee_flexion", "torque/ankle_dorsiflexion"


@pytest.fixture(scope="module")
def hybrid(leg, walk36):
    return calibrate([walk36], leg, model="hybrid")


def correction(profile, effort, inputs):
    """Return what a hybrid adds to its physiological model."""
    whole, base = (
        m.start(100.0)(effort, inputs) for m in (profile.model, profile.model._base.model)
    )
    return (whole - base)[:, :2]


def test_kernel_ridge_learns_a_curve_from_noisy_samples():
    random = np.random.default_rng(0)
    rows, unseen = random.uniform(-2, 2, (2, 600, 2))
    targets = np.sin(2 * rows[:, :1]) * rows[:, 1:] + random.normal(0, 0.1, (600, 1))
    fitted, r2 = KernelRidge.fit(rows, targets, np.ones(2), linear=False)
    error = KernelMap(fitted)(unseen)[0] - np.sin(2 * unseen[:, :1]) * unseen[:, 1:]
    assert error.std() < 0.06
    assert r2 == pytest.approx(1 - 0.1**2 / targets.var(), abs=0.01)


def test_hybrid_predicts_faster_walking_and_needs_the_emg_for_it(hybrid, walk45):
    scores = evaluate(hybrid, walk45)
    assert scores[KNEE].r2 > 0.87
    assert scores[ANKLE].r2 > 0.94
    late = {c: np.roll(walk45.signals[c].values, 30) for c in walk45.columns("envelope")}
    shifted = evaluate(hybrid, with_signals(walk45, **late))
    assert max(score.r2 for score in shifted.values()) < 0.5


def test_the_correction_is_bounded_and_gone_at_rest_and_in_a_new_posture(hybrid, walk36):
    wiring, random = hybrid.model.wiring, np.random.default_rng(0)
    walking = np.column_stack([walk36.signals[c].values[:600] for c in wiring.inputs])
    effort = 0.2 * random.random((600, len(wiring.channels)))
    added = np.abs(correction(hybrid, effort, walking)).max(axis=0)
    assert (added > 1).all()
    assert (added < [0.5 * np.ptp(walk36.signals[t].values) for t in wiring.targets]).all()
    assert not correction(hybrid, 0 * effort, walking).any()
    squat = walking + [1.6 * ("hip_flexion" in c or "knee" in c) for c in wiring.inputs]
    assert not correction(hybrid, effort, squat).any()


def test_hybrid_says_so_where_no_physiological_model_fits():
    trial = with_signals(arm_trial(0), **{"envelope/biceps": None, "envelope/triceps": None})
    trial = Trial("t", {**trial.signals, "envelope/ch1": arm_trial(0).signals["envelope/biceps"]})
    with pytest.raises(NmiError, match="None of nms-stiff"):
        calibrate([trial], model="hybrid")
