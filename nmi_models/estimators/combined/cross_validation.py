"""Cross-validation of several models on the same folds, within a time."""

import dataclasses
import time

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_models.estimators.combined.hybrid import HybridModel
from nmi_models.estimators.parts import Candidate, Part, narrowed, physiological_candidate
from nmi_models.model import Fit, Job
from nmi_models.scores import score_on
from nmi_models.tuning.folds import recording_folds, split

_FOLDS = 3
_SHORT_S, _FOLDS_IF_SHORT = 20.0, 6  # little data cannot spare a third of itself
_CLEAR_GAIN = 0.005  # in R²


def clearly_better(r2: Array, best_r2: Array) -> bool:
    """Say whether R² gains, over the folds, by more than that gain's standard error."""
    gains = r2 - best_r2
    return bool(gains.mean() > max(_CLEAR_GAIN, gains.std(ddof=1) / np.sqrt(len(gains))))


class CrossValidation:
    """The same folds for every candidate, and the time that is left."""

    def __init__(self, job: Job, budget_s: float) -> None:
        self._deadline_s = time.monotonic() + budget_s
        self._job = job
        whole = len(job.recordings) >= _FOLDS
        short = sum(len(r.effort) / r.rate_hz for r in job.recordings) < _SHORT_S
        count = _FOLDS_IF_SHORT if short and not whole else _FOLDS
        self.folds_in_words = (
            f"{count} {'groups of whole trials' if whole else 'contiguous blocks'}"
        )
        folds = recording_folds(job.recordings, count, whole)
        self._folds = [split(job.recordings, hidden) for hidden in folds]
        self._fits: dict[tuple[str, int], tuple[Part, Fit]] = {}
        self._longest_fit_s = 0.0

    def score(self, candidate: Candidate, in_any_time: bool) -> Array:
        """Return each fold's R², against the variance of all folds, as a mean over the targets."""
        errors, wiring = [], self._job.wiring
        for fold, (_, validation) in enumerate(self._folds):
            started_s = time.monotonic()
            if not in_any_time and started_s + self._longest_fit_s > self._deadline_s:
                raise NmiError("there was no time left. Raise budget_s.")
            model = self._fit(candidate, fold).model
            took_s = time.monotonic() - started_s
            # The folds to come, and the last fit, will each take about as long.
            if (
                not in_any_time
                and started_s + took_s * (len(self._folds) - fold + 1) > self._deadline_s
            ):
                raise NmiError(f"one fit took {took_s:.0f} s. Raise budget_s.")
            self._longest_fit_s = max(self._longest_fit_s, took_s)
            scores = score_on(model, [narrowed(r, wiring, model.wiring) for r in validation])
            errors.append([scores[target].rmse ** 2 for target in wiring.targets])
        variance = np.nanvar(np.vstack([r.targets for r in self._job.recordings]), axis=0)
        r2 = np.mean(1 - np.array(errors) / variance, axis=1)
        if not np.isfinite(r2).all():
            raise NmiError("it could not be scored on every fold.")
        return np.asarray(r2)

    def _fit(self, candidate: Candidate, fold: int) -> Part:
        job = dataclasses.replace(self._job, recordings=self._folds[fold][0])
        if candidate.name == "hybrid" and not candidate.options.base:
            base = physiological_candidate(candidate.offer)
            if fitted := self._fits.get((base.name, fold)):
                fit = HybridModel.on_top_of(*fitted, candidate.options, candidate.own(job))
                return Part(candidate.name, fit.model.adjusted(fit.conditions))
        self._fits[candidate.name, fold] = candidate.fit(job)
        return self._fits[candidate.name, fold][0]
