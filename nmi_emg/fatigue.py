"""Drift and fatigue: each channel's median frequency and amplitude against the start of the run.

A tiring muscle's spectrum falls while its amplitude rises. Amplitude alone also follows the task
and the robot's help, so only both together lower a gain, only the spectrum's recovery raises it
again, and never above the calibration's. Sartori 2011, §3.9, proposes recalibrating under fatigue
but gives no method.
"""

import math
from collections import deque
from collections.abc import Collection, Sequence
from statistics import median

import numpy as np

from nmi_common.arrays import Array
from nmi_common.signals import Stream
from nmi_emg.settings import AdaptSettings, EmgSettings

_WINDOW_S = 0.25
_WINDOWS = 120  # of activity, behind each median: an artefact would have to fill half of them
_ACTIVE = (0.1, 1.5)  # shares of full effort; below is rest, and above is no muscle
_RECTIFIED_PER_RMS = math.sqrt(2 / math.pi)
_MAINS_HALF_WIDTH_HZ = 5.0
_GAIN_PER_S = 0.005  # of activity
_RECOVERED = 0.7  # the share of a warning's threshold at which it ends


class _Channel:
    """One channel's active windows. Ratios are to the first `_WINDOWS`, and NaN until known."""

    def __init__(self) -> None:
        self.frequency_hz = self.frequency_ratio = self.amplitude_ratio = math.nan
        self.tired = self.drifted = False
        self.gain = 1.0
        self._recent: deque[tuple[float, float]] = deque(maxlen=_WINDOWS)
        self._start: tuple[float, float] | None = None

    def add(self, frequency_hz: float, amplitude: float, settings: AdaptSettings) -> None:
        self._recent.append((frequency_hz, amplitude))
        if len(self._recent) < _WINDOWS:
            return
        self.frequency_hz, amplitude = map(median, zip(*self._recent, strict=True))
        if self._start is None:
            self._start = self.frequency_hz, amplitude
        self.frequency_ratio = self.frequency_hz / self._start[0]
        self.amplitude_ratio = amplitude / self._start[1]
        fall = (1.0 - self.frequency_ratio) / settings.fatigue_fall
        drift = abs(math.log(self.amplitude_ratio)) / math.log(settings.drift_factor)
        self.tired = fall > (_RECOVERED if self.tired else 1.0)
        self.drifted = drift > (_RECOVERED if self.drifted else 1.0)
        if settings.recalibrate:
            lowered = max(min(self.gain, 1.0 / self.amplitude_ratio), settings.min_gain)
            step = _GAIN_PER_S * _WINDOW_S
            self.gain += min(max((lowered if self.tired else 1.0) - self.gain, -step), step)


class FatigueTracker:
    """Follows samples as they came from the source, so that its own gains cannot feed back."""

    def __init__(
        self, stream: Stream, full_effort: Array, emg: EmgSettings, settings: AdaptSettings
    ) -> None:
        self._channels = {name: _Channel() for name in stream.names}
        self._full_effort, self._settings, self._raw = full_effort, settings, stream.kind == "emg"
        size = max(2, round(_WINDOW_S * stream.rate_hz))
        self._pending = np.empty((0, len(full_effort)))
        self._taper = np.hanning(size + 2)[1:-1, None]
        self._bins_hz = np.fft.rfftfreq(size, 1.0 / stream.rate_hz)
        self._band = (self._bins_hz >= emg.high_pass_hz) & (self._bins_hz <= emg.band_top_hz)
        for mains_hz in emg.mains_hz:
            self._band &= np.abs(self._bins_hz - mains_hz) > _MAINS_HALF_WIDTH_HZ

    def add(self, samples: Array, ignored: Collection[str] = ()) -> None:
        """Take the next samples, (samples, channels), of all but the `ignored` channels."""
        samples, size = np.vstack([self._pending, samples]), len(self._taper)
        whole = len(samples) // size * size
        self._pending = samples[whole:]
        for first in range(0, whole, size):
            with np.errstate(invalid="ignore", over="ignore"):  # NaN counts as inactive
                measures = self._measure(samples[first : first + size] / self._full_effort)
            for name, frequency_hz, amplitude in zip(self._channels, *measures, strict=True):
                if _ACTIVE[0] < amplitude < _ACTIVE[1] and name not in ignored:
                    self._channels[name].add(frequency_hz, amplitude, self._settings)

    def gains(self) -> Array:
        """Return the factor on each channel's effort: 1 unless recalibration has lowered it."""
        return np.array([channel.gain for channel in self._channels.values()])

    def warnings(self) -> dict[str, str]:
        """Return a sentence for each channel that has tired or drifted."""
        found = {}
        for name, channel in self._channels.items():
            if channel.tired:
                found[name] = f"{name} tires: median frequency {channel.frequency_ratio - 1:+.0%}"
            elif channel.drifted:
                found[name] = f"{name} drifts: amplitude {channel.amplitude_ratio - 1:+.0%}"
        return found

    def figures(self) -> dict[str, float]:
        """Return what is known so far of each channel, under keys like `median_hz/soleus`."""
        figures = {}
        for name, channel in self._channels.items():
            figures[f"median_hz/{name}"] = channel.frequency_hz
            figures[f"median_ratio/{name}"] = channel.frequency_ratio
            figures[f"amplitude_ratio/{name}"] = channel.amplitude_ratio
            figures[f"gain/{name}"] = channel.gain if self._settings.recalibrate else math.nan
        return {key: value for key, value in figures.items() if math.isfinite(value)}

    def _measure(self, window: Array) -> tuple[Sequence[float], Sequence[float]]:
        """Return each channel's median frequency in Hz, and its share of full effort."""
        if not self._raw:
            return [math.nan] * window.shape[1], window.mean(axis=0).tolist()
        spectrum = np.fft.rfft((window - window.mean(axis=0)) * self._taper, axis=0)
        power = np.abs(spectrum) ** 2 * self._band[:, None]
        below = power.cumsum(axis=0)
        total, columns = below[-1], np.arange(window.shape[1])
        middle = (below >= total / 2).argmax(axis=0)
        beyond = (below[middle, columns] - total / 2) / np.maximum(power[middle, columns], 1e-300)
        frequency_hz = self._bins_hz[middle] + (0.5 - beyond) * self._bins_hz[1]
        rms = np.sqrt(2 * total / (len(window) * np.sum(self._taper**2)))
        return frequency_hz.tolist(), (_RECTIFIED_PER_RMS * rms).tolist()
