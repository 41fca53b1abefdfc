"""Run a command while no processor may sleep: `python -m benchmarks.awake make soak`.

A virtual machine's host can be slow to wake an idle processor, and 120 ms of that trips the robot.
A loop on each, which yields to all other work, does what the kernel's `idle=poll` would. Do not use
it under a container's processor quota, which the loops would spend.
"""

import multiprocessing
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path


def _spin(cpu: int, parent: int) -> None:
    os.sched_setaffinity(0, {cpu})
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    os.setsid()  # Linux shares the processors among sessions first
    time.sleep(0.15 * cpu)  # and lets a user change ten sessions' shares a second
    with suppress(OSError):
        Path("/proc/self/autogroup").write_text("19")
    while os.getppid() == parent:
        sum(range(10_000))


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    for number in os.sched_getaffinity(0):
        multiprocessing.get_context("fork").Process(
            target=_spin, args=(number, os.getpid()), daemon=True
        ).start()
    sys.exit(subprocess.call(sys.argv[1:]))
