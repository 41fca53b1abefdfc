"""The LSTM's arithmetic (Huang 2020, Eq. 6.1-6.7), with a set of weights per block of time.

Departures: the output gate reads h(t-1), where Eq. 6.5 prints f(t); the output has a bias.
"""

import math
from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array, Indices
from nmi_common.kernels.compiled import kernel


class Weights(NamedTuple):
    """The first axis is the block."""

    gates: Array  # (blocks, 4 units, units + channels + 1): f, i, o, candidate by h, u, bias
    output: Array  # (blocks, targets, units + 1)


class Tape(NamedTuple):
    """What a forward pass leaves for the backward one. Row 0 of a state is that before it."""

    hidden: Array  # (steps + 1, units)
    cell: Array  # (steps + 1, units)
    gates: Array  # (steps, 4 units)
    squashed: Array  # (steps, units): tanh of the cell
    outputs: Array  # (steps, targets)


def blank_tape(steps: int, units: int, targets: int) -> Tape:
    """Return a tape that starts from rest."""
    states = (np.zeros((steps + 1, units)) for _ in range(2))
    return Tape(*states, *(np.zeros((steps, width)) for width in (4 * units, units, targets)))


@kernel
def forward(weights: Weights, drive: Array, blocks: Indices, tape: Tape) -> None:
    """Run over `drive`, (steps, channels), from the state in the tape's first row."""
    for step in range(len(drive)):
        _step(weights, drive[step], blocks[step], tape, step)


@kernel
def _step(weights: Weights, drive: Array, block: int, tape: Tape, step: int) -> None:
    units = tape.hidden.shape[1]
    matrix, gates = weights.gates[block], tape.gates[step]
    for row in range(4 * units):
        total = matrix[row, -1]
        for unit in range(units):
            total += matrix[row, unit] * tape.hidden[step, unit]
        for channel in range(len(drive)):
            total += matrix[row, units + channel] * drive[channel]
        gates[row] = _sigmoid(total) if row < 3 * units else _tanh(total)
    for unit in range(units):
        cell = gates[unit] * tape.cell[step, unit] + gates[units + unit] * gates[3 * units + unit]
        tape.cell[step + 1, unit], tape.squashed[step, unit] = cell, _tanh(cell)
        tape.hidden[step + 1, unit] = gates[2 * units + unit] * tape.squashed[step, unit]
    for target in range(tape.outputs.shape[1]):
        total = weights.output[block, target, units]
        for unit in range(units):
            total += weights.output[block, target, unit] * tape.hidden[step + 1, unit]
        tape.outputs[step, target] = total


@kernel
def _sigmoid(value: float) -> float:
    return 1.0 / (1.0 + math.exp(min(-value, 50.0)))


@kernel
def _tanh(value: float) -> float:
    return 2.0 * _sigmoid(2.0 * value) - 1.0  # several times faster than math.tanh


@kernel
def backward(
    weights: Weights,
    drive: Array,
    blocks: Indices,
    tape: Tape,
    errors: Array,
    gradient: Weights,
    work: Array,
) -> None:
    """Add to `gradient` that of a loss whose derivative by the outputs is `errors`.

    `work` is any array of 6 units.
    """
    units = tape.hidden.shape[1]
    by_hidden, by_cell, by_gate = work[:units], work[units : 2 * units], work[2 * units :]
    for index in range(len(work)):
        work[index] = 0.0
    for step in range(len(drive) - 1, -1, -1):
        block = blocks[step]
        for target in range(errors.shape[1]):
            error = errors[step, target]
            gradient.output[block, target, units] += error
            for unit in range(units):
                gradient.output[block, target, unit] += error * tape.hidden[step + 1, unit]
                by_hidden[unit] += error * weights.output[block, target, unit]
        _through_gates(tape, step, by_hidden, by_cell, by_gate)
        matrix, change = weights.gates[block], gradient.gates[block]
        for row in range(4 * units):
            error = by_gate[row]
            change[row, -1] += error
            for unit in range(units):
                change[row, unit] += error * tape.hidden[step, unit]
                by_hidden[unit] += error * matrix[row, unit]
            for channel in range(drive.shape[1]):
                change[row, units + channel] += error * drive[step, channel]


@kernel
def _through_gates(tape: Tape, step: int, by_hidden: Array, by_cell: Array, by_gate: Array) -> None:
    units, gates = len(by_hidden), tape.gates[step]
    for unit in range(units):
        forget, admit = gates[unit], gates[units + unit]
        show, candidate = gates[2 * units + unit], gates[3 * units + unit]
        squashed = tape.squashed[step, unit]
        cell = by_cell[unit] + by_hidden[unit] * show * (1.0 - squashed * squashed)
        by_gate[unit] = cell * tape.cell[step, unit] * forget * (1.0 - forget)
        by_gate[units + unit] = cell * candidate * admit * (1.0 - admit)
        by_gate[2 * units + unit] = by_hidden[unit] * squashed * show * (1.0 - show)
        by_gate[3 * units + unit] = cell * admit * (1.0 - candidate * candidate)
        by_cell[unit], by_hidden[unit] = cell * forget, 0.0


@kernel
def carry(tape: Tape, steps: int) -> None:
    """Make the state after `steps` the one that the tape starts from."""
    for unit in range(tape.hidden.shape[1]):
        tape.hidden[0, unit], tape.cell[0, unit] = tape.hidden[steps, unit], tape.cell[steps, unit]


class Pace(NamedTuple):
    """The network steps at its own rate, whatever that of the frames."""

    steps_per_frame: float
    counts: Indices  # the frames and the steps so far
    before: Array  # the output of the last step but one


@kernel
def stream(
    weights: Weights, tape: Tape, pace: Pace, drive: Array, blocks: Indices, out: Array
) -> None:
    """Fill `out` frame by frame. Faster frames move linearly towards the newest step's output."""
    counts, newest = pace.counts, tape.outputs[0]
    for frame in range(len(drive)):
        now = counts[0] * pace.steps_per_frame
        while counts[1] <= now + 1e-6:
            for target in range(len(newest)):
                pace.before[target] = newest[target]
            _step(weights, drive[frame], blocks[frame], tape, 0)
            carry(tape, 1)
            counts[1] += 1
        share = min(now - (counts[1] - 1) + pace.steps_per_frame, 1.0) if counts[1] > 1 else 1.0
        for target in range(len(newest)):
            out[frame, target] = share * newest[target] + (1.0 - share) * pace.before[target]
        counts[0] += 1
