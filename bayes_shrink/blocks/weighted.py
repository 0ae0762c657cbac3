"""Rows weighted and compressed in one kernel, for a model whose weights change in every sweep.

The weighted rows of a tall problem are never stored. Their inner products are summed a block at a
time, and a Cholesky factor stands in for the rows, so that the later moves cost nothing in n.
"""

import math

import numpy as np

from bayes_shrink.blocks.compress import PADDING
from bayes_shrink.blocks.problem import Problem, residual_of
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.numerics.linalg import add_crossproduct, add_multiple, cholesky, dot

_BLOCK = 128  # rows


@kernel
def weigh_and_compress(
    columns: Matrix, y: Vector, weights: Vector, conjugate: bool, coef: Vector
) -> tuple[Problem, Vector]:
    """Return the problem in which row i has error variance s2 / weights[i], and its residual.

    ``columns`` holds the columns of X alone. The rows stay as they are where the factor would be
    inaccurate, as with duplicate columns or a nearly perfect fit.
    """
    size, n = columns.shape
    roots = np.empty(n)
    for i in range(n):
        roots[i] = math.sqrt(weights[i])
    gram = weighted_gram(columns, y, roots) if size <= n else np.empty((0, 0))
    u = gram.copy()
    triangular = size < n and cholesky(u)

    weighted = np.zeros((size + 1, padded(size + 1 if triangular else n)))
    extent, norms = np.empty(size + 1, np.int64), np.empty(size)
    for j in range(size + 1):
        column = weighted[j]
        if triangular:
            for i in range(j + 1):
                column[i] = u[i, j]
        else:
            _multiply(column, roots, columns[j] if j < size else y)
        extent[j] = padded(j + 1 if triangular else n)
        if j < size:
            norms[j] = dot(column, column)
    problem = Problem(weighted, extent, norms, gram, n, conjugate)
    return problem, residual_of(problem, coef)


@kernel
def fitted_values(columns: Matrix, coef: Vector) -> Vector:
    """Return X coef."""
    fitted = np.zeros(columns.shape[1])
    for j in range(coef.size):
        if coef[j] != 0.0:
            add_multiple(fitted, coef[j], columns[j])
    return fitted


@kernel
def residuals(columns: Matrix, y: Vector, coef: Vector) -> Vector:
    """Return y - X coef."""
    residual = y.copy()
    for j in range(coef.size):
        if coef[j] != 0.0:
            add_multiple(residual, -coef[j], columns[j])
    return residual


@compiled
def weighted_gram(columns: Matrix, y: Vector, roots: Vector) -> Matrix:
    """Return the inner products of the columns and y, after row i is multiplied by roots[i]."""
    size, n = columns.shape
    gram, block = np.zeros((size + 1, size + 1)), np.empty((_BLOCK, size + 1))
    for start in range(0, n, _BLOCK):
        stop = min(start + _BLOCK, n)
        for j in range(size + 1):
            source = columns[j] if j < size else y
            _multiply(block[:, j], roots[start:stop], source[start:stop])
        add_crossproduct(gram, block[: stop - start])
    for j in range(size + 1):
        for i in range(j):
            gram[j, i] = gram[i, j]
    return gram


@inner
def _multiply(product: Vector, a: Vector, b: Vector) -> None:
    for i in range(a.size):
        product[i] = a[i] * b[i]


@inner
def padded(count: int) -> int:
    """The number of rows after padding, in a kernel."""
    return count + -count % PADDING
