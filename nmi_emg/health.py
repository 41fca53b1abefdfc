"""Channel health, sample by sample: blank what is suspect at once, and name what stays so.

Blanking is what keeps a bad channel from becoming a large torque in the 0.1 s that it takes to be
sure. Blanked raw EMG is silent, and a blanked envelope holds its last good value.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nmi_common.arrays import Array, Mask, Records, float_records
from nmi_common.kernels.compiled import contiguous, kernel, with_state
from nmi_common.signals import Problem

_OK, _NON_FINITE, _FLAT, _RAILED, _CLIPPED, _MAINS, _BURST = range(7)
_VERDICTS = {
    _NON_FINITE: ("non_finite", "has missing samples, or values that are not numbers"),
    _FLAT: ("flat", "is flat: check that its sensor is on and connected"),
    _RAILED: ("railed", "is stuck far from its baseline: check the electrode's contact"),
    _CLIPPED: ("clipped", "is clipping: lower the amplifier's gain"),
    _MAINS: ("mains", "is mostly mains hum: check the electrode and the ground"),
    _BURST: ("burst", "is far above full effort: check for a loose electrode"),
}

_WINDOW_S = 0.025  # two of them hold whole half cycles of 50 Hz and of 60 Hz
_BLANK_S = 0.05
_BAD_WINDOWS = 4.0  # to give a verdict
_FORGIVEN_PER_GOOD_WINDOW = 0.5
_DRIFT_S = 0.016
_LEVEL_S = 0.005
_SLOW_LEVEL_S = 0.15
_ABRUPT_GROWTH = 7.0
_BASELINE_S = 1.0
_FIRST_HUM_WINDOWS = 4
_USUAL_HUM_WINDOWS = 200
_HUM_GROWTH = 3.0  # the notch removes steady hum, but lets a change through
_FLAT_ENVELOPE_S = 5.0  # a resting envelope may well be constant for less
# Levels, in units of the channel's full effort.
_ABRUPT_LEVEL = 0.5
_LOUD_LEVEL = 1.2  # twice the calibration's peak and more: a burst, if it began abruptly
_BURST_LEVEL = 5.0
_BURST_ENVELOPE = 3.0
_RAILED_ENVELOPE = 0.2
_ENVELOPE_RISE_PER_S = 50.0
_FLAT_SPAN = 1e-4
_RAILED_DISTANCE = 1.0
_CLIPPED_SPAN = 0.5
_MAINS_AMPLITUDES = (0.5, 2.0)  # between these, hum is a fault only if it has grown
# Shares of a window.
_CLIPPED_SHARE = 0.4
_MAINS_SHARE = 0.85

_HUM = ("power", "cos50", "sin50", "cos60", "sin60")
_CHANNEL = float_records(
    *(
        "gain",
        "last",
        "drift",
        "baseline",
        "level",
        "slow_level",
        "held",
        "abrupt",
        "window_sum",
        "blank_for",
        "unchanged_for",
    ),
    *("top", "bottom", "at_top", "at_bottom", "seen", "bad_windows", "verdict"),
    *("usual_hum", "windows", "first_verdict", "first_s"),
    *_HUM,
    *(f"earlier_{name}" for name in _HUM),
)


class _Clock(NamedTuple):
    rate_hz: float
    window: int
    raw: bool


class Watch(NamedTuple):
    """A `HealthMonitor` as kernels see it."""

    channels: Records
    clock: _Clock
    unhealthy: Mask  # one flag, for any channel


class HealthMonitor:
    """Watches raw EMG or ready envelopes. Its output does not depend on block size."""

    def __init__(
        self, channels: Sequence[str], kind: str, full_effort: Array, rate_hz: float
    ) -> None:
        self._names = channels
        self._channels = np.zeros(len(channels), _CHANNEL)
        self._channels["gain"] = 1.0 / full_effort
        self._channels["last"] = self._channels["held"] = np.nan
        clock = _Clock(float(rate_hz), max(2, round(_WINDOW_S * rate_hz)), kind == "emg")
        self._samples = 0
        self.state = Watch(self._channels, clock, np.zeros(1, np.bool_))
        self._kernel = with_state(screen, self.state, 0, np.empty((0, 0)))

    def screen(self, samples: Array) -> Array:
        """Return the samples, (samples, channels), with suspect ones blanked. May work in place."""
        samples = contiguous(samples, len(self._channels))
        self._kernel(self._samples, samples)
        self._samples += len(samples)
        return samples

    def history(self) -> dict[str, tuple[float, Problem]]:
        """Return each channel's first problem, and when it came, in seconds from the start."""
        rows = zip(self._names, self._channels[["first_verdict", "first_s"]].tolist(), strict=True)
        return {
            name: (time_s, _problem(name, code)) for name, (code, time_s) in rows if code != _OK
        }

    def problems(self) -> dict[str, Problem]:
        """Return what is wrong with each unhealthy channel now."""
        if not self.state.unhealthy[0]:
            return {}
        verdicts = zip(self._names, self._channels["verdict"].tolist(), strict=True)
        return {name: _problem(name, code) for name, code in verdicts if code != _OK}


