"""Damage at seeded places of real bags costs only what it hit, and is told."""

import re
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from bags import write_bag
from mcap.opcode import Opcode
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer

from nmi_bringup.bag_writer import BagWriter, read_extras
from nmi_common.samples.chunks import split
from nmi_emg.formats import read_trial

EMG, KNEE = "emg/soleus", "angle/knee_flexion"
DURATION_S, FLUSH_S = 2.0, 0.25
PROFILE = bytes(range(256)) * 4


@pytest.fixture(scope="module")
def sound(simulated, tmp_path_factory):
    """The file of each kind of bag, with the same messages."""
    folder, trial = tmp_path_factory.mktemp("sound"), split(simulated, DURATION_S)[0]
    plain = next(write_bag(folder / "plain", trial).glob("*.mcap"))
    with plain.open("rb") as file:
        messages = list(make_reader(file).iter_messages())
    return {
        "plain": plain,
        "sqlite": next(write_bag(folder / "sqlite", trial, "SQLITE3").glob("*.db3")),
        "recorded": recorded(folder / "recorded", messages, killed=False),
        "killed": recorded(folder / "killed", messages, killed=True),
        "unchunked": copied(folder / "unchunked.mcap", messages, use_chunking=False),
        "checked": copied(
            folder / "checked.mcap", messages, compression=CompressionType.NONE, chunk_size=2**15
        ),
    }


def recorded(folder, messages, killed):
    bag, flushed_ns = BagWriter(folder, {"setup": "leg"}), messages[0][2].log_time
    topics = {channel.topic: schema for schema, channel, _ in messages}
    ids = {t: bag.add_topic(t, s.name, s.data.decode(), False) for t, s in topics.items()}
    for _, channel, message in messages:
        if message.log_time >= flushed_ns + FLUSH_S * 1e9:
            flushed_ns = message.log_time
            bag.flush()
        bag.write(ids[channel.topic], message.log_time, message.log_time, message.data)
    bag.attach("me.nmi", PROFILE)
    bag.flush()
    unfinished = (file := next(folder.glob("*.mcap"))).read_bytes()
    bag.close()
    if killed:
        file.write_bytes(unfinished)
    return file


def copied(path, messages, **options):
    with path.open("wb") as file:
        writer, ids = Writer(file, **options), {}
        writer.start("ros2")
        for schema, channel, message in messages:
            if channel.topic not in ids:
                number = writer.register_schema(schema.name, schema.encoding, schema.data)
                ids[channel.topic] = writer.register_channel(channel.topic, "cdr", number)
            writer.add_message(ids[channel.topic], message.log_time, message.data, message.log_time)
        writer.finish()
    return path


def damaged(file, folder, at, new):
    data = bytearray(file.read_bytes())
    data[at : at + len(new)] = new[: len(data) - at]
    (copy := folder / file.name).write_bytes(data)
    return copy


def heads(file):
    """Return where each record of an MCAP file starts, with its opcode."""
    data, at, found = file.read_bytes(), 8, []
    while at < len(data) - 8:
        found.append((at, data[at]))
        at += 9 + int.from_bytes(data[at + 1 : at + 9], "little")
    return found


def compared(read, whole):
    """Return the most seconds that a column lost, and the most samples of one that are wrong."""
    assert read.signals.keys() == whole.signals.keys()
    lost_s, wrong = 0.0, 0
    for column, signal in whole.signals.items():
        values = read.signals[column].values
        lost_s = max(lost_s, DURATION_S * (1 - len(values) / len(signal.values)))
        wrong = max(wrong, int(np.sum(~np.isin(values, signal.values))))
    return lost_s, wrong


