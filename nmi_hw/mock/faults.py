"""Failures to rehearse: of an electrode, of the amplifier's link or clock, and of the robot."""

import dataclasses
import math

import numpy as np

from nmi_common.arrays import Array
from nmi_common.signals import Block, ForceReading, JointReading
from nmi_hw.mock.wearer.electrodes import RANGE_V

CHANNEL_FAULTS = ("flat", "railed", "clipped", "non_finite", "mains", "burst")
STREAM_FAULTS = ("silent", "gap", "wrong_rate", "clock_jump")
JOINT_FAULTS = ("frozen_sensor", "jumping_sensor", "overspeed", "oscillation")
FORCE_FAULTS = ("silent_force", "non_finite_force")

_CLOCK_JUMP_S = 5.0
_OSCILLATION_HZ = 3.5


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
        if self._name in CHANNEL_FAULTS:
            time = now_s + np.arange(len(block.samples)) / block.stream.rate_hz
            signal = block.samples[:, self._channel]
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
        return np.full(
            len(signal), {"flat": 0.0, "railed": RANGE_V, "non_finite": np.nan}[self._name]
        )
