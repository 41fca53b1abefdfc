"""When a device took each sample, judged from when its samples arrive.

A sample may arrive late but never early, so the device's clock is a line under the arrivals.
It is fitted as in Moon, Skelly and Towsley 1999, "Estimation and removal of clock skew from
network delay measurements": the edge of their lower convex hull that spans their middle.
"""

import itertools
import math
from collections import deque
from collections.abc import Sequence

# Longer than any `safety: timeout_s`, so that a device cannot come back without a fault.
MEASURING_S = 1.5
_MEASURING_ARRIVALS = 5
_BIN_S = 0.25  # of each, only the promptest arrival is kept
_BINS = 80
_LATE_S = 0.025
_LATE_FOR_S = 0.5
_LATE_ARRIVALS = 8
_DOUBTFUL_LOSSES, _DOUBTFUL_S = 3, 10.0

_Point = tuple[int, float]  # samples so far, and when the last of them arrived


class ArrivalLine:
    """Follows a device's real rate, and finds samples that it lost without saying so."""

    def __init__(self) -> None:
        self.period_s = math.nan
        self._origin: _Point = (0, math.nan)
        self._points: deque[_Point] = deque(maxlen=_BINS)
        self._bin: list[_Point] = []
        self._late: list[tuple[float, float]] = []  # when, and by how much
        self._losses_s: deque[float] = deque([-math.inf], maxlen=_DOUBTFUL_LOSSES)

    @property
    def known(self) -> bool:
        """Whether the rate has been measured."""
        return self.period_s > 0

    @property
    def doubtful(self) -> bool:
        """Whether losses come so often that the device may just be slower than measured."""
        return self._losses_s[-1] - self._losses_s[0] < _DOUBTFUL_S

    def time_s(self, count: int) -> float:
        """Return the earliest time at which `count` samples can have arrived."""
        return self._origin[1] + (count - self._origin[0]) * self.period_s

    def add(self, count: int, arrived_s: float) -> int:
        """Note an arrival. Return how many samples are missing; add them to every later count."""
        if not self.known:
            self._measure((count, arrived_s))
        elif (late_s := arrived_s - self.time_s(count)) > _LATE_S:
            return self._missing(arrived_s, late_s)
        else:
            self._late.clear()
            self._bin.append((count, arrived_s))
            if arrived_s - self._bin[0][1] >= _BIN_S:
                self._close_bin()
                self._fit(self._points)
        return 0

    def _measure(self, point: _Point) -> None:
        points = self._bin
        points.append(point)
        if point[1] - points[0][1] >= MEASURING_S and len(points) >= _MEASURING_ARRIVALS:
            self._fit(points)
            for _, group in itertools.groupby(points, lambda p: p[1] // _BIN_S):
                self._bin = list(group)
                self._close_bin()

    def _close_bin(self) -> None:
        self._points.append(min(self._bin, key=lambda p: p[1] - self.time_s(p[0])))
        self._bin = []

    def _missing(self, arrived_s: float, late_s: float) -> int:
        """Tell a loss from a delay: delayed samples catch up, and after a loss all stay late."""
        self._late.append((arrived_s, late_s))
        if arrived_s - self._late[0][0] < _LATE_FOR_S or len(self._late) < _LATE_ARRIVALS:
            return 0
        # The longest wait does not count: if this computer stalled, the backlog is still to come.
        waits_s = [b[0] - a[0] for a, b in itertools.pairwise(self._late)]
        if sum(waits_s) - max(waits_s) < _LATE_FOR_S:
            return 0
        lost_s = min(late_s for _, late_s in self._late)
        self._late.clear()
        self._losses_s.append(arrived_s)
        return round(lost_s / self.period_s)

    def _fit(self, points: Sequence[_Point]) -> None:
        hull: list[_Point] = []
        for point in points:
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
                hull.pop()
            hull.append(point)
        # The middle in time: a backlog at the start holds many samples, but takes no time.
        middle_s = (points[0][1] + points[-1][1]) / 2
        for first, second in itertools.pairwise(hull):
            if second[1] >= middle_s:
                self._origin, self.period_s = first, _slope(first, second)
                return


def _slope(first: _Point, second: _Point) -> float:
    return (second[1] - first[1]) / (second[0] - first[0])
