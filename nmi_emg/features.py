"""Time-domain features of band-passed EMG, after Hudgins et al. 1993 and Sartori 2011, Ch. 8.

Each feature follows from means over samples. So a frame carries those means, and a window of any
whole number of frames needs no samples. Differences reach back into the frame before.
Departures: WL, ZC and SSC are per sample, and ZC and SSC have a dead band.
"""

from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array
from nmi_common.kernels.compiled import contiguous, kernel, specialise

FEATURES = ("mav", "rms", "wl", "zc", "ssc", "ar", "ar", "ar")
TERMS = len(FEATURES)  # the means that a frame carries for each channel
_ABSOLUTE, _SQUARE, _LENGTH, _CROSSINGS, _TURNS, _LAGGED = range(6)
_AR_ORDER = 3
_MAX_REFLECTION = 0.9999


class _State(NamedTuple):
    dead_band: Array  # (channels,)
    past: Array  # (channels, 3), the newest first
    sums: Array  # (channels, TERMS) of the frame that is not yet whole


class FrameTerms:
    """Averages the features' terms into frames, however the samples are cut into blocks."""

    def __init__(self, dead_band: Array, frame_samples: int) -> None:
        channels = len(dead_band)
        self._state = _State(
            np.array(dead_band, float), np.zeros((channels, _AR_ORDER)), np.zeros((channels, TERMS))
        )
        self._size, self._seen = frame_samples, 0
        rows, out = np.empty((0, channels)), np.empty((0, channels, TERMS))
        self._kernel = specialise(_add_samples, self._state, rows, 0, 0, out)

    def process(self, samples: Array) -> Array:
        """Take (samples, channels). Return the frames completed, as (frames, channels, TERMS)."""
        samples = contiguous(samples, len(self._state.dead_band))
        frames = (self._seen % self._size + len(samples)) // self._size
        out = np.empty((frames, samples.shape[1], TERMS))
        self._kernel(self._state, samples, self._seen, self._size, out)
        self._seen += len(samples)
        return out


def window_features(frames: Array) -> Array:
    """Return FEATURES, shaped (channels, TERMS), of frames shaped (frames, channels, TERMS).

    The AR coefficients solve the Yule-Walker equations for x[n] = Σ a[k] x[n - k].
    """
    if frames.shape[2:] != (TERMS,):
        raise ValueError(f"expected {TERMS} terms for each channel, not a shape of {frames.shape}")
    out = np.zeros(frames.shape[1:])
    _mean(frames.reshape(len(frames), out.size), out.reshape(out.size))
    _finish(out)
    return out


@kernel
def _add_samples(state: _State, samples: Array, seen: int, size: int, out: Array) -> None:
    frame = 0
    for row in range(len(samples)):
        for channel in range(len(state.sums)):
            sums, past = state.sums[channel], state.past[channel]
            _add(sums, past, samples[row, channel], state.dead_band[channel], seen + row)
        if (seen + row + 1) % size == 0:
            for channel in range(len(state.sums)):
                for term in range(TERMS):
                    out[frame, channel, term] = state.sums[channel, term] / size
                    state.sums[channel, term] = 0.0
            frame += 1


@kernel
def _add(sums: Array, past: Array, value: float, dead_band: float, index: int) -> None:
    step = value - past[0] if index > 0 else 0.0
    step_before = past[0] - past[1] if index > 1 else 0.0
    sums[_ABSOLUTE] += abs(value)
    sums[_SQUARE] += value * value
    sums[_LENGTH] += abs(step)
    if value * past[0] < 0.0 and abs(step) >= dead_band:
        sums[_CROSSINGS] += 1.0
    if step * step_before < 0.0 and max(abs(step), abs(step_before)) >= dead_band:
        sums[_TURNS] += 1.0
    for lag in range(_AR_ORDER):
        sums[_LAGGED + lag] += value * past[lag]
    past[0], past[1], past[2] = value, past[0], past[1]


@kernel
def _mean(rows: Array, out: Array) -> None:
    share = 1.0 / len(rows)
    for index in range(len(rows)):
        row = rows[index]
        for column in range(len(out)):
            out[column] += share * row[column]


@kernel
def _finish(out: Array) -> None:
    for channel in range(len(out)):
        _levinson(out[channel, _SQUARE], out[channel, _LAGGED:])
        out[channel, _SQUARE] = np.sqrt(out[channel, _SQUARE])


@kernel
def _levinson(power: float, lagged: Array) -> None:
    """Replace three autocorrelations by AR coefficients."""
    r1, r2, r3 = lagged[0], lagged[1], lagged[2]
    first = _reflection(r1, power)
    power *= 1.0 - first * first
    second = _reflection(r2 - first * r1, power)
    first -= second * first
    power *= 1.0 - second * second
    third = _reflection(r3 - first * r2 - second * r1, power)
    lagged[0], lagged[1], lagged[2] = first - third * second, second - third * first, third


@kernel
def _reflection(left: float, power: float) -> float:
    # The lags reach back before the window, so after a burst they can exceed its own power.
    return min(max(left / power, -_MAX_REFLECTION), _MAX_REFLECTION) if power > 0.0 else 0.0
