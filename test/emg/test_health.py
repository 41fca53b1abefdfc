import dataclasses

import numpy as np
import pytest
from helpers import in_random_blocks
from replayed import (
    SESSIONS,
    channel_trips,
    emg_of,
    frequency_of,
    joint_trips,
    read_session,
    reference_of,
)

from nmi_bringup.closed_loop import ClosedLoop
from nmi_common.signals import Block, Stream
from nmi_emg.health import HealthMonitor
from nmi_emg.timing import StreamWatch
from nmi_hw.mock.faults import CHANNEL_FAULTS

SPEED_LIMITS = {
    **dict.fromkeys(["hip_flexion", "hip_adduction", "knee_flexion", "ankle_dorsiflexion"], 600),
    **dict.fromkeys(["elbow_flexion", "wrist_flexion", "shoulder_elevation"], 600),
    "forearm_supination": 1000,
}


@pytest.mark.parametrize("session", SESSIONS)
def test_healthy_recordings_run_with_no_false_trip(session):
    trials = read_session(session)
    reference = reference_of(trials)
    assert len(trials) >= 1
    for trial in trials:
        times, whole = emg_of(trial)
        assert not channel_trips(times, whole, reference, frequency_of(trials)), trial.name
        monitor = HealthMonitor(
            whole.stream.names, whole.stream.kind, reference, whole.stream.rate_hz
        )
        assert np.mean(monitor.screen(whole.samples.copy()) != whole.samples) < 0.02, trial.name
        trips = joint_trips(trial, SPEED_LIMITS)
        if trial.name.endswith("4Nmar.txt"):  # its angle falls from 67° to 0 in its last 20 ms
            assert 0 < len(trips) < 20
            assert trips[0][0] > trial.signals["angle/knee_flexion"].time[-1] - 0.02
        else:
            assert not trips, trial.name


@pytest.mark.parametrize("session", [session for session in SESSIONS if "knee-uci" in session])
def test_a_reference_from_a_persons_other_tasks_gives_no_false_trip(session):
    gait, _, seated = trials = read_session(session)
    cases = [(trial, [t for t in trials if t is not trial]) for trial in trials]
    for trial, others in [*cases, (gait, [seated])]:
        assert not channel_trips(*emg_of(trial), reference_of(others), frequency_of(others))


@pytest.mark.parametrize("kind", ["emg", "envelope"])
def test_a_swell_far_above_full_effort_is_a_warning_and_in_the_end_a_fault(kind):
    time = np.arange(6000) / 1000
    level = np.interp(time, [0.5, 1.5], [0.05, 8.0]) * (1 + 0.01 * np.sin(9 * time))
    samples = (level * (np.sin(2 * np.pi * 93 * time) * 1.5 if kind == "emg" else 1))[:, None]
    monitor = HealthMonitor(["a"], kind, np.ones(1), 1000.0)
    np.testing.assert_array_equal(monitor.screen(samples[:3000].copy()), samples[:3000])
    assert "above full effort" in monitor.warnings()["a"]
    monitor.screen(samples[3000:])
    assert "gain and unit" in monitor.problems()["a"].detail


def test_a_burst_with_the_spectrum_of_emg_is_silent_at_once_and_a_fault_if_it_lasts():
    time = np.arange(2000) / 1000
    samples = (np.where(time < 1, 0.02, 5.0) * np.sin(2 * np.pi * 93 * time))[:, None]
    whole = Block(Stream("emg", ("a",), 1000.0), 0.0, 0, samples)
    assert 1.3 < channel_trips(time, whole, np.ones(1))[0][0] < 1.5
    assert np.ptp(HealthMonitor(["a"], "emg", np.ones(1), 1000.0).screen(samples)[1010:]) == 0


@pytest.mark.parametrize("fault", CHANNEL_FAULTS)
@pytest.mark.parametrize("setup", ["leg", "knee"])
def test_a_bad_channel_is_named_and_never_becomes_a_large_torque(request, setup, fault):
    profile = request.getfixturevalue({"leg": "simulated_profile", "knee": "knee_profile"}[setup])
    loop = ClosedLoop(request.getfixturevalue(setup), profile, 1.0, task="sit_to_stand")
    loop.run(7.1)  # seated again, and relaxed
    assert loop.stage.armed
    loop.simulation.configure(dataclasses.replace(loop.options, fault=fault))
    torques = [loop.step() and loop.stage.torques["knee_flexion"] for _ in range(30)]
    assert loop.stage.fault.cause == fault
    assert "vastus_lateralis" in loop.stage.fault.detail
    assert np.abs(torques).max() < loop.setup.joints["knee_flexion"].max_torque_nm / 4


