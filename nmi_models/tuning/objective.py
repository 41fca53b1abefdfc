"""What a physiological model offers the tuners and the sensitivity analysis."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from nmi_common.arrays import Array
from nmi_models.model import Job, Model


class Bounds(NamedTuple):
    """Limits and starting values, one entry per parameter."""

    low: Array
    high: Array
    generic: Array


class Objective(ABC):
    """A model's parameters against one job's recordings. Safe to call from several threads."""

    names: tuple[str, ...]
    bounds: Bounds
    # The job's finite targets, or a regular subset of them, flattened; and the spread of each.
    measured: Array
    spread: Array

    @abstractmethod
    def predict(self, values: Array) -> Array:
        """Return what the model gives for each of `measured`."""

    @abstractmethod
    def costs(self, population: Array) -> Array:
        """Return the mean squared error, in spreads, of each row of parameters.

        This runs in compiled code that holds no interpreter lock, so threads can share the rows.
        """

    @abstractmethod
    def model(self, values: Array) -> Model:
        """Return the model with these parameters."""

    def jacobian(self, values: Array) -> Array | None:
        """Return d(predict)/d(values), if the model has a quicker way than finite differences."""
        return None

    def departures(self, population: Array) -> Array:
        """Return how far each row of parameters is from what is expected, shaped (rows, terms).

        The tuners add `generic_pull` times their squares to the cost. By default, each term is one
        parameter's distance from its starting value, in halves of its range.
        """
        low, high, generic = self.bounds
        return np.asarray(2.0 * (population - generic) / np.where(high > low, high - low, 1.0))


class PhysiologicalModel(Model):
    """A model with bounded parameters that mean something."""

    @classmethod
    @abstractmethod
    def objective(cls, options: Any, job: Job) -> Objective:
        """Return what to minimise for a job. With a base, it starts from that model's values."""
