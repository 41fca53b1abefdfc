"""Objectives that are built from a prediction alone, or from another objective."""

from collections.abc import Sequence

import numpy as np

from nmi_common.arrays import Array
from nmi_models.model import Model
from nmi_models.tuning.objective import Bounds, Objective


def robust_spread(targets: Array) -> Array:
    """Return each column's standard deviation without its most extreme 2 %. Ignores NaN."""
    low, high = np.nanpercentile(targets, [1, 99], axis=0)
    return np.asarray(np.maximum(np.nanstd(np.clip(targets, low, high), axis=0), 1e-9))


class RowByRow(Objective):
    """An objective whose `predict` spends its time in kernels, and so serves for `costs` too."""

    def costs(self, population: Array) -> Array:
        """Predict with each row in turn."""
        errors = ((self.predict(row) - self.measured) / self.spread for row in population)
        return np.array([np.mean(error**2) for error in errors])


class Subset(Objective):
    """Some of an objective's parameters. The rest stay at their starting values."""

    def __init__(self, whole: Objective, names: Sequence[str]) -> None:
        self._whole = whole
        self._free = [whole.names.index(name) for name in names]
        self.names = tuple(names)
        self.bounds = Bounds(*(values[self._free] for values in whole.bounds))
        self.measured, self.spread = whole.measured, whole.spread

    def predict(self, values: Array) -> Array:
        """Predict with the fixed values filled in."""
        return self._whole.predict(self._filled(values))

    def costs(self, population: Array) -> Array:
        """Score with the fixed values filled in."""
        return self._whole.costs(self._filled(population))

    def model(self, values: Array) -> Model:
        """Return the whole model."""
        return self._whole.model(self._filled(values))

    def jacobian(self, values: Array) -> Array | None:
        """Return the free columns."""
        whole = self._whole.jacobian(self._filled(values))
        return None if whole is None else whole[:, self._free]

    def departures(self, population: Array) -> Array:
        """Return the whole objective's."""
        return self._whole.departures(self._filled(population))

    def _filled(self, values: Array) -> Array:
        filled = np.tile(self._whole.bounds.generic, (*values.shape[:-1], 1))
        filled[..., self._free] = values
        return filled
