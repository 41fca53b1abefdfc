"""A trial: recorded signals that share a clock, and may differ in rate."""

import os
from collections.abc import Iterator, Mapping, Sequence, ValuesView
from dataclasses import dataclass

import numpy as np

from nmi_common.arrays import Array, Indices, Mask
from nmi_common.errors import NmiError
from nmi_common.signals import EMG_KINDS, Block, Stream, kind_of, name_of

_MAX_MISSING_SHARE = 0.9


@dataclass(frozen=True)
class Signal:
    """One column, with its own strictly increasing times. Missing samples are left out."""

    time: Array
    values: Array
    unit: str = ""
    classes: tuple[str, ...] = ()  # a label's names, which its values index

    @property
    def rate_hz(self) -> float:
        """The sample rate, not counting gaps; 0 for a single sample."""
        steps = np.diff(self.time)
        if not len(steps):
            return 0.0
        # The mean sees through times that were rounded on saving, which the median does not.
        return float(f"{1.0 / steps[steps <= self._longest_step()].mean():.7g}")

    def only(self, kept: Mask) -> "Signal":
        """Return the marked samples."""
        return Signal(self.time[kept], self.values[kept], self.unit, self.classes)

    def gaps(self) -> Indices:
        """Return the index of the last sample before each gap."""
        return np.flatnonzero(np.diff(self.time) > self._longest_step())

    def at(self, time: Array) -> Array:
        """Interpolate; NaN outside the recording and in its gaps. Not causal: for targets."""
        values = np.interp(time, self.time, self.values)
        margin = 1e-6
        values[(time < self.time[0] - margin) | (time > self.time[-1] + margin)] = np.nan
        gaps = self.gaps()
        edges = np.column_stack([self.time[gaps] + margin, self.time[gaps + 1] - margin]).ravel()
        values[np.searchsorted(edges, time) % 2 == 1] = np.nan
        return values

    def held_at(self, time: Array) -> Array:
        """Return the last value at or before each time, as for a label; NaN before the first."""
        last = np.searchsorted(self.time, time + 1e-6) - 1
        return np.where(last >= 0, self.values[last], np.nan)

    def named(self) -> "Signal":
        """Return a label with its classes. One that was given in numbers is named by them."""
        if self.classes:
            return self
        numbers, values = np.unique(self.values, return_inverse=True)
        return Signal(self.time, values.astype(float), "", tuple(f"{n:.15g}" for n in numbers))

    def numbered_by(self, classes: Sequence[str]) -> "Signal":
        """Return a label whose values index `classes`, which must hold all of its own."""
        own = self.named()
        places = np.array([classes.index(name) for name in own.classes], float)
        return Signal(self.time, places[own.values.astype(int)], "", tuple(classes))

    def _longest_step(self) -> float:
        steps = np.diff(self.time)
        return 1.6 * float(np.percentile(steps, 75)) if len(steps) else 0.0


