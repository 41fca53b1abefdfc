"""Write rosbag2 in MCAP, so that a run which is killed loses only its last moment."""

import time
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from mcap.data_stream import RecordBuilder
from mcap.records import Attachment, Channel, Metadata, Schema
from mcap.writer import CompressionType, Writer

from nmi_common.storage.files import atomic_write
from nmi_emg.formats.bag_mcap import SPARE_TYPE, sound_records
from nmi_emg.formats.bag_storage import storage_files

_PROFILE_TYPE = "application/x-nmi-profile"
_ROSBAG2_VERSION = 5  # Humble's, which every later distribution reads
_SPARE_AFTER_BYTES = 2**16  # far enough from the first copy that one damaged spot spares it
_LATCHED_QOS = {
    "history": 1,
    "depth": 1,
    "reliability": 1,
    "durability": 1,
    "deadline": {"sec": 9223372036, "nsec": 854775807},
    "lifespan": {"sec": 9223372036, "nsec": 854775807},
    "liveliness": 1,
    "liveliness_lease_duration": {"sec": 9223372036, "nsec": 854775807},
    "avoid_ros_namespace_conventions": False,
}


class BagWriter:
    """A bag folder. Messages reach the disk at each `flush`. Failures raise OSError or NmiError."""

    def __init__(self, folder: Path, facts: Mapping[str, str]) -> None:
        folder.mkdir()
        self._path = folder / f"{folder.name}_0.mcap"
        self._file = self._path.open("wb")
        self._writer = Writer(self._file, compression=CompressionType.ZSTD)
        self._writer.start(profile="ros2")
        self._writer.add_metadata("nmi", dict(facts))
        self._topics: dict[int, dict[str, str]] = {}
        self._spare = RecordBuilder()
        self._counts: Counter[int] = Counter()
        self._pending: list[tuple[int, int, int, bytes]] = []
        self._first_ns: int | None = None
        self._last_ns = time.time_ns()

    def add_topic(self, topic: str, type_name: str, definition: str, latched: bool) -> int:
        """Declare a topic, and return the number that `write` knows it by."""
        schema = self._writer.register_schema(type_name, "ros2msg", definition.encode())
        offered = {"offered_qos_profiles": yaml.safe_dump([_LATCHED_QOS]) if latched else ""}
        channel = self._writer.register_channel(topic, "cdr", schema, offered)
        Schema(id=schema, data=definition.encode(), encoding="ros2msg", name=type_name).write(
            self._spare
        )
        Channel(channel, topic, "cdr", offered, schema).write(self._spare)
        self._topics[channel] = {
            "name": topic,
            "type": type_name,
            "serialization_format": "cdr",
            **offered,
        }
        return channel

    def write(self, channel: int, received_ns: int, sent_ns: int, data: bytes) -> None:
        """Queue a serialised message."""
        self._pending.append((received_ns, sent_ns, channel, data))

    def attach(self, name: str, profile: bytes) -> None:
        """Keep a profile beside the messages, where no player will publish it."""
        now_ns = time.time_ns()
        self._writer.add_attachment(now_ns, now_ns, name, _PROFILE_TYPE, profile)

    def flush(self) -> None:
        """Write what is queued, in the order that it was received."""
        pending, self._pending = sorted(self._pending, key=lambda item: item[0]), []
        for received_ns, sent_ns, channel, data in pending:
            self._writer.add_message(channel, received_ns, data, sent_ns)
            self._counts[channel] += 1
            self._first_ns, self._last_ns = self._first_ns or received_ns, received_ns
        # MCAP repeats the topics' definitions only in its index, which a killed run never writes.
        if self._spare.count and self._file.tell() > _SPARE_AFTER_BYTES:
            self._writer.add_attachment(
                self._last_ns, self._last_ns, "topics", SPARE_TYPE, self._spare.end()
            )
        self._writer.flush()
        if not self._path.with_name("metadata.yaml").exists():
            self._write_metadata()

    def close(self) -> None:
        """Write the index, and the final metadata."""
        with self._file:
            self.flush()
            self._writer.finish()
        self._write_metadata()

    def _write_metadata(self) -> None:
        first_ns = self._first_ns or self._last_ns

        def extent() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": first_ns},
                "duration": {"nanoseconds": self._last_ns - first_ns},
                "message_count": self._counts.total(),
            }

        information = {
            "version": _ROSBAG2_VERSION,
            "storage_identifier": "mcap",
            **extent(),
            "topics_with_message_count": [
                {"topic_metadata": topic, "message_count": self._counts[channel]}
                for channel, topic in self._topics.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self._path.name],
            "files": [{"path": self._path.name, **extent()}],
        }
        with atomic_write(self._path.with_name("metadata.yaml"), overwrite=True) as file:
            file.write(
                yaml.safe_dump(
                    {"rosbag2_bagfile_information": information}, sort_keys=False
                ).encode()
            )


def read_extras(bag: Path) -> tuple[dict[str, str], dict[str, bytes]]:
    """Return the facts and the attached profiles that `BagWriter` put beside a bag's messages."""
    facts: dict[str, str] = {}
    profiles: dict[str, bytes] = {}
    for path in (file for file in storage_files(bag) if file.suffix == ".mcap"):
        with suppress(OSError):  # reading the messages reports it
            for record in sound_records(path, Metadata, Attachment):
                if isinstance(record, Metadata) and record.name == "nmi":
                    facts |= record.metadata
                elif isinstance(record, Attachment) and record.media_type == _PROFILE_TYPE:
                    profiles[record.name] = record.data
    return facts, profiles
