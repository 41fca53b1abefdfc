"""The knee exoskeleton's ball-screw drive, after Fleischer 2007, Ch. 6 and App. B.

Fleischer 2007 gives no stiffness or loop gain: these are ours, and give a bandwidth of 30-60 rad/s.
That spring would let a strong push move the knee by 20°, so the lock is a stiffer brake.
"""

import math

_CRANK_M = 0.061
_REACH_M = 0.362
_OFFSET_RAD = 0.579
_STIFFNESS_N_M = 50e3  # of the orthosis, which flexes in series with the screw
_MAX_SPEED_M_S = 0.1
_MAX_FORCE_N = 1700.0
_GAIN_PER_NM = 0.2
_LOCK_STIFFNESS_NM = 3000.0
_LOCK_DAMPING_NM_S = 40.0


def linkage(knee_flexion: float) -> tuple[float, float]:
    """Return the actuator's length and its lever about the knee, in metres. Tension flexes."""
    angle = _OFFSET_RAD + knee_flexion
    length = math.sqrt(_CRANK_M**2 + _REACH_M**2 + 2 * _CRANK_M * _REACH_M * math.cos(angle))
    return length, _CRANK_M * _REACH_M * math.sin(angle) / length


class BallScrew:
    """A speed-limited screw, a series spring, and a proportional loop on the measured torque."""

    def __init__(self, knee_flexion: float) -> None:
        self.force_n = 0.0
        self.locked_at: float | None = None
        self._screw_m, self.lever_m = linkage(knee_flexion)

    def step(self, knee_flexion: float, velocity: float, error_nm: float, dt_s: float) -> float:
        """Advance by `dt_s`, given the wanted less the measured torque. Return the true torque."""
        length_m, self.lever_m = linkage(knee_flexion)
        if self.locked_at is not None:
            held_nm = (
                _LOCK_STIFFNESS_NM * (self.locked_at - knee_flexion) - _LOCK_DAMPING_NM_S * velocity
            )
            self._screw_m = length_m - held_nm / self.lever_m / _STIFFNESS_N_M
        elif abs(self.force_n) < _MAX_FORCE_N or error_nm * self.force_n < 0:
            self._screw_m -= _MAX_SPEED_M_S * min(max(_GAIN_PER_NM * error_nm, -1.0), 1.0) * dt_s
        self.force_n = _STIFFNESS_N_M * (length_m - self._screw_m)
        return self.force_n * self.lever_m
