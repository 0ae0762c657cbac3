"""Many small normal distributions side by side, one in each column.

Symmetric matrices are packed: `place` gives the row of an entry. The first columns of a score may
share one precision, which is then the first column of the precisions.
"""

import math
from typing import NamedTuple

import numpy as np

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.numerics.linalg import add_multiple, dot


class Information(NamedTuple):
    """Gaussian likelihoods in information form, one for each column x of a matrix.

    Each is exp(score' x - x' precision x / 2).
    """

    precision: Matrix  # (size (size + 1) / 2, distinct columns)
    score: Matrix  # (size, columns)


@inner
def place(j: int, k: int) -> int:
    """The row in which entry (j, k) of a packed symmetric matrix is stored."""
    high = max(j, k)
    return high * (high + 1) // 2 + min(j, k)


@inner
def assign(target: Vector, source: Vector) -> None:
    """Copy ``source`` to ``target``. Numba's own assignment takes seconds to compile."""
    for t in range(source.size):
        target[t] = source[t]


@outlined
def add_product(target: Vector, factor: float, weight: Vector, source: Vector) -> None:
    """Add factor * weight * source, where the first weight may serve many entries."""
    shared = target.size - weight.size + 1
    add_multiple(target, factor * weight[0], source[:shared])
    a, b, c = target[shared:], weight[1:], source[shared:]
    for t in range(a.size):
        a[t] += factor * b[t] * c[t]


@outlined
def multiply(target: Vector, weight: Vector) -> None:
    """Multiply in place, by weights as in `add_product`."""
    shared, first = target.size - weight.size + 1, weight[0]
    for t in range(shared):
        target[t] *= first
    a, b = target[shared:], weight[1:]
    for t in range(a.size):
        a[t] *= b[t]


@outlined
def pool_products(total: Vector, left: Vector, right: Vector) -> None:
    """Store left * right, summed over the entries that share the first weight."""
    shared = left.size - total.size + 1
    total[0] = dot(left[:shared], right)
    a, b, c = total[1:], left[shared:], right[shared:]
    for t in range(a.size):
        a[t] = b[t] * c[t]


@compiled
def pair_products(x: Matrix, size: int, width: int) -> Matrix:
    """Apply `pool_products` to each pair of the first ``size`` rows of x, in ``width`` columns."""
    pairs = np.empty((place(size, 0), width))
    for j in range(size):
        for k in range(j + 1):
            pool_products(pairs[place(j, k)], x[j], x[k])
    return pairs


@outlined
def score_given_rest(info: Information, x: Matrix, j: int, score: Vector) -> None:
    """Store the score of row j of x, given its other rows."""
    assign(score, info.score[j])
    for k in range(info.score.shape[0]):
        if k != j:
            add_product(score, -1.0, info.precision[place(j, k)], x[k])


@compiled
def factorise(precision: Matrix, prior: Matrix) -> Matrix:
    """Return L, with L L' = precision + diag(prior). Its diagonal is stored as reciprocals.

    No pivot can lie below its prior precision, so the maximum only undoes rounding.
    """
    root = precision.copy()
    for j in range(prior.shape[0]):
        for k in range(j + 1):
            entry = root[place(j, k)]
            for i in range(k):
                add_product(entry, -1.0, root[place(j, i)], root[place(k, i)])
            if k < j:
                multiply(entry, root[place(k, k)])
            else:
                for t in range(entry.size):
                    entry[t] = 1.0 / math.sqrt(max(entry[t], 0.0) + prior[j, t])
    return root


@outlined
def solve_lower(root: Matrix, x: Matrix, size: int) -> None:
    """Multiply the first ``size`` rows of x by the inverse of L."""
    for j in range(size):
        for k in range(j):
            add_product(x[j], -1.0, root[place(j, k)], x[k])
        multiply(x[j], root[place(j, j)])


@outlined
def solve_upper(root: Matrix, x: Matrix, size: int) -> None:
    """Multiply the first ``size`` rows of x by the inverse of L'."""
    for j in range(size - 1, -1, -1):
        for k in range(j + 1, size):
            add_product(x[j], -1.0, root[place(j, k)], x[k])
        multiply(x[j], root[place(j, j)])


@outlined
def sum_of_logs(values: Vector) -> float:
    """The sum of the logs of positive values, taken with few logarithms."""
    total, product = 0.0, 1.0
    for value in values:
        product *= value
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)
