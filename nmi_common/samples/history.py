"""The recent past of slow signals, looked up by time and never ahead of it."""

from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array
from nmi_common.kernels.compiled import kernel, with_state

# Stamps that are equal in a file differ by rounding once they count from 1970.
_SAME_INSTANT_S = 5e-6


class _Ring(NamedTuple):
    times: Array
    values: Array


class History:
    """Rows of values with increasing times. Live it is a ring; offline it holds a whole trial."""

    def __init__(self, width: int, capacity: int = 4096) -> None:
        self._use(np.zeros(capacity), np.zeros((capacity, width)), 0)

    @classmethod
    def of(cls, time: Array, values: Array) -> "History":
        """Wrap recorded rows."""
        history = cls.__new__(cls)
        history._use(np.ascontiguousarray(time), np.ascontiguousarray(values), len(time))
        return history

    def _use(self, time: Array, values: Array, count: int) -> None:
        self._time, self._values, self._count, self._width = time, values, count, values.shape[1]
        self._kernel = with_state(_hold, _Ring(time, values), 0, np.empty(0), np.empty((0, 0)))

    @property
    def newest_s(self) -> float:
        """The time of the last row; minus infinity before the first."""
        return float(self._time[(self._count - 1) % len(self._time)]) if self._count else -np.inf

    def append(self, time_s: float, row: list[float]) -> None:
        """Add a row. If time went back, as in a looping bag, the older rows are forgotten."""
        if time_s < self.newest_s:
            self._count = 0
        slot = self._count % len(self._time)
        self._time[slot] = time_s
        self._values[slot] = row
        self._count += 1

    def held_at(self, time: Array) -> Array:
        """Return the last row at or before each time; the oldest row for a time before that."""
        rows = np.zeros((len(time), self._width))
        if self._count:
            self._kernel(self._count, np.ascontiguousarray(time, np.float64), rows)
        return rows


@kernel
def _hold(ring: _Ring, count: int, wanted: Array, rows: Array) -> None:
    times, values, capacity = ring.times, ring.values, len(ring.times)
    for frame in range(len(wanted)):
        low, high = max(0, count - capacity), count - 1
        while low < high:
            middle = (low + high + 1) // 2
            if times[middle % capacity] <= wanted[frame] + _SAME_INSTANT_S:
                low = middle
            else:
                high = middle - 1
        for column in range(rows.shape[1]):
            rows[frame, column] = values[low % capacity, column]
