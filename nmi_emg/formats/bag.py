"""A rosbag2 recording as a trial."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from nmi_common.errors import NmiError, argument
from nmi_common.notes import collecting, note
from nmi_common.samples.capture import Capture
from nmi_common.samples.chunks import end_s, joined, split
from nmi_common.signals import Block, JointReading, Stream
from nmi_common.trials import Trial
from nmi_emg.formats.bag_storage import Message, read_messages, storage_files

_CHUNK_MESSAGES = 20_000
_LATEST_S = 2.0  # by how much one topic's stamps may trail another's


def is_bag(path: Path) -> bool:
    """Say whether `path` is a rosbag2 folder or one of its files."""
    return bool(storage_files(path))


def read_chunks(path: Path, side: str | None, long_bytes: float) -> Iterator[Trial]:
    """Read one graph's EMG, joint angles and reference signals. A short bag is one chunk."""
    captures: dict[str, Capture] = {}
    unsent: list[Trial] = []
    is_long = sum(file.stat().st_size for file in storage_files(path)) > long_bytes
    messages, notes = read_messages(path), tuple[str, ...]()
    while True:
        with collecting() as new:
            count = _capture(islice(messages, _CHUNK_MESSAGES), captures)
        notes += tuple(new)
        if count < _CHUNK_MESSAGES:
            break
        if is_long and _with_emg(captures):
            trial = joined([*unsent, _chosen(path, captures, side).trial(str(path))])
            for namespace in _with_emg(captures):
                captures[namespace].forget()
            ready, *unsent = split(trial, end_s(trial) - _LATEST_S)
            yield ready
    yield joined([*unsent, _chosen(path, captures, side).trial(str(path), notes)])


def _capture(messages: Iterator[Message], captures: dict[str, Capture]) -> int:
    """Add each message to its namespace's capture, and return how many there were."""
    count = 0
    for topic, _received_ns, message in messages:
        count += 1
        namespace, _, leaf = topic.rpartition("/")
        # The simulator's own topics repeat what the graph's nodes publish.
        if leaf in ("emg", "reference", "joint_states") and not namespace.endswith("/mock"):
            try:
                _add(captures.setdefault(namespace, Capture()), message)
            except (ValueError, AttributeError):
                note(f"{topic} has malformed messages, which were left out.")
    return count


def stored_block(message: Any) -> Block:
    """Return a bag's SignalBlock. Raise ValueError if it is malformed."""
    if not 0 < message.rate_hz < np.inf:
        raise ValueError
    stream = Stream(message.kind, tuple(message.names), message.rate_hz, message.unit)
    samples = np.asarray(message.samples, float).reshape(-1, len(stream.names))
    return Block(stream, _stamp_s(message), message.first_index, samples)


def _add(capture: Capture, message: Any) -> None:
    kind = message.__msgtype__.rpartition("/")[2]  # a damaged definition may have renamed a field
    if (kind == "SignalBlock" or hasattr(message, "first_index")) and len(message.names):
        capture.add_block(stored_block(message))
    elif kind == "JointState" or hasattr(message, "effort"):
        angles, torques = tuple(message.position.tolist()), tuple(message.effort.tolist())
        capture.add_joints(
            JointReading(_stamp_s(message), tuple(message.name), angles, (), torques)
        )


def _with_emg(captures: dict[str, Capture]) -> list[str]:
    return [namespace for namespace, capture in captures.items() if capture.has_emg]


def _chosen(path: Path, captures: dict[str, Capture], side: str | None) -> Capture:
    found = _with_emg(captures)
    if not found:
        raise NmiError(f"{path} has no EMG. A trial needs one `emg` topic, such as /nmi/emg.")
    candidates = [namespace for namespace in found if side and side in namespace] or found
    if len(candidates) > 1:
        raise NmiError(
            f"{path} has EMG under {' and '.join(found)}. Choose with {argument('side')} if they "
            "are named left and right, or keep one with `ros2 bag convert`."
        )
    return captures[candidates[0]]


def _stamp_s(message: Any) -> float:
    return float(message.header.stamp.sec + message.header.stamp.nanosec * 1e-9)
