"""`proportional`: proportional myoelectric control, the usual baseline.

A joint's drive is the mean envelope of its agonists less that of its antagonists, in the
amplifier's unit, so that a muscle which only co-contracted is not scaled up to match the others.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError, argument
from nmi_common.notes import note
from nmi_common.params import param
from nmi_common.signals import kind_of, name_of
from nmi_common.trials import Trial
from nmi_models.biomechanics.actions import action
from nmi_models.estimators.learned import LearnedModel, LearnedOptions
from nmi_models.model import Estimator, Job, Offer, Wiring

_PEAK_PERCENTILE = 99.0
_LEAST_SHARE = 0.15  # of the stronger direction's drive; less was no effort of its own


class ProportionalModel(LearnedModel):
    """Torque in proportion to EMG. It needs only rest and one effort, and no torque sensor."""

    @dataclass(frozen=True)
    class Options(LearnedOptions):
        """Options of `proportional`."""

        torque_nm: float | None = param(
            None,
            "The torque that the trial's strongest effort stands for. Empty: fitted to a measured "
            "torque if the trial has one, and otherwise the joint's `max_torque_nm`.",
            above=0.0,
        )

    needs_setup = True
    needs_targets = False
    refits = True

    @classmethod
    def prepare(cls, options: Options, trial: Trial) -> Trial:
        """Leave out measured torques if the user has chosen the scale."""
        unused = trial.columns("torque") if options.torque_nm else []
        return replace(trial, signals={c: s for c, s in trial.signals.items() if c not in unused})

    @classmethod
    def choose_wiring(cls, options: Options, offer: Offer) -> Wiring:
        """Drive the joints that a known muscle turns; if some torques are measured, only those."""
        turned = [j for j in offer.joints if any(action(channel, j) for channel in offer.channels)]
        possible = tuple(f"torque/{joint}" for joint in turned)
        targets = offer.targets or tuple(t for t in possible if t in offer.columns) or possible
        if not targets or any(kind_of(t) != "torque" or name_of(t) not in turned for t in targets):
            raise NmiError(
                "proportional gives a torque for a joint of the setup that a known muscle turns. "
                f"With {', '.join(offer.channels)} that is {', '.join(turned) or 'none'}. Name the "
                f"channels after their muscles, or choose another {argument('model')}."
            )
        used = (c for c in offer.channels if any(action(c, name_of(t)) for t in targets))
        return Wiring(tuple(used), (), targets)

    @classmethod
    def learn(cls, options: Options, job: Job) -> dict[str, Any]:
        """Weigh the channels, and find a gain for each direction."""
        assert job.offer
        assert job.full_effort is not None
        channels, targets = job.wiring.channels, job.wiring.targets
        signs = np.array([[action(c, name_of(t)) for t in targets] for c in channels], float)
        alike = (signs[:, None] == signs).sum(axis=0)
        weights = signs / alike * (job.full_effort / job.full_effort.max())[:, None]
        drives = np.vstack([r.effort for r in job.recordings]) @ weights
        measured = np.vstack([r.targets for r in job.recordings])
        limits_nm = dict(zip(job.offer.joints, job.offer.limits_nm, strict=True))
        gains = [
            _gains(name_of(target), drive, torque, options.torque_nm, limits_nm[name_of(target)])
            for target, drive, torque in zip(targets, drives.T, measured.T, strict=True)
        ]
        return {"weights": weights, "gains": np.transpose(gains)}

    def predictor(self, rate_hz: float) -> Estimator:
        """Keep no state."""
        weights = self.fitted["weights"].reshape(len(self.wiring.channels), -1)
        forward, back = self.fitted["gains"].reshape(2, len(self.wiring.targets))

        def estimate(effort: Array, inputs: Array) -> Array:
            drive = effort @ weights
            return np.asarray(drive * np.where(drive > 0, forward, back))

        return estimate


def _gains(
    joint: str, drive: Array, torque: Array, given_nm: float | None, limit_nm: float
) -> Array:
    """Return N m per unit of drive: in the direction of the joint's name, and against it."""
    parts = np.maximum([drive, -drive], 0.0)
    peaks, known = np.percentile(parts, _PEAK_PERCENTILE, axis=1), np.isfinite(torque)
    if known.any():
        power = np.maximum(np.sum(parts[:, known] ** 2, axis=1), 1e-12)
        worked = peaks > 0
        gains = np.maximum(np.array([1, -1]) * (parts[:, known] @ torque[known]) / power, 0.0)
    else:
        worked = peaks > _LEAST_SHARE * peaks.max()
        gains = (given_nm or limit_nm) / np.maximum(peaks, 1e-12)
        note(
            f"{joint}: the scale is assumed, not measured. The strongest effort in the trial "
            f"counts as {given_nm or limit_nm:g} N m, which the option torque_nm changes."
        )
    for way in np.array(["into", "against"])[~worked]:
        note(f"The trial holds no effort {way} {joint}, so that direction gets no torque.")
    return np.asarray(gains * worked)
