"""`auto`: the model that does best in cross-validation on the calibration trials."""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.notes import collecting, note
from nmi_common.params import Choice, param
from nmi_models.estimators.combined.cross_validation import CrossValidation, clearly_better
from nmi_models.estimators.learned import choose_targets
from nmi_models.estimators.parts import Candidate, Part, physiological_candidate
from nmi_models.model import Estimator, Fit, Job, Model, Offer, Wiring

_PHYSIOLOGICAL = "physiological"


class AutoModel(Model):
    """Runs the model that was chosen."""

    @dataclass(frozen=True)
    class Options:
        """Options of `auto`."""

        models: tuple[Choice, ...] = param(
            tuple(map(Choice, ("multiscale", "ridge", _PHYSIOLOGICAL, "hybrid", "ols", "network"))),
            "What to try, in this order. `physiological` is the setup's model, or the first that "
            "fits.",
        )
        budget_s: float = param(
            45.0, "A model that would take the search past this time is left out.", above=0.0
        )

    needs_setup = False

    def __init__(self, channels: tuple[str, ...], chosen: Part) -> None:
        self.wiring = dataclasses.replace(chosen.model.wiring, channels=channels)
        self.chosen, self.holds = chosen, chosen.innermost

    @classmethod
    def choose_wiring(cls, options: Options, offer: Offer) -> Wiring:
        """Read all that any candidate reads."""
        candidates = _candidates(options, offer)
        inputs = dict.fromkeys(column for c in candidates for column in c.wiring.inputs)
        return Wiring(offer.channels, tuple(inputs), candidates[0].wiring.targets)

    @classmethod
    def fit(cls, options: Options, job: Job) -> Fit:
        """Cross-validate each candidate, and fit the best one to the whole job."""
        assert job.offer
        candidates = _candidates(options, job.offer)
        with collecting() as notes:
            best = _choose(candidates, job, options.budget_s)
        _, fit = best.fit(job)
        model = cls(job.wiring.channels, Part(best.name, fit.model))
        return dataclasses.replace(fit, model=model, notes=(*best.notes, *fit.notes, *notes))

    def refitted(self, options: Options, job: Job) -> "AutoModel":
        """Keep the choice."""
        assert job.offer
        best = next(c for c in _candidates(options, job.offer) if c.name == self.chosen.name)
        model = self.chosen.model.refitted(best.options, best.own(job))
        if model is self.chosen.model:
            return self
        return AutoModel(self.wiring.channels, Part(best.name, model))

    def start(self, rate_hz: float) -> Estimator:
        """Start the chosen model."""
        return self.chosen.start(self.wiring, rate_hz)

    def adjusted(self, changes: Mapping[str, Any]) -> "AutoModel":
        """Change the chosen model's live options."""
        return AutoModel(self.wiring.channels, self.chosen.adjusted(changes))

    @property
    def outputs(self) -> tuple[str, ...]:
        """Those of the chosen model."""
        return self.chosen.model.outputs

    def store(self) -> dict[str, Any]:
        """Keep the chosen model alone."""
        return self.chosen.store()

    @classmethod
    def restore(cls, wiring: Wiring, stored: Mapping[str, Any]) -> "AutoModel":
        """Rebuild it."""
        return cls(wiring.channels, Part.restore(stored))


def _choose(candidates: list[Candidate], job: Job, budget_s: float) -> Candidate:
    """Return the first candidate that no later one clearly beats, and note how each did."""
    validation, left_out = CrossValidation(job, budget_s), []
    scores: dict[int, Array] = {}
    for index, candidate in enumerate(candidates):
        job.progress(f"trying {candidate.name}", index / len(candidates))
        try:
            with collecting():  # a fit to one fold has nothing to tell the user
                scores[index] = validation.score(candidate, in_any_time=not scores)
        except NmiError as error:
            left_out.append(f"auto left out {candidate.name}: {error}")
    if not scores:
        raise NmiError(" ".join(left_out))
    winner = functools.reduce(
        lambda holder, other: other if clearly_better(scores[other], scores[holder]) else holder,
        scores,
    )
    best, ranking = candidates[winner], sorted(scores, key=lambda index: -scores[index].mean())
    note(
        *left_out,
        f"auto chose {best.name}. R² over {validation.folds_in_words}, each left out in turn: "
        f"{', '.join(f'{candidates[i].name} {scores[i].mean():.3f}' for i in ranking)}."
        + ("" if ranking[0] == winner else " Those above it did not win clearly enough."),
    )
    return best


def _candidates(options: AutoModel.Options, offer: Offer) -> list[Candidate]:
    """Return the models that give the same targets: those of a physiological one, if any fits."""
    if not offer.targets:
        try:
            offer = dataclasses.replace(
                offer, targets=physiological_candidate(offer).wiring.targets
            )
        except NmiError:
            offer = dataclasses.replace(offer, targets=choose_targets(offer))
    found, refused = [], {}
    for choice in options.models:
        if choice.name == "auto":
            raise NmiError("auto cannot be one of its own models.")
        try:
            physiological = choice.name == _PHYSIOLOGICAL
            candidate = (
                physiological_candidate(offer) if physiological else Candidate.of(choice, offer)
            )
        except NmiError as error:
            refused[choice.name] = str(error)
            continue
        if set(candidate.wiring.targets) == set(offer.targets):
            found.append(candidate)
    if not found:
        raise NmiError(" ".join(f"{name}: {why}" for name, why in refused.items()))
    if refused:
        note(f"auto left out what cannot use these trials: {', '.join(refused)}.")
    return found
