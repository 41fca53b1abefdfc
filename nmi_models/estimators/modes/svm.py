"""A soft-margin RBF classifier with one-against-one votes: fitted by libSVM, run from arrays."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nmi_common.arrays import Array, Indices
from nmi_common.kernels.compiled import kernel, specialise
from nmi_models.tuning.folds import folds_by_class

_PENALTIES = (1.0, 10.0, 100.0)
_WIDTHS = (0.1, 0.3, 1.0)  # gamma, times the number of features
_FOLDS = 3


class Setting(NamedTuple):
    """libSVM's C, and its gamma times the number of features."""

    penalty: float
    width: float


def search(rows: Array, labels: Indices) -> Setting:
    """Return the setting that cross-validates best; of equals, the smoothest."""
    settings = itertools.starmap(Setting, itertools.product(_PENALTIES, _WIDTHS))
    return max(settings, key=lambda setting: cross_validate(rows, labels, setting))


def cross_validate(rows: Array, labels: Indices, setting: Setting) -> float:
    """Return the accuracy over contiguous thirds of each class, since neighbours are alike."""
    folds, right = folds_by_class(labels, _FOLDS), 0
    for fold in np.unique(folds):
        held = folds == fold
        if len(np.unique(labels[~held])) < 2:
            right += np.isin(labels[held], labels[~held]).sum()
            continue
        mean, scale = _standardisation(rows[~held])
        machine = _machine((rows[~held] - mean) / scale, labels[~held], setting)
        right += (machine.predict((rows[held] - mean) / scale) == labels[held]).sum()
    return float(right / len(labels))


def fit(rows: Array, labels: Indices, setting: Setting) -> dict[str, Any]:
    """Return what `Svm` runs from. With one class, it always gives that."""
    mean, scale = _standardisation(rows)
    classes = np.unique(labels).tolist()
    fitted = {"classes": classes, "mean": mean, "scale": scale, "gamma": setting.width / len(mean)}
    if len(classes) == 1:
        nothing = np.empty(0)
        return fitted | {"counts": [0], "vectors": nothing, "weights": nothing, "offsets": nothing}
    machine = _machine((rows - mean) / scale, labels, setting)
    sign = -1.0 if len(classes) == 2 else 1.0  # scikit-learn turns libSVM's sign for two classes
    return fitted | {
        "counts": machine.n_support_.tolist(),
        "vectors": machine.support_vectors_,
        "weights": sign * machine.dual_coef_,
        "offsets": sign * machine.intercept_,
    }


def _standardisation(rows: Array) -> tuple[Array, Array]:
    spread = rows.std(axis=0)
    return rows.mean(axis=0), np.where(spread > 1e-9, spread, 1.0)


def _machine(rows: Array, labels: Indices, setting: Setting) -> Any:
    from sklearn.svm import SVC

    gamma = setting.width / rows.shape[1]
    return SVC(C=setting.penalty, gamma=gamma, class_weight="balanced").fit(rows, labels)


class _Arrays(NamedTuple):
    mean: Array
    scale: Array
    gamma: float
    vectors: Array  # (vectors, features), class by class
    starts: Indices  # (classes + 1,) each class's first vector
    weights: Array  # (classes - 1, vectors), as libSVM lays them out
    offsets: Array  # one for each pair of classes
    row: Array  # this and the next two are scratch
    nearness: Array
    votes: Array


class Svm:
    """Gives a row of features its class."""

    def __init__(self, fitted: Mapping[str, Any], features: int) -> None:
        self.classes = [int(label) for label in fitted["classes"]]
        count = len(self.classes)
        starts = np.cumsum([0, *np.abs(np.reshape(fitted["counts"], count))], dtype=np.int64)

        def shaped(key: str, *shape: int) -> Array:
            return np.array(np.reshape(fitted[key], shape), float, order="C")

        self._arrays = _Arrays(
            shaped("mean", features),
            shaped("scale", features),
            float(fitted["gamma"]),
            shaped("vectors", starts[-1], features),
            starts,
            shaped("weights", count - 1, starts[-1]),
            shaped("offsets", count * (count - 1) // 2),
            *map(np.zeros, (features, starts[-1], count)),
        )
        self._kernel = specialise(_classify, self._arrays)

    def __call__(self, features: Array) -> int:
        """Return the class with most votes; of equals the first, as libSVM does."""
        self._arrays.row[:] = features
        return self.classes[self._kernel(self._arrays)]


@kernel
def _classify(svm: _Arrays) -> int:
    row = svm.row
    for column in range(len(row)):
        row[column] = (row[column] - svm.mean[column]) / svm.scale[column]
    for vector in range(len(svm.vectors)):
        distance, support = 0.0, svm.vectors[vector]
        for column in range(len(row)):
            distance += (row[column] - support[column]) * (row[column] - support[column])
        svm.nearness[vector] = np.exp(-svm.gamma * distance)
    svm.votes[:] = 0.0
    pair, best = 0, 0
    for first in range(len(svm.votes)):
        for second in range(first + 1, len(svm.votes)):
            margin = svm.offsets[pair] + _pull(svm, first, second - 1) + _pull(svm, second, first)
            svm.votes[first if margin > 0.0 else second] += 1.0
            pair += 1
        if svm.votes[first] > svm.votes[best]:
            best = first
    return best


@kernel
def _pull(svm: _Arrays, own: int, against: int) -> float:
    total = 0.0
    for vector in range(svm.starts[own], svm.starts[own + 1]):
        total += svm.weights[against, vector] * svm.nearness[vector]
    return total
