"""A few seconds of a live source as a trial, with how it arrived."""

import itertools
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import cast

from nmi_bringup.terminal import StatusLine
from nmi_common.bus import Bus
from nmi_common.errors import NmiError
from nmi_common.samples.capture import Capture
from nmi_common.signals import EMG_KINDS, Block
from nmi_common.trials import Trial
from nmi_emg.sources import Source
from nmi_emg.sources.feed import FAILURES

_PATIENCE_S = 8.0  # for a source that does not say that it is starting
_START_S = 40.0  # Bluetooth boards are slow to connect

_Until = Callable[[Callable[[], object], float], bool]


class GraphEmg(Source):
    """What a running graph's acquisition node publishes."""

    def start(self, bus: Bus, emit: Callable[[Block], None], finish: Callable[[], None]) -> None:
        """Listen to `emg`."""
        bus.on_blocks("emg", emit)


class Timers:
    """The clock and timers of a bus, without ROS: all that a source without topics needs."""

    def __init__(self) -> None:
        self._periods_s: dict[Callable[[], None], float] = {}

    def now_s(self) -> float:
        """Return the time that stamps count in."""
        return time.time()

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        """Call back while `until` runs."""
        self._periods_s[callback] = period_s

    def until(self, done: Callable[[], object], timeout_s: float) -> bool:
        """Run the timers until `done()`, and say whether that came before the timeout."""
        started_s = time.monotonic()
        due_s = dict.fromkeys(self._periods_s, started_s)
        while not done():
            now_s = time.monotonic()
            for callback, period_s in self._periods_s.items():
                if now_s >= due_s[callback]:
                    due_s[callback] = now_s + period_s
                    callback()
            if now_s > started_s + timeout_s:  # only now, since a stall may have covered the wait
                return bool(done())
            time.sleep(max(0.0, min(due_s.values(), default=now_s + 0.01) - time.monotonic()))
        return True


def listen(
    name: str, source: Source, duration_s: float, namespace: str, network: bool
) -> tuple[Trial, dict[str, float]]:
    """Return `duration_s` of a source's EMG, and its measured rate, gaps and longest wait."""
    blocks: list[Block] = []
    arrivals_s: list[float] = []

    def keep(block: Block) -> None:
        if block.stream.kind in EMG_KINDS:
            blocks.append(block)
            arrivals_s.append(time.monotonic())

    with ExitStack() as stack:
        if source.uses_topics:
            from nmi_bringup.ros.operator import connect

            node = stack.enter_context(connect(namespace, network))
            bus, until = cast(Bus, node), cast(_Until, node.loop.until)
        else:
            timers = Timers()
            bus, until = cast(Bus, timers), timers.until
        stack.enter_context(closing(source))
        line = stack.enter_context(StatusLine())
        line.show(f"waiting for {name}")
        source.start(bus, keep, lambda: None)
        _await_first(name, source, until, blocks)
        bus.every(0.2, lambda: line.progress(name, (arrivals_s[-1] - arrivals_s[0]) / duration_s))
        until(lambda: False, duration_s)
        arrivals_s.append(time.monotonic())
        problem, figures = source.diagnose()
    if len(blocks) < 2:
        raise NmiError(f"{name} sent only one block. Give a longer --duration.")
    capture = Capture()
    for block in blocks:
        capture.add_block(block)
    timing = _timing(blocks)
    if isinstance(measured_hz := figures.get("measured_hz"), float):
        timing["measured_hz"] = measured_hz
    timing["longest_wait_ms"] = 1e3 * max(b - a for a, b in itertools.pairwise(arrivals_s))
    trial = capture.trial(name, (problem.detail,) if problem else ())
    if not trial.signals:
        raise NmiError(f"{name} sent no finite number. Check the device's own settings.")
    return trial, timing


def _await_first(name: str, source: Source, until: _Until, blocks: list[Block]) -> None:
    def failed() -> bool:
        problem = source.diagnose()[0]
        return problem is not None and problem.cause in FAILURES

    until(lambda: blocks or failed(), _START_S if source.diagnose()[0] else _PATIENCE_S)
    if not blocks:
        problem = source.diagnose()[0]
        raise NmiError(
            problem.detail
            if problem
            else f"Nothing came from {name} in {_PATIENCE_S:g} s. Is `nmi run` going, with the "
            "same --namespace and ROS_DOMAIN_ID?"
        )


def _timing(blocks: list[Block]) -> dict[str, float]:
    """Count by the blocks' indices and stamps. A stream that starts again has a gap."""
    gaps = lost = samples = 0
    span_s = 0.0
    for block, following in itertools.pairwise(blocks):
        step_s, step = following.time_s - block.time_s, following.first_index - block.first_index
        if step < len(block.samples):
            gaps += 1
            lost += max(0, round(step_s * block.stream.rate_hz) - len(block.samples))
        else:
            gaps += step > len(block.samples)
            lost += step - len(block.samples)
            samples, span_s = samples + step, span_s + step_s
    return {"measured_hz": samples / span_s if span_s else 0.0, "gaps": gaps, "lost_samples": lost}
