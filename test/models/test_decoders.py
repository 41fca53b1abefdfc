"""The decoders' mathematics, against values derived from the equations of Huang 2020."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import lfilter

from nmi_common.errors import NmiError
from nmi_models.biomechanics.muscle.activation import log_linear_curve
from nmi_models.estimators.dynamic import cva
from nmi_models.estimators.dynamic.base import STEP_S, Activation, Run
from nmi_models.estimators.dynamic.bumpless import cycle_radius, output_form, shared_form
from nmi_models.estimators.dynamic.linear import Simulator, System, bank_of
from nmi_models.estimators.dynamic.lstm_cell import Weights, backward, blank_tape, forward
from nmi_models.estimators.dynamic.refit import refitted

EYE = np.eye(3)
FIRST_THREE = np.eye(3, 7)  # six channels and the constant


def test_activation_delays_then_follows_the_recursion():
    # c1 = c2 = -0.5 is a time constant of one sample.
    step = Activation(1000.0, 1, 0.08, 0.001, 0.0)(np.ones((200, 1)))[:, 0]
    assert not step[:80].any()
    assert step[[80, 81, 82, 83, -1]] == pytest.approx([0.25, 0.5, 0.6875, 0.8125, 1.0])


def test_activation_curve_has_the_constants_of_manal_and_buchanan():
    assert log_linear_curve(0.1) == pytest.approx((0.23779, 0.24672, 15.3524, 0.81446), rel=3e-5)
    bent = Activation(100.0, 4, 0.0, 0.0, 0.1)(np.array([[0.0, 0.1, 0.5, 1.0]]))
    assert bent[0] == pytest.approx([0.0, 0.22952, 0.59277, 1.0], abs=1e-5)


@pytest.mark.parametrize("shape", [0.0, 1e-6, 1e-3, 0.12])
def test_activation_curve_rises_without_a_step_for_any_shape(shape):
    bent = Activation(100.0, 1, 0.0, 0.0, shape)(np.linspace(0, 1, 5001)[:, None])[:, 0]
    assert 0 < np.diff(bent).min() <= np.diff(bent).max() < 2e-3


@pytest.mark.parametrize("anchored", [False, True])
def test_cva_recovers_poles_and_gains(anchored):
    random, rates, runs = np.random.default_rng(0), np.array([1.0, 2.0, 5.0]), []
    for _ in range(6):
        drive = random.random((500, 6))
        pushes = (drive[:, :3] + 0.5 * drive[:, 3:]) / rates
        poles = np.exp(-rates * STEP_S)
        clean = [lfilter([0, 1 - p], [1, -p], u) for p, u in zip(poles, pushes.T, strict=True)]
        targets = np.column_stack(clean) + random.normal(0, 1e-4, (500, 3))
        runs.append(Run(drive, targets, np.empty((500, 0))))
    found = cva.variates(runs, 1e-10)
    assert found.correlations[2] > 0.99
    assert found.correlations[3] < 0.35
    a, c = cva.dynamics(found, 3, anchored=anchored)
    system = refitted(cva.stabilised(a), c, runs).system
    poles = np.log(1 + STEP_S * np.linalg.eigvals(system.a)) / STEP_S
    assert np.sort(-poles) == pytest.approx(rates, rel=0.01)
    gains = -system.c @ np.linalg.solve(system.a, system.b)
    assert np.diag(gains) == pytest.approx([1.0, 0.5, 0.2], rel=0.01)


def test_an_unstable_pole_is_reflected_and_a_stable_one_is_left():
    a = (np.diag([1.25, 0.9]) - np.eye(2)) / STEP_S
    assert np.diag(1 + STEP_S * cva.stabilised(a)) == pytest.approx([0.8, 0.9])


def plain(a, b, c):
    return System(a, b, c, np.ones(len(a)), np.ones(len(a)))


def test_bumpless_switching_glides_where_a_kept_state_jumps():
    systems = [plain(-EYE, FIRST_THREE, EYE), plain(-2 * EYE, 2 * FIRST_THREE, 2 * EYE)]
    wanted = np.repeat([0, 1], [100, 5001])

    def after_switch(systems):
        simulate = Simulator(bank_of(systems, np.full((2, 2), 3)), 10_000.0)
        return simulate(np.ones((len(wanted), 6)), wanted)[100:, 0]

    assert after_switch(systems)[0] == pytest.approx(2.0)
    glide = after_switch([output_form(system) for system in systems])
    assert glide == pytest.approx(2 - np.exp(-2 * np.arange(5001) / 10_000), abs=1e-4)
    assert glide[-1] == pytest.approx(1.6321, abs=1e-4)


def test_a_singular_output_matrix_is_refused():
    with pytest.raises(NmiError, match="no bumpless form"):
        output_form(plain(-EYE, FIRST_THREE, np.ones((3, 3))))


def test_the_shared_form_pads_with_stable_poles():
    shared = shared_form(plain(-EYE, FIRST_THREE, EYE))
    np.testing.assert_allclose(shared.a, np.kron([[-6, 1], [-5, 0]], EYE), atol=1e-12)
    np.testing.assert_allclose(shared.b, np.vstack([FIRST_THREE, 5 * FIRST_THREE]), atol=1e-12)


def random_system(order, outputs, random):
    a = random.normal(size=(order, order))
    a -= (np.linalg.eigvals(a).real.max() + 0.5) * np.eye(order)
    start = random.normal(size=order)
    b, c = random.normal(size=(order, 7)), random.normal(size=(outputs, order))
    return System(a, b, c, start, start)


@pytest.mark.parametrize("form", [shared_form, output_form])
@pytest.mark.parametrize(("order", "outputs"), [(3, 3), (4, 3), (5, 3), (6, 3), (1, 1), (3, 2)])
def test_a_bumpless_form_is_the_same_system(form, order, outputs):
    system = random_system(order, outputs, np.random.default_rng(order))
    formed = form(system)
    assert np.linalg.eigvals(formed.a).real.max() < 0
    np.testing.assert_allclose(formed.c, np.eye(outputs, formed.order), atol=1e-9)
    both = (system, formed)
    for s in (0.0, 1j, 3 + 20j):
        gains = [x.c @ np.linalg.solve(s * np.eye(x.order) - x.a, x.b) for x in both]
        np.testing.assert_allclose(*gains, atol=1e-8)
    for time_s in (0.0, 0.3, 2.0):
        np.testing.assert_allclose(*(x.c @ expm(x.a * time_s) @ x.start for x in both), rtol=1e-4)


def test_a_switch_between_orders_leaves_the_output():
    random = np.random.default_rng(0)
    bank = bank_of([shared_form(random_system(k, 3, random)) for k in (4, 6)], np.full((2, 2), 3))
    drive = random.random((52, 6))
    stayed = Simulator(bank, 100.0)(drive, np.zeros(52, np.int64))
    switched = Simulator(bank, 100.0)(drive, np.repeat([0, 1], [50, 2]))
    np.testing.assert_allclose(switched[50], stayed[50], atol=1e-9)
    assert np.abs(switched[51] - stayed[51]).max() > 1e-3


@pytest.mark.parametrize(("dwell_s", "radius"), [(0.5, 9.047), (5.0, 0.368)])
def test_stable_systems_are_unstable_when_switched_fast(dwell_s, radius):
    systems = np.array([[[-0.1, 1], [-10, -0.1]], [[-0.1, 10], [-1, -0.1]]])
    turns = [expm(a * dwell_s) for a in systems]
    assert cycle_radius(turns, [2, 2]) == pytest.approx(radius, abs=1e-3)
    assert cycle_radius(turns, [0, 2]) == 0


def test_a_flickering_clock_cannot_switch_faster_than_the_dwell():
    still = [System(-EYE, FIRST_THREE * k, EYE, np.full(3, k), np.full(3, k)) for k in (1.0, 2.0)]
    simulate = Simulator(bank_of(still, np.zeros((2, 2))), 100.0, dwell_s=0.5)
    out = simulate(np.ones((300, 6)), np.arange(300) % 2)[:, 0]
    assert set(np.diff(np.flatnonzero(np.diff(out)))) == {51}


def test_the_lstm_output_gate_reads_the_hidden_state():
    gates = np.full((1, 40, 17), 0.1)
    gates[..., -1] = 0.0
    tape = blank_tape(2, 10, 3)
    forward(Weights(gates, np.zeros((1, 3, 11))), np.ones((2, 6)), np.zeros(2, np.int64), tape)
    np.testing.assert_allclose(tape.hidden[1:].T, [[0.21532, 0.42186]] * 10, atol=1e-5)


def test_lstm_gradients_match_finite_differences():
    random = np.random.default_rng(0)
    weights = Weights(random.normal(0, 0.5, (3, 12, 6)), random.normal(0, 0.5, (3, 2, 4)))
    drive, targets = random.normal(size=(2, 7, 2))
    blocks, tape = np.array([1, 1, 2, 2, 0, 0, 1]), blank_tape(7, 3, 2)
    tape.hidden[0], tape.cell[0] = random.normal(0, 0.5, (2, 3))

    def loss():
        forward(weights, drive, blocks, tape)
        return 0.5 * np.sum((tape.outputs - targets) ** 2)

    before, gradient = loss(), Weights(*map(np.zeros_like, weights))
    backward(weights, drive, blocks, tape, tape.outputs - targets, gradient, np.ones(18))
    for values, slopes in zip(weights, gradient, strict=True):
        for at in np.ndindex(values.shape):
            values[at] += 1e-7
            assert slopes[at] == pytest.approx((loss() - before) / 1e-7, abs=1e-5)
            values[at] -= 1e-7
