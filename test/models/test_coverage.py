"""Which joints a few electrodes drive, and in which direction."""

import numpy as np
import pytest
from helpers import recording

from nmi_common.errors import NmiError
from nmi_emg.formats import read_trial
from nmi_models.biomechanics.actions import action
from nmi_models.biomechanics.geometry.subjects import load_subject
from nmi_models.calibration.fitting import calibrate
from nmi_models.estimators.physiological.limb.generic import generic_limb
from nmi_models.estimators.physiological.limb.model import StiffTendonModel
from nmi_models.model import Offer

HIP, KNEE, ANKLE = JOINTS = ("hip_flexion", "knee_flexion", "ankle_dorsiflexion")


def wired(channels, joints=JOINTS, **options):
    """Return the generic model for these channels, and its notes."""
    options, notes = StiffTendonModel.Options(**options), []
    columns = tuple(f"{kind}/{joint}" for kind in ("angle", "torque") for joint in joints)
    wiring = StiffTendonModel.wire(options, Offer(tuple(channels), columns, joints, ()), notes)
    return StiffTendonModel(wiring, generic_limb(load_subject(options), wiring)), " ".join(notes)


def followed(model, muscle):
    row = model.limb.weights[model.limb.muscle_names.index(muscle)]
    return {c: weight for c, weight in zip(model.wiring.channels, row, strict=True) if weight}


@pytest.mark.parametrize(
    ("channels", "joint", "way", "word"),
    [
        (["soleus"], ANKLE, -1, "plantarflexion"),
        (["triceps_surae"], ANKLE, -1, "plantarflexion"),
        (["gastrocnemius", "peroneus_longus"], ANKLE, -1, "plantarflexion"),
        (["tibialis_anterior"], ANKLE, 1, "dorsiflexion"),
        (["quadriceps"], KNEE, -1, "extension"),
        (["hamstrings"], KNEE, 1, "flexion"),
    ],
)
def test_a_joint_covered_one_way_gets_no_active_torque_the_other_way(channels, joint, way, word):
    model, notes = wired(channels, (joint,))
    assert f"{joint} is driven in {word} only" in notes
    sweep = np.linspace(*model.limb.geometry.paths.ranges.T, 200)
    for effort in np.eye(len(channels)):
        total, passive = model.start(100.0)(np.tile(effort, (200, 1)), sweep)[:, :2].T
        assert (way * (total - passive)).min() >= 0
        assert (way * (total - passive)).max() > 1


def test_the_closest_synergist_stands_in_and_is_named():
    model, notes = wired(["vastus_medialis", "rectus_femoris", "soleus", "gastrocnemius_medialis"])
    assert followed(model, "vastus_lateralis") == {"vastus_medialis": 1}
    assert followed(model, "gastrocnemius_lateralis") == {"gastrocnemius_medialis": 1}
    assert followed(model, "semimembranosus") == {}
    assert "gastrocnemius_medialis for gastrocnemius_lateralis" in notes


def test_a_synergist_of_the_other_leg_does_not_stand_in():
    joints = (f"{ANKLE}_r", f"{ANKLE}_l")
    model, _ = wired(["soleus_r", "tibialis_anterior_l"], joints, anatomy="legs")
    assert followed(model, "gastrocnemius_medialis_r") == {"soleus_r": 1}
    assert followed(model, "gastrocnemius_medialis_l") == {}


def test_a_barely_covered_joint_is_refused_with_its_figures():
    model, notes = wired(["quadriceps", "hamstrings"])
    assert model.wiring.targets == (f"torque/{KNEE}",)
    assert f"Cannot drive {ANKLE}: no channel" in notes
    assert f"Cannot drive {HIP}: the channels reach 32% of its muscles' strength in flex" in notes
    with pytest.raises(NmiError, match=r"ankle_dorsiflexion: .* \d% in plantarflexion"):
        wired(["peroneus_longus"])


def test_a_lumped_label_has_the_actions_that_all_its_muscles_share():
    labels = ("hamstrings", "Quads", "gastrocnemius", "triceps_surae", "bfsh_r", "")
    assert [[action(label, joint) for joint in JOINTS] for label in labels] == [
        [-1, 1, 0],
        [0, -1, 0],
        [0, 1, -1],
        [0, 0, -1],
        [0, 1, 0],
        [0, 0, 0],
    ]


@pytest.mark.parametrize(
    ("trial", "joints"),
    [
        ("gait-stanford/p1/walk1", [KNEE, ANKLE]),
        ("ankle-dynamometer/p1/stretch50-1", [ANKLE]),
        ("gait-children/cp002/walk-left", [HIP, "hip_adduction", KNEE, ANKLE]),
    ],
)
def test_default_options_take_recordings_with_few_electrodes(leg, trial, joints):
    trial = read_trial(recording(trial))
    wiring = calibrate(trial, leg).model.wiring
    assert wiring.targets == tuple(f"torque/{joint}" for joint in joints)
    assert len(wiring.channels) == len(trial.columns("emg", "envelope"))
