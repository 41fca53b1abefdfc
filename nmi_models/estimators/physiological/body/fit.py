"""The two calibrations of the planar body's muscles, after Fleischer 2007, Eq. 8.4 and 8.5.

Departure: the predicted angle is linear in the torque, so both are least-squares objectives. Both
muscles are fitted at once by a tuner, not in turns by Nelder-Mead on binned tables.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.params import param
from nmi_models.biomechanics.body.dynamics import JOINTS
from nmi_models.biomechanics.body.motion import DIFFERENCE_S, Predictor
from nmi_models.biomechanics.body.muscles import DRIVEN_JOINTS, muscle_pair, muscle_torque
from nmi_models.biomechanics.body.segments import Body
from nmi_models.model import Job, Model, Recording
from nmi_models.tuning.adapters import RowByRow
from nmi_models.tuning.objective import Bounds
from nmi_models.tuning.tuners import PULL, TuningOptions

# One muscle stands for its whole group, the extensor on an arm of 1 cm, so forces are large.
_FLEXOR_N, _EXTENSOR_N = (0.0, 10_000.0), (0.0, 50_000.0)
_SHAPE = (-10.0, 0.0)
START = (2000.0, 2000.0, -1.0, -1.0)
_MIN_FRAMES = 20


@dataclass(frozen=True)
class PredictionOptions(TuningOptions, Body):
    """The body, the joint that is predicted, and how its muscles are fitted."""

    joint: str = param("knee_flexion", "The joint that the EMG drives.", choices=DRIVEN_JOINTS)
    calibration: str = param(
        "torque",
        "Which error the fit minimises: the torque's, or the predicted angle's.",
        choices=("torque", "angle"),
    )
    step_s: float = param(0.01, "How far ahead the angle is predicted.", above=0.0, at_most=0.1)
    # The starting forces are no one's, so nothing should pull towards them.
    generic_pull: float = param(0.0, PULL, at_least=0.0)


class _Samples(NamedTuple):
    """Frames to fit on. The error of each is `weight * torque - goal`."""

    effort: Array
    angle: Array
    weight: Array
    goal: Array


class MuscleObjective(RowByRow):
    """The flexor's and extensor's forces, then their shapes."""

    def __init__(
        self,
        options: PredictionOptions,
        start: Array,
        job: Job,
        as_model: Callable[[Array, Array], Model],
    ) -> None:
        self._options, self._as_model = options, as_model
        parts = zip(*(_samples(options, recording) for recording in job.recordings), strict=True)
        self._samples = _Samples(*(np.concatenate(part) for part in parts))
        self.measured = self._samples.goal
        if len(self.measured) < _MIN_FRAMES:
            raise NmiError(f"Only {len(self.measured)} frames can be fitted. Record for longer.")
        self.spread = np.full(len(self.measured), max(self.measured.std(), 1e-12))
        self.names = tuple(f"{k}/{c}" for k in ("max_force", "shape") for c in job.wiring.channels)
        low, high = np.transpose([_FLEXOR_N, _EXTENSOR_N, _SHAPE, _SHAPE])
        self.bounds = Bounds(low, high, np.clip(start, low, high))

    def predict(self, values: Array) -> Array:
        """Return the torque, or the change of angle that it makes in one step."""
        torque = np.empty(len(self.measured))
        muscles = muscle_pair(self._options, self._options.joint, values[:2], values[2:])
        muscle_torque(muscles, self._samples.effort, self._samples.angle, torque)
        return self._samples.weight * torque

    def model(self, values: Array) -> Model:
        """Return the body with these muscles."""
        return self._as_model(values[:2], values[2:])


def _samples(options: PredictionOptions, recording: Recording) -> _Samples:
    angle = recording.inputs[:, JOINTS.index(options.joint)]
    weight, goal = np.ones(len(angle)), recording.targets[:, 0]
    if options.calibration == "angle":
        limp, driven = (
            Predictor(options, options.joint, options.step_s, recording.rate_hz)(
                recording.inputs, torque
            )
            for torque in (0.0 * weight, weight)
        )
        time = np.arange(len(angle)) / recording.rate_hz
        # A hidden target hides its angle too, and the first frames have no past to differentiate.
        later = np.interp(
            time + options.step_s, time, np.where(np.isnan(goal), np.nan, angle), right=np.nan
        )
        usable = np.isfinite(goal) & (time > 2.0 * DIFFERENCE_S)
        weight, goal = driven - limp, np.where(usable, later - limp, np.nan)
    known = np.isfinite(goal)
    return _Samples(recording.effort[known], angle[known], weight[known], goal[known])
