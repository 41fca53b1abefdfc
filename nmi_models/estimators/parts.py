"""One model inside another, which reads some of the outer one's channels and inputs."""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmi_common.errors import NmiError
from nmi_common.params import Choice
from nmi_models.model import (
    MODELS,
    Estimator,
    Fit,
    Job,
    Model,
    Offer,
    Recording,
    Wiring,
    stored_wiring,
)

_PHYSIOLOGICAL = ("nms-stiff", "arm-hill", "wrist-isometric")


@dataclass(frozen=True)
class Part:
    """A fitted model under its registry name."""

    name: str
    model: Model

    @property
    def innermost(self) -> str:
        """The name of the model that has the live options."""
        return self.model.holds or self.name

    def start(self, outer: Wiring, rate_hz: float) -> Estimator:
        """Return an estimator that takes the outer model's effort and inputs."""
        own, estimate = self.model.wiring, self.model.start(rate_hz)
        if (own.channels, own.inputs) == (outer.channels, outer.inputs):
            return estimate
        channels, read = _places(own.channels, outer.channels), _places(own.inputs, outer.inputs)
        return lambda effort, inputs: estimate(effort.take(channels, 1), inputs.take(read, 1))

    def adjusted(self, changes: Mapping[str, Any]) -> "Part":
        """Return the part with some of its live options changed."""
        return Part(self.name, self.model.adjusted(changes))

    def adjusted_alike(self, changes: Mapping[str, Any]) -> "Part":
        """Do as `adjusted`, but skip each change that would make the model read other columns."""
        part = self
        for key, value in changes.items():
            changed = part.adjusted({key: value})
            part = changed if changed.model.wiring == self.model.wiring else part
        return part

    def store(self) -> dict[str, Any]:
        """Return the part as a profile keeps it."""
        wiring = dataclasses.asdict(self.model.wiring)
        return {"model": self.name, "wiring": wiring, "fitted": self.model.store()}

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> "Part":
        """Rebuild what `store` returned."""
        wiring = stored_wiring(stored["wiring"])
        return cls(stored["model"], MODELS.get(stored["model"]).restore(wiring, stored["fitted"]))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A model that has accepted an offer, and is not yet fitted."""

    name: str
    options: Any
    wiring: Wiring
    notes: tuple[str, ...]
    offer: Offer

    @classmethod
    def of(cls, choice: Choice, offer: Offer) -> "Candidate":
        """Raise NmiError, with the model's reason, if it can make nothing of the offer."""
        options, notes = MODELS.options(choice, "model"), list[str]()
        wiring = MODELS.get(choice.name).wire(options, offer, notes)
        return cls(choice.name, options, wiring, tuple(notes), offer)

    def own(self, job: Job) -> Job:
        """Return the outer model's job with this model's columns."""
        recordings = [narrowed(r, job.wiring, self.wiring) for r in job.recordings]
        return Job(self.wiring, recordings, job.seed, job.progress, offer=self.offer)

    def fit(self, job: Job) -> tuple[Part, Fit]:
        """Fit to the outer model's job. The part is set to the conditions of its trials."""
        fit = MODELS.get(self.name).fit(self.options, self.own(job))
        return Part(self.name, fit.model.adjusted(fit.conditions)), fit


def physiological_candidate(offer: Offer) -> Candidate:
    """Return the setup's model if that is physiological, or else the first that takes the offer."""
    if offer.usual and MODELS.get(offer.usual.name).needs_setup:
        return Candidate.of(offer.usual, offer)
    for name in _PHYSIOLOGICAL:
        with suppress(NmiError):
            return Candidate.of(Choice(name), offer)
    raise NmiError(
        f"None of {', '.join(_PHYSIOLOGICAL)} can use these channels and targets. Calibrate one of "
        "them to see why, or choose a learned model."
    )


def narrowed(recording: Recording, outer: Wiring, inner: Wiring) -> Recording:
    """Return the columns of a recording that `inner` names."""
    return Recording(
        recording.rate_hz,
        recording.effort.take(_places(inner.channels, outer.channels), 1),
        recording.inputs.take(_places(inner.inputs, outer.inputs), 1),
        recording.targets.take(_places(inner.targets, outer.targets), 1),
    )


def _places(wanted: Sequence[str], among: Sequence[str]) -> Any:
    return np.array([among.index(name) for name in wanted], np.int64)
