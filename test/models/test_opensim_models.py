"""OpenSim models as they come: coupled, left-sided, lumped, wrapped, locked, and of an arm."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from helpers import needs_opensim, recording

from nmi_common.trials import Signal, Trial
from nmi_emg.formats import read_trial
from nmi_emg.formats.table import write_table
from nmi_models.biomechanics.geometry.osim import quiet_opensim
from nmi_models.biomechanics.geometry.paths import MusclePaths, spline_report
from nmi_models.biomechanics.geometry.subjects import SubjectOptions, load_subject
from nmi_models.calibration.fitting import calibrate
from nmi_models.estimators.physiological.limb.model import StiffTendonModel
from nmi_models.model import Offer

COUPLED = Path(__file__).parents[1] / "cases" / "coupled_knee.osim"
KNEE, ANKLE = "knee_flexion", "ankle_dorsiflexion"
TIME = np.arange(1000) / 100


@pytest.fixture(autouse=True)
def opensim():
    needs_opensim()
    return quiet_opensim()


def coupled(tmp_path, **replaced):
    text = COUPLED.read_text()
    for old, new in replaced.values():
        text = text.replace(old, new)
    (path := tmp_path / "model.osim").write_text(text)
    return str(path)


def coupled_length(turn):
    """Return the distance from the origin to an insertion that is turned by that angle about z."""
    return np.abs(0.04 + 0.25j - (0.04 - 0.02j) * np.exp(1j * turn))


@pytest.mark.parametrize("scale", [1, 0.5])
def test_a_muscle_crosses_the_knee_through_a_coupled_patella(tmp_path, scale):
    path = coupled(tmp_path, scale=("<scale_factor>1", f"<scale_factor>{scale}"))
    anatomy, flexion = load_subject(SubjectOptions(subject=path)), np.linspace(0, 1.5, 7)
    assert anatomy.spanned_joints("vastus_lateralis") == (KNEE,)
    lengths, _ = MusclePaths.fit(anatomy, ["vastus_lateralis"], [KNEE]).at(flexion[:, None])
    assert lengths[:, 0] == pytest.approx(coupled_length(-scale * flexion), abs=1e-5)


@pytest.mark.parametrize("model", ["nms-elastic", "hybrid"])
def test_a_lumped_left_muscle_is_exported_under_its_own_names(nmi, opensim, leg, tmp_path, model):
    path = coupled(tmp_path, lumped=("vaslat", "vasti"), left=("_r", "_l"))
    effort, flexion = 0.3 * np.sin(TIME) ** 2, 0.4 + 0.3 * np.sin(3 * TIME)
    signals = {
        "envelope/vastus_medialis": Signal(TIME, effort),
        f"angle/{KNEE}": Signal(TIME, flexion, "rad"),
        f"torque/{KNEE}": Signal(TIME, -60 * effort, "N m"),
    }
    trial, profile = tmp_path / "simulated.csv", tmp_path / "me.nmi"
    write_table(signals, trial, overwrite=False)
    with_subject = dataclasses.replace(leg.model, options={"subject": path})
    setup = dataclasses.replace(leg, model=with_subject)
    calibrate(read_trial(trial), setup, model=model).save(profile)
    for name in ("out.csv", "out.sto"):
        assert not nmi("predict", profile, trial, "--muscles", "-o", tmp_path / name).err
    ours = {c: signal.values for c, signal in read_trial(tmp_path / "out.csv").signals.items()}
    table = opensim.TimeSeriesTable(str(tmp_path / "out.sto"))
    own = {c: table.getDependentColumn(c).to_numpy() for c in table.getColumnLabels()}
    # This model's knee is positive in extension.
    assert own["knee_angle_l"] == pytest.approx(-flexion)
    assert own["knee_angle_l_moment"] == pytest.approx(-ours[f"torque/{KNEE}"])
    assert own["muscle_force/vasti_l"] == pytest.approx(ours["muscle_force/vasti"])
    arm = (coupled_length(-flexion - 1e-5) - coupled_length(-flexion + 1e-5)) / 2e-5
    assert own["moment_arm/knee_angle_l/vasti_l"] == pytest.approx(arm, abs=1e-5)
    assert ours[f"moment_arm/{KNEE}/vasti"] == pytest.approx(-arm, abs=1e-5)
    back = read_trial(tmp_path / "out.sto").signals
    assert back[f"torque/{KNEE}"].values == pytest.approx(ours[f"torque/{KNEE}"])


@pytest.mark.parametrize("side", ["right", "left"])
def test_rajagopals_wrapped_paths_match_opensim_or_are_reported(opensim, side):
    path = str(recording("gait-stanford/p1/model.osim"))
    anatomy = load_subject(SubjectOptions(subject=path, side=side))
    muscles = ["vastus_lateralis", "semimembranosus", "gastrocnemius_medialis"]
    paths = MusclePaths.fit(anatomy, muscles, [KNEE])
    model = opensim.Model(path)
    state, knee = model.initSystem(), model.getCoordinateSet().get(f"knee_angle_{side[0]}")
    knee.setValue(state, 1.0)
    own = [model.getMuscles().get(f"{m}_{side[0]}") for m in ("vaslat", "semimem", "gasmed")]
    lengths, arms = paths.at(np.array([[1.0]]))
    assert lengths[0] == pytest.approx([m.getLength(state) for m in own], abs=2e-4)
    assert arms[0, 0] == pytest.approx([m.computeMomentArm(state, knee) for m in own], abs=1e-3)
    # Near full extension, OpenSim gives this muscle 20 mm of arm, but its length hardly changes.
    disagreement = spline_report(anatomy, paths, muscles, [KNEE]).partition("differs")[2]
    assert [muscle for muscle in muscles if muscle in disagreement] == ["gastrocnemius_medialis"]


def test_coverage_is_the_subjects_own():
    path, notes = str(recording("gait-children/cp002/model.osim")), []
    offer = Offer(("triceps_surae",), (f"angle/{ANKLE}", f"torque/{ANKLE}"), (ANKLE,), ())
    for subject in ("", path):
        options = StiffTendonModel.Options(subject=subject, unmeasured=("subtalar_inversion",))
        StiffTendonModel.wire(options, offer, notes)
    generic, own = (note for note in notes if "plantarflexion only" in note)
    assert ("96%" in generic, "86%" in own) == (True, True)  # the model has deep plantarflexors too
    assert any("Locked" in note and "subtalar_angle_r" in note for note in notes)


def test_arm26_drives_the_elbow_from_opensims_own_files(tmp_path):
    biceps, triceps = 0.3 * np.sin(TIME) ** 2, 0.2 * np.cos(1.7 * TIME) ** 2
    rows = np.column_stack([TIME, 70 + 10 * np.sin(3 * TIME), 50 * biceps - 35 * triceps])
    header = "simulated\ninDegrees=yes\nendheader\ntime\tr_elbow_flex\tr_elbow_flex_moment"
    np.savetxt(tmp_path / "motion.sto", rows, delimiter="\t", header=header, comments="")
    emg = {"envelope/biceps": Signal(TIME, biceps), "envelope/triceps": Signal(TIME, triceps)}
    trial = Trial("simulated", {**read_trial(tmp_path / "motion.sto").signals, **emg})
    subject = {"subject": str(recording("formats/opensim/arm26.osim"))}
    profile = calibrate(trial, "elbow", model="nms-stiff", changes=subject)
    assert profile.model.limb.measured.tolist() == [True] * 6
    assert profile.report.held_out["torque/elbow_flexion"].r2 > 0.9
