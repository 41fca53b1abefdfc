"""When a virtual machine's host withholds a processor, no test can keep real time.

The kernel counts that as steal time. A real-time test that fails says if there was any. With
NMI_LAST_TRY set, it is then skipped for that reason. Without a stall it always fails.
"""

import functools
import gc
import os
import threading
import time
from collections import deque
from pathlib import Path

import pytest

_LOOK_S = 0.1
_LOOKS = 3
_STALL_S = 0.1  # within 0.3 s; the safety stage trips at 0.12 s
_GC_THRESHOLDS = gc.get_threshold()
_module_began_s = {}  # a module's tests may share one graph


class HostStalls:
    """Notes when each stall was, on the steady clock."""

    def __init__(self):
        self._times_s = []
        threading.Thread(target=self._watch, daemon=True).start()

    def since(self, time_s):
        return sum(at_s >= time_s for at_s in self._times_s)

    def wait_for_calm(self, calm_s, patience_s):
        started_s = time.monotonic()
        while self.since(time.monotonic() - calm_s) and time.monotonic() < started_s + patience_s:
            time.sleep(_LOOK_S)

    def _watch(self):
        looks = deque([_stolen_s()], maxlen=_LOOKS + 1)
        while True:
            time.sleep(_LOOK_S)
            looks.append(now := _stolen_s())
            if max(new - old for new, old in zip(now, looks[0], strict=True)) >= _STALL_S:
                self._times_s.append(time.monotonic())
                looks = deque([now], maxlen=_LOOKS + 1)


def _stolen_s():
    rows = map(str.split, Path("/proc/stat").read_text().splitlines()[1:])
    return [int(row[8]) / os.sysconf("SC_CLK_TCK") for row in rows if row[0].startswith("cpu")]


_stalls = functools.cache(HostStalls)


def pytest_runtest_setup(item):
    real_time = item.path.parent.name == "graph" or item.get_closest_marker("real_time")
    # With numba loaded, a full collection takes 0.1 s, in which a stand-in here would fall silent.
    gc.set_threshold(*_GC_THRESHOLDS[:2], 2**31 - 1 if real_time else _GC_THRESHOLDS[2])
    if real_time and item.path not in _module_began_s:
        _stalls().wait_for_calm(calm_s=5.0, patience_s=15.0)
        _module_began_s[item.path] = time.monotonic()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    began_s = _module_began_s.get(item.path)
    if report.failed and began_s and (count := _stalls().since(began_s)):
        reason = f"not judged: this machine's host withheld a processor for 0.1 s, {count} time(s)"
        report.sections.append(("the machine", reason))
        if os.environ.get("NMI_LAST_TRY"):
            report.outcome, report.longrepr = "skipped", (str(item.path), item.location[1], reason)
    return report