@dataclass(frozen=True)
class Trial:
    """Signals by column name, such as `emg/soleus`, and what their reader has to tell."""

    name: str
    signals: Mapping[str, Signal]
    notes: tuple[str, ...] = ()

    def columns(self, *kinds: str) -> list[str]:
        """Return the columns of the given kinds."""
        return [column for column in self.signals if kind_of(column) in kinds]

    def filled(self) -> "Trial":
        """Return the trial without the columns that have no sample."""
        signals = {column: signal for column, signal in self.signals.items() if len(signal.time)}
        return Trial(self.name, signals, self.notes)

    @property
    def emg_kind(self) -> str:
        """`emg` if the trial has raw EMG, or else `envelope`."""
        for kind in EMG_KINDS:
            if self.columns(kind):
                return kind
        unnamed = self.columns("")
        hint = f", or name them with --map '{unnamed[0]}=emg/MUSCLE'" if unnamed else ""
        raise NmiError(
            f"{self.name} has no EMG. Its columns need emg/ or envelope/ in front{hint}."
        )

    def block(self, columns: Sequence[str], rows_before: int = 0) -> tuple[Array, Block]:
        """Return columns of one kind on an even grid, with NaN where samples are missing.

        The first result is the recorded time of each row. A column that is slower than the
        others holds its last value. `rows_before` is for a chunk that continues another.
        """
        signals = [self.signals[column] for column in columns]
        densest = max(signals, key=lambda signal: len(signal.time))
        if len(densest.time) < 2:
            raise NmiError(f"{self.name}: {columns[0]} has only one sample.")
        rate_hz = densest.rate_hz
        time = self._filled_time(densest, rate_hz, rows_before)
        samples = np.empty((len(time), len(signals)))
        for index, signal in enumerate(signals):
            if len(signal.time) == len(time) and signal.time is densest.time:
                samples[:, index] = signal.values
                continue
            last = np.searchsorted(signal.time, time + 0.01 / rate_hz) - 1
            fresh = (last >= 0) & ((time - signal.time[last]) * signal.rate_hz < 0.95)
            samples[:, index] = np.where(fresh, signal.values[last], np.nan)
        stream = Stream(kind_of(columns[0]), tuple(map(name_of, columns)), rate_hz, densest.unit)
        return time, Block(stream, float(time[0]), 0, samples)

    def held(self, columns: Sequence[str]) -> tuple[Array, Array]:
        """Return each time at which any column has a sample, and every column's last value then."""
        signals = [self.signals[column] for column in columns]
        time = np.unique(np.concatenate([signal.time for signal in signals]))
        last = [np.searchsorted(signal.time, time, "right").clip(1) - 1 for signal in signals]
        return time, np.column_stack(
            [s.values[rows] for s, rows in zip(signals, last, strict=True)]
        )

    def labelled(self, column: str, name: str) -> "Trial":
        """Return the trial with a label that is `name` from start to end."""
        if column in self.signals:
            raise NmiError(f"{self.name} has its own {column}. Give it without --label.")
        time = self.signals[self.columns(self.emg_kind)[0]].time
        label = Signal(time, np.zeros(len(time)), "", (name,))
        return Trial(self.name, {**self.signals, column: label}, self.notes)

    def _filled_time(self, signal: Signal, rate_hz: float, rows_before: int) -> Array:
        steps = np.ones(len(signal.time) - 1)
        gaps = signal.gaps()
        steps[gaps] = np.round(np.diff(signal.time)[gaps] * rate_hz)
        if rows_before + len(steps) < (1 - _MAX_MISSING_SHARE) * steps.sum():
            longest = int(np.argmax(steps))
            raise NmiError(
                f"{self.name}: time jumps from {signal.time[longest]:g} to "
                f"{signal.time[longest + 1]:g} s, and most of the trial is missing. Split it there."
            )
        rows = np.concatenate([[0], np.cumsum(steps)])
        return np.interp(np.arange(rows[-1] + 1), rows, signal.time)


def as_trial(value: object, argument_name: str) -> Trial:
    """Return what a caller gave as a trial, or say how to make one of it."""
    if isinstance(value, Trial):
        return value
    way_out = "Make one with nmi.Trial.from_arrays, or read one with nmi.read_trial."
    if isinstance(value, str | os.PathLike):
        way_out = f"Read it first: nmi.read_trial({str(value)!r})."
    raise NmiError(
        f"`{argument_name}` needs a Trial or a data frame, not {type(value).__name__}. {way_out}"
    )


def as_trials(value: object, argument_name: str) -> list[Trial]:
    """Return one trial or data frame, or a sequence of them, as a list of trials."""
    if not isinstance(value, Sequence | Iterator | ValuesView) or isinstance(value, str | bytes):
        return [as_trial(value, argument_name)]
    if not (trials := [as_trial(item, f"{argument_name}[{i}]") for i, item in enumerate(value)]):
        raise NmiError(f"`{argument_name}` is empty. Give at least one trial.")
    return trials
