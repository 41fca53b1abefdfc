"""`Profile.stream`, as a control loop without ROS uses it."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, in_random_blocks

from nmi import NmiError, Profile, Trial, predict

KNEE = "torque/knee_flexion"


def tones(profile):
    """Return 2 s of tones as EMG, and of slow waves as the other inputs."""
    front_end, wiring = profile.front_end, profile.model.wiring
    time = np.arange(2 * round(front_end.rate_hz)) / front_end.rate_hz
    columns = {}
    for n, (channel, full) in enumerate(zip(wiring.channels, front_end.reference, strict=True)):
        tone = np.sin(2 * np.pi * (83 + n) * time) if front_end.kind == "emg" else 1
        columns[f"{front_end.kind}/{channel}"] = 0.2 * full * (1 + np.sin(4 * time + n)) * tone
    for n, column in enumerate(wiring.inputs):
        wave = 0.2 + 0.1 * np.sin(2 * time + n)
        columns[column] = wave > 0.2 if column.startswith("label/") else wave
    return Trial.from_arrays(columns, time=time)


@pytest.mark.parametrize("path", sorted(ROOT.glob("test/formats/*/*.nmi")), ids=lambda p: p.stem)
def test_a_stream_gives_what_predict_does_in_blocks_of_any_size(path):
    profile = Profile.load(path)
    trial = tones(profile)
    channels = trial.columns(trial.emg_kind)[::-1]
    _, table = trial.to_arrays([*channels, *profile.model.wiring.inputs])
    emg, angles = np.hsplit(table, [len(channels)])
    expected = np.column_stack(predict(profile, trial).to_arrays())

    def started():
        stream = profile.stream(channels, profile.front_end.rate_hz)
        return lambda *block: np.column_stack(list(stream.process(*block).values()))

    for streamed in (
        started()(emg, angles),
        in_random_blocks(started(), emg, angles),
        np.vstack(list(map(started(), emg[:400], angles[:400]))),
    ):
        assert len(streamed) in (len(expected), 400 * len(expected) // len(emg))
        np.testing.assert_allclose(streamed, expected[: len(streamed)], rtol=1e-7, atol=1e-8)


@pytest.fixture
def loop(simulated, simulated_profile):
    """Return how to start a stream, and a second of EMG for it."""
    channels = simulated.columns("emg")
    return lambda: simulated_profile.stream(channels, 2000), simulated.to_arrays(channels)[1][:2000]


def test_angles_and_samples_are_taken_by_name(loop, simulated):
    start, emg = loop
    inputs = start().inputs
    angles = np.linspace(0.1, 0.5, len(inputs))
    expected = start().process(emg, angles)[KNEE]
    named = dict(zip(inputs[::-1], angles[::-1], strict=True))
    in_degrees = {f"{c.removeprefix('angle/')} [deg]": np.degrees(a) for c, a in named.items()}
    frame = pd.DataFrame(emg, columns=simulated.columns("emg")).iloc[:, ::-1]
    for given in named, in_degrees, pd.Series(named), pd.DataFrame([named] * len(emg)):
        np.testing.assert_allclose(start().process(frame, given)[KNEE], expected)


def test_a_bad_block_is_refused_and_changes_nothing(loop):
    start, emg = loop
    stream = start()
    good = dict.fromkeys(stream.inputs, 0.2)
    for samples, angles, message in [
        (emg.T, good, "Transpose"),
        (emg[:, 1:], good, "`samples` must be shaped"),
        (emg, None, "`angles` has no .*angle/knee_flexion"),
        (emg, [0.2] * 99, "needs . columns: angle/"),
        (emg, good | {"angle/knee_flexion": [0.1, 0.2]}, "one for each of the 2000 samples"),
        (emg, good | {"angle/knee_flexion": np.nan}, "knee_flexion is nan"),
        (emg, good | {"angle/knee_flexion": None}, "knee_flexion is nan"),
        (emg, good | {"angle/knee_flexion": 45}, "reaches 45, too much for radians"),
    ]:
        with pytest.raises(NmiError, match=message):
            stream.process(samples, angles)
    np.testing.assert_equal(stream.process(emg, good), start().process(emg, good))


def test_health_names_the_bad_channels_as_the_caller_does(loop, simulated):
    start, emg = loop
    stream, first, second = start(), "emg/rectus_femoris", "emg/vastus_lateralis"
    place = simulated.columns("emg").index
    emg[1000:, place(first)], emg[1900:, place(second)] = 0.0, np.nan
    assert np.isfinite(stream.process(emg, dict.fromkeys(stream.inputs, 0.2))[KNEE]).all()
    bad = {channel: state for channel, state in stream.health.items() if state != "ok"}
    assert bad == {first: "flat", second: "non_finite"}


@pytest.mark.parametrize(
    ("channels", "rate_hz", "message"),
    [
        (8, 2000, "`channels` needs a name"),
        (["soleus"], 2000, "`channels` has no channel for"),
        (["soleus"], 0, "`rate_hz` must be a number above 0"),
        (["envelope/soleus"], 2000, "needs raw EMG"),
    ],
)
def test_a_stream_that_cannot_start_says_why(simulated_profile, channels, rate_hz, message):
    with pytest.raises(NmiError, match=message):
        simulated_profile.stream(channels, rate_hz)
