"""The six-muscle knee as an objective for the tuners: its torque, frame by frame."""

import dataclasses
from collections.abc import Callable

import numpy as np

from nmi_common.arrays import Array
from nmi_common.names import canonical
from nmi_models.estimators.physiological.knee.fit import MAX_FORCES, SHAPES, TENDON_SCALES
from nmi_models.estimators.physiological.knee.muscles import KneeMuscles
from nmi_models.model import Job, Model, Parameter
from nmi_models.tuning.adapters import RowByRow, robust_spread
from nmi_models.tuning.objective import Bounds

_MAX_FRAMES = 3000  # neighbouring frames say much the same


class KneeObjective(RowByRow):
    """Each muscle's tendon scale, then its maximum force, then its curve's shape."""

    def __init__(
        self,
        start: KneeMuscles,
        generic_slack: Array,
        keep_geometry: bool,
        job: Job,
        as_model: Callable[[KneeMuscles], Model],
    ) -> None:
        self._start, self._generic_slack, self._as_model = start, generic_slack, as_model
        curve = "piecewise" if start.drives["slope"].any() else "exponential"
        kinds = {
            "tendon_scale": (start.muscles["tendon_slack_length"] / generic_slack, TENDON_SCALES),
            "max_force": (start.muscles["max_force"], MAX_FORCES),
            "shape": (start.drives["shape"], SHAPES[curve]),
        }
        self.fitted_already = tuple(
            Parameter(f"{canonical(channel)}.{kind}", value, *limits)
            for kind, (values, limits) in kinds.items()
            for channel, value in zip(job.wiring.channels, values.tolist(), strict=True)
        )
        self.names = tuple(parameter.name for parameter in self.fitted_already)
        values, low, high = np.transpose([(p.value, p.low, p.high) for p in self.fitted_already])
        if keep_geometry:
            tendons = slice(len(generic_slack))
            low[tendons] = high[tendons] = values[tendons]
        self.bounds = Bounds(low, high, np.clip(values, low, high))

        torque = np.concatenate([recording.targets[:, 0] for recording in job.recordings])
        known = np.flatnonzero(np.isfinite(torque))
        rows = known[:: -(-len(known) // _MAX_FRAMES)]
        self._effort = np.vstack([recording.effort for recording in job.recordings])[rows]
        self._inputs = np.vstack([recording.inputs for recording in job.recordings])[rows]
        self._rate_hz = job.recordings[0].rate_hz
        self.measured = torque[rows]
        self.spread = np.full(len(rows), robust_spread(self.measured))

    def predict(self, values: Array) -> Array:
        """Estimate the chosen frames alone, since the model has no memory."""
        return self.model(values).start(self._rate_hz)(self._effort, self._inputs)[:, 0]

    def model(self, values: Array) -> Model:
        """Return the knee under the conditions of the recordings."""
        muscles, drives = self._start.muscles.copy(), self._start.drives.copy()
        scales, muscles["max_force"], drives["shape"] = values.reshape(3, -1)
        muscles["tendon_slack_length"] = scales * self._generic_slack
        return self._as_model(dataclasses.replace(self._start, muscles=muscles, drives=drives))
