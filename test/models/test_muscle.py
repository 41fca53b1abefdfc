"""The oracles are computed from the equations of Sartori 2011."""

import numpy as np
import pytest

from nmi_models.biomechanics.muscle.activation import (
    dynamics_at_rest,
    excite,
    exponential_activation,
)
from nmi_models.biomechanics.muscle.hill import MUSCLE, generic_tissue, stiff_tendon


def pull(length, velocity=0.0, activation=0.0, pennation_deg=0.0, optimum_shift=0.0):
    muscle = np.array([(1000.0, 0.1, 0.2, np.sin(np.radians(pennation_deg)), 0, 0)], MUSCLE)[0]
    tissue = generic_tissue()._replace(optimum_shift=optimum_shift)
    return stiff_tendon(muscle, tissue, length, velocity, activation)


def step_response(delay_s, time_constant_s, rate_hz, frames):
    dynamics, response = dynamics_at_rest(delay_s, time_constant_s, rate_hz, 1), []
    for frame in range(frames):
        excite(dynamics, frame, np.ones(1))
        response.append(dynamics.excitation[0])
    return np.array(response)


@pytest.mark.parametrize(
    ("shape", "half"), [(0.0, 0.5), (-1.0, 0.622459), (-3.0, 0.817574), (-5.0, 0.924142)]
)
def test_the_activation_curve(shape, half):
    values = [exponential_activation(excitation, shape) for excitation in (0.0, 0.5, 1.0)]
    assert values == pytest.approx([0, half, 1], abs=1e-6)


def test_the_recursive_filter_with_both_poles_at_a_half():
    assert step_response(0.0, 0.01, 100.0, 4) == pytest.approx([0.25, 0.5, 0.6875, 0.8125])


@pytest.mark.parametrize("rate_hz", [100.0, 230.0, 1000.0])
def test_the_lag_is_the_same_at_any_frame_rate(rate_hz):
    lag_s = np.sum(1 - step_response(0.037, 0.02, rate_hz, int(rate_hz))) / rate_hz
    assert lag_s == pytest.approx(0.037 + 2 * 0.02, abs=1e-6)


def test_a_stretched_pennate_muscle_gives_passive_force():
    assert pull(0.32, pennation_deg=30) == pytest.approx((240.0, 240.0, 0.13))


def test_a_slack_muscle_gives_no_force():
    assert pull(0.19, activation=1.0, pennation_deg=30)[0] == 0


@pytest.mark.parametrize(("velocity", "force"), [(0.0, 475.0), (-0.1, 251.25), (0.1, 675.0)])
def test_force_against_velocity(velocity, force):
    assert pull(0.286125, velocity, 0.5)[0] == pytest.approx(force, abs=0.01)


def test_passive_force_is_what_remains_at_zero_activation():
    relaxed, active = (pull(0.335, 0.05, level, 10, 0.15) for level in (0.0, 0.7))
    assert active[1] == pytest.approx(relaxed[0])
    assert 0 < relaxed[0] < active[0]
