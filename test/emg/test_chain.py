import numpy as np
import pytest
from helpers import in_random_blocks
from scipy import signal

from nmi_common.errors import NmiError
from nmi_common.signals import Stream
from nmi_emg.amplitude import Normaliser, full_effort
from nmi_emg.envelope import EnvelopeFilter
from nmi_emg.settings import EmgSettings


def envelope(samples, rate_hz=2000.0, **settings):
    chain = EnvelopeFilter(EmgSettings(**settings), Stream("emg", ("a",), rate_hz))
    return chain.process(samples[:, None]).envelope[:, 0]


def sine(frequency_hz, rate_hz=2000.0):
    return np.sin(2 * np.pi * frequency_hz * np.arange(4 * rate_hz) / rate_hz)


def effort(*stretches, rest=None):
    """Normalise a 100 Hz envelope made of (seconds, level) stretches."""
    levels = np.concatenate([np.full(round(100 * s), level) for s, level in stretches])
    rest = None if rest is None else np.array([rest])
    normaliser = Normaliser(EmgSettings(), "envelope", np.ones(1), 100.0, rest)
    return normaliser.process(levels[:, None])[:, 0]


@pytest.mark.parametrize("rate_hz", [460.4, 1000.0, 1925.926, 4000.0])
def test_a_unit_sine_on_any_offset_has_envelope_two_over_pi(rate_hz):
    assert envelope(2048 + sine(131, rate_hz), rate_hz)[-100:].mean() == pytest.approx(
        2 / np.pi, rel=0.01
    )


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_is_notched_out(mains_hz):
    assert envelope(sine(mains_hz))[-1] < 0.001
    assert envelope(sine(mains_hz), mains_hz=())[-1] == pytest.approx(2 / np.pi, rel=0.03)


def test_the_envelope_matches_scipy():
    raw = np.random.default_rng(0).normal(size=4000)
    band = raw - raw[0]
    for b, a in [
        signal.butter(2, 20, "high", fs=2000),
        signal.butter(2, 450, fs=2000),
        signal.iirnotch(50, 12, 2000),
        signal.iirnotch(60, 12, 2000),
    ]:
        band = signal.lfilter(b, a, band)
    expected = signal.lfilter(*signal.butter(2, 6, fs=2000), np.abs(band))
    np.testing.assert_allclose(envelope(raw), expected.reshape(-1, 10).mean(axis=1), atol=1e-9)


def test_effort_does_not_depend_on_block_size():
    raw = (
        np.random.default_rng(1).normal(size=(9000, 3))
        * (1.05 + np.sin(np.arange(9000) / 300))[:, None]
    )

    def chain():
        filters = EnvelopeFilter(EmgSettings(), Stream("emg", ("a", "b", "c"), 2000.0))
        normaliser = Normaliser(EmgSettings(), "emg", np.full(3, 2.0), 200.0)
        return lambda samples: normaliser.process(filters.process(samples).envelope)

    np.testing.assert_array_equal(in_random_blocks(chain(), raw), chain()(raw))


def test_a_non_finite_sample_does_not_poison_the_filters():
    raw = sine(131)
    raw[[0, 3000, 3001]] = np.nan, np.inf, np.nan
    assert envelope(raw)[-1] == pytest.approx(2 / np.pi, rel=0.02)


def test_raw_emg_that_is_too_slow_is_refused():
    with pytest.raises(NmiError, match="envelope/"):
        envelope(np.zeros(100), rate_hz=40.0)


@pytest.mark.parametrize("floor", [0.002, 0.06, 0.11])
def test_each_recordings_own_floor_is_removed(floor):
    out = effort((3, floor), (1, floor + 0.3))
    assert out[290] == pytest.approx(0, abs=1e-9)
    assert out[-1] == pytest.approx(0.3)


@pytest.mark.parametrize("rest_s", [2, 119, 200])
@pytest.mark.parametrize("level", [0.05, 0.5])
def test_a_contraction_held_for_a_minute_is_not_eaten(rest_s, level):
    assert effort((rest_s, 0.03), (65, 0.03 + level))[-1] == pytest.approx(level)


def test_a_recording_that_begins_in_a_contraction_keeps_it():
    assert effort((65, 0.3))[-1] == pytest.approx(0.3)


@pytest.mark.parametrize("rest", [None, 0.01])
def test_a_light_load_held_for_ten_minutes_is_not_taken_for_the_floor(rest):
    assert effort((5, 0.01), (600, 0.09), (1, 0.4), (5, 0.09), rest=rest)[-1] == pytest.approx(0.08)


def test_a_recording_that_begins_under_a_light_load_starts_from_the_profiles_rest():
    np.testing.assert_allclose(effort((60, 0.09), rest=0.01), 0.08)


def test_a_floor_that_has_risen_is_followed_between_bursts_and_while_all_is_quiet():
    strides = [(0.5, 0.3), (0.6, 0.07)]
    assert effort(*strides * 3, rest=0.01)[-1] == pytest.approx(0, abs=1e-9)
    assert effort((5, 0.01), *strides * 230, rest=0.01)[-1] == pytest.approx(0, abs=1e-9)
    assert effort((3, 0.025), rest=0.01)[-1] == pytest.approx(0, abs=1e-9)


def test_the_reference_ignores_a_spike_and_does_not_amplify_an_idle_channel():
    working = np.abs(np.sin(np.arange(4000) / 50)) * 1e-4
    levels = np.column_stack([working, working, np.full(4000, 2e-6)])
    levels[100:105, 0] = 1.0
    reference = full_effort([levels], EmgSettings(), "emg")
    assert reference[0] == pytest.approx(reference[1], rel=0.02)
    assert 2e-6 / reference[2] < 0.1
