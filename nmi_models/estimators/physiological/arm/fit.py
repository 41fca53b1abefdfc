"""The arm as an objective for the tuners."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from nmi_common.arrays import Array, Records
from nmi_common.errors import NmiError, argument
from nmi_common.names import canonical
from nmi_common.signals import kind_of, name_of
from nmi_models.estimators.physiological.arm import dynamics, tables
from nmi_models.estimators.physiological.arm.parameters import Arm, ArmOptions, ArmSwitches
from nmi_models.estimators.physiological.arm.tables import ELBOW, FOREARM
from nmi_models.model import Job, Model, Wiring
from nmi_models.scores import predicted_targets
from nmi_models.tuning.objective import Bounds, Objective

_SUPINATION_ARM_M = 0.004
_SUPINATION_ARMS_M = (0.0, 0.015)
_SCANNED_SHARES = np.geomspace(0.03, 0.9, 10)
_SCAN_ROUNDS = 2
_MIN_SPREAD = 1e-6
_Build = Callable[[Wiring, Arm, ArmSwitches], Model]


class ArmObjective(Objective):
    """Errors of the free-running angle, or of the torque at the measured angle."""

    def __init__(self, options: ArmOptions, job: Job, build: _Build, base: Arm | None) -> None:
        self._recordings, self._wiring, self._build = job.recordings, job.wiring, build
        self._joint_names = [name_of(target) for target in job.wiring.targets]
        self._switches = ArmSwitches(False, options.correction_rad_s, options.load_kg)
        targets = np.vstack([recording.targets for recording in job.recordings])
        self._known = np.isfinite(targets)
        spreads = np.maximum(np.nanstd(targets, axis=0), _MIN_SPREAD)
        self._weights = 1.0 / spreads**2 / self._known.sum()
        self.measured = targets[self._known]
        self.spread = np.broadcast_to(spreads, targets.shape)[self._known]
        self._start = self._generic(options, targets)
        limits = self._limits(options)
        if job.base and base:
            self._check_base(job.base.wiring, base.form)
            self._start = base
        self.names = tuple(limits)
        low, high = np.transpose(list(limits.values()))
        start = [
            self._places(name, self._start.muscles, self._start.joints)[0][0] for name in limits
        ]
        self.bounds = Bounds(low, high, np.clip(start, low, high))
        if options.form == "extended" and not job.base:
            self.bounds = self.bounds._replace(generic=self._with_scanned_gains())

    def predict(self, values: Array) -> Array:
        """Run the model as it would run live."""
        return np.asarray(predicted_targets(self.model(values), self._recordings)[self._known])

    def costs(self, population: Array) -> Array:
        """Run all the rows side by side."""
        rows = self._records(population)
        arm, totals = self._start, np.zeros(len(population))
        for recording in self._recordings:
            arms = arm.at_rest(self._wiring, self._switches, recording.rate_hz, rows)
            angles = arm.angles(self._wiring, recording.inputs)
            dynamics.add_errors(
                arms, recording.effort, angles, recording.targets, self._weights, totals
            )
        return totals

    def model(self, values: Array) -> Model:
        """Return the model on EMG alone."""
        muscles, joints = self._records(values[None])
        arm = dataclasses.replace(self._start, muscles=muscles[0], joints=joints[0])
        return self._build(self._wiring, arm, self._switches)

    def _with_scanned_gains(self) -> Array:
        """Find gains that move the arm at all: one that lies on a stop shows a tuner no slope."""
        values = self.bounds.generic
        gains = [index for index, name in enumerate(self.names) if name.endswith(".gain")]
        for index in gains * _SCAN_ROUNDS:
            candidates = np.tile(values, (len(_SCANNED_SHARES), 1))
            candidates[:, index] = self.bounds.high[index] * _SCANNED_SHARES
            values = candidates[np.argmin(self.costs(candidates))]
        return values

    @property
    def _moving(self) -> bool:
        return kind_of(self._wiring.targets[0]) == "angle"

    def _generic(self, options: ArmOptions, targets: Array) -> Arm:
        channels = [canonical(channel) for channel in self._wiring.channels]
        names, muscles, joints = tables.generic_records(self._joint_names, channels, options.form)
        offsets = {ELBOW: options.elbow_offset_deg, FOREARM: options.forearm_offset_deg}
        joints["sensor_offset"] = [math.radians(offsets[joint]) for joint in self._joint_names]
        if options.form == "extended" and self._moving:
            joints["low"], joints["high"] = (
                np.nanpercentile(targets, [2, 98], axis=0) + joints["sensor_offset"]
            )
        if options.biceps_supinates and len(joints) == 2 and "biceps" in channels:
            muscles["supination_arm"][names.index("biceps")] = _SUPINATION_ARM_M
        return Arm(options.form, names, muscles, joints)

    def _limits(self, options: ArmOptions) -> dict[str, tuple[float, float]]:
        arm = self._start
        if options.form == "published":
            limits = tables.published_bounds([*arm.muscle_names, *self._joint_names])
        else:
            driven = [
                name
                for name, channel in zip(arm.muscle_names, arm.muscles["channel"], strict=True)
                if channel >= 0
            ]
            joints = dict(zip(self._joint_names, arm.joints, strict=True))
            limits = tables.extended_bounds(driven, joints, self._moving)
        if arm.muscles["supination_arm"].any():
            limits["biceps.supination_arm"] = _SUPINATION_ARMS_M
        return limits

    def _check_base(self, wiring: Wiring, form: str) -> None:
        own = self._wiring.channels, self._wiring.targets, self._start.form
        if (wiring.channels, wiring.targets, form) != own:
            raise NmiError(
                "The base profile has other channels, targets or another form. Leave out "
                f"{argument('base')}."
            )

    def _records(self, population: Array) -> tuple[Records, Records]:
        muscles, joints = (
            np.tile(rows, (len(population), 1))
            for rows in (self._start.muscles, self._start.joints)
        )
        for name, values in zip(self.names, population.T, strict=True):
            for place in self._places(name, muscles, joints):
                place[..., 0] = values
        return muscles, joints

    def _places(self, name: str, muscles: Records, joints: Records) -> list[Array]:
        """Return a view, with a last axis of one, of each field that a parameter sets."""
        owners, _, field = name.partition(".")
        places = []
        for owner in owners.split("+"):
            records, names = (
                (joints, self._joint_names)
                if owner in self._joint_names
                else (muscles, list(self._start.muscle_names))
            )
            places.append(records[field][..., names.index(owner), None])
        return places
