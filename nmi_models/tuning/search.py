"""What the tuners share: parameters as shares of their ranges, the cost, and the threads."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from nmi_common.arrays import Array
from nmi_models.model import Job
from nmi_models.tuning.objective import Objective

FAILED_COST = 1e12  # of a run that is not finite: it loses, but can still be compared


def in_threads(work: Callable[[Array], Array], rows: Array, threads: int | None = None) -> Array:
    """Return `work(rows)`, with the rows shared among threads: by default one for each core."""
    count = min(threads or len(os.sched_getaffinity(0)), len(rows))
    if count <= 1:
        return work(rows)
    with ThreadPoolExecutor(count) as pool:
        return np.concatenate(list(pool.map(work, np.array_split(rows, count))))


class Search:
    """An objective on the unit cube, with a pull towards its starting values."""

    def __init__(self, objective: Objective, pull: float, threads: int | None, job: Job) -> None:
        self.objective = objective
        self.threads = threads
        self.span = objective.bounds.high - objective.bounds.low
        self.start = (objective.bounds.generic - objective.bounds.low) / self.span
        self._pull = pull
        self.targets = len(job.wiring.targets)  # their errors add
        self.random = np.random.default_rng(job.seed)
        self._progress = job.progress

    def values(self, unit: Array) -> Array:
        """Return parameters in their own units. Rounding never takes one past a bound."""
        low, high, _ = self.objective.bounds
        return np.asarray(np.clip(low + self.span * unit, low, high))

    def costs(self, units: Array) -> Array:
        """Return the squared error plus the pull, for each row."""
        errors = self.targets * in_threads(self.objective.costs, self.values(units), self.threads)
        errors = np.where(np.isfinite(errors), np.minimum(errors, FAILED_COST), FAILED_COST)
        return np.asarray(errors + np.sum(self.pulls(units) ** 2, axis=1))

    def pulls(self, units: Array) -> Array:
        """Return the terms, shaped (rows, terms), whose squares make up each row's pull."""
        return np.asarray(np.sqrt(self._pull) * self.objective.departures(self.values(units)))

    def population(self, members: int) -> Array:
        """Return the starting values, then uniformly random ones."""
        return np.vstack([self.start, self.random.random((members - 1, len(self.span)))])

    def report(self, done: float) -> None:
        """Report progress. This raises if the work is cancelled."""
        self._progress("fitting", min(done, 1.0))
