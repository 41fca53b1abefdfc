"""Assist the virtual wearer on 16 channels for long: no lost block, no false trip, flat memory.

A trip is false unless the whole machine stood still for 0.1 s just before it.
Run with `make soak`, or `python -m benchmarks.soak [--minutes N] [--console]`.
"""

import argparse
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from benchmarks import usage
from benchmarks.browser import open_console
from benchmarks.wearers import wearer_profile
from benchmarks.witness import Witness
from nmi_bringup.discovery import private_domain
from nmi_bringup.graph import Request
from nmi_bringup.ros.session import Session, start
from nmi_bringup.terminal import print_table
from nmi_common.setups import load_setup

_WARM_UP_S = 60.0
_MOST_GROWTH_MB = 5.0
_STALL_S = 0.1


def soak(duration_s: float, console: bool) -> list[str]:
    """Print each process's memory, and return what went wrong."""
    setup, witness, trips = load_setup("leg"), Witness(), []
    with private_domain(), tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        wearer_profile(setup).save(profile := Path(folder, "me.nmi"))
        session = stack.enter_context(start(Request(setup, str(profile), console=console)))
        page = stack.enter_context(open_console(session)) if console else None
        operator = session.operator
        operator.set("controller", "support_ratio", 0.3)
        _arm(session)

        def hold(seconds: float) -> dict[str, float]:
            end_s = time.monotonic() + seconds
            while session.wait(end_s - time.monotonic(), lambda: operator.status.state == "fault"):
                tripped_s, detail = time.monotonic(), operator.status.detail
                session.wait(0.5)
                trips.append((tripped_s - started_s, detail, witness.longest_s(tripped_s - 0.5)))
                print("Tripped at {:.0f} s: {}. Longest stall: {:.3f} s.".format(*trips[-1]))
                operator.trigger("reset")
                _arm(session)
            return _memory_mb(session, page)

        started_s = time.monotonic()
        before, after = hold(_WARM_UP_S), hold(duration_s - _WARM_UP_S)
        took_s, figures = time.monotonic() - started_s, operator.figures
    rows = ((name, f"{before[name]:.1f}", f"{after[name]:.1f}") for name in before)
    print_table([("process", "MB after a minute", f"after {took_s / 60:.1f} minutes"), *rows])
    gaps, latency_ms = int(figures["estimator"]["gaps"]), figures["hardware"]["latency_median_ms"]
    print(f"{len(trips)} trips; {gaps} gaps in the EMG; median latency {latency_ms} ms.")
    print(f"The machine's longest stall was {witness.longest_s(started_s):.3f} s.")
    failures = [f"{name} grew" for name in before if after[name] - before[name] > _MOST_GROWTH_MB]
    failures += [f"a false trip: {detail}" for _, detail, stall_s in trips if stall_s < _STALL_S]
    return failures + ["blocks were lost"] * (gaps > 0)


def _arm(session: Session) -> None:
    operator = session.operator
    session.wait(3.0)
    session.wait(30.0, lambda: not operator.status.cause)
    operator.trigger("arm")


def _memory_mb(session: Session, page: Any) -> dict[str, float]:
    memory = {name: usage.memory_mb(pid) for name, pid in usage.process_ids(session).items()}
    if page:
        page.request_gc()
        memory["page's heap"] = page.evaluate("performance.memory.usedJSHeapSize") / 1e6
    return memory


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30.0)
    parser.add_argument("--console", action="store_true", help="with its page open in Chromium")
    options = parser.parse_args()
    sys.exit("; ".join(soak(60 * options.minutes, options.console)) or None)
