"""Signals smoothed at several time scales: a short memory that suits any frame rate."""

import math

import numpy as np

from nmi_common.arrays import Array
from nmi_common.kernels.compiled import contiguous, kernel, specialise

TIME_CONSTANTS_S = (0.02, 0.06, 0.15, 0.4, 1.0)
_KNEE_EFFORT = 0.002  # below it the root is nearly linear, so that noise at rest stays small


class Timescales:
    """Two equal lags in series for each time constant. Columns come scale by scale.

    Efforts go in by their square root, as the noise of EMG grows with its level, and start from
    rest. Other signals start settled at their first value.
    """

    def __init__(self, efforts: int, others: int, scales: int, rate_hz: float) -> None:
        if not 1 <= scales <= len(TIME_CONSTANTS_S):
            raise ValueError(f"there are no {scales} time scales")
        self._shares = 1 - np.exp(-1 / (np.array(TIME_CONSTANTS_S[:scales]) * rate_hz))
        self._state = np.zeros((scales, 2, efforts + others))
        self._state[:, :, efforts:] = np.nan
        self._efforts, self._others = efforts, others
        self.width = scales * (efforts + others)
        rows = np.empty((0, 0))
        self._kernel = specialise(_smooth, self._shares, self._state, rows, rows, rows)

    def __call__(self, effort: Array, others: Array) -> Array:
        """Return the next frames' rows, shaped (frames, width)."""
        effort, others = contiguous(effort, self._efforts), contiguous(others, self._others)
        out = np.empty((min(len(effort), len(others)), self.width))
        self._kernel(self._shares, self._state, effort, others, out)
        return out


@kernel
def _smooth(shares: Array, state: Array, effort: Array, others: Array, out: Array) -> None:
    efforts, signals = effort.shape[1], state.shape[2]
    for frame in range(len(out)):
        for signal in range(signals):
            if signal < efforts:
                level = max(effort[frame, signal], 0.0)
                value = math.sqrt(level + _KNEE_EFFORT) - math.sqrt(_KNEE_EFFORT)
            else:
                value = others[frame, signal - efforts]
            for scale in range(len(shares)):
                lags = state[scale, :, signal]
                if np.isnan(lags[0]):
                    lags[0] = lags[1] = value
                lags[0] += shares[scale] * (value - lags[0])
                lags[1] += shares[scale] * (lags[0] - lags[1])
                out[frame, scale * signals + signal] = lags[1]
