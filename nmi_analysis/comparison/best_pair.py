"""The two channels that predict best, chosen on the training trials alone."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from nmi_analysis.comparison.result import BASELINE
from nmi_common.errors import NmiError, argument
from nmi_common.notes import collecting
from nmi_common.params import Choice
from nmi_common.setups import Setup
from nmi_common.trials import Trial
from nmi_models.calibration.preparation import prepare
from nmi_models.estimators.parts import narrowed
from nmi_models.model import MODELS, Job, Progress, Recording, Wiring
from nmi_models.scores import predicted_targets, score_columns
from nmi_models.tuning.folds import FIFTHS, held_back, split


def best_pair(
    training: Sequence[Trial], setup: Setup, targets: Sequence[str], progress: Progress
) -> tuple[str, ...]:
    """Return the pair with which the baseline has the highest R² over contiguous folds.

    Ziai (2011, §5.1) chose the pair on the test data, which flatters it.
    """
    options = MODELS.options(Choice(BASELINE), "model")
    with collecting():  # each model's own entry has these notes
        job = prepare(training, setup, MODELS.get(BASELINE), options, targets).job
    pairs = list(itertools.combinations(job.wiring.channels, 2))
    if not pairs:
        raise NmiError(
            "The trials have one usable channel, so no pair. Leave out "
            f"{argument('best_pair', '--best-pair')}."
        )
    scores = []
    for index, pair in enumerate(pairs):
        progress("choosing a pair", index / len(pairs))
        wiring = dataclasses.replace(job.wiring, channels=pair)
        recordings = [narrowed(r, job.wiring, wiring) for r in job.recordings]
        scores.append(_cross_validated_r2(wiring, recordings))
    return pairs[int(np.argmax(scores))]


def _cross_validated_r2(wiring: Wiring, recordings: Sequence[Recording]) -> float:
    model_type = MODELS.get(BASELINE)
    predicted, measured = [], []
    for fold in range(FIFTHS):
        hidden = [held_back(np.zeros(len(r.effort)), fold + n) for n, r in enumerate(recordings)]
        shown, validation = split(recordings, hidden)
        model = model_type.fit(model_type.Options(), Job(wiring, shown, 0, lambda *_: None)).model
        predicted.append(predicted_targets(model, validation))
        measured += [recording.targets for recording in validation]
    scores = score_columns(wiring.targets, np.vstack(predicted), np.vstack(measured))
    return float(np.mean([result.r2 for result in scores.values()]))
