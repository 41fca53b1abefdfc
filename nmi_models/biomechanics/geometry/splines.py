"""Muscle lengths as tensor-product cubic B-splines, and moment arms as their derivatives.

After Sartori 2011, Ch. 4, with four terms per axis and the minus sign of virtual work, which is
omitted there. Muscles that cross the same joints form a group and are evaluated together.

Beyond Sartori 2011: a path's length jumps where a via point switches off, which no spline can
follow. The jump is then a group of its own, faded in over a few degrees so that the length stays
continuous. The fade is no lever, so it is not part of the moment arm.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nmi_common.arrays import Array, Indices, Records
from nmi_common.kernels.compiled import kernel

MAX_DIMENSIONS = 6
_FADE_RAD = math.radians(4.0)

AXIS = np.dtype([("low", "f8"), ("step", "f8"), ("intervals", "i8")], align=True)
_BASIS = np.dtype([("cell", "i8"), ("value", "f8", 4), ("slope", "f8", 4)], align=True)
_GROUP = np.dtype(
    [
        ("dimensions", "i8"),
        ("joints", "i8", MAX_DIMENSIONS),
        ("strides", "i8", MAX_DIMENSIONS),
        ("muscles", "i8"),
        ("first_muscle", "i8"),
        ("first_coefficient", "i8"),
        ("first_run", "i8"),
        ("jump_joint", "i8"),  # -1 unless the group is a jump
        ("jump_angle", "f8"),
    ],
    align=True,
)


@dataclass(frozen=True)
class SplineGroup:
    """Coefficients shaped (nodes + 2 for each joint..., muscles), and whose they are."""

    joints: tuple[int, ...]
    muscles: tuple[int, ...]
    coefficients: Array
    jump: tuple[int, float] | None = None  # the joint and angle above which it adds to a length


class Splines(NamedTuple):
    """Groups laid out for `evaluate`, with its scratch space and its results."""

    axes: Records
    groups: Records
    muscle_order: Indices
    coefficients: Array
    runs: Indices  # where each contiguous run of a cell's coefficients starts
    basis: Records
    work: Array
    length: Array  # (muscles,) m
    moment_arm: Array  # (joints, muscles) m


def fit_coefficients(values: Array, dimensions: int, natural_ends: bool = False) -> Array:
    """Interpolate values on an even grid over the first `dimensions` axes.

    The ends are not-a-knot unless `natural_ends`, which is Sartori 2011's less accurate choice.
    """
    for axis in range(dimensions):
        nodes = values.shape[axis]
        end = [1, -2, 1] if natural_ends else [1, -4, 6, -4, 1]
        system = np.zeros((nodes + 2, nodes + 2))
        system[0, : len(end)] = system[-1, -len(end) :] = end
        for node in range(nodes):
            system[node + 1, node : node + 3] = 1, 4, 1
        solve = np.linalg.inv(system)[:, 1:-1]
        values = np.moveaxis(np.tensordot(solve, values, (1, axis)), 0, axis)
    return np.ascontiguousarray(values)


def pack(axes: Records, groups: Sequence[SplineGroup]) -> Splines:
    """Lay groups out for `evaluate`. Raises ValueError if their shapes do not fit the axes."""
    groups = sorted(groups, key=lambda group: group.jump is not None)
    muscle_order = [muscle for group in groups for muscle in group.muscles]
    count = sum(len(group.muscles) for group in groups if group.jump is None)
    once = sorted(muscle_order[:count]) == sorted(set(muscle_order)) == list(range(count))
    if not once or (axes["intervals"] < 1).any():
        raise ValueError("the splines do not cover each muscle once")
    table = np.zeros(len(groups), _GROUP)
    runs: list[int] = []
    first_muscle = first_coefficient = work = 0
    for row, group in zip(table, groups, strict=True):
        dimensions, muscles = len(group.joints), len(group.muscles)
        shape = (*(axes["intervals"][list(group.joints)] + 3), muscles)
        if group.coefficients.shape != shape or not 1 <= dimensions <= MAX_DIMENSIONS:
            raise ValueError("spline coefficients do not fit their grid")
        if group.jump and group.jump[0] not in group.joints:
            raise ValueError("a jump is not on one of its spline's joints")
        row["jump_joint"], row["jump_angle"] = group.jump or (-1, 0.0)
        strides = [int(np.prod(shape[axis + 1 :])) for axis in range(dimensions)]
        row["dimensions"], row["muscles"], row["first_run"] = dimensions, muscles, len(runs)
        row["joints"][:dimensions], row["strides"][:dimensions] = group.joints, strides
        row["first_muscle"], row["first_coefficient"] = first_muscle, first_coefficient
        corners = itertools.product(range(4), repeat=dimensions - 1)
        runs += [int(np.dot(corner, strides[:-1])) for corner in corners]
        first_muscle += muscles
        first_coefficient += group.coefficients.size
        work = max(work, 4**dimensions * muscles)
    return Splines(
        axes=axes,
        groups=table,
        muscle_order=np.array(muscle_order, np.int64),
        coefficients=np.concatenate([group.coefficients.ravel() for group in groups]),
        runs=np.array(runs, np.int64),
        basis=np.zeros(len(axes), _BASIS),
        work=np.zeros((2, work)),
        length=np.zeros(count),
        moment_arm=np.zeros((len(axes), count)),
    )


@kernel
def evaluate(splines: Splines, angles: Array) -> None:
    """Fill `length` and `moment_arm` = -d(length)/d(angle). Angles off the grid are clamped."""
    for joint in range(len(angles)):
        _fill_basis(splines.axes, splines.basis, joint, angles[joint])
    for index in range(len(splines.groups)):
        group = splines.groups[index]
        share = 1.0
        if group.jump_joint >= 0:
            share = min(0.5 + (angles[group.jump_joint] - group.jump_angle) / _FADE_RAD, 1.0)
            if not share > 0.0:
                continue
        source, target = splines.work[0], splines.work[1]
        size = _gather_cell(splines, index, source)
        # After each axis, `source` holds rows of `size`: the value, then a slope per axis so far.
        for axis in range(group.dimensions):
            basis = splines.basis[group.joints[axis]]
            size //= 4
            for row in range(axis + 1):
                _contract(source[4 * size * row :], basis.value, target[size * row :], size)
            _contract(source, basis.slope, target[size * (axis + 1) :], size)
            source, target = target, source
        for member in range(size):
            muscle = splines.muscle_order[group.first_muscle + member]
            if group.jump_joint < 0:
                splines.length[muscle] = 0.0
                for axis in range(group.dimensions):
                    splines.moment_arm[group.joints[axis], muscle] = 0.0
            splines.length[muscle] += share * source[member]
            for axis in range(group.dimensions):
                slope = source[size * (axis + 1) + member]
                splines.moment_arm[group.joints[axis], muscle] -= share * slope


@kernel
def _fill_basis(axes: Records, bases: Records, joint: int, angle: float) -> None:
    axis, basis = axes[joint], bases[joint]
    position = (angle - axis.low) / axis.step
    position = min(position, axis.intervals) if position > 0.0 else 0.0  # NaN too
    basis.cell = min(int(position), axis.intervals - 1)
    t = position - basis.cell
    s = 1.0 - t
    basis.value[0] = s * s * s
    basis.value[1] = 4.0 + t * t * (3.0 * t - 6.0)
    basis.value[2] = 4.0 + s * s * (3.0 * s - 6.0)
    basis.value[3] = t * t * t
    basis.slope[0] = -3.0 * s * s / axis.step
    basis.slope[1] = t * (9.0 * t - 12.0) / axis.step
    basis.slope[2] = s * (12.0 - 9.0 * s) / axis.step
    basis.slope[3] = 3.0 * t * t / axis.step


@kernel
def _gather_cell(splines: Splines, index: int, out: Array) -> int:
    """Copy the 4 x 4 x ... coefficients around the pose, and return how many they are."""
    group = splines.groups[index]
    start = group.first_coefficient
    for axis in range(group.dimensions):
        start += splines.basis[group.joints[axis]].cell * group.strides[axis]
    run_length, runs = 4 * group.muscles, 1 << (2 * (group.dimensions - 1))
    for run in range(runs):
        source = splines.coefficients[start + splines.runs[group.first_run + run] :]
        target = out[run * run_length :]
        for offset in range(run_length):
            target[offset] = source[offset]
    return int(runs * run_length)


@kernel
def _contract(source: Array, weights: Array, target: Array, size: int) -> None:
    second, third, fourth = source[size:], source[2 * size :], source[3 * size :]
    w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
    for i in range(size):
        target[i] = w0 * source[i] + w1 * second[i] + w2 * third[i] + w3 * fourth[i]
