"""Controls that expose a model which ignores the wearer."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from nmi_analysis.comparison.result import ANGLES_ALONE, MEAN_PROFILE, Entry
from nmi_analysis.comparison.scoring import Case, Outcome
from nmi_analysis.comparison.splits import emg_span, without
from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.signals import EMG_KINDS, kind_of
from nmi_common.trials import Trial
from nmi_emg.envelope import EnvelopeFilter
from nmi_emg.settings import EmgSettings
from nmi_models.calibration.screening import spikes
from nmi_models.estimators.dynamic.clock import TASK_TIME
from nmi_models.estimators.regression.kernel_ridge import KernelMap
from nmi_models.estimators.regression.multiscale import fit_over_timescales, smoothed
from nmi_models.model import Recording
from nmi_models.runtime import offline
from nmi_models.tuning.folds import hide

_BIN_S = 0.02
_ANGLE_RATE_HZ = 100.0


def without_emg(
    training: Sequence[Trial],
    targets: Sequence[str],
    cases: Mapping[str, Sequence[Case]],
    inputs: Sequence[str],
) -> list[dict[str, Outcome]]:
    """Return the outcomes, by condition, of each control that reads no EMG.

    The angles alone are left out if the training trials share no angle beside the targets. So they
    are for motion that is decoded from EMG alone: where no angle is among the models' `inputs`.
    """
    profile = {name: _mean_profile(training, targets, group) for name, group in cases.items()}
    angles = tuple(
        column
        for column in training[0].columns("angle")
        if column not in targets and all(column in trial.signals for trial in training)
    )
    if not angles or ({*map(kind_of, targets)} == {"angle"} and not {*angles} & {*inputs}):
        return [profile]
    predict = functools.cache(lambda: AnglesAlone(training, angles, targets).predict)
    entry, outcomes = Entry(ANGLES_ALONE, inputs=angles), {}
    for name, group in cases.items():
        try:
            outcomes[name] = Outcome(entry, [predict()(case.trial, case.time) for case in group])
        except NmiError as error:
            outcomes[name] = Outcome(entry, problem=str(error))
    return [outcomes, profile]


def _mean_profile(
    training: Sequence[Trial], targets: Sequence[str], cases: Sequence[Case]
) -> Outcome:
    clocked = all(TASK_TIME in trial.signals for trial in (*training, *(c.trial for c in cases)))
    profiles = [MeanProfile(training, target, clocked) for target in targets]
    predicted = [
        np.column_stack([p.predict(without(c.trial, targets), c.time) for p in profiles])
        for c in cases
    ]
    return Outcome(Entry(MEAN_PROFILE, inputs=(TASK_TIME,) * clocked), predicted)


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


class AnglesAlone:
    """The kernel regression of `multiscale` on the joint angles and their past. It reads no EMG."""

    def __init__(
        self, training: Sequence[Trial], angles: Sequence[str], targets: Sequence[str]
    ) -> None:
        self._angles, recordings = angles, []
        for trial in training:
            time = np.arange(*emg_span(trial), 1 / _ANGLE_RATE_HZ)
            time = time[offline.frames_with_inputs(trial, angles, time)]
            measured = np.column_stack([trial.signals[target].at(time) for target in targets])
            recordings.append(self._recording(trial, time, measured))
        spiked = spikes([recording.targets for recording in recordings])
        self._scales, self._map, _ = fit_over_timescales(
            list(map(hide, recordings, spiked)), effort_emphasis=1.0, linear=False
        )

    def predict(self, trial: Trial, time: Array) -> Array:
        """Return the targets at a trial's frames, from the angles up to each."""
        recording = self._recording(trial, time, np.empty((len(time), 0)))
        return KernelMap(self._map)(smoothed(recording, self._scales))[0]

    def _recording(self, trial: Trial, time: Array, measured: Array) -> Recording:
        angles = offline.input_history(trial, self._angles).held_at(time)
        if len(time) < 2:
            raise NmiError(f"{trial.name}: the angles and the EMG share too little time.")
        rate_hz = 1 / float(np.median(np.diff(time)))
        return Recording(rate_hz, np.empty((len(time), 0)), angles, measured)
