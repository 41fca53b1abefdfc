"""Whether the machine itself stood still: a process on each processor that only keeps time."""

import multiprocessing
import os
import time
from contextlib import suppress
from typing import Any

from nmi_common.timing.scheduling import hurry

_NAP_S = 0.005
_LATE_S = 0.03


class Witness:
    """Its processes run ahead of all others where that is allowed, so no node can delay them."""

    def __init__(self) -> None:
        self._stalls: list[tuple[float, float]] = []  # when each ended, and its length
        context = multiprocessing.get_context("fork")
        self._queue = context.SimpleQueue()
        for cpu in os.sched_getaffinity(0):
            context.Process(target=_keep_time, args=(cpu, self._queue), daemon=True).start()

    def longest_s(self, since_s: float) -> float:
        """Return the longest stall that ended after a time on the steady clock; 0 for none."""
        while not self._queue.empty():
            self._stalls.append(self._queue.get())
        return max((late_s for at_s, late_s in self._stalls if at_s > since_s), default=0.0)


def _keep_time(cpu: int, queue: Any) -> None:
    hurry(99, [cpu])
    parent, before_s = os.getppid(), time.monotonic()
    with suppress(KeyboardInterrupt):
        while os.getppid() == parent:
            time.sleep(_NAP_S)
            if (late_s := time.monotonic() - before_s - _NAP_S) > _LATE_S:
                queue.put((time.monotonic(), late_s))
            before_s = time.monotonic()
