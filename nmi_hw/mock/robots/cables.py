"""Three cables from three winches to one point on a splint: Huang 2020, §2.4.

x is forward, y left and z up, from where the tasks start. Huang 2020 gives no geometry or inertia:
these are ours. Departures: a cable stretches and can go slack, where Huang 2020 takes it to be
rigid and taut, and a return spring on each winch takes up the slack while the motor is off.
"""

import math
from collections.abc import Sequence

import numpy as np

from nmi_common.arrays import Array

CABLES = ("cable_1", "cable_2", "cable_3")
MASS_KG = 2.0  # of the arm and the splint
WEIGHT_N = np.array([0.0, 0.0, -9.81 * MASS_KG])
RADIUS_M = 0.02
RETURN_SPRING_N = 1.0
_AZIMUTHS = np.radians([0.0, 120.0, 240.0])
_ANCHORS_M = np.array([0.6 * np.cos(_AZIMUTHS), 0.6 * np.sin(_AZIMUTHS), np.full(3, 0.8)])
_START_LENGTH_M = 1.0
_WINCH_KG_M2 = 1e-3
_WINCH_DRAG_NM_S = 1e-3
_STIFFNESS_N_M = 5000.0
_DAMPING_N_S_M = 60.0


def geometry(position: Array) -> tuple[Array, Array]:
    """Return the cables' lengths, and as columns their directions from the hand (Eq. 2.1)."""
    spans = _ANCHORS_M - position[:, None]
    lengths = np.sqrt((spans * spans).sum(axis=0))
    return lengths, spans / lengths


def along_cables(position: Array, force_n: Array) -> Array:
    """Return the tensions that add up to a force (Eq. 2.2). A negative one is out of reach."""
    return np.asarray(np.linalg.solve(geometry(position)[1], force_n))


def moving_tensions(position: Array, acceleration: Array) -> Array:
    """Return the tensions that carry the arm and accelerate it: the decoders' target (§3.2.1.2)."""
    return along_cables(position, MASS_KG * acceleration - WEIGHT_N)


class Winch:
    """A motor-driven drum and its cable (Eq. 2.5). Positive angle and torque reel in."""

    def __init__(self, index: int, position: Sequence[float]) -> None:
        self._anchor: list[float] = _ANCHORS_M[:, index].tolist()
        self.angle = (_START_LENGTH_M - math.dist(self._anchor, position)) / RADIUS_M
        self.velocity = self.tension_n = 0.0

    def step(
        self, torque_nm: float, position: Sequence[float], velocity: Sequence[float], dt_s: float
    ) -> tuple[float, float, float]:
        """Advance by `dt_s`, given the hand's motion. Return the cable's force on the hand."""
        anchor = self._anchor
        x, y, z = anchor[0] - position[0], anchor[1] - position[1], anchor[2] - position[2]
        length_m = math.hypot(x, y, z)
        stretch_m = length_m - _START_LENGTH_M + RADIUS_M * self.angle
        nearing = (x * velocity[0] + y * velocity[1] + z * velocity[2]) / length_m
        taut_n = _STIFFNESS_N_M * stretch_m + _DAMPING_N_S_M * (RADIUS_M * self.velocity - nearing)
        self.tension_n = max(taut_n, 0.0) if stretch_m > 0 else 0.0
        torque_nm += RADIUS_M * (RETURN_SPRING_N - self.tension_n)
        self.velocity += (torque_nm - _WINCH_DRAG_NM_S * self.velocity) / _WINCH_KG_M2 * dt_s
        self.angle += self.velocity * dt_s
        share = self.tension_n / length_m
        return share * x, share * y, share * z
