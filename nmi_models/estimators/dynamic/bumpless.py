"""Forms in which the outputs are the first states, so that a switch need not move them.

After Huang 2020, Ch. 4 and 5, for any number of outputs, and without polynomial arithmetic.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_models.estimators.dynamic.linear import System

_PADDING_PER_S = 5.0
_WORST_CONDITION = 1e10


def output_form(system: System) -> System:
    """BL and SBL (Eq. 5.8): replace the first states by the outputs."""
    basis = np.eye(system.order)
    basis[: len(system.c)] = system.c
    return system.transformed(_invertible(basis))


def shared_form(system: System) -> System:
    """GBL: two states per output, with A = [[-P1, I], [-P0, 0]] and C = [I 0].

    Departure: it is padded with stable poles, s + g; Huang 2020 prints s - g.
    """
    outputs, order = system.c.shape
    extra = 2 * outputs - order
    a = np.pad(system.a, (0, extra))
    a[order:, order:] = -_PADDING_PER_S * np.eye(extra)
    choices = [
        np.hstack([system.c, np.eye(outputs)[:, list(columns)]])
        for columns in itertools.combinations(range(outputs), extra)
    ]
    c = min(choices, key=lambda c: float(np.linalg.cond(np.vstack([c, c @ a]))))
    p1 = (-c @ a @ a @ np.linalg.inv(_invertible(np.vstack([c, c @ a]))))[:, outputs:]
    b = np.pad(system.b, ((0, extra), (0, 0)))
    padded = System(a, b, c, np.pad(system.start, (0, extra)), np.pad(system.typical, (0, extra)))
    return padded.transformed(np.vstack([c, c @ a + p1 @ c]))


def cycle_radius(turns: Sequence[Array], kept: Sequence[int]) -> float:
    """Return the spectral radius of one repetition. Below 1, repeating it is stable.

    `turns` are the state transitions over each dwell; `kept`, how many states enter each.
    """
    cycle = np.eye(len(turns[0]))
    for turn, count in zip(turns, kept, strict=True):
        cycle = turn[:, :count] @ cycle[:count]
    return float(np.abs(np.linalg.eigvals(cycle)).max())


def _invertible(matrix: Array) -> Array:
    if not np.linalg.cond(matrix) < _WORST_CONDITION:
        raise NmiError(
            "A submodel's states cannot be told from its outputs, so it has no bumpless form. "
            "Use `switching: bl`, or lower `orders`."
        )
    return matrix
