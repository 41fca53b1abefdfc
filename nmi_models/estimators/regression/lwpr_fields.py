"""The learning rules of locally weighted projection regression, one sample at a time.

After Vijayakumar, D'Souza & Schaal 2005, with a diagonal metric D = M², meta-learning of the
rates, and no pruning. Departures: the fields have a fixed capacity, and leverage is kept below 1.
"""

import math
from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array, Indices, Records, float_records
from nmi_common.kernels.compiled import kernel

CUTOFF = 0.001  # a field neither learns nor speaks below this activation
_NEW_FIELD_BELOW, _INHERIT_ABOVE = 0.1, 0.01
_FIRST_FORGETTING, _LAST_FORGETTING, _ANNEALING = 0.999, 0.99999, 1e-4
_FIRST_RATE, _META_RATE, _PENALTY = 50.0, 250.0, 1e-6
_MOST_LEVERAGE = 0.99

_FIELD = float_records("mean", "forgetting", "fit_errors", "projections")
_AXIS = float_records("centre", "mean", "root", "rate", "memory")  # root is M
# With the score z and the target's residual t: spread is Σwz², covariance Σwzt, errors the
# leave-one-out Σwt², and the traces are the paper's H and R.
_PROJECTION = float_records(
    *("weight", "samples", "spread", "covariance", "slope", "errors", "trace", "square_trace"),
    *("score", "residual"),
)
_LINK = float_records("direction", "direction_sum", "loading", "loading_sum")


class Fields(NamedTuple):
    """Receptive fields for one target."""

    used: Indices  # (1,)
    own: Records  # (capacity,)
    axes: Records  # (capacity, inputs)
    projections: Records  # (capacity, inputs)
    links: Records  # (capacity, projections, inputs)
    left: Array  # (inputs,), what the projections so far leave of a sample


def no_fields(inputs: int, metric: float, capacity: int, adapt: bool = True) -> Fields:
    """Return room for fields that start with D = `metric`, and keep it unless they `adapt`."""
    own, axes = np.zeros(capacity, _FIELD), np.zeros((capacity, inputs), _AXIS)
    projections = np.zeros((capacity, inputs), _PROJECTION)
    links = np.zeros((capacity, inputs, inputs), _LINK)
    own["forgetting"], own["projections"] = _FIRST_FORGETTING, min(2, inputs)
    axes["root"], axes["rate"] = math.sqrt(metric), _FIRST_RATE * adapt
    projections["spread"] = 1e-10
    links["direction"] = links["loading"] = np.eye(inputs)
    return Fields(np.zeros(1, np.int64), own, axes, projections, links, np.zeros(inputs))


@kernel
def update(fields: Fields, rows: Array, targets: Array) -> None:
    """Learn from each row in turn, and add a field wherever none answers."""
    inputs = len(fields.left)
    for sample in range(len(rows)):
        row, strongest, parent, parent_weight = rows[sample], 0.0, -1, _INHERIT_ABOVE
        for index in range(fields.used[0]):
            axes, distance = fields.axes[index], 0.0
            for i in range(inputs):
                distance += (axes[i].root * (row[i] - axes[i].centre)) ** 2
            weight = math.exp(-0.5 * distance)
            strongest = max(strongest, weight)
            if weight > parent_weight and fields.projections[index, 0].samples > 2 * inputs:
                parent, parent_weight = index, weight
            if weight > CUTOFF:
                _learn(fields, index, row, targets[sample], weight)
        if strongest <= _NEW_FIELD_BELOW and fields.used[0] < len(fields.own):
            _add_field(fields, parent, row, targets[sample])


@kernel
def _add_field(fields: Fields, parent: int, row: Array, target: float) -> None:
    index = fields.used[0]
    fields.used[0] += 1
    fields.own[index].mean = target
    for i in range(len(row)):
        axis = fields.axes[index, i]
        axis.centre = row[i]
        if parent >= 0:
            axis.root, axis.rate = fields.axes[parent, i].root, fields.axes[parent, i].rate


@kernel
def _learn(fields: Fields, index: int, row: Array, target: float, weight: float) -> None:
    field, axes, left = fields.own[index], fields.axes[index], fields.left
    count, keep = int(field.projections), field.forgetting
    projections, links = fields.projections[index, :count], fields.links[index]
    for projection in projections:
        projection.weight = keep * projection.weight + weight
    share = weight / projections[0].weight
    field.mean += share * (target - field.mean)
    for i in range(len(row)):
        axes[i].mean += share * (row[i] - axes[i].mean)
        left[i] = row[i] - axes[i].mean
    _regress(projections, links, left, target - field.mean, weight, keep)
    if _has_settled(projections[0].samples, keep):
        for i in range(len(row)):
            left[i] = row[i] - axes[i].mean
        error = target - field.mean - _project(projections, links, left)
        _adapt_metric(fields, index, row, weight, error)
    for projection in projections:
        projection.samples = keep * projection.samples + 1.0
    field.forgetting += _ANNEALING * (_LAST_FORGETTING - keep)
    if count < len(row) and _last_projection_pays(projections, keep):
        field.projections += 1.0


