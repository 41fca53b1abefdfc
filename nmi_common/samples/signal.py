"""One column of a trial, with its own times."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from nmi_common.arrays import Array, Indices, Mask
from nmi_common.errors import NmiError, few
from nmi_common.samples import checks
from nmi_common.units import to_si


@dataclass(frozen=True)
class Signal:
    """One column: `time` in s, strictly increasing, and `values`, both shaped (samples,).

    A known `unit`, such as deg, mm, N mm or mV, is converted to SI. A missing sample is left out,
    or is NaN. Text makes a label, whose values index its `classes`.

    >>> knee = nmi.Signal([0.0, 0.01, 0.02], [0, 90, 180], "deg")
    >>> knee.values.round(2), knee.unit, knee.rate_hz
    (array([0.  , 1.57, 3.14]), 'rad', 100.0)
    """

    time: Array
    values: Array
    unit: str = ""
    classes: tuple[str, ...] = ()
    recorded: ClassVar[bool] = False  # made by `as_recorded`
    given_scale: ClassVar[float] = 1.0  # by which the caller's values were converted to `unit`

    def __post_init__(self) -> None:
        if not isinstance(self.unit, str | None):
            raise NmiError(f"`unit` must be text, such as 'deg', not {self.unit!r:.40}.")
        time = checks.as_times(self.time)
        values, classes = checks.as_values(self.values, len(time), tuple(self.classes))
        unit, scale = to_si(self.unit or "") or (self.unit or "", 1.0)
        values = values if scale == 1 else values * scale
        vars(self).update(time=time, values=values, unit=unit, classes=classes, given_scale=scale)

    @classmethod
    def as_recorded(
        cls, time: Array, values: Array, unit: str = "", classes: tuple[str, ...] = ()
    ) -> "Signal":
        """For nmi's readers and nodes: a signal that nothing checks or converts, nor any trial.

        A reader has its own checks, which name the line, and a faulty sensor must not stop a node.
        """
        signal = object.__new__(cls)
        vars(signal).update(time=time, values=values, unit=unit, classes=classes, recorded=True)
        return signal

    def changed(self, **fields: Any) -> "Signal":
        """For nmi's own use: a copy with other fields, which are not checked or converted."""
        signal = object.__new__(type(self))
        vars(signal).update(vars(self), **fields)
        return signal

    def __repr__(self) -> str:
        if not len(self.time):
            return "<Signal: no samples>"
        low, high = np.fmin.reduce(self.values), np.fmax.reduce(self.values)
        content = few(self.classes) or f"{low:.3g} to {high:.3g} {self.unit}".strip()
        return (
            f"<Signal: {len(self.time)} samples at {self.rate_hz:g} Hz, "
            f"from {self.time[0]:g} to {self.time[-1]:g} s; {content}>"
        )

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
        return self.changed(time=self.time[kept], values=self.values[kept])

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
        classes = tuple(f"{number:.15g}" for number in numbers)
        return self.changed(values=values.astype(float), unit="", classes=classes)

    def numbered_by(self, classes: Sequence[str]) -> "Signal":
        """Return a label whose values index `classes`, which must hold all of its own."""
        own = self.named()
        places = np.array([classes.index(name) for name in own.classes], float)
        return self.changed(values=places[own.values.astype(int)], unit="", classes=tuple(classes))

    def _longest_step(self) -> float:
        steps = np.diff(self.time)
        return 1.6 * float(np.percentile(steps, 75)) if len(steps) else 0.0
