"""Raw surface EMG from neural drive: band-limited noise, with amplifier noise and mains hum."""

from collections.abc import Sequence

import numpy as np

from nmi_common.arrays import Array
from nmi_common.names import canonical
from nmi_hw.mock.robots.sensors import BITS

RANGE_V = 5e-3
_STEP_V = 2 * RANGE_V / 2**BITS
_FULL_EFFORT_V = (0.25e-3, 0.6e-3)  # RMS; each electrode draws its own
_NOISE_V = 3e-6
_MAINS_V = 15e-6
_OFFSET_V = 1e-4
_CROSSTALK = 0.02
_CURVATURE = 1.12  # EMG grows faster than drive
_BAND_HZ = (25.0, 250.0)
_LOOP_S = 29


class Electrodes:
    """One per channel. A channel over no simulated muscle picks up only crosstalk and noise."""

    def __init__(
        self,
        channels: Sequence[str],
        muscles: Sequence[str],
        rate_hz: int,
        mains_hz: float,
        random: np.random.Generator,
    ) -> None:
        self._random = random
        own = np.array([[canonical(c) == canonical(m) for c in channels] for m in muscles])
        self._pickup = (own + _CROSSTALK / len(muscles)) * random.uniform(
            *_FULL_EFFORT_V, len(channels)
        )
        self._offset = random.normal(0.0, _OFFSET_V, len(channels))
        self._hum = random.uniform(0.3, 1.0, len(channels)) * _MAINS_V
        self._hum_step = 2 * np.pi * mains_hz / rate_hz
        self._carrier = _band_noise(_LOOP_S * rate_hz, len(channels), rate_hz, random)
        self._samples = 0

    def sample(self, drives: Array) -> Array:
        """Return volts shaped (samples, channels), from drives shaped (samples, muscles)."""
        index = self._samples + np.arange(len(drives))
        self._samples += len(drives)
        signal = drives**_CURVATURE @ self._pickup * self._carrier[index % len(self._carrier)]
        signal += np.sin(self._hum_step * index)[:, None] * self._hum + self._offset
        signal += self._random.normal(0.0, _NOISE_V, signal.shape)
        return np.asarray(np.clip(np.round(signal / _STEP_V) * _STEP_V, -RANGE_V, RANGE_V))


def _band_noise(samples: int, channels: int, rate_hz: float, random: np.random.Generator) -> Array:
    """Return unit-variance noise with an EMG-like spectrum, which joins up when it repeats."""
    frequency = np.fft.rfftfreq(samples, 1 / rate_hz)
    low, high = _BAND_HZ
    gain = frequency**2 / (frequency**2 + low**2) / (1 + (frequency / high) ** 4)
    spectrum = np.fft.rfft(random.normal(size=(samples, channels)), axis=0) * gain[:, None]
    noise = np.fft.irfft(spectrum, samples, axis=0)
    return np.asarray(noise / noise.std(axis=0))