def _problem(name: str, code: float) -> Problem:
    cause, words = _VERDICTS[int(code)]
    return Problem(cause, f"{name} {words}")


@kernel
def screen(state: Watch, seen: int, samples: Array) -> None:
    """Blank suspect samples in place. `seen` samples came before."""
    channels, clock = state.channels, state.clock
    for row in range(len(samples)):
        count = seen + row
        opens, closes = count % clock.window == 0, (count + 1) % clock.window == 0
        turn = 2 * math.pi * (count / clock.rate_hz % 0.1)  # small angles are quicker, and exact
        waves = math.cos(50 * turn), math.sin(50 * turn), math.cos(60 * turn), math.sin(60 * turn)
        for index in range(len(channels)):
            channel = channels[index]
            value = samples[row, index] * channel.gain
            if opens:
                channel.top, channel.bottom = -np.inf, np.inf
            if not np.isfinite(value):
                channel.seen = _NON_FINITE
            elif clock.raw:
                _watch_raw(channel, clock, value, waves)
            else:
                _watch_envelope(channel, clock, value)
            if channel.blank_for > 0.0:
                channel.blank_for -= 1.0 / clock.rate_hz
                samples[row, index] = channel.held / channel.gain
            elif np.isfinite(value):
                channel.held = channel.drift if clock.raw else value
            if closes:
                _close_window(channel, clock)
                if channel.first_verdict == _OK:
                    channel.first_verdict, channel.first_s = channel.verdict, count / clock.rate_hz
    state.unhealthy[0] = False
    for index in range(len(channels)):
        state.unhealthy[0] |= channels[index].verdict != _OK


@kernel
def _suspect(channel: Any, code: int) -> None:
    channel.blank_for = max(channel.blank_for, _BLANK_S)
    if channel.seen == _OK:
        channel.seen = code


@kernel
def _watch_raw(channel: Any, clock: _Clock, value: float, waves: tuple[float, ...]) -> None:
    if np.isnan(channel.last):
        channel.drift = channel.baseline = value
    channel.last = value
    channel.drift += (value - channel.drift) / (1.0 + _DRIFT_S * clock.rate_hz)
    if channel.blank_for <= 0.0:
        channel.baseline += (value - channel.baseline) / (_BASELINE_S * clock.rate_hz)
    swing = value - channel.drift
    channel.level += (abs(swing) - channel.level) / (1.0 + _LEVEL_S * clock.rate_hz)
    if channel.level > _BURST_LEVEL:
        _suspect(channel, _BURST)
    channel.slow_level += (channel.level - channel.slow_level) / (_SLOW_LEVEL_S * clock.rate_hz)
    expected = _ABRUPT_LEVEL + _ABRUPT_GROWTH * channel.slow_level
    if channel.level > expected or abs(swing) > 3.0 * expected:
        # Muscles hardly start so abruptly. Stay silent until the next windows have told what did.
        channel.blank_for = max(channel.blank_for, 3 * _WINDOW_S)
        channel.abrupt = 1.0
    channel.window_sum += abs(swing)
    channel.at_top = 1.0 if value > channel.top else channel.at_top + (value == channel.top)
    channel.at_bottom = (
        1.0 if value < channel.bottom else channel.at_bottom + (value == channel.bottom)
    )
    channel.top, channel.bottom = max(channel.top, value), min(channel.bottom, value)
    channel.power += swing * swing
    channel.cos50 += swing * waves[0]
    channel.sin50 += swing * waves[1]
    channel.cos60 += swing * waves[2]
    channel.sin60 += swing * waves[3]


