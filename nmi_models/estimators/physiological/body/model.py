"""`planar-body`: motion prediction by the dynamic body model of Fleischer 2007, §8.1.

The target is the joint's torque. The predicted angle is an output but never a target: each step
restarts from the measured angle, so it would score near 1 whatever the EMG said.
"""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError, argument, map_entry
from nmi_common.kernels.compiled import contiguous, specialise
from nmi_common.notes import note
from nmi_common.params import load
from nmi_common.samples.history import History
from nmi_common.signals import UNITS
from nmi_common.trials import Signal, Trial
from nmi_models.biomechanics.body.dynamics import ANGLES, JOINTS
from nmi_models.biomechanics.body.motion import DIFFERENCE_S, Predictor, joint_torques
from nmi_models.biomechanics.body.muscles import channels_of, muscle_pair, muscle_torque
from nmi_models.biomechanics.body.segments import Body
from nmi_models.biomechanics.body.sensors import INPUTS, input_columns
from nmi_models.estimators.physiological.body.fit import START, MuscleObjective, PredictionOptions
from nmi_models.model import Estimator, Job, Offer, Wiring
from nmi_models.tuning.objective import Objective
from nmi_models.tuning.tuners import TunedModel


class MotionPredictionModel(TunedModel):
    """Two muscles give a joint's torque, and the whole body's dynamics give its next angle."""

    Options = PredictionOptions

    def __init__(
        self, wiring: Wiring, options: PredictionOptions, max_forces: Array, shapes: Array
    ) -> None:
        self.wiring = wiring
        self.options = options
        self.muscles = muscle_pair(options, options.joint, max_forces, shapes)

    @classmethod
    def prepare(cls, options: PredictionOptions, trial: Trial) -> Trial:
        """Give a trial that has no measured torque the body's own, by inverse dynamics."""
        columns = input_columns(trial.signals, trial.name)
        target = f"torque/{options.joint}"
        if target in trial.signals:
            return trial
        torque = _inverse_dynamics(options, trial, columns)
        origin = f"{target} is not measured: it is the planar body's inverse dynamics."
        return Trial(trial.name, {**trial.signals, target: torque}, (*trial.notes, origin))

    def with_targets(self, trial: Trial) -> Trial:
        """Return a trial to score against, with the torque that calibration would give it."""
        return self.prepare(self.options, trial)

    @classmethod
    def choose_wiring(cls, options: PredictionOptions, offer: Offer) -> Wiring:
        """Take the joint's flexor and extensor, both legs, the trunk and the foot contacts."""
        target, channels = f"torque/{options.joint}", channels_of(options.joint)
        if options.joint not in offer.joints:
            raise NmiError(f"planar-body drives {options.joint}, which is not in the setup.")
        if others := [column for column in offer.targets if column != target]:
            raise NmiError(
                f"planar-body is fitted to {target}, not {others[0]}. Leave out "
                f"{argument('targets', '--target')}; the model's `joint` option chooses the joint."
            )
        if missing := [channel for channel in channels if channel not in offer.channels]:
            raise NmiError(
                f"planar-body needs the EMG of {' and '.join(missing)}. Record it, or let "
                f"another muscle stand in, as in {map_entry('OTHER', missing[0])}."
            )
        inputs = input_columns(offer.columns, "A trial")
        if unused := [channel for channel in offer.channels if channel not in channels]:
            note(f"planar-body has two muscles, so unused: {', '.join(unused)}.")
        if options.mass_kg == Body().mass_kg:
            note(f"The body is a generic one of {options.mass_kg:.0f} kg: set mass_kg.")
        note("The predicted angle jumps when a foot lands or lifts. Do not actuate it.")
        return Wiring(channels, inputs, (target,))

    @classmethod
    def objective(cls, options: PredictionOptions, job: Job) -> Objective:
        """Start from equal muscles, or from the base's muscles in the base's body."""
        start = np.array(START)
        if job.base:
            assert isinstance(job.base, cls)
            options, muscles = job.base.options, job.base.muscles
            start = np.concatenate([muscles["max_force"], muscles["shape"]])
        return MuscleObjective(options, start, job, functools.partial(cls, job.wiring, options))

    def start(self, rate_hz: float) -> Estimator:
        """Start at rest in the first frame's posture."""
        options, muscles, joint = self.options, self.muscles, JOINTS.index(self.options.joint)
        predictor = Predictor(options, options.joint, options.step_s, rate_hz)
        fill_torque = specialise(muscle_torque, muscles, np.empty((0, 2)), np.empty(0), np.empty(0))

        def estimate(effort: Array, inputs: Array) -> Array:
            effort, torque = contiguous(effort, len(muscles)), np.empty(len(effort))
            angle = contiguous(inputs, INPUTS)[:, joint].copy().reshape(len(effort))
            fill_torque(muscles, effort, angle, torque)
            return np.column_stack([torque, predictor(inputs, torque)])

        return estimate

    @property
    def outputs(self) -> tuple[str, ...]:
        """The muscles' torque, and the angle that it leads to `step_s` later."""
        return (*self.wiring.targets, f"angle/{self.options.joint}")

    def store(self) -> dict[str, Any]:
        """Keep the body too, so that the profile needs no setup."""
        return {
            "options": dataclasses.asdict(self.options),
            "max_forces": self.muscles["max_force"].tolist(),
            "shapes": self.muscles["shape"].tolist(),
        }

    @classmethod
    def restore(cls, wiring: Wiring, stored: Mapping[str, Any]) -> "MotionPredictionModel":
        """Rebuild, checking the shapes that the kernels rely on."""
        if (len(wiring.channels), len(wiring.inputs)) != (2, INPUTS):
            raise ValueError("the channels and inputs are not those of the planar body")
        options = load(cls.Options, stored["options"], "the profile's body")
        return cls(wiring, options, np.array(stored["max_forces"]), np.array(stored["shapes"]))


def _inverse_dynamics(options: PredictionOptions, trial: Trial, columns: tuple[str, ...]) -> Signal:
    """Differences are centred: a target may look ahead, and must not lag."""
    joint = JOINTS.index(options.joint)
    time = trial.signals[columns[joint]].time
    contacts = History.of(*trial.held(columns[ANGLES:])).held_at(time)
    before, now, after = (
        np.column_stack([*(trial.signals[c].at(time + shift) for c in columns[:ANGLES]), contacts])
        for shift in (-DIFFERENCE_S, 0.0, DIFFERENCE_S)
    )
    known = np.isfinite(before + now + after).all(axis=1)
    if known.sum() < 2:
        raise NmiError(f"{trial.name}: its angles share too little time. Check the time columns.")
    torques = joint_torques(options, before[known], now[known], after[known])
    return Signal(time[known], torques[:, joint], UNITS["torque"])
