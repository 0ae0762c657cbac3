"""Pose one prior's coefficients as a regression from which the effects have been taken out.

Given the working form, the effects' mean moves by -A b, with A = (Z'WZ)^-1 Z'WX. Their distance
from that mean is independent of b. So a block moves b under the columns X - Z A, and the effects
follow. That is as good as integrating them out, and an intercept makes centring X needless.
"""

import numpy as np

from bayes_shrink.compose.arrays import System
from bayes_shrink.compose.working import Working
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.numerics.linalg import add_multiple, dot


@kernel
def project(
    system: System, memory: Vector, working: Working, residual: Vector, start: int, unit: Vector
) -> tuple[Matrix, Vector, Matrix]:
    """Return the columns (p, R) in the prior's units, the response (R,), and A (G, p).

    The prior's p coefficients begin at ``start``, and ``unit`` holds them.
    """
    effects, slopes, factor, p = system.effects, system.slopes, working.factor, unit.size
    X, scales = np.empty((residual.size, p)), np.empty(p)
    for j in range(p):
        scales[j] = memory[slopes.scale[start + j]]
    for r in range(residual.size):
        source, target = slopes.fixed[r, start:], X[r]
        for j in range(p):
            target[j] = source[j] * scales[j]
    for e in range(slopes.row.size):
        j = slopes.column[e] - start
        if j >= 0 and j < p:
            X[slopes.row[e], j] += slopes.coefficient[e] * memory[slopes.at[e]] * scales[j]

    A = np.zeros((effects.first.size, p))
    for r in range(residual.size):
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

    columns, y = np.empty((p, residual.size)), np.empty(residual.size)
    for r in range(residual.size):
        for e in range(effects.start[r], effects.start[r + 1]):
            add_multiple(
                X[r], -effects.coefficient[e] * memory[effects.at[e]], A[effects.column[e]]
            )
        y[r] = residual[r] + dot(X[r], unit)
        for j in range(p):
            columns[j, r] = X[r, j]
    return columns, y, A


@kernel
def follow(
    columns: Matrix, A: Matrix, before: Vector, after: Vector, residual: Vector, a: Vector
) -> tuple[Vector, Vector]:
    """Return the residual and the effects, after a block has moved its coefficients."""
    change, residual, a = after.copy(), residual.copy(), a.copy()
    for j in range(change.size):
        change[j] -= before[j]
        if change[j] != 0.0:
            add_multiple(residual, -change[j], columns[j])
    for i in range(a.size):
        a[i] -= dot(A[i], change)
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
