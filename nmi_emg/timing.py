"""Whether a stream's blocks are complete, evenly spaced and on time."""

import math
from collections import deque

from nmi_common.signals import Block, Problem
from nmi_emg.settings import AdaptSettings

_MAX_LOST_S = 0.05  # within the memory
_MAX_DRIFT_S = 0.05  # of stamps against the sample count, within the memory
_MEMORY_S = 1.0
_MAX_STEP_S = 0.1
_CLOCK_DRIFT = 1e-3  # that two healthy clocks may have between them


class StreamWatch:
    """Finds gaps, a wrong sample rate, clock jumps and a backlog. A finding holds for a second."""

    def __init__(self, max_delay_s: float = AdaptSettings.max_delay_s) -> None:
        self.gaps = 0
        self._max_delay_s = max_delay_s
        self._last: Block | None = None
        self._past: deque[tuple[float, float, float]] = deque()  # stamp, drift and loss so far
        self._drift_s = self._lost_s = 0.0
        self._quickest_s = math.inf
        self._problem: Problem | None = None
        self._found_s = -math.inf

    def check(self, block: Block, now_s: float) -> Problem | None:
        """Take the next block. `now_s` is the steady clock."""
        last, self._last = self._last, block
        if problem := (last and self._follows(last, block)) or self._on_time(block, now_s):
            self._problem, self._found_s = problem, now_s
        return self._problem if now_s - self._found_s < _MEMORY_S else None

    def _follows(self, last: Block, block: Block) -> Problem | None:
        rate_hz = block.stream.rate_hz
        if rate_hz != last.stream.rate_hz:
            return self._afresh(
                "wrong_rate", f"the EMG rate changed from {last.stream.rate_hz:g} to {rate_hz:g} Hz"
            )
        lost = block.first_index - last.first_index - len(last.samples)
        if lost < 0:
            return self._afresh("gap", "the EMG stream started again, or has two publishers")
        step_s = block.time_s - last.time_s
        surplus_s = step_s - (block.first_index - last.first_index) / rate_hz
        if abs(surplus_s) > _MAX_STEP_S:
            return self._afresh("clock_jump", f"the EMG's clock jumped by {surplus_s:+.2f} s")
        self._past.append((last.time_s, self._drift_s, self._lost_s))
        while len(self._past) > 1 and self._past[0][0] < block.time_s - _MEMORY_S:
            self._past.popleft()
        self.gaps += lost > 0
        self._drift_s += surplus_s
        self._lost_s += lost / rate_hz
        self._quickest_s += abs(step_s) * _CLOCK_DRIFT
        then_s, drift_s, lost_s = self._past[0]
        if self._lost_s - lost_s > _MAX_LOST_S:
            return Problem("gap", f"{(self._lost_s - lost_s) * 1e3:.0f} ms of EMG were lost")
        if abs(self._drift_s - drift_s) > _MAX_DRIFT_S:
            real_hz = rate_hz * (1 - (self._drift_s - drift_s) / max(block.time_s - then_s, 1e-3))
            return Problem(
                "wrong_rate",
                f"the EMG claims {rate_hz:g} Hz, but came at {real_hz:.0f} Hz in the last second",
            )
        return None

    def _on_time(self, block: Block, now_s: float) -> Problem | None:
        """Compare the delay with the shortest one seen, so that the clocks need not agree."""
        delay_s = now_s - block.time_s - len(block.samples) / block.stream.rate_hz
        self._quickest_s = min(self._quickest_s, delay_s)
        if (backlog_s := delay_s - self._quickest_s) > self._max_delay_s:
            return Problem(
                "stale_emg",
                f"the EMG is {backlog_s * 1e3:.0f} ms behind. The computer may be overloaded: "
                "close other programs, or use --priority",
            )
        return None

    def _afresh(self, cause: str, detail: str) -> Problem:
        self._past.clear()
        self._quickest_s = math.inf
        return Problem(cause, detail)
