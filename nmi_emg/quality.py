"""How good a recorded channel is, judged over the whole recording."""

from dataclasses import dataclass

import numpy as np

from nmi_common.arrays import Array
from nmi_common.signals import Block
from nmi_emg.amplitude import settling_time_s
from nmi_emg.envelope import BandFilter, EnvelopeFilter
from nmi_emg.settings import EmgSettings

_MAINS_HZ = (50.0, 60.0)
_MAX_CLIPPED = 0.002
_MAX_MAINS = 0.5
_MIN_CONTRAST = 2.0
_NOISE_WINDOW_S, _LEAST_WINDOWS = 0.25, 12
# Of the level over such windows. White noise gives 0.05, and a working muscle 0.3 and more.
_NOISE_VARIATION, _DOUBTFUL_VARIATION = 0.1, 0.25
_CROSSTALK = 0.02  # of the liveliest channel's variation


@dataclass(frozen=True)
class Quality:
    """Shares are between 0 and 1. `contrast` is the envelope's peak over its resting level."""

    missing: float
    clipped: float
    mains_hz: float
    mains: float
    contrast: float
    flat: bool

    @property
    def verdict(self) -> str:
        """What is wrong, in a few words; `ok` if nothing is."""
        if self.flat:
            return "flat"
        findings = {
            f"{100 * self.missing:.2g} % missing": self.missing > 0,
            f"{100 * self.clipped:.2g} % clipped": self.clipped > _MAX_CLIPPED,
            f"{self.mains:.0%} is {self.mains_hz:g} Hz mains": self.mains > _MAX_MAINS,
            "little activity": self.contrast < _MIN_CONTRAST,
        }
        return ", ".join(words for words, found in findings.items() if found) or "ok"


def assess(block: Block) -> list[Quality]:
    """Judge each channel of a recording."""
    settings = EmgSettings()
    stream = block.stream
    chain = EnvelopeFilter(settings, stream)
    envelope = chain.process(block.samples).envelope
    settled = envelope[round(settling_time_s(settings, stream.kind) * chain.frame_rate_hz) :]
    qualities = []
    for samples, levels in zip(block.samples.T, settled.T, strict=True):
        finite = samples[np.isfinite(samples)]
        rest, peak = np.percentile(levels, [10, 99]) if len(levels) else (1.0, 1.0)
        raw = stream.kind == "emg" and len(finite) > 1
        mains_hz, mains = _mains(finite, stream.rate_hz) if raw else (0.0, 0.0)
        quality = Quality(
            missing=1 - len(finite) / len(samples),
            clipped=_clipped(finite) if raw else 0.0,
            mains_hz=mains_hz,
            mains=mains,
            contrast=float(peak / max(rest, 1e-3 * peak)) if peak > 0 else 1.0,
            flat=len(finite) == 0 or bool(np.ptp(finite) == 0),
        )
        qualities.append(quality)
    return qualities


def only_noise(block: Block) -> list[bool]:
    """Say of each channel whether its level is as steady as noise, if there is 3 s to tell by."""
    settings = EmgSettings()
    chain = EnvelopeFilter(settings, block.stream)
    size = max(1, round(_NOISE_WINDOW_S * chain.frame_rate_hz))
    envelope = chain.process(block.samples).envelope[2 * size :]  # once the filters have settled
    windows = envelope[: len(envelope) // size * size].reshape(-1, size, envelope.shape[1])
    if len(windows) < _LEAST_WINDOWS:
        return [False] * envelope.shape[1]
    levels = windows.mean(axis=1)
    spread, mean = levels.std(axis=0), levels.mean(axis=0)
    erratic = np.diff(levels, axis=0).std(axis=0) > 1.1 * spread  # no window is like the last
    doubtful = (spread < _DOUBTFUL_VARIATION * mean) & (
        erratic | (spread < _CROSSTALK * spread.max())
    )
    return list(doubtful | (spread < _NOISE_VARIATION * mean))


def rms_frequency_hz(block: Block, settings: EmgSettings) -> Array:
    """Return the RMS frequency of each channel of raw EMG, from its steps between samples.

    Power outside the filters' band can only raise it, which makes the watch for noise more lenient.
    """
    steps = np.nansum(np.diff(block.samples, axis=0) ** 2, axis=0)
    power = np.square(BandFilter(settings, block.stream).process(block.samples)).sum(axis=0)
    sine = np.sqrt(steps / np.maximum(power, 1e-300)) / 2
    return np.asarray(block.stream.rate_hz / np.pi * np.arcsin(np.minimum(sine, 1.0)))


def _clipped(samples: Array) -> float:
    """Return the share of samples at an extreme, less the two that every signal has there."""
    at_extreme = np.count_nonzero((samples == samples.max()) | (samples == samples.min()))
    return max(0, int(at_extreme) - 2) / len(samples)


def _mains(samples: Array, rate_hz: float) -> tuple[float, float]:
    """Return the stronger mains frequency, and its share of the power above 20 Hz."""
    power = np.abs(np.fft.rfft(samples - samples.mean())) ** 2
    frequency = np.fft.rfftfreq(len(samples), 1 / rate_hz)
    total = power[frequency > 20.0].sum() or 1.0
    shares = {hz: float(power[np.abs(frequency - hz) < 1.0].sum() / total) for hz in _MAINS_HZ}
    return max(shares.items(), key=lambda item: item[1])
