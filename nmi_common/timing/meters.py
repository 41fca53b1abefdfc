"""Figures for diagnostics."""

from collections.abc import Callable


class RateMeter:
    """Counts things, and gives their rate since it was last asked."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self.count = 0
        self._last = (0, clock())

    def rate_hz(self) -> float:
        """Return the rate since the last call."""
        (count, since_s), self._last = self._last, (self.count, self._clock())
        return (self.count - count) / max(self._last[1] - since_s, 1e-9)
