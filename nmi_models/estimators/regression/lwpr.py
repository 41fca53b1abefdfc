"""`lwpr`: locally weighted projection regression, as Ziai 2011, §3.6 uses it.

Departure: a field's vote fades to nothing at the cutoff, so the output has no steps. Where no field
answers, a torque is zero and any other target is its mean.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_common.kernels.compiled import contiguous, kernel, specialise
from nmi_common.notes import note
from nmi_models.estimators.regression.lwpr_fields import CUTOFF, Fields, no_fields, update
from nmi_models.estimators.regression.scaled import Curve, ScaledModel, blocked_error
from nmi_models.model import Job

_METRICS = (1.0, 5.0, 25.0, 100.0)
_EPOCHS, _SEARCH_EPOCHS = 20, 5
_SEARCH_ROWS = 400
_TABLES = ("centres", "metrics", "slopes")
_MOST_FIELDS = 300  # for each target: this bounds the time of a step


class LwprModel(ScaledModel):
    """Local linear models, each of which learns how far it holds."""

    @classmethod
    def learn_curve(cls, options: Any, job: Job, rows: Array, targets: Array) -> dict[str, Any]:
        """Choose the first metric by cross-validation, then learn each target's fields."""

        def fit(metric: float, rows: Array, targets: Array) -> Curve:
            lines = [train(rows, y, metric, _SEARCH_EPOCHS, job.seed) for y in targets.T]
            return blend(lines, rows.shape[1])

        def error(metric: float) -> float:
            job.progress("fitting", _METRICS.index(metric) / (len(_METRICS) + 1))
            return blocked_error(functools.partial(fit, metric), rows, targets, _SEARCH_ROWS)

        metric, lines = min(_METRICS, key=error), []
        for index, target in enumerate(targets.T):
            job.progress("fitting", (len(_METRICS) + index / len(targets.T)) / (len(_METRICS) + 1))
            lines.append(train(rows, target, metric, _EPOCHS, job.seed))
        counts = " and ".join(str(len(each["offsets"])) for each in lines)
        note(f"Cross-validation chose a first metric of {metric:g}: {counts} field(s).")
        return {"lines": lines}

    def curve(self) -> Curve:
        """Blend the fields' lines."""
        if len(self.fitted["lines"]) != len(self.wiring.targets):
            raise ValueError("the fields do not fit the targets")
        return blend(self.fitted["lines"], len(self.wiring.channels))


def train(
    rows: Array, target: Array, metric: float, epochs: int, seed: int, adapt: bool = True
) -> dict[str, Array]:
    """Show the rows one by one, in a new order each epoch, and return the trusted fields' lines."""
    fields, random = (
        no_fields(rows.shape[1], metric, _MOST_FIELDS, adapt),
        np.random.default_rng(seed),
    )
    for _ in range(epochs):
        order = random.permutation(len(rows))
        update(fields, contiguous(rows[order], rows.shape[1]), target[order])
    return _lines(fields)


def _lines(fields: Fields) -> dict[str, Array]:
    """Fold each field's projections into one slope per input, so that a step need not run them."""
    enough = fields.projections["samples"] > 2 * len(fields.left)
    trusted = enough[:, 0]
    axes, links = fields.axes[trusted], fields.links[trusted]
    gains, slopes = (fields.projections["slope"] * enough)[trusted], np.zeros(axes.shape)
    for r in reversed(range(len(fields.left))):
        along = gains[:, r] - np.sum(links["loading"][:, r] * slopes, axis=1)
        slopes += (along * enough[trusted, r])[:, None] * links["direction"][:, r]
    return {
        "centres": axes["centre"].copy(),
        "metrics": axes["root"] ** 2,
        "slopes": slopes,
        "offsets": fields.own["mean"][trusted] - np.sum(slopes * axes["mean"], axis=1),
    }


def blend(lines: Sequence[Mapping[str, Array]], channels: int) -> Curve:
    """Return the curve of what `train` returned for each target."""
    arrays = []
    for each in lines:
        offsets = np.ravel(each["offsets"]).astype(float)
        tables = (np.reshape(each[key], (len(offsets), channels)) for key in _TABLES)
        arrays.append((*(contiguous(table, channels) for table in tables), offsets))
    run = specialise(_blend, *arrays[0], np.empty((0, 0)), np.empty(0))

    def curve(rows: Array) -> Array:
        rows, out = contiguous(rows, channels), np.empty((len(arrays), len(rows)))
        for index, (centres, metrics, slopes, offsets) in enumerate(arrays):
            run(centres, metrics, slopes, offsets, rows, out[index])
        return out.T

    return curve


@kernel
def _blend(
    centres: Array, metrics: Array, slopes: Array, offsets: Array, rows: Array, out: Array
) -> None:
    for frame in range(len(rows)):
        total = votes = 0.0
        for field in range(len(offsets)):
            distance, line = 0.0, offsets[field]
            for i in range(rows.shape[1]):
                distance += metrics[field, i] * (rows[frame, i] - centres[field, i]) ** 2
                line += slopes[field, i] * rows[frame, i]
            vote = max(math.exp(-0.5 * distance) - CUTOFF, 0.0)
            total += vote * line
            votes += vote
        out[frame] = total / max(votes, CUTOFF)
