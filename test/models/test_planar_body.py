"""The planar body: its dynamics against physics, and its estimator against doing nothing."""

import dataclasses

import numpy as np
import pytest
from helpers import in_random_blocks, until, with_signals
from planar_trial import INERTIA, MASS, place, planar_trial
from scipy.integrate import solve_ivp

from nmi_common.errors import NmiError
from nmi_common.params import Choice
from nmi_common.signals import Block, JointReading, Stream, name_of
from nmi_common.trials import Trial
from nmi_emg.formats import read_trial
from nmi_emg.formats.table import write_table
from nmi_models.biomechanics.body import dynamics
from nmi_models.biomechanics.body.dynamics import ACTUATED_FOOT, BOTH_FEET, OTHER_FOOT
from nmi_models.biomechanics.body.motion import Predictor
from nmi_models.biomechanics.body.muscles import moment_arm, muscle_pair
from nmi_models.biomechanics.body.segments import Body
from nmi_models.biomechanics.body.sensors import input_columns
from nmi_models.calibration.fitting import calibrate
from nmi_models.estimators.physiological.body.model import MotionPredictionModel
from nmi_models.model import Job, Recording, Wiring
from nmi_models.runtime.live import LiveEstimator
from nmi_models.runtime.offline import evaluate, predict
from nmi_models.scores import score

TORQUE, KNEE = "torque/knee_flexion", "angle/knee_flexion"
CHAIN = dynamics.chain_of(Body())
SUPPORTS = [ACTUATED_FOOT, OTHER_FOOT, BOTH_FEET]
REST = np.zeros(9)


def terms_at(position, velocity=REST, chain=CHAIN):
    terms = dynamics.empty_terms()
    dynamics.set_state(chain, position, velocity, terms)
    return terms


def loads_for(terms, support, acceleration=REST, chain=CHAIN):
    loads = dynamics.no_loads()
    dynamics.inverse_dynamics(chain, terms, support, acceleration, loads)
    return loads


def caused_by(terms, loads):
    acceleration = np.empty(9)
    dynamics.forward_dynamics(CHAIN, terms, loads, acceleration)
    return acceleration


def random_state(seed):
    return np.random.default_rng(seed).normal(0, [[0.5], [2.0], [5.0]], (3, 9))


def energies(position, velocity, step=1e-6):
    """Return kinetic and potential energy, by finite differences of the test's own geometry."""
    ends = np.column_stack([position - step * velocity, position + step * velocity])
    centers, directions, _, _ = place(ends)
    centers = centers + ends[7] + 1j * ends[8]
    speed, spin = (np.abs(np.diff(x)[:, 0]) / (2 * step) for x in (centers, directions))
    return 0.5 * (MASS @ speed**2 + INERTIA @ spin**2), 9.81 * MASS @ centers.imag.mean(axis=1)


def fitted(leg, trial, **options):
    return calibrate([trial], dataclasses.replace(leg, model=Choice("planar-body", options)))


@pytest.fixture(scope="module")
def profile(leg):
    return fitted(leg, planar_trial())


@pytest.mark.parametrize("seed", range(3))
def test_the_mass_matrix_is_positive_definite_and_gives_the_kinetic_energy(seed):
    position, velocity, _ = random_state(seed)
    matrix = terms_at(position).mass_matrix
    np.testing.assert_array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix).min() > 0
    np.testing.assert_allclose(np.diag(matrix)[7:], 90.08)
    assert 0.5 * velocity @ matrix @ velocity == pytest.approx(energies(position, velocity)[0])


def test_a_tumbling_body_gains_only_the_work_of_its_joints():
    position, velocity, _ = random_state(0)
    loads = dynamics.no_loads()
    loads.joints[:] = 5.0, -3.0, 0.2, -4.0, 2.0, -0.1

    def change(_, state):
        return np.append(state[9:], caused_by(terms_at(state[:9], state[9:]), loads))

    end = solve_ivp(change, (0, 0.5), np.append(position, velocity), rtol=1e-9, atol=1e-9).y[:, -1]
    gained = sum(energies(end[:9], end[9:])) - sum(energies(position, velocity))
    assert gained > 1.0
    assert gained == pytest.approx(loads.joints @ (end - np.append(position, velocity))[:6], 1e-5)


@pytest.mark.parametrize("support", SUPPORTS)
def test_the_floor_carries_the_weight_at_rest(support):
    terms = terms_at(random_state(1)[0])
    assert loads_for(terms, support).ankles[:, 1].sum() == pytest.approx(883.7, abs=0.05)
    light = dynamics.chain_of(Body(mass_kg=60.0))
    loads = loads_for(terms_at(REST, chain=light), support, chain=light)
    assert loads.ankles[:, 1].sum() == pytest.approx(60.0 * 9.81)


