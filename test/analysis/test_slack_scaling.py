import dataclasses

import numpy as np
import pytest
from helpers import with_signals
from limb_trials import KNEE, generic_profile, trial_of, with_limb, with_muscle

from nmi_analysis.muscles.slack_scaling import consistent_slack, scale_tendons
from nmi_common.errors import NmiError
from nmi_emg.formats.table import write_table
from nmi_models.biomechanics.muscle.hill import stiff_tendon
from nmi_models.profile import Profile
from nmi_models.runtime.offline import evaluate

VASTUS, HAMSTRING = "vastus_lateralis", "semimembranosus"
PUSH = np.interp(np.arange(600), [0, 100, 300, 500], [0.0, 0.0, 0.9, 0.0])
ANGLES = (30, 60, 90, 110)


def knee(slack=0.157, **fields):
    """The vastus lateralis alone has EMG. The others are passive."""
    profile = with_muscle(generic_profile(VASTUS), VASTUS, tendon_slack_length=slack, **fields)
    own = np.array(profile.model.limb.muscle_names) == VASTUS
    return with_limb(profile, measured=own, weights=own[:, None] * 1.0)


def pushes(truth, angles=ANGLES):
    return [trial_of(truth, np.full(len(PUSH), a), vastus_lateralis=PUSH) for a in angles]


@pytest.mark.parametrize("source", [0.157, 0.165], ids=["true forces", "the model's own"])
def test_the_scan_finds_the_slack_length_that_made_the_forces(source):
    limb = knee(source).model.limb
    index = limb.muscle_names.index(VASTUS)
    holds, levels = np.repeat(np.arange(4), 50), np.tile(np.linspace(0.1, 1, 50), 4)
    lengths = limb.geometry.at(np.radians(ANGLES)[:, None])[0][holds, index]
    forces = [
        stiff_tendon(limb.muscles[index], limb.tissue, length, 0.0, level)[0]
        for length, level in zip(lengths, levels, strict=True)
    ]
    found = consistent_slack(
        knee(0.165).model.limb, index, holds, lengths, levels, np.array(forces)
    )
    assert found[0] == pytest.approx(source, abs=1e-4)


def test_the_command_recovers_a_tendon_from_torque_alone(nmi, tmp_path):
    knee(0.165).save(tmp_path / "old.nmi")
    paths = [tmp_path / f"{angle}.csv" for angle in ANGLES]
    for trial, path in zip(pushes(knee()), paths, strict=True):
        write_table(trial.signals, path, overwrite=False)
    result = nmi(
        "scale-tendons", tmp_path / "old.nmi", *paths, "-o", tmp_path / "new.nmi", "--json"
    )
    (change,) = result.json["changes"]
    assert (change["muscle"], change["before_m"], change["strength"]) == (VASTUS, 0.165, 1.0)
    assert change["after_m"] == pytest.approx(0.157, abs=2e-4)
    assert result.json["after"][KNEE]["rmse"] < 0.05 * result.json["before"][KNEE]["rmse"]
    assert evaluate(Profile.load(tmp_path / "new.nmi"), *pushes(knee(), [45]))[KNEE].r2 > 0.999


def test_a_wrong_strength_and_the_weight_of_the_shank_do_not_mislead_it():
    trials = [
        with_signals(trial, **{KNEE: trial.signals[KNEE].values + 12 * np.cos(np.radians(angle))})
        for trial, angle in zip(pushes(knee(max_force=2600)), ANGLES, strict=True)
    ]
    (change,) = scale_tendons(knee(0.165, max_force=2000), trials, strength=True).changes
    assert change.after_m == pytest.approx(0.157, abs=3e-4)
    assert change.strength == pytest.approx(1.3, rel=0.01)


@pytest.mark.parametrize("error", [0.96, 1.03])
def test_seated_pushes_both_ways_improve_muscles_that_share_a_torque(error):
    truth = generic_profile(VASTUS, HAMSTRING, joints=("hip_flexion", "knee_flexion"))
    # Each electrode drives its own muscle and the neighbour beneath, and stands in for no other.
    limb, driven = truth.model.limb, (VASTUS, "vastus_intermedius", HAMSTRING, "semitendinosus")
    own = np.isin(limb.muscle_names, driven)
    truth = with_limb(truth, measured=own, weights=limb.weights * own[:, None])
    muscles = truth.model.limb.muscles.copy()
    muscles["tendon_slack_length"][truth.model.limb.measured] *= error
    trials = [
        trial_of(truth, np.full(len(PUSH), a), vastus_lateralis=up, semimembranosus=down)
        for a in ANGLES
        for up, down in ((PUSH, 0.03 * PUSH), (0.03 * PUSH, PUSH))
    ]
    scaled = scale_tendons(with_limb(truth, muscles=muscles), trials)
    assert {VASTUS, HAMSTRING} <= {change.muscle for change in scaled.changes}
    assert scaled.after[KNEE].rmse < 0.6 * scaled.before[KNEE].rmse


def test_the_torque_held_back_does_not_reach_the_fit():
    trials = pushes(knee())
    torque = trials[1].signals[KNEE].values.copy()
    torque[365:475] *= 0.3  # within the second trial's fourth fifth
    spoilt = [trials[0], with_signals(trials[1], **{KNEE: torque}), *trials[2:]]
    clean, other = (scale_tendons(knee(0.165), each) for each in (trials, spoilt))
    assert other.changes == clean.changes
    assert other.after[KNEE].rmse > 10 * clean.after[KNEE].rmse


def test_trials_that_cannot_tell_are_refused():
    with pytest.raises(NmiError, match="two different lengths"):
        scale_tendons(knee(), pushes(knee(), [60, 60]))
    moving = trial_of(knee(), np.linspace(0, 110, len(PUSH)), vastus_lateralis=PUSH)
    with pytest.raises(NmiError, match="isometric hold"):
        scale_tendons(knee(), [moving])


def test_the_legs_default_profile_is_taken_with_stiff_tendons():
    elastic = dataclasses.replace(with_limb(knee(), elastic=True), model_name="nms-elastic")
    scaled = scale_tendons(elastic, pushes(knee(), [30, 60, 90]))
    assert scaled.profile.model_name == "nms-stiff"
    assert "fixed at a usual stretch" in scaled.notes[0]
    assert scaled.after[KNEE].r2 > 0.99
