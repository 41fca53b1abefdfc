import dataclasses
import re

import numpy as np
import pytest

from nmi_bringup.report import run
from nmi_bringup.report.conditions import baseline_of, conditions
from nmi_bringup.report.page import Page
from nmi_bringup.report.run_log import Event, RunLog
from nmi_common.trials import Signal, Trial

MARKUP = "<script>alert(1)</script> $\\bad{$"


def assert_self_contained_and_inert(html):
    assert "<script" not in html
    assert "&lt;script&gt;" in html
    assert set(re.findall(r'(?:src|href)="(\w+)', html)) == {"data"}


@pytest.fixture
def log(simulated_profile):
    """10 s unassisted, 10 s at 0.5 with a third less EMG and twice the error, and a fault."""
    time = np.arange(0, 25, 0.02)
    helped = (time >= 10) & (time < 20)
    columns = {
        "envelope/soleus": np.where(helped, 2.0, 3.0),
        "figure/support_ratio": 0.5 * (time >= 10),
        "target_angle/knee_flexion": np.sin(time),
        "angle/knee_flexion": np.sin(time) + np.radians(1.0 + helped),
    }
    events = (
        Event(0, "assisting"),
        Event(5, "marker", "", MARKUP),
        Event(20, "fault", "flat", "dead"),
    )
    trial = Trial("run", {column: Signal(time, values) for column, values in columns.items()})
    return RunLog(
        1e9, trial, events, {"setup_file": MARKUP}, {MARKUP: simulated_profile.to_bytes()}
    )


def test_effort_and_tracking_are_measured_in_each_settled_stretch(log):
    unassisted, assisted = found = conditions(log)
    assert baseline_of(found) is unassisted
    assert assisted.duration_s == pytest.approx(7, abs=0.1)
    assert assisted.emg_against(unassisted) == pytest.approx(-1 / 3, abs=0.005)
    assert [c.effect.tracking_error_deg for c in found] == pytest.approx([1, 2], abs=0.01)


def test_a_run_shows_its_effect_its_fault_and_its_profile_and_keeps_names_as_text(log):
    run.describe(page := Page("Run"), log)
    for expected in (
        "-33%",
        "Faults<strong>1",
        "Mend that channel",
        "nms-elastic for the setup leg",
    ):
        assert expected in page.html()
    assert_self_contained_and_inert(page.html())


def test_a_calibration_and_a_comparison(nmi, files, simulated_profile, tmp_path):
    report = dataclasses.replace(simulated_profile.report, notes=(MARKUP,))
    dataclasses.replace(simulated_profile, report=report).save(tmp_path / "me.nmi")
    assert nmi("report", tmp_path / "me.nmi", "-o", tmp_path / "a.html").status == 0
    assert_self_contained_and_inert((tmp_path / "a.html").read_text())
    flags = "--target", "torque/knee_flexion", "--model", "ols", "-o", tmp_path / "c.json"
    assert nmi("compare", files.trial, *flags).status == 0
    assert nmi("report", tmp_path / "c.json", "-o", tmp_path / "c.html").status == 0
    assert "<td>ols</td>" in (tmp_path / "c.html").read_text()


def test_bad_input_names_its_cause_and_writes_nothing(nmi, files, tmp_path):
    (tmp_path / "x.json").write_text("[]")
    for source, output, cause in [
        (files.trial, "a.html", "no bag, profile or comparison"),
        (tmp_path / "x.json", "a.html", "not a comparison"),
        (tmp_path / "none", "a.html", "no such file"),
        (files.profile, "a.pdf", "must end in .html"),
    ]:
        assert cause in nmi("report", source, "-o", tmp_path / output).err
    assert not list(tmp_path.glob("a.*"))