@pytest.mark.parametrize("support", SUPPORTS)
def test_forward_dynamics_undoes_inverse_dynamics(support):
    position, velocity, acceleration = random_state(2)
    terms = terms_at(position, velocity)
    loads = loads_for(terms, support, acceleration)
    np.testing.assert_allclose(caused_by(terms, loads), acceleration, atol=1e-8)
    loads.joints[1] += 7.0
    extra = 7.0 * np.linalg.inv(terms.mass_matrix)[:, 1]
    np.testing.assert_allclose(caused_by(terms, loads), acceleration + extra, atol=1e-8)


def test_two_feet_apart_share_the_weight_by_the_lever_rule():
    position = np.array([0.5, 0.4, 0.0, -0.3, 0.0, 0.0, 0.1, 0.0, 0.0])
    centers, _, _, (front, back) = place(position)
    share = (MASS @ centers.real / MASS.sum() - back.real) / (front - back).real
    lift = loads_for(terms_at(position), BOTH_FEET).ankles[:, 1]
    assert lift[0] / lift.sum() == pytest.approx(share, abs=0.002)


@pytest.mark.parametrize("apart", [0.0, 1e-9, 0.01, 0.05, 0.1])
def test_feet_side_by_side_never_pull_on_the_floor(apart):
    position = np.array([apart, 0.0, 0.0, 0.0, 0.0, 0.0, 0.3, 0.0, 0.0])
    loads = loads_for(terms_at(position), BOTH_FEET)
    assert loads.ankles[:, 1].min() >= 0
    assert (loads.joints[[2, 5]] < -50).all()  # the calves hold a body that leans forward


def test_moment_arms_are_those_of_the_table():
    def arms_mm(joint, degrees):
        muscles = muscle_pair(Body(), joint, np.ones(2), np.zeros(2))
        return [1e3 * moment_arm(muscles, index, np.radians(degrees)) for index in range(2)]

    assert arms_mm("knee_flexion", 0.0) == pytest.approx([8.4, -7.9], abs=0.05)
    assert arms_mm("knee_flexion", 90.0) == pytest.approx([48.5, -14.4], abs=0.05)
    for degrees in (-20.0, 0.0, 45.0, 90.0):
        flexor, extensor = arms_mm("hip_flexion", degrees)
        assert flexor > 0 > extensor


def test_a_trial_without_torque_gets_the_one_that_newton_gives(leg):
    bare = with_signals(planar_trial(), **{TORQUE: None})
    own = fitted(leg, bare)
    assert any("inverse dynamics" in note for note in own.report.notes)
    derived = own.model.with_targets(bare).signals[TORQUE]
    true = planar_trial().signals[TORQUE].at(derived.time)
    assert np.ptp(true) > 150
    np.testing.assert_allclose(derived.values, true, atol=0.05)
    assert own.model.with_targets(planar_trial()) is planar_trial()


def test_the_true_torque_predicts_the_true_motion():
    trial = planar_trial()
    inputs = trial.held(input_columns(trial.signals, ""))[1][::5]
    torque = trial.signals[TORQUE].values[::5]

    def error(torque):
        angle = Predictor(Body(), "knee_flexion", 0.01, 200.0)(inputs, torque)
        return np.degrees(score(angle[:-2], inputs[2:, 1]).rmse)

    assert error(torque) < 0.015
    assert error(0.0 * torque) > 0.5


@pytest.mark.parametrize("calibration", ["torque", "angle"])
def test_either_calibration_beats_ignoring_the_emg_on_another_trial(leg, calibration):
    profile, test = fitted(leg, planar_trial(), calibration=calibration), planar_trial(seed=1)

    def scores():
        angle = predict(profile, test).signals[KNEE]
        error = score(angle.values, test.signals[KNEE].at(angle.time + 0.01)).rmse
        return evaluate(profile, test)[TORQUE].r2, np.degrees(error)

    r2, angle_error = scores()
    profile.model.muscles["max_force"] = 0.0
    r2_without_emg, angle_error_without_emg = scores()
    assert r2 > 0.98
    assert r2_without_emg < 0
    assert angle_error < 0.1 < 0.5 < angle_error_without_emg


def test_the_angle_calibration_sees_neither_the_torque_nor_the_hidden_frames():
    trial = planar_trial()
    columns = input_columns(trial.signals, "")
    inputs, torque = trial.held(columns)[1][::5], trial.signals[TORQUE].values[::5, None].copy()
    effort = np.maximum(torque / [60.0, -250.0], 0.0)
    torque[4000:] = np.nan

    def forces(calibration, inputs, torque):
        wiring = Wiring(("semimembranosus", "vastus_medialis"), columns, (TORQUE,))
        job = Job(wiring, [Recording(200.0, effort, inputs, torque)], 0, lambda *_: None)
        options = MotionPredictionModel.Options(calibration=calibration)
        return MotionPredictionModel.fit(options, job).model.muscles["max_force"]

    spoilt = inputs + np.isnan(torque)
    np.testing.assert_allclose(forces("angle", spoilt, 2 * torque), forces("angle", inputs, torque))
    np.testing.assert_allclose(
        forces("torque", spoilt, 2 * torque), 2 * forces("torque", inputs, torque), rtol=0.01
    )


