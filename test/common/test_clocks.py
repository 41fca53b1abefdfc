import numpy as np
import pytest

from nmi_common.signals import Command
from nmi_common.timing.clocks import RemoteClock, SimulatedClock
from nmi_control.safety.commands import CommandGate


def robot_s(now_s):
    return 1.7e9 + now_s * (1 + 5e-4)


def ask(clock, now_s, out_s=0.001, back_s=0.001, remote=robot_s):
    clock.hear(now_s - out_s - back_s, remote(now_s - back_s), now_s)


def test_a_drifting_clock_is_followed_for_ten_minutes_over_a_jittery_link_and_never_runs_back():
    clock, random, errors_s = RemoteClock(0.0), np.random.default_rng(0), []
    ask(clock, 0.0)
    for now_s in np.arange(0.1, 600, 0.1):
        before_s = clock.at(now_s)
        ask(clock, now_s, *random.exponential([0.008, 0.002]))
        assert clock.at(now_s) == pytest.approx(before_s, abs=1e-6)
        assert clock.at(now_s + 0.001) > before_s
        errors_s.append(clock.at(now_s) - robot_s(now_s))
    assert np.abs(errors_s).max() < 0.005


def test_a_link_that_turns_slow_one_way_cannot_hide_that_commands_are_late():
    clock, gate = RemoteClock(0.0), CommandGate(["knee"], 0.12)
    for now_s in np.arange(0, 8, 0.1):
        delay_s = 0.001 if now_s < 1 else 0.15
        ask(clock, now_s, out_s=delay_s)
        command = Command(clock.at(now_s), ("knee",), (1.0,))
        gate.receive(command, now_s + delay_s, robot_s(now_s + delay_s))
    assert gate.refused == 70
    assert (clock.lost(5.5), clock.lost(6.5)) == (False, True)
    ask(clock, 9.0)
    assert not clock.lost(9.0)


def test_it_keeps_the_local_time_until_heard_and_then_takes_a_step_at_once():
    clock = RemoteClock(50.0)
    assert (clock.at(10.0), clock.known, clock.lost(10.0)) == (60.0, False, False)
    ask(clock, 10.0)
    ask(clock, 10.1, remote=lambda now_s: robot_s(now_s) - 3)
    assert clock.at(10.1) == pytest.approx(robot_s(10.1) - 3, abs=1e-4)


def test_simulated_time_elapses_across_its_start_a_pause_and_a_loop():
    clock = SimulatedClock()
    for time_s in (100.0, 100.5, 100.5, 101.0, 100.0, 100.25):
        clock.tick(time_s)
    assert (clock.now_s, clock.elapsed_s) == (100.25, 1.25)
