"""The factors given the parameters, and the likelihood with the factors integrated out.

Both go through each row's precision of the factors, so nothing is inverted that is n by n.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.loadings import batch
from bayes_shrink.blocks.loadings.batch import Information, place
from bayes_shrink.engine.kernel import Matrix, kernel
from bayes_shrink.engine.native import compiled
from bayes_shrink.models.factor.moves.rows import Rows, Weights, fill_normal
from bayes_shrink.numerics.linalg import add_multiple

_LOG_2PI = math.log(2.0 * math.pi)


@compiled
def _inform(rows: Rows, weights: Weights, coef: Matrix) -> Information:
    size, series = coef.shape[0] - 1, coef.shape[1]
    weighted = rows.values.copy()
    for i in range(series):
        add_multiple(weighted[i], -coef[size, i], rows.ones)
        batch.multiply(weighted[i], weights.noise[i])
    precision = np.dot(batch.pair_products(coef, size, series), weights.noise)
    return Information(precision, np.dot(coef[:size], weighted))


@kernel
def inform(rows: Rows, weights: Weights, coef: Matrix) -> Information:
    """The likelihood of each row's factors, given the loadings."""
    return _inform(rows, weights, coef)


@kernel
def draw_scores(
    rng: Generator, rows: Rows, weights: Weights, info: Information, spread: float
) -> tuple[Generator, Matrix]:
    """Draw the factors. With a ``spread`` of 0 in place of 1, return their means."""
    size = info.score.shape[0]
    scores, noise = np.empty((size + 1, rows.ones.size)), np.empty(rows.ones.size)
    for j in range(size + 1):
        batch.assign(scores[j], info.score[j] if j < size else rows.ones)
    root = batch.factorise(info.precision, weights.factors)
    batch.solve_lower(root, scores, size)
    for j in range(size if spread else 0):
        fill_normal(rng, rows, size, j, noise)
        add_multiple(scores[j], spread, noise)
    batch.solve_upper(root, scores, size)
    return rng, scores


@kernel
def log_densities(rows: Rows, weights: Weights, coef: Matrix) -> Matrix:
    """The log density of what was seen in each row, as (1, row). ``rows`` must not be shortened."""
    size, count = coef.shape[0] - 1, rows.ones.size
    info, total = _inform(rows, weights, coef), np.zeros((1, count))
    root = batch.factorise(info.precision, weights.factors)
    batch.solve_lower(root, info.score, size)

    logs, squares = np.zeros(root.shape[1]), np.empty(count)
    for j in range(size):
        for t in range(count):
            total[0, t] += 0.5 * info.score[j, t] ** 2
        for t in range(logs.size):
            logs[t] += math.log(root[place(j, j), t] ** 2 * weights.factors[j, t])
    for i in range(coef.shape[1]):
        for t in range(count):
            squares[t] = (rows.values[i, t] - coef[size, i]) ** 2
        own = weights.noise[i]
        batch.add_product(total[0], -0.5, own, squares)
        first = math.log(own[0])
        for t in range(logs.size):
            if own[t] > 0.0:
                logs[t] += (first if own[t] == own[0] else math.log(own[t])) - _LOG_2PI
    batch.add_product(total[0], 0.5, logs, rows.ones)
    return total
