"""Signals and trials made of a caller's own arrays and data frames."""

import dataclasses
import sys

import numpy as np
import pandas as pd
import pytest

from nmi import NmiError, Signal, Trial, evaluate, predict
from nmi_common.samples.capture import Capture
from nmi_common.signals import Block, Stream
from nmi_common.trials import as_trials

TIME = np.arange(1000) / 1000
WAVE = np.sin(20 * TIME)
EMG, ANGLE, TORQUE = "emg/soleus", "angle/knee_flexion", "torque/knee_flexion"


@pytest.mark.parametrize(
    ("unit", "si", "factor"),
    [("deg", "rad", np.pi / 180), ("mm", "m", 1e-3), ("N mm", "N m", 1e-3), ("mV", "V", 1e-3)],
)
def test_a_known_unit_is_converted_once(unit, si, factor):
    signal = dataclasses.replace(Signal([0, 1], [[30], [60]], unit))
    assert (signal.unit, signal.time.dtype) == (si, float)
    assert signal.values == pytest.approx([30 * factor, 60 * factor])


def test_float_arrays_and_the_dictionary_are_not_copied():
    signals = {EMG: Signal(TIME, WAVE, "V"), TORQUE: Signal(TIME, WAVE, "Nm")}
    assert Trial("t", signals).signals is signals
    assert all(signal.time is TIME and signal.values is WAVE for signal in signals.values())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TIME, WAVE[1:]), "1000 samples, but `values` has 999"),
        ((TIME, np.ones((1000, 2))), r"shaped \(samples,\), not \(1000, 2\)"),
        (([0, 2, 1], [0, 0, 0]), "from 2 to 1 s at sample 2"),
        (([0, np.nan], [0, 0]), "nan at sample 1"),
        ((TIME, WAVE * 1j), "array of numbers"),
        ((np.array(["2020-01-01"], "M8[s]"), [1]), "in seconds"),
        (([0, 1], [0, 2], "", ("walk", "run")), "among `classes`"),
    ],
)
def test_a_bad_signal_is_refused_with_its_cause(arguments, message):
    with pytest.raises(NmiError, match=message):
        Signal(*arguments)


@pytest.mark.parametrize(
    ("column", "signal", "message"),
    [
        (EMG, Signal(TIME * 1000, WAVE), "1 Hz .* not in seconds"),
        (ANGLE, Signal(TIME[::10] * 1000, WAVE[::10]), "not in seconds"),
        (TORQUE, Signal(range(100), WAVE[::10]), "not in seconds"),
        (ANGLE, Signal(TIME, 30 + 30 * WAVE), "reaches 60, too much for radians"),
        (ANGLE, Signal(TIME, WAVE * np.nan), "holds no numbers"),
        (TORQUE, Signal(TIME, WAVE, "deg"), "torque/ needs N m"),
        (TORQUE, Signal(TIME, WAVE, "lbf ft"), "is in lbf ft"),
        (EMG, Signal(TIME, WAVE, "N"), "emg/ needs V"),
        (TORQUE, Signal([0, 1], ["1", "n/a"]), "holds text"),
        (TORQUE, WAVE, "ndarray"),
    ],
)
def test_a_bad_column_is_refused_with_its_cause(column, signal, message):
    with pytest.raises(NmiError, match=f"{column}.*{message}"):
        Trial("t", {EMG: Signal(TIME, WAVE), column: signal})


def test_what_a_faulty_sensor_sent_is_kept_as_it_came():
    capture = Capture()
    for kind, unit in ("emg", "mV"), ("angle", ""), ("torque", "lbf"):
        capture.add_block(Block(Stream(kind, ("a",), 1.0, unit), 0.0, 0, np.full((50, 1), 90.0)))
    early = {c: s.only(s.time < 40) for c, s in capture.trial("live").signals.items()}
    assert [signal.values.max() for signal in Trial("early", early).signals.values()] == [90] * 3


def converted(trial, kind, factor, unit):
    own = {c: trial.signals[c] for c in trial.columns(kind)}
    changed = {c: Signal(s.time, s.values * factor, unit) for c, s in own.items()}
    return Trial(trial.name, {**trial.signals, **changed})


def test_degrees_and_millivolts_score_as_radians_and_volts(simulated, simulated_profile):
    trial = converted(converted(simulated, "angle", 180 / np.pi, "deg"), "emg", 1e3, "mV")
    expected = evaluate(simulated_profile, simulated)[TORQUE].rmse
    assert evaluate(simulated_profile, trial)[TORQUE].rmse == pytest.approx(expected)
    # As release 0.1 stored a profile that it had fitted to Signals in mV.
    front_end = simulated_profile.front_end
    in_mv = dataclasses.replace(
        front_end, reference=1e3 * front_end.reference, rest=1e3 * front_end.rest
    )
    old = dataclasses.replace(simulated_profile, front_end=in_mv)
    assert evaluate(old, trial)[TORQUE].rmse == pytest.approx(expected)


