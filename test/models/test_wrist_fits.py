"""What the wrist's models must do once fitted, on simulated pushes."""

import numpy as np
import pytest
from helpers import in_random_blocks
from wrist_jobs import CHANNELS, FIVE, RATE_HZ, TORQUE, fit, job_of, pushes, run

from nmi_common.errors import NmiError
from nmi_models.estimators.physiological.wrist import IsometricWristModel, generic_torques
from nmi_models.model import Offer
from nmi_models.tuning.sensitivity import study

CURVES = ("svr", "network", "lwpr")
LEARNED = ("ols", "lasso", "posture-linear", *CURVES)
QUICK = {"network": {"restarts": 2}, "wrist-isometric": {"starts": 1}}


def posture(name, frames):
    return np.linspace(0, 1, frames)[:, None][:, : int(name == "posture-linear")]


def fitted(name, seed=0, progress=None):
    effort, torque = pushes(0, 6)
    angles = posture(name, len(effort))
    torque += 0.2 + angles.sum(axis=1, keepdims=True)  # offsets that a model may learn
    job = job_of(effort, torque, angles, seed=seed, progress=progress)
    return fit(name, job, **QUICK.get(name, {})).model


def r2(predicted, measured):
    return 1 - np.mean((predicted - measured) ** 2, axis=0) / measured.var(axis=0)


@pytest.fixture(scope="module", params=[*LEARNED, "wrist-isometric"])
def case(request):
    return request.param, fitted(request.param)


def test_it_follows_another_trial(case):
    name, model = case
    effort, torque = pushes(1, 6)
    angles = posture(name, len(effort))
    torque += 0.2 + angles.sum(axis=1, keepdims=True)
    assert r2(run(model, effort, angles)[:, :1], torque) > 0.9


def test_it_gives_no_torque_at_rest_in_any_posture(case):
    name, model = case
    effort = np.random.default_rng(0).uniform(0, 0.014, (1000, 8))
    effort[400:500, 4:] = 0.4
    torque = run(model, effort, 2 * posture(name, 1000))[:, 0]
    assert torque[499] > 1.0
    assert not torque[:400].any()
    assert not torque[620:].any()


def test_its_output_is_bounded_causal_and_the_same_in_any_blocks(case):
    name, model = case
    effort, angles = np.random.default_rng(0).random((300, 8)), posture(name, 300)
    whole = run(model, effort, angles)
    assert np.abs(whole).max() < 40.0
    assert run(model, effort[:0], angles[:0]).shape == (0, len(model.outputs))
    restored = type(model).restore(model.wiring, model.store())
    pieces = in_random_blocks(restored.start(RATE_HZ), effort, angles)
    np.testing.assert_allclose(pieces, whole, atol=1e-9)


def test_its_fit_repeats_and_reports_progress(case):
    (name, model), done = case, []
    again = fitted(name, progress=lambda stage, share: done.append(share))
    np.testing.assert_equal(again.store(), model.store())
    assert done == sorted(done)
    assert done[0] < done[-1] == 1.0


def test_stored_arrays_that_do_not_fit_the_channels_are_refused(case):
    _, model = case
    wiring = type(model.wiring)(CHANNELS[:7], model.wiring.inputs, model.wiring.targets)
    with pytest.raises(ValueError, match=r"reshape|expected rows"):
        type(model).restore(wiring, model.store())


def test_another_seed_gives_another_network():
    first, second = (fitted("network", seed).fitted["weights"] for seed in (0, 1))
    assert not np.allclose(first, second)


@pytest.mark.parametrize("name", CURVES)
def test_a_curve_fits_a_torque_and_an_angle_together_from_one_channel(name):
    effort = np.random.default_rng(0).random((2, 800, 1))
    targets = np.concatenate([np.sin(3 * effort) * effort, 5 + np.cos(4 * effort)], axis=2)
    job = job_of(effort[0], targets[0], columns=(TORQUE, "angle/wrist_flexion"))
    model = fit(name, job, **QUICK.get(name, {})).model
    assert r2(run(model, effort[1]), targets[1]).min() > 0.95


@pytest.mark.parametrize("name", ["ols", "lasso", *CURVES])
def test_a_trial_without_effort_gives_a_finite_model(name):
    job = job_of(np.zeros((40, 2)), np.linspace(0, 1, 40)[:, None])
    assert np.isfinite(run(fit(name, job).model, np.ones((3, 2)))).all()


@pytest.mark.parametrize("channels", [CHANNELS, FIVE, ("ECRB", "FCU")])
def test_the_isometric_model_finds_the_delay_on_each_subset(channels):
    model = fit("wrist-isometric", job_of(*pushes(0, 6, channels), channels=channels)).model
    effort, torque = pushes(1, 6, channels)
    assert r2(run(model, effort)[:, :1], torque) > 0.95
    assert model.wrist.delay_s + 2 * model.wrist.time_constant_s == pytest.approx(0.03, abs=0.012)


def test_a_population_tuner_and_a_base_work_on_the_isometric_model():
    job = job_of(*pushes(0, 3))
    base = fit("wrist-isometric", job, tuner="genetic", members=10, generations=5).model
    assert not np.allclose(base.wrist.torques_nm, generic_torques(CHANNELS))
    later = type(job)(job.wiring, job.recordings, 0, job.progress, base)
    refit = fit("wrist-isometric", later, free=("*.shape",)).model
    np.testing.assert_allclose(refit.wrist.torques_nm, base.wrist.torques_nm)
    assert refit.wrist.shape != base.wrist.shape


def test_the_sensitivity_study_ranks_an_idle_muscle_last():
    effort, torque = pushes(0, 3)
    effort[:, 2] = 0.0
    result = study(IsometricWristModel, IsometricWristModel.Options(), [job_of(effort, torque)])
    assert (result.ranking[-1].name, result.ranking[-1].treatment) == ("ECU.strength", "fix")


def test_the_isometric_model_says_what_it_lacks():
    def wire(channels, column=TORQUE):
        notes, options = [], IsometricWristModel.Options()
        IsometricWristModel.wire(options, Offer(channels, (column,), (), ()), notes)
        return " ".join(notes)

    assert "unused: biceps. No channel is an extensor" in wire(("FCR", "biceps"))
    with pytest.raises(NmiError, match="No channel is a wrist muscle"):
        wire(("biceps",))
    with pytest.raises(NmiError, match="every trial must measure it"):
        wire(CHANNELS, "angle/wrist_flexion")
