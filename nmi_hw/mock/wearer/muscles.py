"""The virtual wearer's muscles.

They share no equation and no figure with the estimators, or a good score on the mock would prove
nothing. Each is a torque source with a bell curve over the joint angles, a tanh curve over speed,
and activation that rises faster than it falls. There are no fibres, tendons or moment arms.
"""

import math
from collections import deque
from dataclasses import dataclass

_TRANSPORT_DELAY_S = 0.03
_RISE_S = 0.035
_FALL_S = 0.06
_SPEED_RAD_S = 4.0


@dataclass(frozen=True)
class Muscle:
    """One muscle. `peak_nm` is positive in the direction that its joint is named for."""

    name: str
    peak_nm: float
    best_deg: float  # the angle at which it is strongest, with the joint above at 45 degrees
    width_deg: float
    coupling: float  # degrees that the best angle moves per degree of the joint above
    recruitment: float  # below 1 it is recruited early, and above 1 late

    def capacity(self, angle: float, velocity: float, above: float) -> float:
        """Return the torque at full activation."""
        best_deg = self.best_deg + self.coupling * (math.degrees(above) - 45.0)
        bell = math.exp(-(((math.degrees(angle) - best_deg) / self.width_deg) ** 2))
        shortening = math.copysign(1.0, self.peak_nm) * velocity
        return self.peak_nm * bell * (1.0 - 0.6 * math.tanh(shortening / _SPEED_RAD_S))


KNEE_MUSCLES = (
    Muscle("rectus_femoris", -42.0, 62.0, 70.0, 0.2, 1.15),
    Muscle("vastus_medialis", -68.0, 66.0, 66.0, 0.0, 1.0),
    Muscle("vastus_lateralis", -95.0, 70.0, 72.0, 0.0, 0.92),
    Muscle("semimembranosus", 40.0, 38.0, 75.0, 0.25, 0.95),
    Muscle("semitendinosus", 18.0, 52.0, 90.0, 0.25, 1.1),
    Muscle("biceps_femoris", 38.0, 34.0, 80.0, 0.2, 1.0),
)
# The biceps stands for all the elbow's flexors.
ELBOW_MUSCLES = (
    Muscle("biceps", 55.0, 85.0, 95.0, 0.1, 0.95),
    Muscle("triceps", -40.0, 75.0, 105.0, 0.1, 1.05),
)
FOREARM_MUSCLES = (
    Muscle("supinator", 6.0, -25.0, 130.0, 0.0, 0.95),
    Muscle("pronator_teres", -4.0, 20.0, 120.0, 0.0, 1.1),
    Muscle("pronator_quadratus", -2.0, 5.0, 140.0, 0.0, 0.9),
)
WRIST_MUSCLES = (
    Muscle("extensor_carpi_radialis_longus", -1.3, -10.0, 120.0, 0.0, 1.1),
    Muscle("extensor_digitorum", -2.0, 10.0, 110.0, 0.0, 1.0),
    Muscle("extensor_carpi_ulnaris", -1.2, 0.0, 130.0, 0.0, 1.05),
    Muscle("extensor_carpi_radialis_brevis", -2.6, -15.0, 115.0, 0.0, 0.9),
    Muscle("flexor_carpi_radialis", 2.4, 15.0, 120.0, 0.0, 0.92),
    Muscle("palmaris_longus", 0.9, 10.0, 110.0, 0.0, 1.1),
    Muscle("flexor_digitorum_superficialis", 4.6, -5.0, 105.0, 0.0, 1.08),
    Muscle("flexor_carpi_ulnaris", 3.6, 20.0, 125.0, 0.0, 0.95),
)
REACHING_MUSCLES = {
    "shoulder_flexion": (
        Muscle("deltoid_anterior", 38.0, 10.0, 110.0, 0.0, 1.0),
        Muscle("deltoid_posterior", -30.0, 40.0, 120.0, 0.0, 1.05),
    ),
    "shoulder_abduction": (
        Muscle("deltoid_middle", 30.0, 20.0, 110.0, 0.0, 0.95),
        Muscle("pectoralis_major", -40.0, 50.0, 120.0, 0.0, 1.0),
    ),
    "elbow_flexion": (
        Muscle("biceps", 34.0, 85.0, 95.0, 0.1, 0.95),
        Muscle("brachioradialis", 14.0, 100.0, 100.0, 0.0, 1.1),
        Muscle("triceps", -40.0, 75.0, 105.0, 0.1, 1.05),
    ),
}


class Activations:
    """How active each muscle is, some time after its neural drive."""

    def __init__(self, muscles: int, dt_s: float) -> None:
        self.levels = [0.0] * muscles
        self._dt_s = dt_s
        steps = round(_TRANSPORT_DELAY_S / dt_s)
        self._on_the_way = deque([self.levels] * steps, maxlen=steps)

    def step(self, drives: list[float]) -> None:
        """Advance by one step."""
        self.levels = [
            level + (drive - level) * self._dt_s / (_RISE_S if drive > level else _FALL_S)
            for level, drive in zip(self.levels, self._on_the_way[0], strict=True)
        ]
        self._on_the_way.append(drives)
