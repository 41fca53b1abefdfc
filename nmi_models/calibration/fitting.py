"""Calibration: fit a model to trials, and score it on the data held back."""

import dataclasses
from collections.abc import Mapping, Sequence
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from nmi_common import params
from nmi_common.errors import NmiError, argument
from nmi_common.names import split_side
from nmi_common.notes import collecting, note
from nmi_common.setups import Setup, chosen, load_setup
from nmi_common.signals import EMG_KINDS, name_of
from nmi_common.trials import Trial, as_trials
from nmi_models.calibration.needs import check_base, open_setup
from nmi_models.calibration.preparation import prepare
from nmi_models.calibration.screening import hold_back
from nmi_models.estimators.parts import narrowed
from nmi_models.model import MODELS, Fit, Job, Model, Progress
from nmi_models.profile import Profile, Report
from nmi_models.runtime.vetting import vet
from nmi_models.scores import Score, score_on
from nmi_models.tuning.tuners import TuningOptions


def calibrate(
    trials: Trial | Sequence[Trial],
    setup: Setup | str | Path | None = None,
    *,
    model: str | None = None,
    targets: Sequence[str] = (),
    base: Profile | None = None,
    reference: Trial | Sequence[Trial] = (),
    tuner: str = "",
    free: Sequence[str] = (),
    changes: Mapping[str, Any] | None = None,
    seed: int = 0,
    progress: Progress = lambda stage, done: None,
) -> Profile:
    """Fit a profile to one person's trials, and score it on a contiguous fifth held back of each.

    `trials` is one trial or data frame, or several. Each has EMG (`emg/CHANNEL` in any one unit, or
    `envelope/CHANNEL`), the model's inputs (`angle/JOINT`, rad) and what it is to predict
    (`torque/JOINT`, N m), as one value per sample at any rate. `setup` is a `Setup`, its name or
    its path; a learned `model` needs none. `model` and `targets` replace the setup's model and the
    columns that the model would choose.

    `reference` holds the contractions that set full effort. With `base`, an earlier profile of the
    same person, the geometry is kept and the rest refitted; `modes` holds it as it is. `tuner` and
    `free` replace the model's options of those names, and `changes` any others, such as `subject`.
    A model's `side`, if not given, is that of the trials' EMG. `progress` is called with a stage's
    name and the share of it that is done.

    >>> profile = nmi.calibrate(nmi.read_trial("walk36"), "leg")
    >>> profile.model_name
    'nms-stiff'
    >>> profile.report.held_out["torque/knee_flexion"].r2 > 0.8
    True
    """
    trials = as_trials(trials, "trials")
    none_given = isinstance(reference, Sequence | None) and not reference
    full_effort_trials = [] if none_given else as_trials(reference, "reference")
    if seed < 0:
        raise NmiError(f"The seed must be 0 or more, not {seed}.")
    if not isinstance(setup, Setup | str | Path | None):
        raise NmiError(f"`setup` must be a Setup, its name or its path, not {setup!r:.40}.")
    if isinstance(setup, str | Path):
        setup = load_setup(setup) if setup else None
    setup = setup or open_setup(trials[0], model, targets)
    choice = chosen(setup.model, model)
    model_type = MODELS.get(choice.name)
    options = _for_person(model_options(setup, model, tuner, free), changes, trials, choice.name)
    held = check_base(choice.name, base)
    progress("filtering the EMG", 0.0)
    with collecting() as notes:
        prepared = prepare(trials, setup, model_type, options, targets, held, full_effort_trials)
        earlier = base.model if base else None
        job = dataclasses.replace(prepared.job, seed=seed, progress=progress, base=earlier)
        fit, held_out = _fit_and_score(model_type, options, job)
    report = Report(
        setup=setup.name,
        trials=tuple(trial.name for trial in trials),
        created=now(),
        seed=seed,
        matched=prepared.matched,
        held_out=held_out,
        parameters=fit.parameters,
        notes=tuple(notes),
    )
    profile = Profile(choice.name, fit.model, prepared.front_end, report, prepared.signature)
    if doubt := vet(profile):
        report = dataclasses.replace(report, notes=(*notes, f"{doubt.detail}."))
    return dataclasses.replace(profile, report=report)


def _fit_and_score(model_type: type[Model], options: Any, job: Job) -> tuple[Fit, dict[str, Score]]:
    """Fit with a fifth held back, and score that. Then let the model learn from all of the job."""
    training, validation = hold_back(job.recordings, job.wiring)
    fit = model_type.fit(options, dataclasses.replace(job, recordings=training))
    note(*fit.notes)
    as_fitted = fit.model.adjusted(fit.conditions)
    if as_fitted.wiring != job.wiring:
        validation = [narrowed(recording, job.wiring, as_fitted.wiring) for recording in validation]
    held_out = score_on(as_fitted, validation)
    final = fit.model if fit.conditions else fit.model.refitted(options, job)
    if final is not fit.model:
        note("After it was scored, the model was fitted again with nothing held back.")
    return dataclasses.replace(fit, model=final), held_out


def now() -> str:
    """Return the time as a report gives it."""
    return datetime.now(timezone.utc).isoformat(timespec="seconds")


def model_options(setup: Setup, model: str | None, tuner: str, free: Sequence[str]) -> Any:
    """Return the options of the chosen model, with the tuner and parameters that the user named."""
    choice = chosen(setup.model, model)
    options = MODELS.options(choice, str(setup.path))
    changes = {key: value for key, value in {"tuner": tuner, "free": list(free)}.items() if value}
    if not changes:
        return options
    if not isinstance(options, TuningOptions):
        raise NmiError(
            f"{choice.name} has no tuner. Leave out {argument('tuner')} and {argument('free')}."
        )
    return params.changed(options, changes, choice.name)


def _for_person(
    options: Any, changes: Mapping[str, Any] | None, trials: Sequence[Trial], model: str
) -> Any:
    changes = dict(changes or {})
    known = {field.name for field, _ in params.declarations(options)}
    sides = {split_side(name_of(c))[1] for trial in trials for c in trial.columns(*EMG_KINDS)}
    if "side" not in known:  # it has chosen the trials' columns, which is all that it means here
        changes.pop("side", None)
    elif options.side is None and len(sides - {None}) == 1:
        changes.setdefault("side", (sides - {None}).pop())
    if unknown := [key for key in changes if key not in known]:
        raise NmiError(f"{model} has no option {unknown[0]}. Leave it out, or change the model.")
    return params.changed(options, changes, model) if changes else options
