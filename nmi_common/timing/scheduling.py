"""Real-time priority and CPU pinning, where the system allows them."""

import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path


def hurry(priority: int, cpus: Collection[int]) -> list[str]:
    """Apply both to every thread of this process, DDS's included. Return what was refused."""
    threads, refusals = [int(task.name) for task in Path("/proc/self/task").iterdir()], []
    try:
        for thread in threads if cpus else ():
            with suppress(ProcessLookupError):
                os.sched_setaffinity(thread, cpus)
    except (OSError, OverflowError):
        refusals.append(f"not pinned: this process may use only CPUs {os.sched_getaffinity(0)}")
    try:
        # A thread made later, such as one that loads a profile, is not to hold up the chain.
        policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
        for thread in threads if priority else ():
            with suppress(ProcessLookupError):
                os.sched_setscheduler(thread, policy, os.sched_param(priority))
    except OSError:
        refusals.append(f"at normal priority: raise `ulimit -r` to {priority} for real time")
    return refusals
