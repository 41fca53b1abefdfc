"""The messages of a rosbag2 recording, in MCAP or SQLite, also where it was cut short.

The bag's own message definitions decode it, without ROS.
"""

import functools
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from nmi_common.errors import NmiError
from nmi_common.notes import note
from nmi_common.storage.files import read_text, share_folder

Message = tuple[str, int, Any]  # topic, time of receipt in ns, and content

_ENDINGS = (".mcap", ".db3")


def storage_files(path: Path) -> list[Path]:
    """Return a bag's files in order; none if `path` is no rosbag2 folder or file."""
    folder = path.parent if path.name == "metadata.yaml" else path
    files = folder.iterdir() if folder.is_dir() else [path]
    found = [file for file in files if file.name.removesuffix(".zstd").endswith(_ENDINGS)]
    return sorted(found, key=lambda file: (len(file.name), file.name))


def read_messages(path: Path) -> Iterator[Message]:
    """Yield all messages of known types. A bag that is cut short adds a note."""
    for file in storage_files(path):
        if file.suffix == ".zstd":
            raise NmiError(f"{file} is compressed as a whole. Unpack it with `unzstd --rm`.")
        begun = False
        try:
            for message in _from_mcap(file) if file.suffix == ".mcap" else _from_sqlite(file):
                begun = True
                yield message
        except OSError as error:
            raise NmiError(f"{file}: cannot be read: {error.strerror or error}.") from None
        except Exception as error:  # damage surfaces as whatever the decoder tripped over
            if not begun and file == storage_files(path)[0]:
                raise NmiError(f"{file} is not a bag's file, or is empty.") from error
            note(f"{file.name} is cut short or damaged; all before that point was read.")


def _from_mcap(file: Path) -> Iterator[Message]:
    from mcap import records
    from mcap.stream_reader import StreamReader
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    types = get_typestore(Stores.EMPTY)
    schemas: dict[int, records.Schema] = {}
    channels: dict[int, tuple[str, str]] = {}
    with file.open("rb") as stream:
        for record in StreamReader(stream).records:
            if isinstance(record, records.Schema) and record.encoding == "ros2msg":
                schemas[record.id] = record
            elif isinstance(record, records.Channel) and record.schema_id in schemas:
                schema = schemas[record.schema_id]
                types.register(get_types_from_msg(schema.data.decode(), schema.name))
                channels[record.id] = record.topic, schema.name
            elif isinstance(record, records.Message) and record.channel_id in channels:
                topic, type_name = channels[record.channel_id]
                yield topic, record.log_time, types.deserialize_cdr(record.data, type_name)


def _from_sqlite(file: Path) -> Iterator[Message]:
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    # A recorder that was killed leaves its last messages in a log beside the file.
    access = "mode=ro" if Path(f"{file}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{file.resolve().as_uri()}?{access}", uri=True)) as database:
        database.execute("PRAGMA writable_schema=ON")  # or a short file is refused as a whole
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        query = (
            "SELECT topic_type, encoded_message_definition FROM message_definitions "
            "WHERE encoding = 'ros2msg'"
        )
        own = dict(database.execute(query)) if "message_definitions" in tables else {}
        # Humble stores no definitions.
        types = get_typestore(Stores.EMPTY if own else Stores.ROS2_HUMBLE)
        for name, text in (own or _own_definitions()).items():
            types.register(get_types_from_msg(text, name))
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        query = "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
        for topic_id, received_ns, data in database.execute(query):
            topic, type_name = topics[topic_id]
            if type_name in types.types:
                yield topic, received_ns, types.deserialize_cdr(data, type_name)


@functools.cache
def _own_definitions() -> dict[str, str]:
    folder = Path(__file__).resolve().parents[2] / "nmi_msgs"
    if not (folder / "package.xml").is_file():
        folder = share_folder("nmi_msgs", __file__)
    return {f"nmi_msgs/msg/{file.stem}": read_text(file) for file in folder.glob("msg/*.msg")}
