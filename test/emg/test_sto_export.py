import numpy as np
import pytest
from helpers import needs_opensim

from nmi_common.trials import Signal
from nmi_emg.formats import read_trial
from nmi_emg.formats.table import write_table
from nmi_models.biomechanics.geometry.osim import quiet_opensim


def test_a_storage_file_reads_back_here_and_in_opensim(tmp_path):
    time, path = np.arange(10) / 100, tmp_path / "out.sto"
    signals = {
        "angle/knee_flexion": Signal(time, time + 1, "rad"),
        "torque/knee_flexion": Signal(time[::2], -time[::2], "N m"),
    }
    write_table(signals, path, overwrite=False)
    for column, signal in signals.items():
        back = read_trial(path).signals[column]
        assert (back.values, back.unit) == (pytest.approx(signal.values), signal.unit)
    needs_opensim()
    assert list(quiet_opensim().TimeSeriesTable(str(path)).getColumnLabels()) == list(signals)
