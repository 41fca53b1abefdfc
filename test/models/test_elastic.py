"""The oracles are computed from the equations of Sartori 2011."""

import numpy as np
import pytest

from nmi_models.biomechanics.muscle.elastic import (
    FIBER,
    GENERIC_STRAIN,
    elastic_tendon,
    muscle_stiffness,
    settle,
    tendon_force,
)
from nmi_models.biomechanics.muscle.hill import MUSCLE, generic_tissue, stiff_tendon

TISSUE = generic_tissue()._replace(optimum_shift=0.0)


def muscle(pennation_deg=0.0, optimal=0.1, slack=0.2):
    return np.array([(1000.0, optimal, slack, np.sin(np.radians(pennation_deg)), 0, 0)], MUSCLE)[0]


def run(record, lengths, activations, rate_hz, strain=GENERIC_STRAIN):
    """Return force, passive force and fibre length over time."""
    fiber = np.zeros(1, FIBER)[0]
    settle(record, TISSUE, strain, fiber, lengths[0], activations[0])
    steps = zip(lengths, activations, strict=True)
    return np.array(
        [elastic_tendon(record, TISSUE, strain, fiber, *step, 1 / rate_hz) for step in steps]
    )


def cycle(rate_hz):
    time = np.arange(1, 2 * rate_hz + 1) / rate_hz
    return 0.3 + 0.015 * np.sin(2 * np.pi * time), 0.8 * np.sin(1.5 * np.pi * time) ** 2


def test_the_tendons_curve():
    assert [tendon_force(strain)[0] for strain in (-0.1, 0.01, 0.033)] == pytest.approx(
        [0, 0.14803, 1]
    )


def test_a_full_isometric_contraction_settles():
    force, _, fiber = run(muscle(), [0.3] * 200, [0.0] + [1.0] * 199, 250)[-1]
    assert (force, fiber) == pytest.approx((974.8, 0.09353), rel=1e-3)


def test_it_starts_in_equilibrium():
    assert np.ptp(run(muscle(20), [0.3] * 50, [0.6] * 50, 100)[:, 0]) < 0.1


def test_it_tends_to_the_stiff_model_as_the_tendon_stiffens():
    lengths, activations = cycle(1000)
    velocities = np.gradient(lengths, 1e-3)
    stiff = np.array(
        [
            stiff_tendon(muscle(15), TISSUE, *row)[0]
            for row in zip(lengths, velocities, activations, strict=True)
        ]
    )
    soft, hard = (
        np.abs(run(muscle(15), lengths, activations, 1000, s)[:, 0] - stiff)[20:].mean()
        for s in (0.033, 1e-4)
    )
    assert hard < 2 < 20 < soft


@pytest.mark.parametrize("rate_hz", [100, 250])
def test_slow_rates_agree_with_a_fast_one(rate_hz):
    exact, coarse = (run(muscle(15), *cycle(rate), rate)[:, 0] for rate in (5000, rate_hz))
    assert (
        np.abs(coarse - exact[5000 // rate_hz - 1 :: 5000 // rate_hz]).mean() < 0.02 * exact.max()
    )


@pytest.mark.parametrize("record", [muscle(), muscle(25, 0.05, 0.25), muscle(10, 0.25, 0.016)])
def test_wild_input_at_100_hz_stays_finite_and_then_settles(record):
    random = np.random.default_rng(0)
    lengths = np.concatenate([random.uniform(0.15, 0.36, 500), np.full(200, 0.29)])
    activations = np.concatenate([random.integers(0, 2, 500), np.full(200, 0.5)])
    out = run(record, lengths, activations, 100)
    assert np.isfinite(out).all()
    assert (out >= 0).all()
    assert out[-1, 0] == pytest.approx(run(record, [0.29], [0.5], 100)[0, 0], rel=1e-3)


def test_all_the_force_of_a_relaxed_muscle_is_passive():
    force, passive, _ = run(muscle(), np.linspace(0.3, 0.34, 100), np.zeros(100), 100).T
    np.testing.assert_allclose(passive, force)
    assert force[-1] > 300


def test_stiffness_is_that_of_fibres_and_tendon_in_series():
    fibers, tendon = 23.4 * 600 / 0.1, 37.5 * 1000 / 0.2
    assert muscle_stiffness(muscle(), GENERIC_STRAIN, 600.0, 0.0) == pytest.approx(
        1 / (1 / fibers + 1 / tendon)
    )
    assert muscle_stiffness(muscle(), GENERIC_STRAIN, 50.0, 50.0) == 0
