"""A virtual wearer who steers their right hand after a cursor. The figures are plausible, and ours.

They want the weight that the robot leaves them, plus a late correction of what they see. That force
becomes torques at the shoulder and the elbow, so their EMG depends on where the hand is.
"""

import math
from collections import deque

import numpy as np

from nmi_common.arrays import Array
from nmi_hw.mock.options import MockOptions
from nmi_hw.mock.robots.cables import WEIGHT_N
from nmi_hw.mock.wearer.control import STEP_S, Felt, Habits, Wearer
from nmi_hw.mock.wearer.muscles import REACHING_MUSCLES
from nmi_hw.mock.wearer.tasks import ELBOW, SHOULDER

STEPS_PER_LOOK = 5  # the plan and the arm's levers change slowly
ARM_DRAG_N_S_M = 35.0
_LOOK_S = STEPS_PER_LOOK * STEP_S
_SHOULDER_M = np.array([-0.3, 0.15, 0.3])
_UPPER_ARM_M = 0.32
_FOREARM_M = 0.35
_LONGEST_REACH_M = 0.66
_SEEING_S = 0.06
_STIFFNESS_N_M = 70.0
_DAMPING_N_S_M = 6.0
_PATIENCE_S = 1.0  # a lasting error doubles their correction in this time
_MOST_ERROR_M = 0.1
_TAKING_HOLD_STEPS = 300


class Reacher:
    """Turns a goal for the hand into neural drives, and those into `force_n` at the hand."""

    def __init__(self, position: Array, options: MockOptions, random: np.random.Generator) -> None:
        self.wearers = {
            joint: Wearer(Habits(REACHING_MUSCLES[joint], 0.0, 0.0, 1.0), options, random)
            for joint in (*SHOULDER, ELBOW)
        }
        self.force_n = np.zeros(3)
        self._feeling_s = options.feeling_s
        self._errors = deque([np.zeros((2, 3))], maxlen=round(_SEEING_S / _LOOK_S))
        self._lasting_m, self._felt_n = np.zeros(3), np.zeros(3)
        self._aim(position, -WEIGHT_N)
        for _ in range(_TAKING_HOLD_STEPS):
            self.step()

    def look(self, hand: Array, goal: Array, help_n: Array) -> None:
        """Plan the next few steps. `hand` and `goal` hold a position and a velocity as rows."""
        self._errors.append(goal - hand)
        error, error_rate = self._errors[0]
        self._lasting_m += error * (_LOOK_S / _PATIENCE_S)
        self._lasting_m = self._lasting_m.clip(-_MOST_ERROR_M, _MOST_ERROR_M)
        self._felt_n += (help_n - self._felt_n) * (_LOOK_S / self._feeling_s)
        correction = _STIFFNESS_N_M * (error + self._lasting_m) + _DAMPING_N_S_M * error_rate
        self._aim(hand[0], correction + ARM_DRAG_N_S_M * goal[1] - WEIGHT_N - self._felt_n)

    def step(self) -> None:
        """Advance the muscles."""
        for wearer, torque_nm, felt in self._plan:
            wearer.exert(torque_nm, felt)
        self.force_n = self._to_hand @ [wearer.torque for wearer in self.wearers.values()]

    def _aim(self, position: Array, force_n: Array) -> None:
        angles, levers = _posture(position)
        felt = [Felt(angle, 0.0, angles[0]) for angle in angles]
        self._plan = list(
            zip(self.wearers.values(), (levers @ force_n).tolist(), felt, strict=True)
        )
        self._to_hand = np.linalg.inv(levers)


def _posture(position: Array) -> tuple[tuple[float, float, float], Array]:
    """Return shoulder flexion, abduction and elbow flexion, and each one's N m per N of force."""
    ahead, left, up = (position - _SHOULDER_M).tolist()
    below = math.hypot(left, up)  # in the arm's plane, which abduction tilts
    reach = min(math.hypot(ahead, below), _LONGEST_REACH_M)
    upper, fore = _UPPER_ARM_M, _FOREARM_M
    elbow = math.acos((reach**2 - upper**2 - fore**2) / (2 * upper * fore))
    flexion = math.atan2(ahead, below) - math.asin(fore * math.sin(elbow) / reach)
    hand_ahead, hand_below = fore * math.sin(flexion + elbow), fore * math.cos(flexion + elbow)
    levers = [
        [below, -ahead * left / below, -ahead * up / below],
        [0.0, up, -left],
        [hand_below, -hand_ahead * left / below, -hand_ahead * up / below],
    ]
    return (flexion, math.atan2(-left, -up), elbow), np.array(levers)
