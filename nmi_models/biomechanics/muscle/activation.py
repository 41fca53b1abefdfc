"""From effort to muscle activation, after Lloyd & Besier 2003 and Sartori 2011, §2.3.2.

Departure: the recursive filter is two first-order lags given by their time constant, not by C1
and C2. It cannot ring, and a profile holds at any frame rate. Its poles are -C = tau / (tau + dt).
"""

import math
from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.kernels.compiled import kernel

PIECEWISE_KNEE = 0.3
_LONGEST_DELAY_S = 10.0
_DIAGONAL_KNEE = 0.3085


class Dynamics(NamedTuple):
    """A pure delay and two lags per channel."""

    delay_frames: float
    pole: float
    past: Array  # (frames, channels), a ring
    first_lag: Array  # (channels,)
    excitation: Array  # (channels,), the output


def dynamics_at_rest(
    delay_s: float, time_constant_s: float, rate_hz: float, channels: int
) -> Dynamics:
    """Return the filter for frames at `rate_hz`."""
    if not (0.0 <= delay_s <= _LONGEST_DELAY_S and time_constant_s >= 0.0):
        raise NmiError(
            f"No muscle has a delay of {delay_s:g} s and a lag of {time_constant_s:g} s."
        )
    delay_frames = delay_s * rate_hz
    past = np.zeros((int(delay_frames) + 2, channels))
    pole = time_constant_s / (time_constant_s + 1.0 / rate_hz)
    return Dynamics(delay_frames, pole, past, np.zeros(channels), np.zeros(channels))


@kernel
def excite(dynamics: Dynamics, frame: int, effort: Array) -> None:
    """Advance by one frame, the `frame`-th since the start."""
    past, pole = dynamics.past, dynamics.pole
    whole = int(dynamics.delay_frames)
    fraction = dynamics.delay_frames - whole
    now, newer, older = (
        frame % len(past),
        (frame - whole) % len(past),
        (frame - whole - 1) % len(past),
    )
    for channel in range(len(effort)):
        past[now, channel] = effort[channel]
        delayed = past[newer, channel] + fraction * (past[older, channel] - past[newer, channel])
        first = delayed + pole * (dynamics.first_lag[channel] - delayed)
        dynamics.first_lag[channel] = first
        dynamics.excitation[channel] = first + pole * (dynamics.excitation[channel] - first)


@kernel
def exponential_activation(excitation: float, shape: float) -> float:
    """Return (exp(A u) - 1) / (exp(A) - 1), which is u itself at shape A = 0."""
    return exponential_rise(excitation, shape) / exponential_rise(1.0, shape)


@kernel
def exponential_rise(excitation: float, shape: float) -> float:
    """Return the curve before it is scaled to end at 1, for loops that scale by a stored factor."""
    return excitation if abs(shape) < 1e-6 else math.exp(shape * excitation) - 1.0


@kernel
def piecewise_activation(excitation: float, shape: float, at_knee: float, slope: float) -> float:
    """Return a logarithm up to `PIECEWISE_KNEE`, then a line (Fleischer 2007, Eq. 4.3)."""
    if excitation < PIECEWISE_KNEE:
        return at_knee * math.log1p(shape * excitation / PIECEWISE_KNEE) / math.log1p(shape)
    return at_knee + slope * (excitation - PIECEWISE_KNEE)


class LogLinearCurve(NamedTuple):
    """Manal & Buchanan 2003: `height` ln(`steepness` n + 1) below `knee`, then a line to (1, 1)."""

    knee: float
    height: float
    steepness: float
    slope: float


def log_linear_curve(shape: float) -> LogLinearCurve:
    """Return the curve whose knee lies `shape` (0 to 0.12) off the diagonal. 0 is the identity."""
    if shape < 1e-6:
        return LogLinearCurve(-math.inf, 0.0, 0.0, 1.0)
    from scipy.optimize import brentq

    knee, at_knee = (_DIAGONAL_KNEE + side * shape / math.sqrt(2) for side in (-1, 1))
    slope = (1 - at_knee) / (1 - knee)
    height = float(brentq(lambda a: -a * math.expm1(-at_knee / a) - slope * knee, 1e-3, 1e7))
    return LogLinearCurve(knee, height, math.expm1(at_knee / height) / knee, slope)


@kernel
def log_linear_activation(excitation: float, curve: LogLinearCurve) -> float:
    """Return the activation."""
    if excitation < curve.knee:
        return curve.height * math.log1p(curve.steepness * max(excitation, 0.0))
    return curve.slope * excitation + (1.0 - curve.slope)


@kernel
def activate(
    dynamics: Dynamics, curve: LogLinearCurve, first_frame: int, effort: Array, out: Array
) -> None:
    """Fill `out` with the activation for a block of effort, both shaped (frames, channels)."""
    for frame in range(len(effort)):
        excite(dynamics, first_frame + frame, effort[frame])
        for channel in range(effort.shape[1]):
            out[frame, channel] = log_linear_activation(dynamics.excitation[channel], curve)
