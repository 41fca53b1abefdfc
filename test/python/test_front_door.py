"""`import nmi`: its names, and every example that its docstrings and its manual give."""

import doctest
import re
import runpy
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy.io import savemat

import nmi
from nmi_bringup.closed_loop import ClosedLoop
from nmi_common.samples.chunks import split
from nmi_emg.formats.table import write_table

METHODS = {
    nmi.Trial: ("from_dataframe", "from_arrays", "to_dataframe", "to_arrays"),
    nmi.Profile: ("load", "save", "stream"),
}
PUBLIC = {"nmi": nmi} | {name: getattr(nmi, name) for name in nmi.__all__}
PUBLIC |= {name: getattr(owner, name) for owner, names in METHODS.items() for name in names}


@pytest.fixture(scope="module")
def folder(tmp_path_factory, leg, simulated, simulated_profile):
    """Simulated trials under the names of the public walks, and a profile of the first."""
    folder = tmp_path_factory.mktemp("examples")
    _, later = split(ClosedLoop(leg).run(20.0), 12.0)
    for name, trial in {"walk36": simulated, "walk45": later}.items():
        (folder / name).mkdir()
        write_table(trial.signals, folder / name / "trial.csv", overwrite=False)
    simulated_profile.save(folder / "me.nmi")
    return folder


def loaded_by(code):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_the_import_loads_no_library_and_its_names_load_neither_ros_nor_pandas():
    assert not loaded_by("import nmi") & {"numpy", "numba", "nmi_common"}
    loaded = loaded_by("from nmi import *")
    assert "nmi_models.calibration.fitting" in loaded
    assert not loaded & {"rclpy", "nmi_msgs", "pandas"}


def test_it_lists_its_names_and_its_version():
    assert set(dir(nmi)) == {*nmi._MODULES, "__version__"}
    assert nmi.__version__ == ElementTree.parse(ROOT / "package.xml").findtext("version")
    with pytest.raises(AttributeError, match=r"nmi has no fit\. It has .*calibrate"):
        _ = nmi.fit


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_that_runs(name, folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = {"nmi": nmi, "np": np, "pd": pd}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert attempted
    assert not failed


def test_the_manuals_code_runs(folder, monkeypatch):
    monkeypatch.chdir(folder)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    exec("".join(blocks), names := {})
    predicted = names["torques"]["torque/knee_flexion"].iloc[-1]
    assert names["knee_torque"] == pytest.approx(predicted, abs=2.0)


def test_the_example_goes_from_a_data_frame_to_a_plotted_fit(files, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(sys, "argv", ["", files.trial, str(tmp_path / "fit.png")])
    names = runpy.run_path(str(ROOT / "examples/fit_a_data_frame.py"))
    assert names["scores"]["torque/knee_flexion"].r2 > 0.8
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_repr_fits_on_a_screen(leg, simulated, simulated_profile):
    stream = simulated_profile.stream(simulated.columns("emg"), 2000)
    predicted = nmi.predict(simulated_profile, simulated)
    signals = nmi.Signal([], []), *simulated.signals.values()
    for shown in (leg, simulated, predicted, simulated_profile, stream, *signals):
        lines = repr(shown).split("\n")
        assert len(lines) <= 12
        assert max(map(len, lines)) <= 160


@pytest.mark.parametrize("verb", [nmi.predict, nmi.evaluate])
def test_wrong_arguments_are_named(verb, simulated, simulated_profile):
    for arguments, message in [
        ((simulated, simulated_profile), "`profile` needs a Profile, not Trial. The profile comes"),
        (("me.nmi", simulated), r"nmi.Profile.load\('me.nmi'\)"),
        ((simulated_profile, "walk"), r"`trial` needs .* nmi.read_trial\('walk'\)"),
        ((simulated_profile, np.zeros((9, 2))), "`trial` needs .* not ndarray.*from_arrays"),
    ]:
        with pytest.raises(nmi.NmiError, match=message):
            verb(*arguments)


def test_an_error_names_the_argument_in_python_and_the_flag_in_a_command(tmp_path, request):
    (tmp_path / "a.csv").write_text("emg/soleus\n1\n2\n")
    savemat(tmp_path / "a.mat", {"soleus": np.arange(50.0)})  # read in another process
    for path in tmp_path / "a.csv", tmp_path / "a.mat":
        with pytest.raises(nmi.NmiError, match="`rate_hz`"):
            nmi.read_trial(path)
        assert " --rate" in request.getfixturevalue("nmi")("inspect", path).err
