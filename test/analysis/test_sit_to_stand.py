"""The static sit-to-stand torque, and the command that writes it."""

import numpy as np
import pytest
from helpers import until, with_signals

from nmi_analysis.sit_to_stand.rises import with_reference_torque
from nmi_analysis.sit_to_stand.statics import SitToStand
from nmi_common.trials import Signal, Trial
from nmi_emg.formats import read_trial
from nmi_emg.formats.table import write_table

TORQUE, KNEE, ANKLE = "torque/knee_flexion", "angle/knee_flexion", "angle/ankle_dorsiflexion"
PERSON = SitToStand(83.0)
REACH_M = 1.2 * 0.6
UPRIGHT = np.radians(10.0)


def rising(rise_s=3.0):
    """Three simulated cycles of 12 s: shift the feet, sit, rise from 3 s on, stand, sit down."""
    time = np.arange(3600) / 100.0
    times = [0, 0.5, 1.5, 3, 3 + rise_s, 8, 11, 12]
    knee = np.radians(np.interp(time % 12, times, [105, 105, 90, 90, 0, 0, 105, 105]))
    ankle = np.radians(np.interp(time % 12, times, [25, 25, 20, 20, 0, 0, 25, 25]))
    working = (time % 12 > 3) & (time % 12 < 11)
    columns = {KNEE: knee, ANKLE: ankle, "envelope/vastus_medialis": 0.01 + working * ankle}
    columns["envelope/vastus_lateralis"] = columns["envelope/vastus_medialis"]
    return Trial("rising", {column: Signal(time, values) for column, values in columns.items()})


def both_knees_extension(ankle_deg, knee_deg):
    return -2 * PERSON.knee_torque(np.radians(ankle_deg), np.radians(knee_deg), REACH_M)


def test_the_worked_examples():
    lean = PERSON.trunk_lever(np.radians(20.0), np.radians(80.0)) / REACH_M
    assert lean == pytest.approx(0.4686, abs=5e-5)
    assert np.degrees(np.arccos(lean)) - 70 - 80 == pytest.approx(-87.9, abs=0.05)
    assert both_knees_extension(20, 80) == pytest.approx(92.79, abs=0.005)
    assert both_knees_extension(20, 100) == pytest.approx(92.79, abs=0.005)
    assert both_knees_extension(0, 0) == pytest.approx(-31.62, abs=0.005)


def test_the_torque_is_the_same_seen_from_the_floor():
    person, ankle = SitToStand(70.0, 0.42, 0.41, 0.06), np.linspace(0.0, 0.5, 6)
    knee_x = 0.41 * np.sin(ankle)
    floor = 0.971 * 70 * 9.81 * (knee_x - 0.06)
    shanks = 0.093 * 70 * 9.81 * 0.433 * knee_x
    np.testing.assert_allclose(person.knee_torque(ankle, 3 * ankle, 1.0), (shanks - floor) / 2)


def test_a_trunk_that_cannot_reach_the_balance_point_leaves_more_to_the_knee():
    thighs, trunk = 0.2 * 0.567 * 0.5, 0.678 * (0.5 - 0.1)
    expected = -83 * 9.81 * (thighs + trunk) / 2
    assert PERSON.knee_torque(0.0, np.pi / 2, reach_m=0.1) == pytest.approx(expected)


@pytest.mark.parametrize("noise_deg", [0.0, 0.3])
def test_only_the_rises_get_a_torque(noise_deg):
    knee = rising().signals[KNEE]
    noise = np.random.default_rng(0).normal(0, np.radians(noise_deg), len(knee.time))
    noisy = with_signals(rising(), **{KNEE: knee.values + noise})
    trial, rises = with_reference_torque(noisy, PERSON, UPRIGHT)
    np.testing.assert_allclose(rises, np.add.outer([0, 12, 24], [3.1, 5.67]), atol=0.05)
    torque = trial.signals[TORQUE].at(np.array([1.0, 2.9, 4.5, 7.0, 9.5, 16.5]))
    assert np.isnan(torque[[0, 1, 3, 4]]).all()
    np.testing.assert_allclose(torque[[2, 5]], -both_knees_extension(10, 45) / 2)
    assert not any("slowly" in note for note in trial.notes)


def test_a_seat_switch_says_when_the_seat_is_left():
    time = rising().signals[KNEE].time
    seat = Signal(time, ((time % 12 < 2.5) | (time % 12 > 11)).astype(float))
    trial = Trial("rising", {**rising().signals, "label/seat_contact": seat})
    starts = [start for start, _ in with_reference_torque(trial, PERSON, UPRIGHT)[1]]
    np.testing.assert_allclose(starts, [2.5, 14.5, 26.5], atol=0.011)


def test_a_quick_rise_is_noted():
    notes = with_reference_torque(rising(rise_s=1.0), PERSON, UPRIGHT)[0].notes
    assert any("up to 90°/s" in note for note in notes)


def test_the_written_table_keeps_the_trial_and_can_be_calibrated_on(nmi, tmp_path):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    write_table(rising().signals, source, False)
    assert "3 rise(s)" in nmi("sit-to-stand", source, "-o", out, "--mass", 83).out
    written = read_trial(out).signals
    assert list(written) == [*rising().signals, TORQUE]
    assert len(written[KNEE].time) == 3600
    assert written[TORQUE].at(np.array([4.5])) == pytest.approx(-both_knees_extension(10, 45) / 2)
    fit = nmi("calibrate", out, "-o", tmp_path / "p.nmi", "--setup", "leg", "--target", TORQUE)
    assert fit.status == 0, fit.err
    again = ["sit-to-stand", out, "-o", tmp_path / "again.csv", "--mass", 83]
    assert "already" in nmi(*again).err
    assert nmi(*again, "--map", f"{TORQUE}=measured_knee_flexion").status == 0


@pytest.mark.parametrize(
    ("trial", "flags", "message"),
    [
        (with_signals(rising(), **{ANKLE: None}), [], f"has no {ANKLE}"),
        (until(rising(), 5.0), [], "has no rise from a seat"),
        (rising(), ["--map", "knee_flexion=-knee_flexion"], "spans -105° to"),
        (rising(), ["--thigh", "45"], "--thigh is in metres"),
        (rising(), ["--upright", "70"], "must be under 60°"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(nmi, tmp_path, trial, flags, message):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    write_table(trial.signals, source, False)
    result = nmi("sit-to-stand", source, "-o", out, "--mass", 83, *flags)
    assert result.status == 1
    assert message in result.err
    assert not out.exists()


def test_walking_is_not_taken_for_rising(nmi, tmp_path):
    time = np.arange(1000) / 100.0
    knee = np.radians(68.0) * np.maximum(np.sin(2 * np.pi * time), 0.0)
    write_table(
        {KNEE: Signal(time, knee), ANKLE: Signal(time, knee / 9)}, tmp_path / "w.csv", False
    )
    result = nmi("sit-to-stand", tmp_path / "w.csv", "-o", tmp_path / "out.csv", "--mass", 83)
    assert "has no rise from a seat" in result.err
