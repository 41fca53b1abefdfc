"""The tuners, behind one function."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError, suggest
from nmi_common.params import param
from nmi_models.model import Fit, Job, Parameter
from nmi_models.tuning.adapters import Subset
from nmi_models.tuning.genetic import evolve
from nmi_models.tuning.gradient import descend
from nmi_models.tuning.objective import Objective, PhysiologicalModel
from nmi_models.tuning.search import FAILED_COST, Search
from nmi_models.tuning.sensitivity import sensitive
from nmi_models.tuning.stochastic import anneal, differential

TUNERS = ("gradient", "genetic", "differential", "annealing")
PULL = "The cost of moving one parameter by half its range, as a share of a target's variance."
STARTS = "Starting points of `gradient`: the generic one, then seeded ones."
_SENSITIVE = "sensitive"


@dataclass(frozen=True)
class TuningOptions:
    """Options that every physiological model has."""

    tuner: str = param("gradient", "How the parameters are searched.", choices=TUNERS)
    free: tuple[str, ...] = param(
        (), "The parameters to fit: names, patterns such as `*.shape`, or `sensitive`. Empty: all."
    )
    generic_pull: float = param(0.003, PULL, at_least=0.0)
    starts: int = param(3, STARTS, at_least=1)
    members: int | None = param(
        None, "The population. Empty: 50 for `genetic`, 140 for `differential`.", at_least=5
    )
    generations: int | None = param(
        None, "Empty: 100 for `genetic`, 300 for `differential` and `annealing`.", at_least=1
    )
    threads: int | None = param(None, "Threads to tune in. Empty: one for each core.", at_least=1)


class TunedModel(PhysiologicalModel):
    """A model whose whole fit is one run of a tuner."""

    @classmethod
    def fit(cls, options: Any, job: Job) -> Fit:
        """Tune from the objective's starting values: the generic ones, or the base's."""
        return tune(cls.objective(options, job), options, job)


def tune(
    objective: Objective, options: TuningOptions, job: Job, start: Mapping[str, float] | None = None
) -> Fit:
    """Return the best model that the chosen tuner finds, with the parameters that were free.

    `start` holds the values of an earlier stage to go on from. The pull stays towards the generic.
    """
    free = Subset(objective, _free_names(objective, options, job))
    search = Search(free, options.generic_pull, options.threads, job)
    if start:
        values = np.array(
            [start.get(n, v) for n, v in zip(free.names, free.bounds.generic, strict=True)]
        )
        search.start = np.clip((values - free.bounds.low) / search.span, 0.0, 1.0)
        options = dataclasses.replace(options, starts=1)
    best = _run(search, options)
    if search.costs(best[None])[0] >= FAILED_COST:
        raise NmiError("The model gives no finite output on this data. Check the angles' units.")
    search.report(1.0)
    values, (low, high, _) = search.values(best), free.bounds
    parameters = tuple(map(Parameter, free.names, values.tolist(), low.tolist(), high.tolist()))
    note = (
        f"Fitted {len(free.names)} of {len(objective.names)} parameters: {', '.join(free.names)}."
    )
    return Fit(free.model(values), parameters, (note,) if options.free else ())


def _run(search: Search, options: TuningOptions) -> Array:
    if options.tuner == "gradient":
        return descend(search, options.starts)
    sizes = {"generations": options.generations} if options.generations else {}
    if options.tuner == "annealing":
        return anneal(search, **sizes)
    sizes |= {"members": options.members} if options.members else {}
    return {"genetic": evolve, "differential": differential}[options.tuner](search, **sizes)


def _free_names(objective: Objective, options: TuningOptions, job: Job) -> list[str]:
    wanted: set[str] = set()
    for pattern in options.free or ("*",):
        if pattern == _SENSITIVE:
            wanted.update(sensitive(objective, job.progress, options.threads))
        elif matches := [name for name in objective.names if fnmatchcase(name, pattern)]:
            wanted.update(matches)
        else:
            way_out = suggest(pattern, [_SENSITIVE, *objective.names])
            raise NmiError(f"free: this model has no parameter {pattern}. {way_out}")
    movable = np.array(objective.names)[objective.bounds.high > objective.bounds.low].tolist()
    if not (names := [name for name in movable if name in wanted]):
        raise NmiError("free leaves no parameter that changes the error. Name some, or omit it.")
    return names
