"""Clocks that are not this computer's: the robot's across a network, and a bag's."""

import math
from collections import deque

_MAX_ROUND_TRIP_S = 0.02  # a reading is wrong by half its round trip at most
_MEMORY_S = 2.0
_STEP_S = 0.025  # more than two good readings of one clock can differ by
_SLEW = 5e-3  # s/s, and so the fastest drift that is followed
_LOST_S = 5.0
_LONGEST_TICK_S = 1.0
_DRIFT = 1e-3  # s/s, that two healthy clocks may have between them


class RemoteClock:
    """Another computer's clock, read by round trips (Cristian 1989, Distributed Computing 3).

    Slow round trips are dropped, so a slow link cannot pass for a difference between the clocks
    and hide that commands are late. `asked_s` and `now_s` are the local steady clock.
    """

    def __init__(self, offset_s: float) -> None:
        self.round_trip_s = math.nan
        self._offset_s = self._goal_s = offset_s
        self._heard_s = -math.inf
        self._readings: deque[tuple[float, float, float]] = deque()  # round trip, offset, when

    @property
    def known(self) -> bool:
        """Whether it was ever read. Until then it keeps the offset that it was made with."""
        return bool(self._readings)

    def lost(self, now_s: float) -> bool:
        """Say whether it was known, but has since had time to drift unseen."""
        return self.known and now_s - self._heard_s > _LOST_S

    def at(self, now_s: float) -> float:
        """Return its time. That runs back only if the clock itself did."""
        most_s = _SLEW * (now_s - self._heard_s)
        return now_s + self._offset_s + min(max(self._goal_s - self._offset_s, -most_s), most_s)

    def hear(self, asked_s: float, answer_s: float, now_s: float) -> None:
        """Take the time that it gave in answer to a question."""
        if not 0.0 <= (round_trip_s := now_s - asked_s) <= _MAX_ROUND_TRIP_S:
            return
        offset_s, readings = answer_s - (asked_s + now_s) / 2, self._readings
        self._offset_s, self._heard_s = self.at(now_s) - now_s, now_s
        if not readings or abs(offset_s - self._offset_s) > _STEP_S:
            self._offset_s = offset_s
            readings.clear()
        readings.append((round_trip_s, offset_s, now_s))
        while readings[0][2] < now_s - _MEMORY_S:
            readings.popleft()
        self.round_trip_s, self._goal_s, _ = min(readings)


class Backlog:
    """How much longer a message took than the quickest one, so that the clocks need not agree."""

    def __init__(self) -> None:
        self.stamp_s = -math.inf  # the latest
        self._quickest_s = math.inf

    def of(self, stamp_s: float, now_s: float) -> float:
        """Take the next stamp, and return its delay. A clock that was set back starts afresh."""
        step_s, self.stamp_s = stamp_s - self.stamp_s, stamp_s
        allowed_s = self._quickest_s + step_s * _DRIFT if step_s >= 0 else math.inf
        self._quickest_s = min(allowed_s, now_s - stamp_s)
        return now_s - stamp_s - self._quickest_s


class SimulatedClock:
    """What /clock says, and how long it has run: that pauses with it, but takes no jump."""

    def __init__(self) -> None:
        self.now_s = self.elapsed_s = 0.0

    def tick(self, time_s: float) -> None:
        """Take the next time."""
        if 0.0 < time_s - self.now_s <= _LONGEST_TICK_S:
            self.elapsed_s += time_s - self.now_s
        self.now_s = time_s
