"""The oracles are computed from the corrected equations of Tao 2016, with its default figures."""

import dataclasses

import numpy as np
import pytest
from arm_trials import CHANNELS, arm_setup, arm_trial, published_arm, simulate
from helpers import recording, with_signals

from nmi_common.errors import NmiError
from nmi_common.signals import Stream
from nmi_emg.envelope import EnvelopeFilter, design_filters
from nmi_emg.settings import EmgSettings
from nmi_models.biomechanics.geometry.arm_paths import path_at
from nmi_models.biomechanics.muscle.activation import exponential_activation
from nmi_models.biomechanics.muscle.curves import look_up
from nmi_models.biomechanics.muscle.whole_path import force_velocity, whole_path_force
from nmi_models.calibration.fitting import calibrate
from nmi_models.estimators.physiological.arm.model import ArmModel
from nmi_models.estimators.physiological.arm.tables import ELBOW, FOREARM
from nmi_models.model import Job, Recording
from nmi_models.runtime.offline import evaluate, predict

ANGLE, TORQUE = f"angle/{ELBOW}", f"torque/{ELBOW}"


def paths_mm(joint, angle_deg):
    angle = np.radians(angle_deg)
    muscles = published_arm([joint]).arm.muscles
    return 1000 * np.array(
        [path_at(muscle, angle, np.sin(angle), np.cos(angle)) for muscle in muscles]
    )


def test_the_filters_at_1200_hz():
    settings = EmgSettings(low_pass_hz=3.0, frame_rate_hz=1200.0)
    sections = design_filters(settings, 1200.0)
    assert sections[0, [0, 4, 5]] == pytest.approx([0.928624, -1.852146, 0.862349], abs=1e-6)
    assert sections[-1, [0, 4, 5]] == pytest.approx([6.10062e-5, -1.977786, 0.978031], rel=1e-5)
    sine = 5 + np.sin(2 * np.pi * 97 * np.arange(4800) / 1200)[:, None]
    envelope = EnvelopeFilter(settings, Stream("emg", ("a",), 1200.0)).process(sine).envelope
    assert envelope[-1, 0] == pytest.approx(0.636, abs=0.006)


def test_the_muscle():
    assert [
        exponential_activation(0.5, shape) for shape in (-3.0, -1.0, 0.0, 1.0)
    ] == pytest.approx([0.8176, 0.6225, 0.5, 0.3775], abs=1e-4)
    curve = force_velocity()
    assert [look_up(curve, v) for v in (-1.0, -0.5, 0.0, 0.1, 1.0)] == pytest.approx(
        [0.0050, 0.1294, 1.0050, 1.2303, 1.3343], abs=1e-4
    )
    muscle = published_arm([ELBOW]).arm.muscles[1]
    muscle["max_force"], muscle["optimal_length"] = 1000.0, 1.0
    assert whole_path_force(muscle, curve, 1.0, 0.0, 0.5)[0] == pytest.approx(509.25, abs=0.01)
    for length in (0.5, 1.5):
        force, passive, _ = whole_path_force(muscle, curve, length, 0.0, 1.0)
        assert force == pytest.approx(passive)
    assert whole_path_force(muscle, curve, 9.0, 0.0, 0.0)[0] == pytest.approx(3000)


@pytest.mark.parametrize(
    ("angle_deg", "expected"),
    [
        (0, [345.84, 19.52, 284.01, -34.52]),
        (45, [337.64, 38.84, 300.32, -70.47]),
        (90, [316.97, 47.69, 336.45, -83.77]),
        (130, [296.93, 41.13, 366.22, -74.69]),
    ],
)
def test_the_elbows_paths(angle_deg, expected):
    assert paths_mm(ELBOW, angle_deg)[:, [0, 2]].ravel() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("angle_deg", "lengths", "arms"),
    [
        (-45, [38.21, 26.94, 26.68], [8, -23.85, -3.42]),
        (0, [31.93, 43.56, 30.65], [8, -17.72, -5.97]),
        (45, [25.65, 53.94, 35.07], [8, -8.33, -4.78]),
    ],
)
def test_the_forearms_paths(angle_deg, lengths, arms):
    assert (
        pytest.approx(np.array([lengths, arms]), abs=0.01)
        == paths_mm(FOREARM, angle_deg)[:, [0, 2]].T
    )


