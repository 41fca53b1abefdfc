import numpy as np
import pytest

from nmi_common.errors import NmiError
from nmi_common.samples.labels import with_names
from nmi_emg.formats import read_trial
from nmi_emg.formats.table import write_table

MODE = "label/mode"


def table(path, *cells):
    rows = [f"{index / 100},0.1,{cell}" for index, cell in enumerate(cells)]
    path.write_text("\n".join([f"time,emg/soleus,{MODE}", *rows]))
    return read_trial(path)


def words(trial):
    label = trial.signals[MODE]
    return [label.classes[int(value)] for value in label.values]


@pytest.mark.parametrize("suffix", [".csv", ".sto"])
def test_names_survive_a_table(tmp_path, suffix):
    trial = table(tmp_path / "a.csv", "walk", "", "banana", "none", '"up,fast"', "NaN", "walk")
    write_table(trial.signals, tmp_path / f"b{suffix}", overwrite=False)
    again = with_names(read_trial(tmp_path / f"b{suffix}"), MODE)
    assert words(again) == words(trial) == ["walk", "banana", "none", "up,fast", "walk"]


def test_a_label_is_held_between_its_samples(tmp_path):
    label = table(tmp_path / "a.csv", "", "0", "", "", "5").signals[MODE]
    held = label.held_at(np.array([0.0, 0.01, 0.035, 9.0]))
    np.testing.assert_array_equal(held, [np.nan, 0, 0, 5])


def test_a_switch_in_words_is_one_when_on_even_if_it_is_never_off(tmp_path):
    assert table(tmp_path / "a.csv", "TRUE", "TRUE").signals[MODE].values.tolist() == [1, 1]


def test_names_follow_a_renamed_label_and_become_no_amount(tmp_path):
    table(path := tmp_path / "a.csv", "walk", "run")
    renamed = read_trial(path, column_map={"mode": "task"})
    assert renamed.signals["label/task"].classes == ("run", "walk")
    with pytest.raises(NmiError, match="holds names"):
        read_trial(path, column_map={"mode": "torque/knee_flexion"})
