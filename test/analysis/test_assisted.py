import numpy as np
import pytest
from helpers import with_signals
from limb_trials import KNEE, RATE_HZ, generic_profile, trial_of, with_limb
from scipy.optimize import least_squares, lsq_linear

from nmi_analysis.muscles.assisted import _share, assist
from nmi_common.errors import NmiError
from nmi_common.trials import Signal, Trial
from nmi_emg.formats import read_trial
from nmi_emg.formats.table import write_table
from nmi_models.biomechanics.muscle.hill import stiff_tendon
from nmi_models.runtime.offline import predict

VASTUS, HIDDEN = "vastus_lateralis", "semimembranosus"
TIME = np.arange(300) / RATE_HZ


@pytest.fixture(scope="module")
def truth():
    return generic_profile(VASTUS, HIDDEN)


@pytest.fixture(scope="module")
def trial(truth):
    return trial_of(
        truth,
        40 + 20 * np.sin(2 * TIME),
        vastus_lateralis=0.3 * np.sin(1.5 * TIME) ** 2,
        semimembranosus=0.5 * np.sin(2.5 * TIME) ** 2,
    )


def columns(result, kind, names):
    return np.column_stack([result.signals[f"{kind}/{name}"].values for name in names])


def test_the_solver_agrees_with_scipy_on_four_joints():
    random = np.random.default_rng(0)
    gains, wanted = random.normal(0, 30, (60, 4, 9)), random.normal(0, 50, (60, 4))
    weights, low = random.uniform(0.1, 20, 9), -random.uniform(0, 0.1, (60, 9))
    expected = [
        lsq_linear(np.vstack([g, np.diag(weights**0.5)]), np.r_[w, np.zeros(9)], (lo, 1), "bvls").x
        for g, w, lo in zip(gains, wanted, low, strict=True)
    ]
    assert _share(gains, wanted, weights, low, np.ones((60, 9))) == pytest.approx(
        np.array(expected), abs=1e-5
    )


def test_a_lone_muscle_without_emg_gets_its_true_force_back(truth, trial):
    limb = truth.model.limb
    known = np.array(limb.muscle_names) != HIDDEN
    blind = with_limb(truth, measured=known, weights=limb.weights * known[:, None])
    result = assist(blind, trial, effort_weight=0.001)
    column = f"muscle_force/{HIDDEN}"
    expected = predict(truth, trial).signals[column].values
    assert expected.max() > 100
    assert result.trial.signals[column].values == pytest.approx(expected, abs=0.5)
    assert result.residuals[KNEE].assisted < 0.01 < 1 < result.residuals[KNEE].emg_driven


def test_each_frame_reaches_the_minimum_that_scipy_finds(trial):
    profile = generic_profile(VASTUS)
    limb = profile.model.limb
    found = columns(assist(profile, trial).trial, "activation", limb.muscle_names)
    lengths, arms = limb.geometry.at(trial.signals["angle/knee_flexion"].values[:, None])
    velocities = limb.rates_of(lengths, RATE_HZ)

    def errors(free, frame):
        levels = found[frame].copy()
        levels[~limb.measured] = free
        muscles = zip(limb.muscles, lengths[frame], velocities[frame], levels, strict=True)
        forces = [stiff_tendon(muscle, limb.tissue, *state)[0] for muscle, *state in muscles]
        return np.r_[trial.signals[KNEE].values[frame] - arms[frame, 0] @ forces, 10**0.5 * free]

    for frame in (60, 190):
        own = found[frame, ~limb.measured]
        best = least_squares(errors, np.full(len(own), 0.2), bounds=(0, 1), args=(frame,))
        assert np.sum(errors(own, frame) ** 2) / 2 == pytest.approx(best.cost, rel=0.01)


@pytest.mark.parametrize("adjust", [0.0, 0.05])
def test_measured_muscles_move_no_more_than_allowed(trial, adjust):
    profile = generic_profile(VASTUS)
    limb = profile.model.limb
    strong = with_signals(trial, **{KNEE: np.full(len(TIME), -900.0)})
    found = columns(assist(profile, strong, adjust=adjust).trial, "activation", limb.muscle_names)
    moved = found - columns(predict(profile, trial), "activation", limb.muscle_names)
    assert np.abs(moved[:, limb.measured]).max() == pytest.approx(adjust)
    assert (found.min(), found.max()) == (0, 1)


def test_the_command_writes_the_measured_frames_and_gives_no_score(nmi, tmp_path, trial):
    torque = trial.signals[KNEE]
    partly = Trial("", {**trial.signals, KNEE: Signal(torque.time[100:], torque.values[100:])})
    write_table(partly.signals, tmp_path / "trial.csv", overwrite=False)
    generic_profile(VASTUS).save(tmp_path / "p.nmi")
    result = nmi("assisted", tmp_path / "p.nmi", tmp_path / "trial.csv", "-o", tmp_path / "o.csv")
    assert "gives no score" in result.err
    assert HIDDEN in result.out
    written = read_trial(tmp_path / "o.csv").signals
    assert written[f"muscle_force/{HIDDEN}"].time == pytest.approx(TIME[100:])
    table = np.genfromtxt(tmp_path / "o.csv", delimiter=",", names=True, deletechars="")
    left = table["residual_torque/knee_flexion"]
    assert f"{np.sqrt(np.mean(left**2)):.2f}" in result.out


def test_a_trial_without_torque_is_refused(truth, trial):
    with pytest.raises(NmiError, match="needs a measured torque"):
        assist(truth, with_signals(trial, **{KNEE: None}))