def places(file, random, count):
    """Return seeded places: anywhere, near the start, and in the heads of MCAP's records."""
    size = file.stat().st_size
    if file.suffix == ".db3":  # the pages before the messages' own are tested apart
        pages = 4096 * random.integers(8, size // 4096, count)
        return [*random.integers(8 * 4096, size, count), *(pages + random.integers(0, 24, count))]
    starts = random.choice([at for at, _ in heads(file)], count)
    anywhere, early = random.integers(0, size, count), random.integers(0, 3000, count // 2)
    return [*anywhere, *early, *(starts + random.integers(0, 50, count))]


@pytest.mark.parametrize("kind", ["recorded", "killed", "checked"])
def test_with_checksums_damage_costs_one_chunk_and_no_value_is_wrong(sound, tmp_path, kind):
    random, whole = np.random.default_rng(1), read_trial(sound[kind])
    for at in places(sound[kind], random, 24):
        read = read_trial(damaged(sound[kind], tmp_path, at, random.bytes(4)))
        lost_s, wrong = compared(read, whole)
        assert (lost_s < FLUSH_S + 0.02, wrong) == (True, 0), at
        assert not lost_s or read.notes != whole.notes, at


@pytest.mark.parametrize("kind", ["plain", "unchunked", "sqlite"])
def test_without_checksums_damage_costs_a_few_messages(sound, tmp_path, kind):
    random, whole = np.random.default_rng(2), read_trial(sound[kind])
    for at in places(sound[kind], random, 24):
        read = read_trial(damaged(sound[kind], tmp_path, at, random.bytes(4)))
        lost_s, wrong = compared(read, whole)
        assert (lost_s < 0.06, wrong <= 1) == (True, True), at
        # A sample that became NaN is left out by itself, as any is.
        assert lost_s < 0.001 or any("no checksums" in note for note in read.notes), at
        assert read.signals[EMG].time[-1] == pytest.approx(DURATION_S, abs=0.06), at


@pytest.mark.parametrize("kind", ["recorded", "plain", "unchunked", "sqlite"])
def test_a_zeroed_sector_costs_only_its_surroundings(sound, tmp_path, kind):
    whole = read_trial(sound[kind])
    read = read_trial(damaged(sound[kind], tmp_path, 20 * 4096, bytes(4096)))
    lost_s, wrong = compared(read, whole)
    assert (0 < lost_s < FLUSH_S + 0.02, wrong) == (True, 0)
    assert " is damaged " in read.notes[0]


@pytest.mark.parametrize("opcode", [*range(17), 0x80])
def test_a_chunk_that_seems_another_record_is_missed_and_its_time_is_told(sound, tmp_path, opcode):
    third = [at for at, code in heads(sound["recorded"]) if code == Opcode.CHUNK][2]
    read = read_trial(damaged(sound["recorded"], tmp_path, third, bytes([opcode])))
    told_s = [float(number) for number in re.findall(r"\d\.\d\d", " ".join(read.notes[:1]))]
    assert told_s == ([] if opcode == Opcode.CHUNK else pytest.approx([0.5, 0.75], abs=0.011))


@pytest.mark.parametrize("row", [0, 100, -1])
@pytest.mark.parametrize(
    ("at", "new"), [(7, b"\x7f"), (7, b"\x10"), (11, b"\xf0"), (42, b"\x99"), (None, b"solxus")]
)
def test_a_block_with_a_stray_stamp_rate_or_name_costs_only_itself(sound, tmp_path, row, at, new):
    file = damaged(sound["sqlite"], tmp_path, 0, b"")
    with closing(sqlite3.connect(file)) as database, database:
        query = "SELECT id, data FROM messages WHERE topic_id = 1"
        number, data = database.execute(query).fetchall()[row]
        at = at or data.index(b"soleus")
        data = data[:at] + new + data[at + len(new) :]
        database.execute("UPDATE messages SET data = ? WHERE id = ?", [data, number])
    read = read_trial(file)
    assert compared(read, read_trial(sound["sqlite"])) == (pytest.approx(0, abs=0.011), 0)
    assert read.signals[EMG].time[-1] < DURATION_S + 5


def test_an_sqlite_bag_that_is_cut_anywhere_in_a_page_gives_no_wrong_value(sound, tmp_path):
    data, whole = sound["sqlite"].read_bytes(), read_trial(sound["sqlite"])
    for cut in range(40 * 4096 - 1, 39 * 4096, -409):
        (tmp_path / "cut.db3").write_bytes(data[:cut])
        read = read_trial(tmp_path / "cut.db3")
        values = read.signals[EMG].values
        np.testing.assert_array_equal(values, whole.signals[EMG].values[: len(values)])
        assert all(
            np.isin(s.values, whole.signals[c].values).all() for c, s in read.signals.items()
        )
        assert "cut short" in read.notes[0]


def test_damaged_definitions_of_an_sqlite_bag_are_replaced_by_the_usual_ones(sound, tmp_path):
    at = sound["sqlite"].read_bytes().index(b"float32[] samples")
    read = read_trial(damaged(sound["sqlite"], tmp_path, at, b"\xff" * 4))
    assert compared(read, read_trial(sound["sqlite"])) == (0, 0)


def test_a_topic_whose_name_is_damaged_is_missed(sound, tmp_path):
    file = sound["sqlite"]
    damaged(file, tmp_path, file.read_bytes().index(b"/nmi/joint_statessensor_msgs") + 6, b"x")
    damaged(file.with_name("metadata.yaml"), tmp_path, 0, b"")
    read = read_trial(tmp_path)
    assert KNEE not in read.signals
    assert "on /nmi/joint_states, but no such message could be read" in read.notes[0]


def test_a_profile_is_read_from_behind_damage_but_not_if_it_is_damaged(sound, tmp_path):
    file = sound["recorded"]
    first = next(at for at, code in heads(file) if code == Opcode.CHUNK)
    behind = damaged(file, tmp_path, first + 1, b"\xff" * 4)
    assert read_extras(behind) == ({"setup": "leg"}, {"me.nmi": PROFILE})
    assert read_extras(damaged(file, tmp_path, file.read_bytes().index(PROFILE), b"x"))[1] == {}
