"""Simulation: the virtual wearer in the whole control chain."""

import dataclasses

import numpy as np
import pytest

from nmi_bringup.closed_loop import ClosedLoop
from nmi_bringup.effect import measure_effect
from nmi_common.params import Choice
from nmi_hw.mock.options import MockOptions
from nmi_hw.mock.simulation import Simulation
from nmi_hw.mock.wearer.tasks import TASKS


@pytest.mark.parametrize("task", TASKS)
def test_the_wearer_follows_each_task_unassisted(leg, task):
    trial = ClosedLoop(leg, task=task).run(min(TASKS[task].period_s, 7.0))
    assert measure_effect(trial, 0.0).tracking_error_deg < 4


@pytest.mark.parametrize(
    ("task", "least_relief"),
    [("sit_to_stand", 0.25), ("stairs", 0.25), ("free", 0.25), ("walk", 0.18)],
)
def test_half_support_lowers_effort_without_spoiling_tracking(
    knee, knee_profile, task, least_relief
):
    if task == "free":
        knee = dataclasses.replace(knee, model=Choice(knee.model.name, {"hip": "seated"}))
    effects = []
    for ratio in (0.0, 0.5):
        loop = ClosedLoop(knee, knee_profile, ratio, task=task)
        loop.run(2 * TASKS[task].period_s)
        effects.append(measure_effect(loop.run(8 * TASKS[task].period_s), ratio))
        assert loop.stage.armed, loop.stage.fault
    alone, helped = effects
    errors = " to ".join(f"{effect.tracking_error_deg:.2f}°" for effect in effects)
    print(f"{task}: effort {helped.effort / alone.effort - 1:+.0%}, tracking error {errors}")
    assert helped.effort < (1 - least_relief) * alone.effort
    assert helped.tracking_error_deg < 1.2 * alone.tracking_error_deg


def test_the_emg_has_noise_and_mains_and_follows_the_effort(simulated):
    emg = simulated.signals["emg/vastus_lateralis"].values
    resting, working = emg[:1000], emg[7000:8000]
    assert np.std(working) > 5 * np.std(resting) > 0
    spectrum = np.abs(np.fft.rfft(resting - resting.mean()))
    assert np.fft.rfftfreq(1000, 1 / 2000)[spectrum.argmax()] == 50


def test_the_drive_lets_go_when_commands_stop(leg):
    simulation = Simulation(leg, MockOptions())
    simulation.command(-3.0)
    ticks = [simulation.advance() for _ in range(40)]
    setpoint = np.concatenate(
        [tick.measurements[0].samples[:, 1] for tick in ticks if tick.measurements]
    )
    assert (setpoint[:28] == -3).all()
    assert (setpoint[30:] == 0).all()
