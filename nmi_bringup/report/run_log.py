"""What a report needs of a bag: thinned signals and events, on the recorder's clock."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from nmi_bringup.bag_writer import read_extras
from nmi_common.errors import NmiError
from nmi_common.notes import collecting
from nmi_common.samples.capture import Capture
from nmi_common.signals import UNITS, Block, Stream
from nmi_common.trials import Trial
from nmi_emg.envelope import EnvelopeFilter
from nmi_emg.formats.bag import stored_block
from nmi_emg.formats.bag_storage import read_messages
from nmi_emg.settings import EmgSettings

_POINT_S = 0.018
_FIGURES = {"controller": ("support_ratio",), "hardware": ("latency_median_ms", "latency_p99_ms")}


@dataclass(frozen=True)
class Event:
    """A change of `state`, or a marker. Time counts from the first EMG."""

    time_s: float
    state: str  # `marker` for a marker
    cause: str = ""
    text: str = ""


@dataclass(frozen=True)
class RunLog:
    """`signals` has `intended_KIND/`, `figure/` and `label/prompted` beside a trial's columns."""

    started_s: float
    signals: Trial
    events: tuple[Event, ...]
    facts: dict[str, str]  # the version and the setup
    profiles: dict[str, bytes]  # by name, in the order of their use
    emg_unit: str = ""


def read_run(path: Path) -> RunLog:
    """Read a bag of one graph."""
    reader = _Reader()
    with collecting() as notes:
        for topic, received_ns, message in read_messages(path):
            reader.take(topic, received_ns * 1e-9, message)
    if not reader.capture.has_emg:
        raise NmiError(f"{path} has no EMG. Record a run with `nmi run --record`.")
    facts, attached = read_extras(path)
    known = reader.published | attached
    profiles = {name: known[name] for name in reader.used if name in known}
    notes += [f"The bag has no copy of the profile {n}." for n in reader.used if n not in known]
    events = (
        dataclasses.replace(e, time_s=max(e.time_s - reader.start_s, 0)) for e in reader.events
    )
    signals = reader.capture.trial(str(path), tuple(notes))
    return RunLog(reader.start_s, signals, tuple(events), facts, profiles, reader.emg_unit)


@dataclass
class _Reader:
    capture: Capture = field(default_factory=Capture)
    events: list[Event] = field(default_factory=list)
    published: dict[str, bytes] = field(default_factory=dict)
    used: dict[str, None] = field(default_factory=dict)
    start_s: float = math.nan
    emg_unit: str = ""
    _namespace: str | None = None
    _last_s: dict[tuple[str, ...], float] = field(default_factory=dict)
    _filters: dict[Stream, EnvelopeFilter] = field(default_factory=dict)

    def take(self, topic: str, time_s: float, message: Any) -> None:
        namespace, _, leaf = topic.rpartition("/")
        if (
            self._namespace is None
            and leaf in ("emg", "status")
            and not namespace.endswith("/mock")
        ):
            self._namespace = namespace
        if topic == "/diagnostics" or namespace == self._namespace or leaf == "profile":
            # A topic of another type under one of our names has none of our fields.
            with suppress(AttributeError, ValueError):
                for kind, names, at_s, values in self._rows(leaf, time_s, message):
                    self._add(kind, tuple(names), at_s, values)

    def _rows(
        self, leaf: str, time_s: float, message: Any
    ) -> Iterator[tuple[str, Any, float, Any]]:
        if leaf in ("emg", "reference"):
            yield from self._block_rows(leaf, time_s, message)
        elif leaf == "joint_states":
            yield "angle", message.name, time_s, message.position
            yield "actuator_torque", message.name, time_s, message.effort
        elif leaf == "estimate" and message.valid:
            yield "intended_torque", message.name, time_s, message.effort
            yield "intended_force", message.force_name, time_s, message.force
        elif leaf == "prompt":
            yield "label", ["prompted"], time_s, [1.0]
        elif leaf == "diagnostics":
            yield from self._figure_rows(time_s, message)
        elif leaf == "status":
            self.events.append(Event(time_s, message.state, message.cause, message.detail))
        elif leaf == "marker":
            self.events.append(Event(time_s, "marker", "", message.data))
        elif leaf == "profile":
            self.published[message.name] = bytes(message.data)

    def _block_rows(self, leaf: str, time_s: float, message: Any) -> Iterator[Any]:
        block = stored_block(message)
        stream, samples = block.stream, block.samples
        if leaf == "emg":
            self.emg_unit = stream.unit
            if stream not in self._filters:
                self._filters[stream] = EnvelopeFilter(EmgSettings(), stream)
            for frame in self._filters[stream].process(samples).envelope[-1:]:
                self.start_s = time_s if math.isnan(self.start_s) else self.start_s
                yield "envelope", stream.names, time_s, frame
        elif stream.kind != "label":
            sent, taken = message.sent, message.header.stamp
            first_s = time_s - (sent.sec - taken.sec) - (sent.nanosec - taken.nanosec) * 1e-9
            for row, values in enumerate(samples):
                yield stream.kind, stream.names, first_s + row / stream.rate_hz, values

    def _figure_rows(self, time_s: float, report: Any) -> Iterator[Any]:
        for status in report.status:
            namespace, _, node = status.name.rpartition("/")
            values = {
                item.key: item.value for item in status.values if namespace == self._namespace
            }
            if node == "estimator" and values.get("profile"):
                self.used[values["profile"]] = None
            for key in _FIGURES.get(node, ()):
                if key in values:
                    yield "figure", [key], time_s, [float(values[key])]

    def _add(self, kind: str, names: tuple[str, ...], time_s: float, values: Any) -> None:
        key = kind, *names
        if names and len(values) == len(names) and time_s - self._last_s.get(key, 0.0) > _POINT_S:
            self._last_s[key] = time_s
            stream = Stream(kind, names, 1.0, UNITS.get(kind, ""))
            self.capture.add_block(Block(stream, time_s, 0, np.array([values], float)))
