"""Training the LSTM: Adam on truncated backpropagation through time, stopped on validation loss."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nmi_common.arrays import Array, Indices
from nmi_common.kernels.compiled import kernel
from nmi_models.estimators.dynamic.base import Run
from nmi_models.estimators.dynamic.lstm_cell import Weights, backward, blank_tape, carry, forward
from nmi_models.tuning.folds import scattered

_LANES = 16
_CHUNK = 50  # steps that a gradient flows back
_RESTART = 0.15  # the chance that a lane jumps elsewhere, and starts from rest, after a chunk
_VALIDATION_PIECE = 100
_VALIDATION_EVERY = 6  # pieces
_CHECKS = 40
_PATIENCE = 12  # checks


@dataclass(frozen=True)
class SplitRun:
    """One trial, with its targets split between the gradient and the decision to stop."""

    drive: Array
    blocks: Indices
    training: Array
    validation: Array


def split_runs(
    runs: Sequence[Run], blocks: Sequence[Indices], random: np.random.Generator
) -> list[SplitRun]:
    """Keep one second in six for validation, at a different place in each trial."""
    splits = []
    piece = min(_VALIDATION_PIECE, sum(np.isfinite(r.targets[:, 0]).sum() for r in runs) // 12)
    for run, parts in zip(runs, blocks, strict=True):
        held = scattered(np.isfinite(run.targets[:, 0]), piece, _VALIDATION_EVERY, random)[:, None]
        training, validation = (
            np.where(held, np.nan, run.targets),
            np.where(held, run.targets, np.nan),
        )
        splits.append(SplitRun(np.ascontiguousarray(run.drive), parts, training, validation))
    return splits


def initial_weights(
    units: int, channels: int, targets: int, random: np.random.Generator
) -> Weights:
    """Return one block of small weights, with forget gates that start mostly open."""
    gates = random.normal(0, 0.3 / math.sqrt(units + channels), (4 * units, units + channels + 1))
    gates[:, -1] = np.repeat([1.0, 0.0, 0.0, 0.0], units)
    return Weights(gates[None], random.normal(0, 0.1, (1, targets, units + 1)))


@dataclass(frozen=True)
class Schedule:
    """How long and how fast to train."""

    updates: int
    rate: float
    noise: float  # added to the inputs, in standard deviations


def train(
    start: Weights,
    splits: Sequence[SplitRun],
    schedule: Schedule,
    random: np.random.Generator,
    progress: Callable[[float], None],
) -> Weights:
    """Return the weights with the least validation loss; `start` itself if none beats it."""
    weights = Weights(*(array.copy() for array in start))
    gradient, mean, power = (Weights(*map(np.zeros_like, start)) for _ in range(3))
    visits = np.zeros(len(start.gates))
    lanes = [_Lane(splits, start, random) for _ in range(_LANES)]
    best, least, waited = start, _validation_loss(start, splits), 0
    for update in range(1, schedule.updates + 1):
        touched = np.unique(
            np.concatenate([lane.add_gradient(weights, gradient, schedule.noise) for lane in lanes])
        )
        visits[touched] += 1
        rate = schedule.rate * (1.02 - update / schedule.updates)
        for arrays in zip(weights, gradient, mean, power, strict=True):
            _adam(*arrays, touched, visits, rate)
        if update % max(schedule.updates // _CHECKS, 1) == 0:
            progress(update / schedule.updates)
            waited += 1
            if (loss := _validation_loss(weights, splits)) < least:
                best, least, waited = Weights(*(array.copy() for array in weights)), loss, 0
            if waited >= _PATIENCE:
                break
    progress(1.0)
    return best


class _Lane:
    """Walks through the trials chunk by chunk, carrying its state as live use does."""

    def __init__(
        self, splits: Sequence[SplitRun], weights: Weights, random: np.random.Generator
    ) -> None:
        targets, units = weights.output.shape[1], weights.output.shape[2] - 1
        self._splits, self._random = splits, random
        self._tape, self._work = blank_tape(_CHUNK, units, targets), np.zeros(6 * units)
        self._rows = [np.flatnonzero(np.isfinite(split.training[:, 0])) for split in splits]
        self._shares = np.cumsum([len(rows) for rows in self._rows])
        self._jump()

    def _jump(self) -> None:
        draw = self._random.integers(self._shares[-1])
        index = int(np.searchsorted(self._shares, draw, side="right"))
        self._split = self._splits[index]
        self._row = max(int(self._rows[index][draw - self._shares[index]]) - _CHUNK // 2, 0)
        self._tape.hidden[0] = self._tape.cell[0] = 0.0

    def add_gradient(self, weights: Weights, gradient: Weights, noise: float) -> Indices:
        """Add the next chunk's gradient, and return the blocks that it passed through."""
        split, tape, rows = self._split, self._tape, slice(self._row, self._row + _CHUNK)
        drive, blocks = split.drive[rows], split.blocks[rows]
        drive = drive + noise * self._random.standard_normal(drive.shape)
        forward(weights, drive, blocks, tape)
        errors = tape.outputs[: len(drive)] - split.training[rows]
        errors[np.isnan(errors)] = 0.0
        backward(weights, drive, blocks, tape, errors, gradient, self._work)
        carry(tape, len(drive))
        self._row += _CHUNK
        if self._row >= len(split.drive) or self._random.random() < _RESTART:
            self._jump()
        return blocks


def _validation_loss(weights: Weights, splits: Sequence[SplitRun]) -> float:
    total = 0.0
    for split in splits:
        tape = blank_tape(len(split.drive), weights.output.shape[2] - 1, split.validation.shape[1])
        forward(weights, split.drive, split.blocks, tape)
        total += float(np.nansum((tape.outputs - split.validation) ** 2))
    return total if np.isfinite(weights.gates).all() else math.inf


@kernel
def _adam(
    values: Array,
    gradient: Array,
    mean: Array,
    power: Array,
    touched: Indices,
    visits: Array,
    rate: float,
) -> None:
    """Update the touched blocks (Kingma & Ba 2015), and clear their gradient."""
    for block in touched:
        size = rate * math.sqrt(1.0 - 0.99 ** visits[block]) / (1.0 - 0.9 ** visits[block])
        for row in range(values.shape[1]):
            for column in range(values.shape[2]):
                at = block, row, column
                mean[at] += 0.1 * (gradient[at] - mean[at])
                power[at] += 0.01 * (gradient[at] ** 2 - power[at])
                values[at] -= size * mean[at] / (math.sqrt(power[at]) + 1e-8)
                gradient[at] = 0.0