def test_a_missing_angle_does_not_spoil_the_prediction(simulated, simulated_profile):
    knee = simulated.signals[ANGLE]
    lost = Signal(knee.time, np.where(np.arange(len(knee.time)) == 99, np.nan, knee.values))
    predicted = predict(simulated_profile, Trial("t", {**simulated.signals, ANGLE: lost}))
    assert np.isfinite(predicted.signals[TORQUE].values).all()


FRAME = pd.DataFrame({EMG: WAVE})
DATES = pd.date_range("2024-03-01", periods=1000, freq="ms", tz="Europe/Berlin")


@pytest.mark.parametrize(
    ("frame", "rate_hz"),
    [
        (FRAME.assign(time=TIME), None),
        (FRAME.assign(time=TIME), 1000),
        (FRAME.assign(**{"Time (ms)": range(1000)}), None),
        (FRAME.assign(time=DATES), None),
        (FRAME.set_index(TIME), None),
        (FRAME.rename_axis("time_ms"), None),
        (FRAME.set_index(DATES), None),
        (FRAME.set_index(DATES - DATES[0]), None),
        (FRAME.assign(saved=DATES), 1000),
        (pd.DataFrame({("emg", "soleus"): WAVE, ("time", ""): TIME}), None),
    ],
)
def test_a_frames_time_is_found_as_people_keep_it(frame, rate_hz):
    ((column, signal),) = Trial.from_dataframe(frame, rate_hz=rate_hz).signals.items()
    assert column == EMG
    np.testing.assert_allclose([signal.time, signal.values], [TIME, WAVE], atol=1e-12)


def test_a_frame_keeps_its_rates_units_and_labels_there_and_back():
    frame = pd.DataFrame(
        {
            "emg/soleus [mV]": WAVE,
            "angle/Knee Flexion [deg]": pd.array([90, None] * 500, "Int64"),
            "torque/knee_flexion [N mm]": 2000,
            "label/mode": ["walk"] * 600 + [None] * 100 + ["stairs"] * 300,
            "label/heel": WAVE > 0,
            "subject": "S01",
            "force/unused": np.nan,
        }
    )
    trial = Trial.from_dataframe(frame, rate_hz=1000)
    assert trial.signals[ANGLE].rate_hz == 500
    assert trial.signals[EMG].time is trial.signals[TORQUE].time
    assert "force/unused holds no numbers" in trial.notes[0]
    back = trial.to_dataframe()
    assert back.iloc[2].tolist() == [WAVE[2] * 1e-3, np.pi / 2, 2.0, "walk", 1.0, "S01"]
    assert back["label/mode"].value_counts().to_dict() == {"walk": 600, "stairs": 300}
    pd.testing.assert_frame_equal(Trial.from_dataframe(back).to_dataframe(), back)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Trial.from_dataframe(FRAME), "no time.*`rate_hz`"),
        (lambda: Trial.from_dataframe(FRAME.set_index(TIME), rate_hz=500), "says 1000 Hz"),
        (lambda: Trial.from_dataframe(FRAME.assign(time=range(1000))), "not in seconds"),
        (lambda: Trial.from_dataframe(FRAME[[EMG, EMG]], rate_hz=1e3), "two columns"),
        (lambda: Trial.from_dataframe(FRAME[:0], rate_hz=1e3), "no samples"),
        (lambda: Trial.from_dataframe(WAVE), "from_arrays"),
        (lambda: Trial.from_arrays(np.ones((2, 9)), ["a", "b"], rate_hz=1), r"not \(2, 9\)"),
        (lambda: Trial.from_arrays({EMG: WAVE}, [ANGLE], time=TIME), f"no {ANGLE}"),
        (lambda: Trial.from_arrays({"soleus": WAVE}, time=TIME).emg_kind, "rename .* soleus"),
        (lambda: Trial("t", FRAME), "from_dataframe"),
        (lambda: as_trials([FRAME.set_index(TIME), None], "trials"), r"`trials\[1\]`"),
    ],
)
def test_a_bad_table_is_refused_with_the_way_out(make, message):
    with pytest.raises(NmiError, match=message):
        make()


def test_frames_and_arrays_score_as_their_trial(simulated, simulated_profile):
    time, samples = simulated.to_arrays()
    expected = evaluate(simulated_profile, simulated)[TORQUE]
    from_arrays = Trial.from_arrays(samples, list(simulated.signals), time=time)
    for given in simulated.to_dataframe(), from_arrays:
        assert vars(evaluate(simulated_profile, given)[TORQUE]) == pytest.approx(vars(expected))


def test_without_pandas_arrays_work_and_a_frame_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    (trial,) = as_trials([Trial.from_arrays({EMG: WAVE}, time=TIME)], "trials")
    with pytest.raises(NmiError, match=r"\[pandas\]"):
        trial.to_dataframe()
