"""The virtual wearer's nervous system: it plans, corrects late, and learns and feels the help."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nmi_hw.mock.options import MockOptions
from nmi_hw.mock.wearer.muscles import Activations, Muscle
from nmi_hw.mock.wearer.tasks import Goal

STEP_S = 0.001
PLANNING_LEAD_S = 0.075  # about as long as the muscles take
_REFLEX_DELAY_S = 0.03
_FEEDBACK_RAD_S = 3.5  # the bandwidth of corrections
_LEARNING_S = 2.0
_CO_CONTRACTION = 0.08
_TONE = 0.002
_TREMOR = 0.04  # of the drive
_TREMOR_S = 0.15


@dataclass(frozen=True)
class Habits:
    """One joint's muscles, and how the wearer uses them."""

    muscles: tuple[Muscle, ...]
    device_drag_nm_s: float  # they are used to wearing the exoskeleton
    firmness_kg_m2: float  # they correct as if the limb had this much more inertia
    faint_nm: float  # they learn little from torques below this


class Felt(NamedTuple):
    """A joint's angle and velocity, and the angle of the joint above it, in rad."""

    angle: float
    velocity: float
    above: float


class Wearer:
    """At one joint, turns a goal and what it feels into neural drives, and those into torque."""

    def __init__(self, habits: Habits, options: MockOptions, random: np.random.Generator) -> None:
        self.muscles = habits.muscles
        self.drives = [0.0] * len(self.muscles)
        self.activations = Activations(len(self.muscles), STEP_S)
        self.torque = 0.0
        self._habits = habits
        self._feeling_s = options.feeling_s
        self._strength = options.strength
        self._random = random
        self._errors = deque([(0.0, 0.0)], maxlen=round(_REFLEX_DELAY_S / STEP_S))
        self._error_sum = self._surprise = 0.0
        self._tremor = np.zeros(len(self.muscles))
        self._own_squared = habits.faint_nm**2
        self._own_times_help = 0.0

    def follow(
        self,
        joint: Felt,
        goals: tuple[Goal, Goal],
        mass: float,
        load: Callable[[float, float], float],
        help_nm: float,
    ) -> None:
        """Step towards the goals of now and of a planning lead later.

        `mass` and `load`, the torque at an angle and a velocity, are what they know of the limb.
        """
        now, soon = goals
        self._errors.append((now.angle - joint.angle, now.velocity - joint.velocity))
        error, error_rate = self._errors[0]
        self._error_sum = min(max(self._error_sum + error * STEP_S, -0.3), 0.3)
        foreseen = soon.angle - error - error_rate * (PLANNING_LEAD_S + _REFLEX_DELAY_S)
        planned = mass * soon.acceleration - load(foreseen, soon.velocity)
        planned += self._habits.device_drag_nm_s * soon.velocity
        stiffness = (mass + self._habits.firmness_kg_m2) * _FEEDBACK_RAD_S**2
        correction = (
            stiffness * (error + self._error_sum) + 1.5 * mass * _FEEDBACK_RAD_S * error_rate
        )
        drag_nm = self._habits.device_drag_nm_s * joint.velocity
        expected = self._learn(help_nm)
        self._surprise += (
            (help_nm - expected * self.torque + drag_nm - self._surprise) * STEP_S / self._feeling_s
        )
        self.exert((planned + correction - self._surprise) / (1.0 + expected), joint)

    def push(self, effort: float, joint: Felt) -> None:
        """Step while trying for a signed share of the maximum torque."""
        capacities = (muscle.capacity(joint.angle, 0.0, joint.above) for muscle in self.muscles)
        self.exert(abs(effort) * sum(c for c in capacities if c * effort > 0), joint)

    def exert(self, torque: float, joint: Felt) -> None:
        """Step while trying for a torque, in N m."""
        capacities = [muscle.capacity(*joint) for muscle in self.muscles]
        flexors = sum(capacity for capacity in capacities if capacity > 0)
        extensors = flexors - sum(capacities)
        own, other = (flexors, extensors) if torque > 0 else (extensors, flexors)
        effort = min(abs(torque) / (own * (1.0 - _CO_CONTRACTION)), self._strength)
        braking = _CO_CONTRACTION * effort * own / other
        decay = STEP_S / _TREMOR_S
        self._tremor += self._random.normal(0.0, _TREMOR * math.sqrt(2 * decay), len(self.muscles))
        self._tremor *= 1.0 - decay
        self.drives = [
            min(
                (effort if muscle.peak_nm * torque > 0 else braking) ** muscle.recruitment
                * (1 + tremor)
                + _TONE,
                self._strength,
            )
            for muscle, tremor in zip(self.muscles, self._tremor.tolist(), strict=True)
        ]
        self.activations.step(self.drives)
        self.torque = sum(a * c for a, c in zip(self.activations.levels, capacities, strict=True))

    def _learn(self, help_nm: float) -> float:
        """Return the help that it has come to expect for each N m of its own."""
        share, floor = STEP_S / _LEARNING_S, self._habits.faint_nm**2
        self._own_squared += share * (self.torque**2 + floor - self._own_squared)
        self._own_times_help += share * (self.torque * help_nm - self._own_times_help)
        return max(self._own_times_help / self._own_squared, 0.0)