@kernel
def _watch_envelope(channel: Any, clock: _Clock, value: float) -> None:
    channel.unchanged_for = (
        channel.unchanged_for + 1.0 / clock.rate_hz if value == channel.last else 0.0
    )
    stuck_high = value > _RAILED_ENVELOPE and channel.unchanged_for > _WINDOW_S
    if stuck_high or (channel.unchanged_for > 0.0 and channel.blank_for > 0.0):
        _suspect(channel, _RAILED)
    elif channel.unchanged_for > _FLAT_ENVELOPE_S:
        channel.seen = _FLAT
    elif value > _BURST_ENVELOPE or value - channel.last > _ENVELOPE_RISE_PER_S * max(
        1.0 / clock.rate_hz, 0.01
    ):
        _suspect(channel, _BURST)
    channel.last = value


@kernel
def _close_window(channel: Any, clock: _Clock) -> None:
    code = _judge_raw(channel, clock) if clock.raw and channel.seen != _NON_FINITE else _OK
    if code != _OK:
        channel.blank_for = max(channel.blank_for, _BLANK_S)
    else:
        code = int(channel.seen)
    channel.seen = _OK
    if code == _OK:
        channel.bad_windows = max(channel.bad_windows - _FORGIVEN_PER_GOOD_WINDOW, 0.0)
        if channel.bad_windows == 0.0:
            channel.verdict = _OK
        return
    weight = _BAD_WINDOWS if code == _NON_FINITE else 1.0
    channel.bad_windows = min(channel.bad_windows + weight, 2 * _BAD_WINDOWS)
    if channel.bad_windows >= _BAD_WINDOWS:
        channel.verdict = code


@kernel
def _judge_raw(channel: Any, clock: _Clock) -> int:
    humming = _hums(channel, clock)
    span = channel.top - channel.bottom
    loud = channel.abrupt and channel.window_sum > _LOUD_LEVEL * clock.window
    channel.abrupt, channel.window_sum = channel.abrupt * (channel.blank_for > 0.0), 0.0
    if span < _FLAT_SPAN:
        return _RAILED if abs(channel.top - channel.baseline) > _RAILED_DISTANCE else _FLAT
    if (
        span > _CLIPPED_SPAN
        and channel.at_top + channel.at_bottom > 2 + _CLIPPED_SHARE * clock.window
    ):
        return _CLIPPED
    return _MAINS if humming else _BURST if loud else _OK


@kernel
def _hums(channel: Any, clock: _Clock) -> bool:
    """Say whether one mains frequency fills this window and the one before, and move on."""
    at_50 = (channel.cos50 + channel.earlier_cos50) ** 2 + (
        channel.sin50 + channel.earlier_sin50
    ) ** 2
    at_60 = (channel.cos60 + channel.earlier_cos60) ** 2 + (
        channel.sin60 + channel.earlier_sin60
    ) ** 2
    amplitude = math.sqrt(max(at_50, at_60)) / clock.window
    power = (channel.power + channel.earlier_power) / (2 * clock.window)
    channel.earlier_power, channel.power = channel.power, 0.0
    channel.earlier_cos50, channel.cos50 = channel.cos50, 0.0
    channel.earlier_sin50, channel.sin50 = channel.sin50, 0.0
    channel.earlier_cos60, channel.cos60 = channel.cos60, 0.0
    channel.earlier_sin60, channel.sin60 = channel.sin60, 0.0
    channel.windows += 1.0
    if channel.windows <= _FIRST_HUM_WINDOWS:  # the hum that a stream starts with is its usual one
        channel.usual_hum = max(channel.usual_hum, amplitude)
    grown = amplitude > max(_MAINS_AMPLITUDES[0], _HUM_GROWTH * channel.usual_hum)
    if (grown or amplitude > _MAINS_AMPLITUDES[1]) and amplitude**2 / 2 > _MAINS_SHARE * power:
        return True
    if channel.blank_for <= 0.0:
        channel.usual_hum += (amplitude - channel.usual_hum) / min(
            channel.windows, _USUAL_HUM_WINDOWS
        )
    return False
