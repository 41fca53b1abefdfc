"""Linear systems, and how one or several that take turns are stored and run."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nmi_common.arrays import Array, Indices
from nmi_common.kernels.compiled import contiguous, kernel, specialise
from nmi_models.estimators.dynamic.base import STEP_S


@dataclass(frozen=True)
class System:
    """dx/dt = a x + b [u, 1], y = c x, in delta form: x += STEP_S dx/dt is exact."""

    a: Array
    b: Array
    c: Array
    start: Array  # the state in which it is entered
    typical: Array  # its mean state, for a start in the middle

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.a)

    def transformed(self, basis: Array) -> "System":
        """Return the same system with the state `basis` x."""
        inverse = np.linalg.inv(basis)
        a, c = basis @ self.a @ inverse, self.c @ inverse
        return System(a, basis @ self.b, c, basis @ self.start, basis @ self.typical)


class Bank(NamedTuple):
    """Systems padded to one order, along the first axis.

    A switch from i to j leaves the first `kept[i, j]` states, and clips the rest to j's range.
    """

    a: Array
    b: Array
    c: Array
    first: Array  # the state in which a run starts
    low: Array
    high: Array
    kept: Array


def bank_of(systems: Sequence[System], kept: Array) -> Bank:
    """Return systems that are entered in their `start`. Only the first also starts a run so."""

    def stacked(arrays: Sequence[Array]) -> Array:
        shape = np.max([array.shape for array in arrays], axis=0)
        return np.array([np.pad(x, [(0, more) for more in shape - x.shape]) for x in arrays])

    a, b, c, start = (stacked([getattr(s, n) for s in systems]) for n in ("a", "b", "c", "start"))
    first = stacked([systems[0].start, *(system.typical for system in systems[1:])])
    return Bank(a, b, c, first, start, start.copy(), np.asarray(kept, float))


def restored_bank(stored: Mapping[str, Any], channels: int, targets: int) -> Bank:
    """Return `Bank._asdict()` as a bank, or raise ValueError if the shapes disagree."""
    count, order = np.shape(stored["first"])
    if not count:
        raise ValueError("it holds no system")
    shapes = ((order, order), (order, channels + 1), (targets, order), *[(order,)] * 3, (count,))
    return Bank(
        *(
            np.ascontiguousarray(np.reshape(stored[name], (count, *shape)), float)
            for name, shape in zip(Bank._fields, shapes, strict=True)
        )
    )


class _State(NamedTuple):
    x: Array
    slope: Array
    turn: Indices  # the system in use, or -1; then the frames for which it must stay
    dwell_frames: int
    substeps: int
    step_s: float


class Simulator:
    """Free simulation at any rate. No step is longer than `STEP_S`, so stable stays stable."""

    def __init__(self, bank: Bank, rate_hz: float, dwell_s: float = 0.0) -> None:
        order, substeps = bank.a.shape[1], math.ceil(1 / (rate_hz * STEP_S) - 1e-6)
        turn, step_s = np.array([-1, 0], np.int64), 1 / (rate_hz * substeps)
        self._bank = bank
        self._state = _State(
            np.zeros(order), np.zeros(order), turn, int(dwell_s * rate_hz), substeps, step_s
        )
        rows = np.empty((0, 0))
        self._kernel = specialise(_simulate, bank, self._state, rows, turn, rows)

    def __call__(self, drive: Array, wanted: Indices) -> Array:
        """Return (frames, targets). `wanted` is the system that each frame asks for."""
        drive = contiguous(drive, self._bank.b.shape[2] - 1)
        if len(wanted) != len(drive):
            raise ValueError("the effort and the inputs differ in length")
        out = np.empty((len(drive), self._bank.c.shape[1]))
        self._kernel(self._bank, self._state, drive, wanted, out)
        return out


@kernel
def _simulate(bank: Bank, state: _State, drive: Array, wanted: Indices, out: Array) -> None:
    x, turn = state.x, state.turn
    for frame in range(len(drive)):
        _take_turn(bank, state, min(wanted[frame], len(bank.a) - 1))
        a, b, c = bank.a[turn[0]], bank.b[turn[0]], bank.c[turn[0]]
        for target in range(len(c)):
            out[frame, target] = dot(c[target], x)
        for _ in range(state.substeps):
            for row in range(len(x)):
                state.slope[row] = dot(a[row], x) + dot(drive[frame], b[row]) + b[row, -1]
            for row in range(len(x)):
                x[row] += state.step_s * state.slope[row]


@kernel
def _take_turn(bank: Bank, state: _State, wanted: int) -> None:
    x, turn = state.x, state.turn
    turn[1] -= 1
    if turn[0] < 0:
        for row in range(len(x)):
            x[row] = bank.first[wanted, row]
        turn[0] = wanted
    elif wanted != turn[0] and turn[1] <= 0:
        for row in range(max(int(bank.kept[turn[0], wanted]), 0), len(x)):
            x[row] = min(max(x[row], bank.low[wanted, row]), bank.high[wanted, row])
        turn[0], turn[1] = wanted, state.dwell_frames


@kernel
def dot(first: Array, second: Array) -> float:
    """Return the sum of products over the length of `first`."""
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total
