import dataclasses

import numpy as np
import pytest
from helpers import recording

from nmi_common.errors import NmiError
from nmi_common.params import Choice
from nmi_common.trials import Signal, Trial
from nmi_emg.formats import read_trial
from nmi_models.calibration.fitting import calibrate
from nmi_models.profile import Profile
from nmi_models.runtime.offline import evaluate, predict
from nmi_models.scores import score

HIP, KNEE, ANKLE = "torque/hip_flexion", "torque/knee_flexion", "torque/ankle_dorsiflexion"


def with_options(setup, model="nms-stiff", **options):
    return dataclasses.replace(setup, model=Choice(model, options))


def tasks(*names):
    return [read_trial(recording(f"gait-uwa/{name}")) for name in names]


def pooled_r2(profile):
    """Score the samples of the two held-out trials together."""
    runs = [
        (predict(profile, trial).signals, trial.signals) for trial in tasks("walk2", "sidestep2")
    ]
    return {
        target: score(
            np.concatenate([ours[target].values for ours, _ in runs]),
            np.concatenate([true[target].at(ours[target].time) for ours, true in runs]),
        ).r2
        for target in profile.model.wiring.targets
    }


@pytest.fixture(scope="module")
def four_tasks(leg):
    return calibrate(tasks("walk1", "run1", "sidestep1", "crossover1"), leg)


def test_the_stiff_model_predicts_faster_walking(leg, walk36, walk45):
    scores = evaluate(calibrate([walk36], leg, model="nms-stiff"), walk45)
    assert scores[KNEE].r2 >= 0.80
    assert scores[ANKLE].r2 >= 0.85


def test_sixteen_channels_drive_four_joints_on_the_trials_own_geometry(four_tasks):
    model = Profile.from_bytes(four_tasks.to_bytes(), "again")
    assert (len(model.model.wiring.channels), len(model.model.limb.muscle_names)) == (16, 34)
    scores = pooled_r2(model)
    assert scores[HIP] >= 0.60
    assert scores[KNEE] >= 0.83
    assert scores[ANKLE] >= 0.78


def test_spiked_trials_are_reported_and_do_not_ruin_the_fit(leg, four_tasks):
    spiked = calibrate(tasks("walk1", "run1", "sidestep1", "crossover1", "run2", "crossover2"), leg)
    assert any("spiked" in note for note in spiked.report.notes)
    clean, dirty = pooled_r2(four_tasks), pooled_r2(spiked)
    assert all(dirty[target] > clean[target] - 0.1 for target in (HIP, KNEE, ANKLE))


def test_the_deep_hip_flexors_follow_the_synergies_and_rest_with_them(four_tasks):
    limb = four_tasks.model.limb
    psoas = limb.muscle_names.index("psoas")
    assert not limb.measured[psoas]
    assert (limb.weights >= 0).all()
    assert predict(four_tasks, *tasks("walk2")).signals["activation/psoas"].values.max() > 0.02


def test_staged_calibration_does_about_as_well_as_all_at_once(leg, four_tasks):
    staged = calibrate(
        tasks("walk1", "run1", "sidestep1", "crossover1"),
        with_options(leg, "nms-elastic", staged=True),
    )
    assert pooled_r2(staged) == pytest.approx(pooled_r2(four_tasks), abs=0.1)


def test_a_group_shares_one_strength(leg, simulated):
    profile = calibrate([simulated], with_options(leg, groups={"vasti": ["vastus_*"]}))
    limb, names = profile.model.limb, [parameter.name for parameter in profile.report.parameters]
    assert "vasti.strength" in names
    assert "vastus_medialis.strength" not in names
    force = dict(zip(limb.muscle_names, limb.muscles["max_force"], strict=True))
    assert force["vastus_lateralis"] / force["vastus_medialis"] == pytest.approx(1871 / 1294)
    with pytest.raises(NmiError, match="no muscle is vatsus"):
        calibrate([simulated], with_options(leg, groups={"vasti": ["vatsus*"]}))


def test_prescaling_brings_a_tall_persons_muscles_into_range(leg):
    (walk,) = tasks("walk1")
    tall = {
        c: Signal(s.time, s.values * (1.15 if c.startswith("length/") else 1))
        for c, s in walk.signals.items()
    }
    narrow = {"length_range": 0.05, "strength_range": (0.5, 2.5)}
    r2 = [
        evaluate(
            calibrate([Trial("tall", tall)], with_options(leg, prescale=on, **narrow)),
            Trial("tall", tall),
        )[ANKLE].r2
        for on in (False, True)
    ]
    assert r2[1] > max(0.7, r2[0] + 0.1)


@pytest.mark.parametrize("model", ["nms-stiff", "nms-elastic"])
def test_co_contraction_raises_the_joints_stiffness(leg, simulated, model):
    model = calibrate([simulated], with_options(leg, model)).model
    angles = np.full((200, len(model.wiring.inputs)), 0.4)
    rows = [
        model.start(200.0)(np.full((200, len(model.wiring.channels)), e), angles)[-1]
        for e in (0.0, 0.1, 0.4)
    ]
    rest, light, hard = np.array(rows)[:, model.outputs.index("stiffness/knee_flexion")]
    assert rest == 0
    assert 50 < light < hard < 2000


def test_both_legs_in_one_profile(leg, simulated):
    signals = {}
    for side, shift in (("r", 0), ("l", 3)):
        for column in simulated.columns("emg", "angle", "torque"):
            signal = simulated.signals[column]
            signals[f"{column}_{side}"] = Signal(
                signal.time, np.roll(signal.values, round(shift * signal.rate_hz))
            )
    both = dataclasses.replace(
        with_options(leg, anatomy="legs"),
        channels=tuple(f"{channel}_{side}" for side in "rl" for channel in leg.channels),
        joints={f"knee_flexion_{side}": leg.joints["knee_flexion"] for side in "rl"},
    )
    scores = evaluate(calibrate([Trial("both", signals)], both), Trial("both", signals))
    assert list(scores) == [f"{KNEE}_r", f"{KNEE}_l"]
    assert min(result.r2 for result in scores.values()) > 0.9
