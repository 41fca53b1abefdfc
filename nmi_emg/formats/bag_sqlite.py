"""An SQLite bag's messages, from every row that SQLite can still reach. It keeps no checksums."""

import itertools
import sqlite3
from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from nmi_emg.formats.bag_messages import Decoder, Loss, Stored

_DEFINITIONS = (
    "SELECT topic_type, encoded_message_definition FROM message_definitions "
    "WHERE encoding = 'ros2msg'"
)
_MESSAGES = "SELECT id, topic_id, timestamp, data FROM messages WHERE id >= ? ORDER BY id"
# The last two are Python's answers to a length, and to an error's text, that are damaged.
_DAMAGE = (sqlite3.DatabaseError, MemoryError, UnicodeDecodeError)


def read_sqlite(file: Path, decoder: Decoder) -> Iterator[Stored | Loss]:
    """Yield the messages of known types, and a Loss wherever something had to be passed over."""
    # A recorder that was killed leaves its last messages in a log beside the file.
    access = "mode=ro" if Path(f"{file}-wal").exists() else "immutable=1"
    with suppress(*_DAMAGE), closing(_connect(f"{file.resolve().as_uri()}?{access}")) as database:
        with suppress(*_DAMAGE, AttributeError):  # Humble stores no definitions
            for name, text in database.execute(_DEFINITIONS):
                decoder.define(name.decode(errors="replace"), text)
        topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
        (page_bytes,) = database.execute("PRAGMA page_size").fetchone()
        rows = _rows(database, size := file.stat().st_size)
        if size % page_bytes:
            rows = _without_the_last_page(rows, page_bytes)
        items = (row if isinstance(row, Loss) else _decoded(row, topics, decoder) for row in rows)
        # A page fills from its end, so damage to a row's head may have begun in the next's values.
        for before, item in itertools.pairwise(itertools.chain([None], items)):
            if item and (before is not Loss.DAMAGE or isinstance(item, Loss)):
                yield item
        return
    yield Loss.END


def _decoded(row: Any, topics: dict[int, Any], decoder: Decoder) -> Stored | Loss | None:
    topic_id, received_ns, data = row
    try:
        topic, type_name = map(bytes.decode, topics[topic_id])
        return decoder.decode(topic, type_name, int(received_ns), data, checked=False)
    except Exception:  # damage surfaces as whatever the decoder tripped over
        return Loss.DAMAGE


def _without_the_last_page(rows: Iterator[Any], page_bytes: int) -> Iterator[Any]:
    """Hold a page's worth of rows back, since SQLite fills one that is cut short with zeros."""
    held: deque[tuple[Any, int]] = deque()  # a row, and the bytes up to its end
    total = 0
    for row in rows:
        total += len(row[2]) if isinstance(row, list) and isinstance(row[2], bytes) else 0
        held.append((row, total))
        while total - held[0][1] >= page_bytes:
            yield held.popleft()[0]
    yield Loss.END


def _connect(uri: str) -> sqlite3.Connection:
    database = sqlite3.connect(uri, uri=True)
    database.text_factory = bytes  # so that a damaged text costs only its own row
    database.execute("PRAGMA writable_schema=ON")  # or a short file is refused as a whole
    return database


def _rows(database: sqlite3.Connection, size: int) -> Iterator[Any]:
    """Yield each message's topic, time and data. After an error, look for a later row."""
    is_intact = False
    with suppress(*_DAMAGE):
        is_intact = database.execute("PRAGMA quick_check(1)").fetchall() == [(b"ok",)]
    wanted, last, failures = 0, 0, 0
    while wanted < size or is_intact:  # a file has fewer rows than bytes
        try:
            for number, *row in database.execute(_MESSAGES, [wanted]):
                if number != last + 1 and not is_intact:  # in a sound file, rows were deleted
                    yield Loss.DAMAGE
                # A row's number can be damaged too, so only a run of two says where to go on.
                wanted = max(wanted, number if number == last + 1 else 0) + 1
                last, failures = number, 0
                yield row
        except _DAMAGE:
            yield Loss.DAMAGE
            failures, is_intact = failures + 1, False
            wanted += 1 + failures // 100  # which overshoots the damage by 1 % at most
        else:
            yield from [] if is_intact else [Loss.SOMEWHERE]
            return
    yield Loss.END
