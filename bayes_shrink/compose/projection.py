"""Pose one prior's coefficients as a regression from which the effects have been taken out.

Given the working form, the effects' mean moves by -A b, with A = (Z'WZ)^-1 Z'WX. Their distance
from that mean is independent of b. So a block moves b under the columns X - Z A, and the effects
follow. That is as good as integrating them out, and an intercept makes centring X needless.

Any other A would be exact too, if slower to mix. So where both designs are fixed, the A from the
end of tuning is kept.
"""

import math
from typing import NamedTuple

import numpy as np

from bayes_shrink.blocks.problem import Problem
from bayes_shrink.blocks.weighted import padded
from bayes_shrink.compose.arrays import System
from bayes_shrink.compose.working import Working
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.numerics.linalg import add_multiple, dot


class Projection(NamedTuple):
    """One prior's p columns without the effects."""

    columns: Matrix  # (p, R): X - Z A, transposed
    shift: Matrix  # (G, p): A


@kernel
def project(
    system: System, memory: Vector, working: Working, start: int, like: Vector
) -> Projection:
    """Project as many columns from ``start`` as ``like`` has entries."""
    effects, slopes, factor, p = system.effects, system.slopes, working.factor, like.size
    size = working.weights.size
    X = np.empty((size, p))
    for r in range(size):
        source, target = slopes.fixed[r, start:], X[r]
        for j in range(p):
            target[j] = source[j]
    for e in range(slopes.row.size):
        j = slopes.column[e] - start
        if j >= 0 and j < p:
            X[slopes.row[e], j] += slopes.coefficient[e] * memory[slopes.at[e]]

    A = np.zeros((effects.first.size, p))
    for r in range(size):
        for e in range(effects.start[r], effects.start[r + 1]):
            value = effects.coefficient[e] * memory[effects.at[e]]
            add_multiple(A[effects.column[e]], value * working.weights[r], X[r])
    for backwards in range(2):
        for k in range(A.shape[0]):
            i = A.shape[0] - 1 - k if backwards else k
            own, first, target = (
                factor[effects.begin[i] : effects.begin[i + 1]],
                effects.first[i],
                A[i],
            )
            for j in range(first, first if backwards else i):
                add_multiple(target, -own[j - first], A[j])
            for j in range(p):
                target[j] /= own[i - first]
            for j in range(first, i if backwards else first):
                add_multiple(A[j], -own[j - first], target)

    columns = np.empty((p, size))
    for r in range(size):
        for e in range(effects.start[r], effects.start[r + 1]):
            add_multiple(
                X[r], -effects.coefficient[e] * memory[effects.at[e]], A[effects.column[e]]
            )
        for j in range(p):
            columns[j, r] = X[r, j]
    return Projection(columns, A)


@kernel
def in_units(
    columns: Matrix, scales: Vector, residual: Vector, unit: Vector
) -> tuple[Matrix, Vector]:
    """Return the columns times their scales, and the response that leaves this residual."""
    scaled, y = np.empty(columns.shape), residual.copy()
    for j in range(unit.size):
        source, target = columns[j], scaled[j]
        for i in range(y.size):
            target[i] = scales[j] * source[i]
        add_multiple(y, unit[j], target)
    return scaled, y


@kernel
def without_gram(
    columns: Matrix, scales: Vector, residual: Vector, unit: Vector, weights: Vector
) -> tuple[Problem, Vector]:
    """Do in one pass as `in_units` and `weigh_and_compress`, but keep the rows as they are."""
    size, rows = weights.size, padded(weights.size)
    weighted, norms = np.empty((unit.size + 1, rows)), np.empty(unit.size)
    roots, rest, extent = np.empty(size), np.zeros(rows), np.empty(unit.size + 1, np.int64)
    for i in range(size):
        roots[i] = math.sqrt(weights[i])
        rest[i] = roots[i] * residual[i]
    y, extent[unit.size] = weighted[unit.size], rows
    for i in range(rows):
        y[i] = rest[i]
    for j in range(unit.size):
        source, target, scale = columns[j], weighted[j], scales[j]
        for i in range(size):
            target[i] = scale * roots[i] * source[i]
        for i in range(size, rows):
            target[i] = 0.0
        norms[j], extent[j] = dot(target, target), rows
        add_multiple(y, unit[j], target)
    return Problem(weighted, extent, norms, np.empty((0, 0)), size, False), rest


@kernel
def follow(
    projection: Projection,
    scales: Vector,
    before: Vector,
    after: Vector,
    residual: Vector,
    a: Vector,
) -> tuple[Vector, Vector]:
    """Return the residual and the effects, after a block has moved its coefficients."""
    change, residual, a = np.empty(after.size), residual.copy(), a.copy()
    for j in range(change.size):
        change[j] = scales[j] * (after[j] - before[j])
        if change[j] != 0.0:
            add_multiple(residual, -change[j], projection.columns[j])
    for i in range(a.size):
        a[i] -= dot(projection.shift[i], change)
    return residual, a


@kernel
def section(values: Vector, start: int, like: Vector) -> Vector:
    """As many of ``values`` from ``start`` as ``like`` has."""
    return values[start : start + like.size].copy()


@kernel
def with_section(values: Vector, start: int, part: Vector, factor: float) -> Vector:
    """Return ``values`` with ``factor * part`` in place of those from ``start``."""
    values = values.copy()
    for j in range(part.size):
        values[start + j] = factor * part[j]
    return values
