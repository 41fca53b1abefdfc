import numpy as np
import pytest
from helpers import needs_opensim, recording

from benchmarks.geometry import COORDINATES, ask_opensim
from nmi_common.errors import NmiError
from nmi_models.biomechanics.geometry.paths import MusclePaths
from nmi_models.biomechanics.geometry.subjects import SubjectOptions, load_subject
from nmi_models.biomechanics.muscle.elastic import FIBER, elastic_tendon
from nmi_models.biomechanics.muscle.hill import stiff_tendon


def test_splines_match_opensim():
    needs_opensim()
    model, joints = recording("gait-twente/gait2392.osim"), list(COORDINATES)
    anatomy = load_subject(SubjectOptions(subject=str(model)))
    crossed = {m: [j for j in anatomy.spanned_joints(m) if j in joints] for m in anatomy.muscles}
    crossed = {muscle: own for muscle, own in crossed.items() if own}
    paths = MusclePaths.fit(anatomy, list(crossed), joints)
    angles = np.random.default_rng(1).uniform(*paths.ranges.T, (100, len(joints)))
    lengths, arms, _ = ask_opensim(model, crossed, angles)
    length_mm = np.abs(paths.at(angles)[0] - lengths).mean(axis=0) * 1e3
    arm_mm = np.abs(paths.at(angles)[1] - arms).mean(axis=0).max(axis=0) * 1e3
    errors = zip(crossed, length_mm, arm_mm, strict=True)
    assert not [(muscle, length, arm) for muscle, length, arm in errors if length > 0.1 or arm > 1]


@pytest.mark.parametrize(("folder", "muscles"), [("gait-uwa", 34), ("gait-twente", 11)])
def test_a_ceinms_subject_gives_its_muscles(folder, muscles):
    anatomy = load_subject(SubjectOptions(subject=str(recording(f"{folder}/subject.xml"))))
    assert len(anatomy.muscles) == muscles
    assert anatomy.muscles["soleus"].pennation_deg == pytest.approx(25)


def test_both_legs_scale_with_height():
    legs, bent = load_subject(SubjectOptions(anatomy="legs", height_m=1.62)), np.array([0.3])
    generic = load_subject(SubjectOptions()).lengths(["soleus"], {"ankle_dorsiflexion": bent})
    assert legs.lengths(["soleus_l"], {"ankle_dorsiflexion_l": bent}) == pytest.approx(
        0.9 * generic
    )


@pytest.mark.parametrize("subject", ["gait2392.osim", "subject.xml"])
def test_a_subject_file_calibrates_from_the_command_line(nmi, tmp_path, subject):
    if subject.endswith(".osim"):
        needs_opensim()
    folder, profile = recording("gait-twente"), tmp_path / "me.nmi"
    fitted = nmi(
        "calibrate",
        folder / "walk36",
        "--setup",
        "leg",
        "--subject",
        folder / subject,
        "-o",
        profile,
    )
    assert subject in fitted.out, fitted.err
    assert "Cannot drive hip_adduction" in fitted.out
    scores = nmi("evaluate", profile, folder / "walk45", "--json").json["trials"][
        str(folder / "walk45")
    ]
    assert min(score["r2"] for score in scores.values()) > 0.6


def test_a_heavier_person_of_the_same_height_has_stronger_muscles_of_the_same_length():
    light, heavy = (
        load_subject(SubjectOptions(height_m=1.8, mass_kg=kg)).muscles["soleus"] for kg in (60, 90)
    )
    assert heavy.max_force / light.max_force == pytest.approx(1.4, abs=0.02)
    assert heavy.tendon_slack_length == light.tendon_slack_length


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<subject><mtuSet>", "XML"),
        ('<!DOCTYPE s [<!ENTITY a "b">]><subject>&a;</subject>', "entit"),
        ("<other/>", "CEINMS"),
    ],
)
def test_a_bad_subject_file_gets_one_error(tmp_path, text, message):
    (tmp_path / "s.xml").write_text(text)
    with pytest.raises(NmiError, match=f"s.xml.*{message}"):
        load_subject(SubjectOptions(subject=str(tmp_path / "s.xml")))


def test_a_ceinms_muscle_has_its_own_velocity_and_damping(tmp_path):
    def force(default, own):
        (path := tmp_path / f"{len(default)}_{len(own)}.xml").write_text(
            f"<subject><mtuDefault>{default}</mtuDefault><mtuSet><mtu><name>soleus_r</name>{own}"
            "<optimalFibreLength>0.1</optimalFibreLength><pennationAngle>0</pennationAngle>"
            "<tendonSlackLength>0.2</tendonSlackLength><maxIsometricForce>1000</maxIsometricForce>"
            "</mtu></mtuSet></subject>"
        )
        anatomy = load_subject(SubjectOptions(subject=str(path)))
        muscle = anatomy.hill_muscles(["soleus"])[0], anatomy.tissue()
        fiber = np.array([(0.09, 0.0)], FIBER)[0]
        elastic = elastic_tendon(*muscle, 0.033, fiber, 0.293, 0.1, 0.001)[0]
        return stiff_tendon(*muscle, 0.29, 0.1, 0.0)[0], elastic

    slow = "<maxContractionVelocity>5</maxContractionVelocity><damping>0.4</damping>"
    own, usual = force("<damping>0.1</damping>", slow), force("", "")
    assert own[0] == pytest.approx(1000 * 0.4 * 0.1 / (5 * 0.1), rel=1e-3)
    assert own == pytest.approx(force(slow, ""))
    assert own[1] != pytest.approx(usual[1], rel=0.01)
