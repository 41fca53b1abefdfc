"""A long trial, read in chunks, gives what it would give whole."""

import tracemalloc

import numpy as np
import pytest
from bags import write_bag

from nmi_common.errors import NmiError
from nmi_common.storage import files as text_files
from nmi_common.trials import Signal
from nmi_emg.formats import bag, read_trial, reading
from nmi_emg.formats.table import write_table
from nmi_models.runtime.offline import predict, predict_chunks

KNEE = "torque/knee_flexion"


@pytest.fixture(autouse=True)
def _all_is_long(monkeypatch):
    monkeypatch.setattr(reading, "_LONG_BYTES", 1000)
    monkeypatch.setattr(text_files, "_CHARACTERS_PER_READ", 50_000)
    monkeypatch.setattr(bag, "_CHUNK_MESSAGES", 333)


def one_table(signals, folder):
    write_table(signals, folder / "all.csv", overwrite=False)


def a_table_for_each_kind(signals, folder):
    for kind in ("emg", "angle"):
        own = {column: signal for column, signal in signals.items() if column.startswith(kind)}
        write_table(own, folder / f"{kind}.csv", overwrite=False)


def late_angles_and_a_gap_and_a_label(signals, folder):
    def kept(column, time):
        return (time > 3) & (time < 11) if "angle" in column else (time < 5) | (time > 5.5)

    signals = {column: s.only(kept(column, s.time)) for column, s in signals.items()}
    label = Signal(np.array([1.0, 9.0]), np.array([1.0, 0.0]), "", ("stairs", "walk"))
    one_table(signals | {"label/mode": label}, folder)


def assert_same(profile, path):
    chunks = list(reading.read_chunks(path))
    assert len(chunks) > 10
    whole, parts = predict(profile, read_trial(path)), predict_chunks(profile, chunks, [KNEE])
    np.testing.assert_allclose(parts.signals[KNEE].time, whole.signals[KNEE].time, atol=1e-9)
    np.testing.assert_allclose(parts.signals[KNEE].values, whole.signals[KNEE].values, atol=1e-9)
    return whole.notes, parts.notes


@pytest.mark.parametrize(
    "write", [one_table, a_table_for_each_kind, late_angles_and_a_gap_and_a_label]
)
def test_tables_predict_the_same(tmp_path, simulated, simulated_profile, write):
    write(simulated.signals, tmp_path)
    whole, parts = assert_same(simulated_profile, tmp_path)
    assert any("gap" in note for note in parts) == any("gap" in note for note in whole)


def test_a_bag_predicts_the_same(tmp_path, simulated, simulated_profile):
    whole, parts = assert_same(simulated_profile, write_bag(tmp_path / "bag", simulated))
    assert whole == parts


def test_memory_stays_far_below_the_samples(tmp_path):
    path, rows = tmp_path / "long.csv", 100_000
    with path.open("w") as file:
        file.write("time," + ",".join(f"emg/{n}" for n in range(16)) + "\n")
        file.writelines(f"{row / 2000}{',0.25' * 16}\n" for row in range(rows))
    tracemalloc.start()
    count = sum(len(chunk.signals["emg/3"].time) for chunk in reading.read_chunks(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == rows
    assert peak < rows * 16 * 8 / 4


@pytest.mark.parametrize(
    ("row", "message"),
    [("0.5;1.5", "time goes from 9999 to 0.5"), ("10000;1,5", "may have a decimal mark")],
)
def test_a_fault_far_down_names_its_line(tmp_path, row, message):
    rows = "".join(f"{n};1.5\n" for n in range(10_000))
    (tmp_path / "a.csv").write_text(f"time;force/a\n{rows}{row}\n10001;2\n")
    with pytest.raises(NmiError, match=f"line 10002: .*{message}"):
        read_trial(tmp_path / "a.csv")