@pytest.mark.parametrize("size", [2.0, 3.0, 8.0])
@pytest.mark.parametrize("artefact", ["noise", "hum with a harmonic"])
def test_an_abrupt_artefact_above_full_effort_is_blanked_and_named(artefact, size):
    random, time = np.random.default_rng(0), np.arange(1000) / 1000
    hum = np.sin(2 * np.pi * 50 * time) + 0.5 * np.sin(2 * np.pi * 150 * time)
    spoiled = size * 1.3 * (random.normal(size=1000) if artefact == "noise" else hum)
    samples = np.concatenate([random.normal(0, 0.02, 1000), spoiled])[:, None]
    whole = Block(Stream("emg", ("a",), 1000.0), 0.0, 0, samples)
    assert 1.0 < channel_trips(np.arange(2000) / 1000, whole, np.ones(1))[0][0] < 1.15
    screened = HealthMonitor(["a"], "emg", np.ones(1), 1000.0).screen(samples)
    assert np.ptp(screened[1010:]) == 0


def test_an_envelope_that_saturates_smoothly_is_railed():
    samples = np.concatenate(
        [0.1 + 0.05 * np.sin(np.arange(200) / 9), np.linspace(0.1, 1, 6), np.ones(94)]
    )
    whole = Block(Stream("envelope", ("a",), 100.0), 0.0, 0, samples[:, None])
    time_s, problem = channel_trips(np.arange(300) / 100, whole, np.ones(1))[0]
    assert (problem.cause, time_s < 2.2) == ("railed", True)


def test_one_pop_is_blanked_without_a_verdict_whatever_the_block_size():
    samples = np.random.default_rng(0).normal(0, 0.2, (4000, 1))
    samples[2000:2010] += 40

    def monitor():
        return HealthMonitor(["a"], "emg", np.ones(1), 2000.0)

    screened = monitor().screen(samples.copy())
    assert np.sum(np.abs(screened) > 1) == 0
    assert 0.02 < np.mean(screened != samples) < 0.06
    np.testing.assert_array_equal(in_random_blocks(monitor().screen, samples.copy()), screened)
    whole = Block(Stream("emg", ("a",), 2000.0), 0.0, 0, samples)
    assert not channel_trips(np.arange(4000) / 2000, whole, np.ones(1))


@pytest.mark.parametrize(
    ("value", "cause"), [(1.0, "railed"), (np.nan, "non_finite"), (0.0, "flat")]
)
def test_a_bad_envelope_is_named(value, cause):
    samples = np.concatenate([0.1 + 0.05 * np.sin(np.arange(200) / 9), np.full(600, value)])[
        :, None
    ]
    whole = Block(Stream("envelope", ("a",), 100.0), 0.0, 0, samples)
    assert channel_trips(np.arange(800) / 100, whole, np.ones(1))[0][1].cause == cause
    assert not np.nanmax(HealthMonitor(["a"], "envelope", np.ones(1), 100.0).screen(samples)) > 0.2


@pytest.mark.parametrize(
    ("after", "cause"),
    [
        (lambda n: (n / 100, 10 * n, n / 100 + 0.09 * (n % 7 == 0)), None),
        (lambda n: (n / 100 + 0.01, 10 * n + 10, n / 100 + 0.01), None),
        (lambda n: (n / 100 + 0.08, 10 * n + 80, n / 100 + 0.08), "gap"),
        (lambda n: (1 + (n - 100) / 90, 10 * n, 1 + (n - 100) / 90), "wrong_rate"),
        (lambda n: (n / 100 - 30, 10 * n, n / 100), "clock_jump"),
        (lambda n: (n / 100, 10 * n, n / 100 + 0.5), "stale_emg"),
    ],
)
def test_the_stream_watch_tolerates_jitter_and_one_lost_block_but_no_more(after, cause):
    watch, found = StreamWatch(), []
    for n in range(300):
        stamp, index, arrival = after(n) if n > 100 else (n / 100, 10 * n, n / 100)
        found.append(
            watch.check(
                Block(Stream("emg", ("a",), 1000.0), stamp, index, np.zeros((10, 1))), arrival
            )
        )
    assert next((problem.cause for problem in found if problem), None) == cause


@pytest.mark.parametrize("phase", np.linspace(0, np.pi, 6))
def test_steady_hum_is_no_fault_wherever_in_its_cycle_the_stream_starts(phase):
    time = np.arange(4000) / 2000
    noise = np.random.default_rng(0).normal(0, 0.05, len(time))
    monitor = HealthMonitor(["gracilis"], "emg", np.ones(1), 2000.0)
    monitor.screen((1.2 * np.sin(2 * np.pi * 50 * time + phase) + noise)[:, None])
    starting = HealthMonitor(["gracilis"], "emg", np.ones(1), 2000.0)
    starting.screen((1.2 * np.sin(2 * np.pi * 50 * time + phase) + noise)[:400, None])
    assert not starting.warnings()
    assert not [told for told in monitor.history(0.0, len(time)) if told.startswith("from")]
