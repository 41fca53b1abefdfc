"""The exoskeleton's sensors: ranges and 12 bits from Fleischer 2007, Ch. 6, and our own noise."""

import math

import numpy as np

from nmi_common.arrays import Array

BITS = 12
_LOAD_CELL_RANGE_N = 2000.0
_LOAD_CELL_NOISE_N = 1.5
_LOAD_CELL_BOW = 0.003  # of the range, at half the range
_HALL_STEP_RAD = 2 * math.pi / 2**BITS
_HALL_NOISE_RAD = math.radians(0.1)
_BRAKE_RANGE_NM = 11.3  # Ziai 2011, §4.1
_BRAKE_NOISE_NM = 0.01
_WRIST_RANGE = np.repeat([200.0, 20.0], 3)  # N, then N m
_WRIST_NOISE = 5e-4  # of the range


class Sensors:
    """A Hall sensor on a joint, a load cell in the knee's actuator, and six axes at the wrist."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random

    def angle(self, true_rad: float) -> float:
        """Return the measured angle."""
        return _quantised(true_rad + self._random.normal(0.0, _HALL_NOISE_RAD), _HALL_STEP_RAD)

    def force(self, true_n: float) -> float:
        """Return the measured actuator force."""
        share = min(max(true_n / _LOAD_CELL_RANGE_N, -1.0), 1.0)
        bowed = (share + 4 * _LOAD_CELL_BOW * share * (1 - abs(share))) * _LOAD_CELL_RANGE_N
        noisy = bowed + self._random.normal(0.0, _LOAD_CELL_NOISE_N)
        return _quantised(noisy, 2 * _LOAD_CELL_RANGE_N / 2**BITS)

    def torque(self, true_nm: float) -> float:
        """Return the measured torque on a brake."""
        noisy = true_nm + self._random.normal(0.0, _BRAKE_NOISE_NM)
        return _quantised(noisy, 2 * _BRAKE_RANGE_NM / 2**BITS)

    def wrench(self, true: Array) -> tuple[float, ...]:
        """Return the measured force and moment at the wrist."""
        share = np.clip(true / _WRIST_RANGE + self._random.normal(0.0, _WRIST_NOISE, 6), -1.0, 1.0)
        steps = 2 ** (BITS - 1)
        return tuple((np.round(share * steps) / steps * _WRIST_RANGE).tolist())


def _quantised(value: float, step: float) -> float:
    return step * round(value / step)