@pytest.mark.parametrize("joint", [ELBOW, FOREARM])
def test_slopes_match_finite_differences(joint):
    ahead, here, behind = (paths_mm(joint, 30 + step) for step in (0.01, 0, -0.01))
    assert here[:, 1] == pytest.approx((ahead - behind)[:, 0] / np.radians(0.02), abs=1e-3)


@pytest.mark.parametrize(
    ("velocity", "forces", "net_nm"), [(0.0, [276.73, 68.57], 7.319), (1.0, [261.30, 76.41], 5.472)]
)
def test_torque_at_a_measured_right_angle(velocity, forces, net_nm):
    angles = np.pi / 2 + velocity * np.arange(-600, 1)[:, None] / 1200
    out = simulate(published_arm([ELBOW]).adjusted({"sensor": True}), [0.1, 0.05], angles=angles)
    assert [out["muscle_force/biceps"][-1], out["muscle_force/triceps"][-1]] == pytest.approx(
        forces, abs=0.02
    )
    assert out[TORQUE][-1] - 2.914 - 0.3 * velocity == pytest.approx(net_nm, abs=0.002)


@pytest.mark.parametrize(
    ("joint", "activations", "time_s", "angle_deg"),
    [
        (ELBOW, [0, 0], 10, 8.1),
        (ELBOW, [0.02, 0], 10, 90.0),
        (ELBOW, [0.02, 0], 0.5, 58.5),
        (ELBOW, [0.05, 0.05], 10, 68.8),
        (ELBOW, [0.05, 0], 10, 135),
        (ELBOW, [0, 0.05], 10, -5),
        (FOREARM, [0, 0, 0], 6, 2.5),
        (FOREARM, [0.3, 0, 0], 0.5, 58.5),
        (FOREARM, [0, 0.3, 0.3], 0.5, -47.6),
    ],
)
def test_motion_from_constant_activation(joint, activations, time_s, angle_deg):
    out = simulate(published_arm([joint]), activations, time_s)
    assert np.degrees(out[f"angle/{joint}"][-1]) == pytest.approx(angle_deg, abs=0.5)


def test_both_joints_equal_the_two_alone_unless_the_biceps_supinates():
    both, levels = published_arm([ELBOW, FOREARM]), [0.02, 0.0, 0.1, 0.1, 0.1]
    alone = simulate(published_arm([ELBOW]), levels[:2], 1) | simulate(
        published_arm([FOREARM]), levels[2:], 1
    )
    for column, values in simulate(both, levels, 1).items():
        np.testing.assert_allclose(values, alone[column], atol=1e-12)
    both.arm.muscles["supination_arm"][0] = 0.01
    coupled = simulate(both, levels, 1)
    np.testing.assert_allclose(coupled[ANGLE], alone[ANGLE], atol=1e-12)
    assert coupled[f"angle/{FOREARM}"][-1] > alone[f"angle/{FOREARM}"][-1] + 0.2


def test_a_held_load_lowers_the_arm():
    bare, loaded = (
        simulate(published_arm([ELBOW]).adjusted({"load_kg": kg}), [0.02, 0], 10)
        for kg in (0.0, 1.0)
    )
    assert loaded[ANGLE][-1] < bare[ANGLE][-1] - 0.5


