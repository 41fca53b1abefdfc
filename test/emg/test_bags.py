import sqlite3
from contextlib import closing

import numpy as np
import pytest
from bags import write_bag

from nmi_common.errors import NmiError
from nmi_common.samples.chunks import split
from nmi_emg.formats import read_trial

EMG, KNEE = "emg/soleus", "angle/knee_flexion"


@pytest.fixture(scope="module")
def trial(simulated):
    return split(simulated, 2.0)[0]


def assert_starts_as(read, trial):
    for column in (EMG, KNEE):
        values = read.signals[column].values
        np.testing.assert_allclose(values, trial.signals[column].values[: len(values)], rtol=1e-6)


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_opens_whole(tmp_path, trial, storage):
    bag = write_bag(tmp_path / "bag", trial, storage)
    before = sorted(bag.iterdir())
    read = read_trial(bag)
    assert len(read.signals[EMG].time) == len(trial.signals[EMG].time)
    assert (read.signals[EMG].rate_hz, read.notes) == (2000, ())
    assert_starts_as(read, trial)
    assert sorted(bag.iterdir()) == before


def test_an_sqlite_bag_that_is_cut_short_gives_its_start(tmp_path, trial):
    bag = write_bag(tmp_path / "bag", trial, "SQLITE3")
    (bag / "metadata.yaml").unlink()
    data = (file := next(bag.glob("*.db3"))).read_bytes()
    file.write_bytes(data[: len(data) * 2 // 3])
    read = read_trial(bag)
    assert 0.4 < len(read.signals[EMG].time) / len(trial.signals[EMG].time) < 0.7
    assert "cut short" in read.notes[0]
    assert_starts_as(read, trial)


def test_a_bag_without_definitions_opens_as_humble_writes_them(tmp_path, trial):
    bag = write_bag(tmp_path / "bag", trial, "SQLITE3")
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database:
        database.execute("DROP TABLE message_definitions")
    assert_starts_as(read_trial(bag), trial)


def test_the_side_chooses_between_two_graphs(tmp_path, trial):
    bag = write_bag(tmp_path / "bag", trial, namespaces=("/right_leg", "/left_leg"))
    with pytest.raises(NmiError, match=r"/right_leg and /left_leg.*`side`"):
        read_trial(bag)
    right, left = (read_trial(bag, side=side).signals[EMG].values for side in ("right", "left"))
    np.testing.assert_allclose(left, 2 * right)


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.db3", "not a bag"), ("a.mcap", "not a bag"), ("a.db3.zstd", "unzstd")],
)
def test_what_cannot_be_opened_is_named(tmp_path, name, message):
    (tmp_path / name).write_bytes(b"something else" * 100)
    with pytest.raises(NmiError, match=message):
        read_trial(tmp_path / name)