def test_its_output_is_causal_and_does_not_depend_on_block_size(profile):
    random = np.random.default_rng(0)
    effort, inputs = random.random((400, 2)), np.cumsum(random.normal(0, 0.1, (400, 9)), axis=0)
    inputs[:, 7:] = random.integers(0, 2, (400, 2))
    whole = profile.model.start(200.0)(effort, inputs)
    assert np.isfinite(whole).all()
    np.testing.assert_array_equal(
        in_random_blocks(profile.model.start(200.0), effort, inputs), whole
    )


def test_live_joint_states_give_what_the_trial_gives(profile):
    trial, wiring = until(planar_trial(), 4.8), profile.model.wiring
    time, inputs = trial.held(wiring.inputs)
    emg = trial.block([f"emg/{channel}" for channel in wiring.channels])[1].samples
    angles = [i for i, column in enumerate(wiring.inputs) if column.startswith("angle/")]
    switches = set(range(len(wiring.inputs))) - set(angles)
    stream = Stream("emg", wiring.channels, 1000.0, "V")
    names = tuple(name_of(wiring.inputs[place]) for place in angles)
    live = LiveEstimator()
    live.use(profile)
    for first in range(0, len(time), 20):
        for row in range(first, first + 20):
            live.observe(JointReading(time[row], names, tuple(inputs[row, angles])))
        for index in switches:
            switch = Stream("label", (name_of(wiring.inputs[index]),), 1000.0)
            live.observe_block(Block(switch, time[first], first, inputs[first : row + 1, [index]]))
        outcome = live.process(
            Block(stream, time[first], first, emg[first : first + 20]), time[row]
        )
    assert outcome.problem is None
    expected = [signal.values[-1] for signal in predict(profile, trial).signals.values()]
    np.testing.assert_allclose(outcome.values, expected)


def test_a_left_leg_works_as_a_right_one_does(leg, tmp_path):
    def mirrored(column):
        if column.endswith("_l"):
            return f"{column[:-2]}_r"
        return column if column == "angle/trunk_lean" else f"{column}_l"

    trial = until(planar_trial(), 12.0)
    write_table({mirrored(c): s for c, s in trial.signals.items()}, tmp_path / "left.csv", False)
    left = fitted(leg, read_trial(tmp_path / "left.csv"))
    assert left.model.wiring.inputs[-2:] == ("label/foot_contact_l", "label/foot_contact_r")
    np.testing.assert_allclose(
        left.model.muscles["max_force"], fitted(leg, trial).model.muscles["max_force"], rtol=1e-3
    )


def test_the_hip_is_fitted_to_its_own_muscles_and_torque(leg):
    trial = planar_trial()
    options = MotionPredictionModel.Options(joint="hip_flexion")
    torque = MotionPredictionModel.prepare(options, trial).signals["torque/hip_flexion"]
    signals = {column: s for column, s in trial.signals.items() if not column.startswith("emg/")}
    for channel, strength in (("sartorius", 100.0), ("gluteus_maximus", -100.0)):
        effort = np.maximum(torque.values / strength, 0.0) + 1e-4 * np.sin(torque.time)
        signals[f"envelope/{channel}"] = dataclasses.replace(torque, values=effort, unit="")
    hip = fitted(leg, Trial("hip", signals), joint="hip_flexion")
    assert hip.model.outputs == ("torque/hip_flexion", "angle/hip_flexion")
    assert hip.report.held_out["torque/hip_flexion"].r2 > 0.9


@pytest.mark.parametrize(
    "column", ["angle/trunk_lean", "label/foot_contact_l", "angle/knee_flexion_l"]
)
def test_a_missing_sensor_is_named(leg, column):
    with pytest.raises(NmiError, match=f"planar has no {column}\\. planar-body needs"):
        fitted(leg, with_signals(planar_trial(), **{column: None}))


def test_a_missing_muscle_or_another_target_is_refused(leg):
    with pytest.raises(NmiError, match="needs the EMG of semimembranosus"):
        fitted(leg, with_signals(planar_trial(), **{"emg/semimembranosus": None}))
    with pytest.raises(NmiError, match="not angle/knee_flexion"):
        calibrate([planar_trial()], leg, model="planar-body", targets=[KNEE])


def test_the_commands_calibrate_predict_and_evaluate(nmi, tmp_path):
    trial, profile, out = (tmp_path / name for name in ("trial.csv", "p.nmi", "out.csv"))
    write_table(until(planar_trial(), 12.0).signals, trial, False)
    fit = nmi("calibrate", trial, "-o", profile, "--setup", "leg", "--model", "planar-body")
    assert "Do not actuate" in fit.out
    assert nmi("predict", profile, trial, "-o", out, "--muscles").status == 0
    assert list(read_trial(out).signals) == [TORQUE, KNEE]
    assert TORQUE in nmi("evaluate", profile, trial).out
