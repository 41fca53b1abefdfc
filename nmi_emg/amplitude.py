"""From an envelope in the device's unit to effort between 0 and 1, less the resting floor."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array, Records, float_records
from nmi_common.kernels.compiled import contiguous, kernel, with_state
from nmi_emg.settings import EmgSettings

_BUCKET_S = 0.1  # long enough to average out noise, short enough to fit between two strides
_TRUSTED_AFTER_S = 1.0  # by when a moving muscle has probably relaxed once
_FLOOR_RISE_S = 1.0  # for the floor to cross its whole range
_PEAK_PERCENTILE = 99.5
_REST_PERCENTILE = 5.0
_NORMALISED_PEAKS = (0.05, 2.0)
_FAINTEST_CHANNEL = 0.1  # of the median channel's full effort

_FLOOR = float_records("gain", "trim", "bucket_sum", "lowest", "lowest_before", "floor")


class _Timing(NamedTuple):
    """Durations in frames, and levels as shares of full effort."""

    bucket: int
    startup: int
    trusted_after: int
    memory: int
    max_floor: float
    max_rise: float


class Floors(NamedTuple):
    """A `Normaliser` as kernels see it."""

    channels: Records
    timing: _Timing


def settling_time_s(settings: EmgSettings, kind: str) -> float:
    """Return how long the filters need to rise from zero to a steady input."""
    return 0.1 + 0.4 * settings.low_pass_order / settings.low_pass_hz if kind == "emg" else 0.0


def full_effort(envelopes: Sequence[Array], settings: EmgSettings, kind: str) -> Array:
    """Return each channel's full effort from calibration envelopes, (frames, channels) each."""
    rest, peak = np.percentile(np.vstack(envelopes), [_REST_PERCENTILE, _PEAK_PERCENTILE], axis=0)
    low, high = _NORMALISED_PEAKS
    normalised = kind == "envelope" and low <= peak.max() <= high
    if settings.reference == "one" or (settings.reference == "auto" and normalised):
        return np.ones(len(peak))
    level = (peak - rest) / settings.peak_effort
    # A muscle that never worked in calibration must not have its noise scaled up to an effort.
    level = np.maximum(level, _FAINTEST_CHANNEL * np.median(level))
    if settings.max_floor:
        level = np.maximum(level, 2.0 * rest / settings.max_floor)
    return np.where(level > 0.0, level, 1.0)


class Normaliser:
    """Divide by full effort, and remove the resting floor of this recording.

    The floor is the lowest 0.1 s mean of the last one to two `floor_memory_s`. If that is above
    `max_floor`, the muscle has not rested, and the floor stays where it was.
    """

    def __init__(
        self, settings: EmgSettings, kind: str, full_effort: Array, rate_hz: float
    ) -> None:
        self._channels = np.zeros(len(full_effort), _FLOOR)
        self._channels["gain"] = 1.0 / full_effort
        self._channels["trim"] = 1.0
        self._channels["lowest"] = self._channels["lowest_before"] = np.inf
        timing = _Timing(
            bucket=max(1, round(_BUCKET_S * rate_hz)),
            startup=round(settling_time_s(settings, kind) * rate_hz),
            trusted_after=round(_TRUSTED_AFTER_S * rate_hz),
            memory=round(settings.floor_memory_s * rate_hz),
            max_floor=settings.max_floor,
            max_rise=settings.max_floor / (_FLOOR_RISE_S * rate_hz),
        )
        self._frames = 0
        rows = np.empty((0, len(full_effort)))
        self.state = Floors(self._channels, timing)
        self._kernel = with_state(normalise, self.state, 0, rows, rows)

    def trim(self, gains: Array) -> None:
        """Scale each channel's effort above its floor from now on."""
        self._channels["trim"] = gains

    def take_floor(self, index: int, earlier: "Normaliser", earlier_index: int) -> None:
        """Start a channel from the floor that another found, whose full effort may differ."""
        own, found = self._channels[index], earlier._channels[earlier_index]
        for level in ("lowest", "lowest_before", "floor"):
            own[level] = found[level] * own["gain"] / found["gain"]
        own["floor"] = min(own["floor"], self.state.timing.max_floor)

    def process(self, envelope: Array) -> Array:
        """Return effort for frames shaped (frames, channels)."""
        envelope = contiguous(envelope, len(self._channels))
        effort = np.empty(envelope.shape)
        self._kernel(self._frames, envelope, effort)
        self._frames += len(envelope)
        return effort


@kernel
def normalise(state: Floors, seen: int, envelope: Array, out: Array) -> None:
    """Fill `out`, which may be `envelope` itself, with effort. `seen` frames came before."""
    channels, timing = state.channels, state.timing
    for frame in range(len(envelope)):
        count = seen + frame + 1
        for index in range(len(channels)):
            channel = channels[index]
            level = envelope[frame, index] * channel.gain
            channel.bucket_sum += level
            lowest = min(channel.lowest, channel.lowest_before)
            if count > timing.trusted_after and lowest <= timing.max_floor:
                channel.floor = min(max(lowest, 0.0), channel.floor + timing.max_rise)
            out[frame, index] = min(max(level - channel.floor, 0.0) * channel.trim, 1.0)
        if count % timing.bucket == 0:
            _close_bucket(channels, timing, count)


@kernel
def _close_bucket(channels: Records, timing: _Timing, count: int) -> None:
    for index in range(len(channels)):
        channel = channels[index]
        if count - timing.bucket >= timing.startup:
            channel.lowest = min(channel.lowest, channel.bucket_sum / timing.bucket)
        channel.bucket_sum = 0.0
        if count % timing.memory < timing.bucket:
            channel.lowest_before, channel.lowest = channel.lowest, np.inf
