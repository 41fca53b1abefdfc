"""Whether a signal swings faster than people move, more and more, or as evenly as a pendulum."""

import math
from collections import deque
from itertools import pairwise

# People shake for half a second when they stop short, so an oscillation has to last.
_MIN_SWINGS = 5
_MIN_DURATION_S = 0.8
_DYING_AWAY = 0.9
# Slower swings may be meant. They count only if each is larger than the one before, for long.
_SLOW_SHARE = 0.4  # of the lowest fast frequency
_SLOW_SWINGS = 10
_SLOW_GROWTH = 1.5
# A loop that rings gives a sine. A stride gives the knee and the ankle two unequal waves.
_EVEN_SWINGS = 4
_EVEN_SIZES, _EVEN_DURATIONS = 2.0, 1.45  # the largest ratio from one swing to the next


class SwingWatch:
    """Follows the turning points of one signal."""

    def __init__(self, threshold: float, slowest_hz: float) -> None:
        self._threshold = threshold
        self._longest_s = 0.5 / slowest_hz
        self._swings: deque[tuple[float, float]] = deque(maxlen=64)  # size and duration
        self._turn = self._extreme = (math.nan, math.nan)  # time and value
        self._direction = 1.0
        self._latest: deque[tuple[float, float]] = deque(maxlen=_EVEN_SWINGS)  # of any kind

    def size(self, since_s: float) -> float:
        """Return the peak-to-peak size of the last swing, or 0 if it ended before this time."""
        return self._latest[-1][0] if self._latest and self._turn[0] >= since_s else 0.0

    def even_hz(self, least_size: float) -> float:
        """Return the frequency of the last swings if all are this large and alike, or else 0."""
        if len(self._latest) < _EVEN_SWINGS or not all(s > least_size for s, _ in self._latest):
            return 0.0
        sizes, durations_s = zip(*self._latest, strict=True)
        for values, ratio in ((sizes, _EVEN_SIZES), (durations_s, _EVEN_DURATIONS)):
            if not all(max(pair) < ratio * min(pair) for pair in pairwise(values)):
                return 0.0
        return 0.5 * _EVEN_SWINGS / float(sum(durations_s))

    def update(self, now_s: float, value: float) -> tuple[float, float] | None:
        """Return the peak-to-peak size and the frequency, at a turn of a dangerous oscillation."""
        beyond = self._direction * (value - self._extreme[1])
        if not beyond <= 0.0:  # the first value too
            self._extreme = now_s, value
            return None
        if beyond > -self._threshold / 4:  # noise
            return None
        size, duration_s = abs(self._extreme[1] - self._turn[1]), self._extreme[0] - self._turn[0]
        self._turn, self._extreme, self._direction = self._extreme, (now_s, value), -self._direction
        self._latest.append((size, duration_s))
        if not (duration_s <= self._longest_s / _SLOW_SHARE and size > self._threshold):
            self._swings.clear()
            return None
        self._swings.append((size, duration_s))
        return (size, 0.5 / max(duration_s, 1e-3)) if self._lasts() or self._grows() else None

    def _lasts(self) -> bool:
        sizes: list[float] = []
        total_s = 0.0
        for size, duration_s in reversed(self._swings):
            if duration_s > self._longest_s:
                break
            sizes.append(size)
            total_s += duration_s
            if len(sizes) >= _MIN_SWINGS and total_s >= _MIN_DURATION_S:
                return sum(sizes[:2]) >= _DYING_AWAY * sum(sizes[-2:])
        return False

    def _grows(self) -> bool:
        sizes = [size for size, _ in self._swings][-_SLOW_SWINGS:]
        steadily = all(earlier < later for earlier, later in zip(sizes, sizes[2:], strict=False))
        return len(sizes) == _SLOW_SWINGS and steadily and sizes[-1] > _SLOW_GROWTH * sizes[0]
