"""`multiscale`, `hybrid` and `auto`."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from arm_trials import arm_trial
from helpers import recording, with_signals

from nmi_common.errors import NmiError
from nmi_common.params import Choice
from nmi_common.trials import Signal, Trial
from nmi_emg.formats.table import write_table
from nmi_models.calibration.fitting import calibrate
from nmi_models.estimators.combined import cross_validation
from nmi_models.estimators.parts import Candidate
from nmi_models.estimators.regression.kernel_ridge import KernelMap, KernelRidge
from nmi_models.runtime.offline import evaluate, predict

KNEE, ANKLE = "torque/knee_flexion", "torque/ankle_dorsiflexion"


@pytest.fixture(scope="module")
def hybrid(leg, walk36):
    return calibrate([walk36], leg, model="hybrid")


@pytest.fixture
def clock(monkeypatch):
    """The clock of `auto`'s budget. It moves only by `fit_s`, each time a candidate is fitted."""
    clock, fit = SimpleNamespace(now_s=0.0, fit_s=0.0, monotonic=lambda: clock.now_s), Candidate.fit

    def timed_fit(*arguments):
        clock.now_s += clock.fit_s
        return fit(*arguments)

    monkeypatch.setattr(Candidate, "fit", timed_fit)
    monkeypatch.setattr(cross_validation, "time", clock)
    return clock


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


def grip_trial(seed, law):
    random, time = np.random.default_rng(seed), np.arange(2000) / 100
    effort = 0.25 * (1 + np.sin(time[:, None] * random.uniform(1, 3, 2) + random.uniform(0, 6, 2)))
    signals = {f"envelope/ch{n}": Signal(time, effort[:, n]) for n in (0, 1)}
    return Trial(f"grip {seed}", signals | {"force/grip": Signal(time, law(*effort.T))})


@pytest.mark.parametrize(
    ("law", "expected"),
    [(lambda a, b: a - b, "ridge"), (lambda a, b: abs(a - b), "multiscale")],
)
def test_auto_picks_the_model_that_suits_the_data_and_says_why(leg, clock, law, expected):
    setup = dataclasses.replace(
        leg, channels=("ch0", "ch1"), model=Choice("auto", {"models": ["ridge", "multiscale"]})
    )
    profile = calibrate([grip_trial(seed, law) for seed in range(3)], setup)
    assert f"auto chose {expected}. R² over 3 groups of whole trials" in " ".join(
        profile.report.notes
    )
    assert evaluate(profile, grip_trial(9, law))["force/grip"].r2 > 0.8


@pytest.mark.parametrize(
    ("budget_s", "words"),
    [
        (39, "auto left out multiscale: there was no time left"),
        (69, "auto left out multiscale: one fit took 10 s"),
        (70, "auto chose multiscale"),
    ],
)
def test_auto_tries_a_model_only_if_its_three_folds_and_last_fit_have_time(
    leg, clock, budget_s, words
):
    clock.fit_s = 10.0
    model = Choice("auto", {"models": ["ridge", "multiscale"], "budget_s": budget_s})
    setup = dataclasses.replace(leg, channels=("ch0", "ch1"), model=model)
    trials = [grip_trial(seed, lambda a, b: abs(a - b)) for seed in range(3)]
    assert words in " ".join(calibrate(trials, setup).report.notes)


def test_auto_keeps_to_its_time(leg, simulated, clock):
    clock.fit_s = 1.0
    setup = dataclasses.replace(leg, model=Choice("auto", {"budget_s": 1e-3}))
    notes = " ".join(calibrate([simulated], setup, targets=[KNEE]).report.notes)
    assert "auto chose multiscale" in notes
    assert "auto left out hybrid: there was no time left" in notes


def test_a_learned_model_needs_no_setup_and_no_target_to_predict(nmi, tmp_path, clock):
    trial = grip_trial(0, np.multiply)
    write_table(trial.signals, tmp_path / "a.csv", overwrite=False)
    write_table(with_signals(trial, **{"force/grip": None}).signals, tmp_path / "b.csv", False)
    profile = tmp_path / "p.nmi"
    assert "--setup" in nmi("calibrate", tmp_path / "a.csv", "-o", profile).err
    assert nmi("calibrate", tmp_path / "a.csv", "-o", profile, "--model", "auto").status == 0
    assert nmi("predict", profile, tmp_path / "b.csv", "-o", tmp_path / "c.csv").status == 0
    assert (tmp_path / "c.csv").read_text().startswith("time,force/grip")


def test_auto_never_reads_the_angle_that_it_predicts(clock):
    profile = calibrate([arm_trial(0)], model="auto")
    blind = with_signals(arm_trial(1), **{"angle/elbow_flexion": None})
    assert "angle/elbow_flexion" in predict(profile, blind).signals


@pytest.mark.long
@pytest.mark.timeout(900)
def test_auto_beats_ridge_on_real_people():
    from benchmarks.accuracy import SETS, r2_of

    recording("knee-uci")
    gains = {}
    for name, load in SETS.items():
        splits = list(load())
        gains[name] = r2_of("auto", splits) - r2_of("ridge", splits)
    assert np.mean(list(gains.values())) > 0.05, gains
    assert min(gains.values()) > -0.02, gains