@kernel
def _has_settled(samples: float, keep: float) -> bool:
    return samples * (1.0 - keep) > 0.1


@kernel
def _last_projection_pays(projections: Records, keep: float) -> bool:
    last, before = projections[-1], projections[-2]
    return bool(
        last.samples > max(0.99 * projections[0].samples, 0.5 / (1.0 - keep))
        and last.errors / last.weight < 0.5 * before.errors / before.weight
    )


@kernel
def _regress(
    projections: Records, links: Records, left: Array, residual: float, weight: float, keep: float
) -> None:
    """Take one step of partial least squares. The residuals are those of the old projections."""
    for r in range(len(projections)):
        projection, score, length = projections[r], 0.0, 0.0
        for i in range(len(left)):
            score += links[r, i].direction * left[i]
        projection.spread = keep * projection.spread + weight * score**2
        projection.covariance = keep * projection.covariance + weight * score * residual
        for i in range(len(left)):
            link = links[r, i]
            link.direction_sum *= 0.9 + 0.1 * keep
            link.direction_sum += weight * residual * left[i]
            link.loading_sum = keep * link.loading_sum + weight * score * left[i]
            left[i] -= score * link.loading
            link.loading = link.loading_sum / projection.spread
            length += link.direction_sum**2
        if length > 1e-24:
            for i in range(len(left)):
                links[r, i].direction = links[r, i].direction_sum / math.sqrt(length)
        residual -= projection.slope * score
        projection.residual = residual
        projection.slope = projection.covariance / projection.spread


@kernel
def _project(projections: Records, links: Records, left: Array) -> float:
    """Return the local line's rise at `left`, and keep the scores."""
    rise = 0.0
    for r in range(len(projections)):
        score = 0.0
        if projections[r].samples > 2 * len(left):
            for i in range(len(left)):
                score += links[r, i].direction * left[i]
            for i in range(len(left)):
                left[i] -= score * links[r, i].loading
        projections[r].score = score
        rise += projections[r].slope * score
    return rise


@kernel
def _adapt_metric(fields: Fields, index: int, row: Array, weight: float, error: float) -> None:
    """Descend the leave-one-out error. `first` and `second` are its derivatives by the weight."""
    field = fields.own[index]
    projections, keep = fields.projections[index, : int(field.projections)], field.forgetting
    field.fit_errors = keep * field.fit_errors + weight * error**2
    reach = trace = square_trace = 0.0
    for projection in projections:
        projection.errors = keep * projection.errors + weight * projection.residual**2
        if _has_settled(projection.samples, keep):
            scaled = projection.score / projection.spread
            reach += scaled * projection.score
            trace += scaled * projection.trace
            square_trace += scaled**2 * projection.square_trace
    total, errors, unseen = projections[0].weight, projections[-1].errors, projections[-1].residual
    trust = min(1.0, (field.fit_errors / (errors + 1e-10)) ** 4)
    first = -errors / total**2 + (unseen**2 - 2.0 * error * trace - 2.0 * square_trace) / total
    second = errors / total**3 + (4.0 * error * trace - 2.0 * unseen**2) / total**2
    second += (4.0 * error * trace + 2.0 * error**2) * reach / total
    _step(fields.axes[index], row, weight, total, trust, first, second)
    gain = trust / (1.0 - min(weight * reach, _MOST_LEVERAGE))
    for projection in projections:
        if _has_settled(projection.samples, keep):
            term = weight * unseen * projection.score
            projection.trace = keep * projection.trace + gain * term
            projection.square_trace = keep * projection.square_trace + gain * term**2


@kernel
def _step(
    axes: Records,
    row: Array,
    weight: float,
    total: float,
    trust: float,
    first: float,
    second: float,
) -> None:
    """Move each of M's entries at its own rate, which is learned too."""
    penalty, widest = _PENALTY / len(row) * weight / total, 0.0
    for axis in axes:
        widest = max(widest, abs(axis.root))
    for i in range(len(row)):
        axis = axes[i]
        if axis.rate == 0.0:
            continue
        square = (row[i] - axis.centre) ** 2
        by_root = -weight * axis.root * square
        slope = by_root * first + 4.0 * penalty * axis.root**3
        curvature = weight * square * (axis.root**2 * square - 1.0) * first + by_root**2 * second
        curvature += 12.0 * penalty * axis.root**2
        change = min(max(_META_RATE * trust * slope * axis.memory, -0.1), 0.1)
        axis.rate = min(max(axis.rate * math.exp(-change), math.exp(-10.0)), math.exp(10.0))
        step = axis.rate * slope * trust
        axis.memory = axis.memory * max(0.0, 1.0 - axis.rate * curvature * trust) - step
        if abs(step) > 0.1 * widest:
            axis.rate *= 0.5
        else:
            axis.root -= step
