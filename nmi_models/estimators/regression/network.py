"""`network`: two tanh layers and a linear output, after Ziai 2011, §3.5.

scikit-learn's network cannot stop its quasi-Newton solver early, so this gives scipy the gradient.
Departures: limited-memory BFGS; validation on contiguous blocks; targets in units of their spread.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_common.params import param
from nmi_models.estimators.learned import LearnedOptions
from nmi_models.estimators.regression.scaled import Curve, ScaledModel
from nmi_models.model import Job
from nmi_models.tuning.folds import fold_numbers

_DECAY = 1e-4
_BLOCKS, _VALIDATION_BLOCKS = 20, (3, 10, 16)
_PATIENCE = 20  # iterations: the first few of a limited-memory search gain little
_MOST_ITERATIONS = 200


class NetworkModel(ScaledModel):
    """The best of several small networks, each stopped when it no longer gains on unseen rows."""

    @dataclass(frozen=True)
    class Options(LearnedOptions):
        """Options of `network`."""

        units: tuple[int, int] = param((8, 4), "The two layers' sizes.", at_least=1, at_most=64)
        restarts: int = param(10, "How many seeded starts are trained.", at_least=1)

    @classmethod
    def learn_curve(cls, options: Options, job: Job, rows: Array, targets: Array) -> dict[str, Any]:
        """Keep the start with the least error on the validation blocks."""
        sizes = (rows.shape[1], *options.units, targets.shape[1])
        random, results = np.random.default_rng(job.seed), []
        for restart in range(options.restarts):
            job.progress("fitting", restart / options.restarts)
            start = [random.normal(0, m**-0.5, (m + 1) * n) for m, n in pairwise(sizes)]
            results.append(_train(np.concatenate(start), sizes, rows, targets))
        _, weights = min(results, key=lambda result: result[0])
        return {"units": list(options.units), "weights": weights}

    def curve(self) -> Curve:
        """Run the layers."""
        sizes = (len(self.wiring.channels), *self.fitted["units"], len(self.wiring.targets))
        layers = _layers(np.asarray(self.fitted["weights"]), sizes)
        return lambda rows: _signals(layers, rows)[-1]


def loss(weights: Array, sizes: Sequence[int], rows: Array, targets: Array) -> tuple[float, Array]:
    """Return the mean squared error plus the weight decay, and its gradient."""
    layers, gradient = _layers(weights, sizes), 2.0 * _DECAY * weights
    *signals, output = _signals(layers, rows)
    errors = output - targets
    slope = 2.0 * errors / errors.size
    for index, (by_matrix, by_bias) in reversed(list(enumerate(_layers(gradient, sizes)))):
        by_matrix += signals[index].T @ slope
        by_bias += slope.sum(axis=0)
        if index:
            slope = slope @ layers[index][0].T * (1.0 - signals[index] ** 2)
    return float(np.mean(errors**2) + _DECAY * weights @ weights), gradient


def _train(start: Array, sizes: Sequence[int], rows: Array, targets: Array) -> tuple[float, Array]:
    """Return the least validation error on the way, and the weights that had it."""
    from scipy.optimize import minimize

    held = np.isin(fold_numbers(len(rows), _BLOCKS), _VALIDATION_BLOCKS)
    held[-1] |= not held.any()
    unseen, wanted = rows[held], targets[held]
    best, waited = (np.inf, start), 0

    def watch(weights: Array) -> None:
        nonlocal best, waited
        error = float(np.mean((_signals(_layers(weights, sizes), unseen)[-1] - wanted) ** 2))
        best, waited = ((error, weights.copy()), 0) if error < best[0] else (best, waited + 1)
        if waited >= _PATIENCE:
            raise StopIteration

    with contextlib.suppress(StopIteration):  # scipy catches it itself only from 1.11
        minimize(
            loss,
            start,
            (sizes, rows[~held], targets[~held]),
            method="L-BFGS-B",
            jac=True,
            callback=watch,
            options={"maxiter": _MOST_ITERATIONS},
        )
    return best


def _layers(weights: Array, sizes: Sequence[int]) -> list[tuple[Array, Array]]:
    """Return views of each layer's matrix and bias."""
    layers, start = [], 0
    for inputs, outputs in pairwise(sizes):
        end = start + (inputs + 1) * outputs
        block, start = weights[start:end].reshape(inputs + 1, outputs), end
        layers.append((block[:-1], block[-1]))
    return layers


def _signals(layers: Sequence[tuple[Array, Array]], rows: Array) -> list[Array]:
    """Return the inputs, taken from 0..1 to ±1, and then each layer's output."""
    signals = [2.0 * rows - 1.0]
    for matrix, bias in layers[:-1]:
        signals.append(np.tanh(signals[-1] @ matrix + bias))
    return [*signals, signals[-1] @ layers[-1][0] + layers[-1][1]]
