"""Two controls that expose a model which ignores the wearer."""

from collections.abc import Sequence

import numpy as np

from nmi_analysis.comparison.splits import emg_span
from nmi_common.arrays import Array
from nmi_common.signals import EMG_KINDS
from nmi_common.trials import Trial
from nmi_emg.envelope import EnvelopeFilter
from nmi_emg.settings import EmgSettings
from nmi_models.estimators.dynamic.clock import TASK_TIME

_BIN_S = 0.02


def unrelated_shift_s(trial: Trial) -> float:
    """Return the delay, in the trial's middle half, at which its envelopes least match themselves.

    A fixed delay could be a whole number of strides, and then the control would change nothing.
    """
    _, block = trial.block(trial.columns(trial.emg_kind))
    chain = EnvelopeFilter(EmgSettings(), block.stream)
    envelope = chain.process(block.samples).envelope
    frames = len(envelope)
    power = np.abs(np.fft.rfft(envelope - envelope.mean(axis=0), axis=0)) ** 2
    covariance = np.fft.irfft(power, frames, axis=0)
    likeness = np.mean((covariance / np.maximum(covariance[0], 1e-300)) ** 2, axis=1)
    first = frames // 4
    return float(first + np.argmin(likeness[first : frames - first])) / chain.frame_rate_hz


def with_shifted_emg(trial: Trial, shift_s: float) -> Trial:
    """Delay the EMG, and bring its end round to the start. All else keeps its time."""
    signals = dict(trial.signals)
    for column in trial.columns(*EMG_KINDS):
        old = signals[column]
        values = np.roll(old.values, round(shift_s * old.rate_hz))
        signals[column] = old.changed(values=values)
    return Trial(trial.name, signals, trial.notes)


class MeanProfile:
    """The training trials' mean target at each time of the task. It reads no EMG.

    Without a task clock in every trial, time counts from each trial's start. Past the training
    trials' times it gives their overall mean.
    """

    def __init__(self, training: Sequence[Trial], target: str, clocked: bool) -> None:
        self._clocked = clocked
        clocks, values = [], []
        for trial in training:
            time = np.arange(*emg_span(trial), _BIN_S / 4)
            measured = trial.signals[target].at(time)
            clocks.append(self._clock(trial, time)[np.isfinite(measured)])
            values.append(measured[np.isfinite(measured)])
        clock, value = np.concatenate(clocks), np.concatenate(values)
        _, bins, counts = np.unique(clock // _BIN_S, return_inverse=True, return_counts=True)
        self._times = np.bincount(bins, clock) / counts
        self._means = np.bincount(bins, value) / counts
        self._overall = float(value.mean())

    def predict(self, trial: Trial, time: Array) -> Array:
        """Return the profile at these times of a trial, of which only the clock is read."""
        clock = self._clock(trial, time)
        known = (clock > self._times[0] - _BIN_S) & (clock < self._times[-1] + _BIN_S)
        return np.where(known, np.interp(clock, self._times, self._means), self._overall)

    def _clock(self, trial: Trial, time: Array) -> Array:
        if not self._clocked:
            return time - emg_span(trial)[0]
        clock = trial.signals[TASK_TIME]
        # Held, since interpolating would sweep through the whole task wherever the clock restarts.
        last = np.searchsorted(clock.time, time + 1e-9, "right").clip(1) - 1
        return np.asarray(clock.values[last])
