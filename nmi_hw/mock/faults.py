"""Failures to rehearse: of an electrode, of the amplifier's link or clock, and of the robot."""

import dataclasses
import math

import numpy as np

from nmi_common.arrays import Array
from nmi_common.signals import Block, ForceReading, JointReading
from nmi_hw.mock.wearer.electrodes import RANGE_V

CHANNEL_FAULTS = ("flat", "railed", "clipped", "non_finite", "mains", "burst", "noise")
# These leave the channel in use. A heel strike shakes every electrode.
ARTEFACTS = ("ecg", "heel_strike")
STREAM_FAULTS = ("silent", "gap", "wrong_rate", "clock_jump")
JOINT_FAULTS = ("frozen_sensor", "jumping_sensor", "overspeed", "oscillation")
FORCE_FAULTS = ("silent_force", "non_finite_force")

_CLOCK_JUMP_S = 5.0
_OSCILLATION_HZ = 3.5
_NOISE_V = 0.2e-3  # RMS: about half of a muscle's full effort
_HEARTBEAT_S, _STRIDE_S = 0.85, 1.1
# The waves P, Q, R, S and T: their height in V, and their time and width in s.
_ECG = (
    (1.2e-4, 0.1, 0.025),
    (-1.2e-4, 0.235, 0.008),
    (1e-3, 0.26, 0.009),
    (-2.5e-4, 0.288, 0.009),
    (2.5e-4, 0.5, 0.045),
)
_JOLT_V, _JOLT_HZ, _JOLT_DECAY_S = 0.65e-3, 15.0, 0.06  # its first peak is 0.5 mV


class Fault:
    """One failure from its onset on. The name `none` changes nothing."""

    def __init__(
        self, name: str, channel: int, onset_s: float, random: np.random.Generator
    ) -> None:
        self._name = name
        self._channel = channel
        self._onset_s = onset_s
        self._random = random
        self._first_block: Block | None = None
        self._first_angle: float | None = None

    def spoil_emg(self, block: Block, now_s: float) -> Block | None:
        """Return the block as it reaches the computer, or None if it is lost."""
        first = self._first_block = self._first_block or block
        if self._name in CHANNEL_FAULTS or self._name in ARTEFACTS:
            time = now_s + np.arange(len(block.samples)) / block.stream.rate_hz
            channels = block.samples.T
            for signal in channels if self._name == "heel_strike" else [channels[self._channel]]:
                signal[:] = np.clip(self._spoiled(signal, time), -RANGE_V, RANGE_V)
        elif self._name == "silent" or (
            self._name == "gap" and (now_s - self._onset_s) % 0.1 < 0.07
        ):
            return None
        elif self._name == "wrong_rate":  # half the samples, under the old rate
            index = (block.first_index + first.first_index) // 2
            rows = slice((block.first_index + first.first_index) % 2, None, 2)
            return Block(block.stream, block.time_s, index + rows.start, block.samples[rows])
        elif self._name == "clock_jump":
            return dataclasses.replace(block, time_s=block.time_s + _CLOCK_JUMP_S)
        return block

    def spoil_joints(self, reading: JointReading, joint: int, now_s: float) -> JointReading:
        """Return the reading as the sensor gives it."""
        angle = reading.angle[joint]
        first = self._first_angle = angle if self._first_angle is None else self._first_angle
        spoiled = {
            "frozen_sensor": first,
            "jumping_sensor": angle + math.radians(30.0),
            "overspeed": angle + min(math.radians(900.0) * (now_s - self._onset_s), 1.0),
        }
        angles = list(reading.angle)
        angles[joint] = spoiled.get(self._name, angle)
        return dataclasses.replace(reading, angle=tuple(angles))

    def spoil_force(self, reading: ForceReading) -> ForceReading | None:
        """Return the reading as the sensor gives it, or None if it gives none."""
        if self._name == "non_finite_force":
            return dataclasses.replace(reading, wrench=(math.nan, *reading.wrench[1:]))
        return None if self._name == "silent_force" else reading

    def shaking(self, now_s: float) -> float:
        """Return an acceleration that swings the joint more and more, up to about 5° each way."""
        if self._name != "oscillation":
            return 0.0
        since_s, pace = now_s - self._onset_s, 2 * math.pi * _OSCILLATION_HZ
        return pace**2 * math.radians(min(5.0 * since_s, 5.0)) * math.cos(pace * since_s)

    def _spoiled(self, signal: Array, time: Array) -> Array:
        if self._name == "clipped":  # a gain set far too high
            return np.asarray(2000.0 * (signal - signal.mean()))
        if self._name == "mains":
            return signal + 0.2 * RANGE_V * np.sin(2 * np.pi * 50.0 * time)
        if self._name == "burst":
            return signal + self._random.normal(0.0, 0.35 * RANGE_V, len(signal))
        if self._name == "noise":  # an electrode that has come off
            return self._random.normal(signal.mean(), _NOISE_V, len(signal))
        if self._name == "ecg":
            time = (time - self._onset_s) % _HEARTBEAT_S
            return signal + sum(
                v * np.exp(-(((time - at) / wide) ** 2) / 2) for v, at, wide in _ECG
            )
        if self._name == "heel_strike":
            time = (time - self._onset_s) % _STRIDE_S
            ringing = np.exp(-time / _JOLT_DECAY_S) * np.sin(2 * np.pi * _JOLT_HZ * time)
            return np.asarray(signal + _JOLT_V * ringing)
        return np.full(
            len(signal), {"flat": 0.0, "railed": RANGE_V, "non_finite": np.nan}[self._name]
        )
