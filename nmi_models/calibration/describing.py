"""The signature of trials: made in the same way in calibration and in a later check."""

from collections.abc import Collection, Sequence

import numpy as np

from nmi_common.arrays import Array
from nmi_common.signals import kind_of, name_of
from nmi_common.trials import Signal, Trial
from nmi_emg.amplitude import settling_time_s
from nmi_emg.envelope import EnvelopeFilter
from nmi_models.biomechanics.locked import pushed_joint
from nmi_models.profile import FrontEnd
from nmi_models.runtime import offline
from nmi_models.runtime.pipeline import find_channels
from nmi_models.signature import LEAST_ROWS, Signature

_ROW_S = 0.02
_SMOOTHING_S = 0.15


def describe(
    trials: Sequence[Trial], front_end: FrontEnd, channels: Sequence[str], others: Collection[str]
) -> Signature | None:
    """Describe the channels, and the `others` that are angles or loads; None if too short to."""
    tables = [_rows(trial, front_end, channels, others) for trial in trials]
    shared = [column for column in tables[0] if all(column in table for table in tables)]
    rows = {column: np.concatenate([table[column] for table in tables]) for column in shared}
    if len(rows[f"envelope/{channels[0]}"]) < LEAST_ROWS:
        return None
    return Signature.of(rows, pushed_joint(trials[0]))


def _rows(
    trial: Trial, front_end: FrontEnd, channels: Sequence[str], others: Collection[str]
) -> dict[str, Array]:
    times, block = offline.emg_block(trial, front_end.kind)
    found = find_channels(channels, front_end.kind, block.stream, trial.name)
    chain = EnvelopeFilter(front_end.settings, block.stream)
    frames = chain.process(block.samples)
    frame_times = times[frames.first_row :: chain.frame_samples]
    settled_s = times[0] + settling_time_s(front_end.settings, front_end.kind)
    time = np.arange(settled_s + _SMOOTHING_S, times[-1], _ROW_S)
    rows = {
        f"envelope/{channel}": _smoothed(frame_times, level, time)
        for channel, level in zip(channels, frames.envelope[:, found].T, strict=True)
    }
    for column in (column for column in trial.signals if column in others):
        signal = trial.signals[column]
        if kind_of(column) in ("angle", "torque", "force", "actuator_torque"):
            rows[column] = signal.at(time - _SMOOTHING_S / 2)
        if kind_of(column) == "angle":
            rows[f"speed/{name_of(column)}"] = _speed(signal, time)
    return rows


def _smoothed(times: Array, values: Array, at: Array) -> Array:
    """Return the mean over the last `_SMOOTHING_S`."""
    area = np.cumsum(values * np.diff(times, prepend=times[:1]))
    return (np.interp(at, times, area) - np.interp(at - _SMOOTHING_S, times, area)) / _SMOOTHING_S


def _speed(angle: Signal, at: Array) -> Array:
    return (angle.at(at) - angle.at(at - _SMOOTHING_S)) / _SMOOTHING_S