@pytest.mark.parametrize("form", ["published", "extended"])
def test_any_parameters_in_bounds_simulate_to_finite_values_and_costs_match_predictions(form):
    random = np.random.default_rng(0)
    targets = random.normal(0.5, 0.3, (400, 2))
    data = Recording(200.0, random.random((400, 5)), np.empty((400, 0)), targets)
    job = Job(published_arm([ELBOW, FOREARM]).wiring, [data], 0, lambda *_: None)
    problem = ArmModel.objective(ArmModel.Options(form=form), job)
    population = random.uniform(problem.bounds.low, problem.bounds.high, (100, len(problem.names)))
    costs = problem.costs(population)
    assert np.isfinite(costs).all()
    if form == "extended":  # the published one is chaotic where its passive forces are huge
        errors = (problem.predict(population[7]) - problem.measured) / problem.spread
        assert costs[7] == pytest.approx(np.mean(errors**2))


def test_the_published_form_tunes_the_thesiss_fourteen_parameters_per_joint():
    for joint in (ELBOW, FOREARM):
        wiring = published_arm([joint]).wiring
        data = Recording(
            200.0, np.zeros((9, len(wiring.channels))), np.empty((9, 0)), np.arange(9.0)[:, None]
        )
        problem = ArmModel.objective(
            ArmModel.Options(form="published"), Job(wiring, [data], 0, lambda *_: None)
        )
        assert len(problem.names) == 14


@pytest.fixture(scope="module")
def profile():
    return calibrate([arm_trial(0)], arm_setup())


def test_the_sensor_stops_drift_and_an_isometric_effort_does_not_read_as_motion(profile):
    blocked = np.full((3600, 1), 0.5)
    free = simulate(profile.model, [0.5, 0.0], 3)
    corrected = simulate(profile.model.adjusted({"sensor": True}), [0.5, 0.0], angles=blocked)
    assert free[ANGLE][-1] > 1.2
    assert np.degrees(np.abs(corrected[ANGLE][1200:] - 0.5).max()) < 0.5
    assert corrected[TORQUE][-1] > 2


def test_prediction_never_sees_the_measured_angle(profile):
    trial = arm_trial(1)
    blind = predict(profile, with_signals(trial, **{ANGLE: None})).signals[ANGLE]
    np.testing.assert_array_equal(blind.values, predict(profile, trial).signals[ANGLE].values)
    assert np.degrees(evaluate(profile, trial)[ANGLE].rmse) < 8


def test_an_offset_sensor_gives_the_same_fit_once_it_is_declared(profile):
    def shifted(trial):
        return with_signals(trial, **{ANGLE: trial.signals[ANGLE].values - np.radians(40)})

    offset = calibrate([shifted(arm_trial(0))], arm_setup(elbow_offset_deg=40))
    scores = evaluate(offset, shifted(arm_trial(1)))[ANGLE], evaluate(profile, arm_trial(1))[ANGLE]
    assert scores[0].rmse == pytest.approx(scores[1].rmse, rel=0.05)


def test_it_works_with_a_channel_missing_and_says_so():
    profile = calibrate([with_signals(arm_trial(0), **{"envelope/triceps": None})], arm_setup())
    assert "No channel drives triceps." in profile.report.notes
    assert profile.report.held_out[ANGLE].r2 > 0.5


def test_a_trial_without_angle_or_torque_says_what_is_needed():
    setup = dataclasses.replace(arm_setup(), channels=CHANNELS)
    with pytest.raises(NmiError, match="angle/elbow_flexion"):
        calibrate([with_signals(arm_trial(0), **{ANGLE: None})], setup)


def test_real_elbow_and_forearm_angles_from_emg_alone_within_twelve_degrees():
    recording("elbow-angle"), recording("wrist-forearm")
    from benchmarks import arm_accuracy

    for split in (next(arm_accuracy.elbow_angle()), next(arm_accuracy.forearm_angle())):
        rmse = arm_accuracy.scores([split], [arm_accuracy.arm_hill(split, starts=1)])[0, 1]
        assert np.degrees(rmse) <= 12
