"""The joint draw through the posterior precision, for p <= n. It costs O(p^3) and nothing in n.

Rue (2001), "Fast sampling of Gaussian Markov random fields", JRSS B 63.

Here W is the prior variance divided by the error variance, and U'U = [X y]'[X y] + diag(1/W, 0).
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.problem import INFINITE_PRECISION, Problem
from bayes_shrink.blocks.single_site import Proposal, draw_coefficient, update_local
from bayes_shrink.engine.kernel import Indices, Matrix, Vector
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import absorb_row, cholesky, dot_after_diagonal


@compiled
def random_order(rng: Generator, unshrunk: int, size: int) -> Indices:
    """Order the columns: the unshrunk, the others shuffled, and y."""
    order = np.empty(size + 1, np.int64)
    for j in range(size + 1):
        order[j] = j
    for j in range(size - 1, unshrunk, -1):
        k = unshrunk + int(rng.random() * (j + 1 - unshrunk))
        order[j], order[k] = order[k], order[j]
    return order


@compiled
def factorise(problem: Problem, order: Indices, w: Vector) -> tuple[Matrix, float, float]:
    """Return U for the columns in ``order``, log|M| and y'M^-1 y, where M = I + X W X'."""
    size = w.size
    precision = np.zeros(size + 1)
    for j in range(size):
        precision[j] = min(1.0 / w[order[j]], INFINITE_PRECISION)
    u = np.empty((size + 1, size + 1))
    _gather(problem.gram, order, precision, u)
    if not cholesky(u):
        u, row = np.zeros((size + 1, size + 1)), np.empty(size + 1)
        for j in range(size):
            u[j, j] = math.sqrt(precision[j])
        for i in range(problem.columns.shape[1]):
            for j in range(size + 1):
                row[j] = problem.columns[order[j], i]
            absorb_row(u, row)
    log_det = 0.0
    for j in range(size):
        log_det += math.log(u[j, j] ** 2 / precision[j])
    return u, log_det, u[size, size] ** 2


@compiled
def draw(
    rng: Generator,
    problem: Problem,
    order: Indices,
    u: Matrix,
    w: Vector,
    noise: float,
    global_variance: float,
    local: Vector,
    proposal: Proposal,
    law: Law,
) -> Vector:
    """Draw the coefficients by back substitution, and decide on local variances on the way.

    Row j of U holds what the data say of coefficient j given the later ones, with all the earlier
    ones integrated out, and that does not depend on its own prior. So each proposal is judged with
    half of the coefficients integrated out on average, at no further cost. ``local`` is updated in
    place; ``global_variance`` times it is the prior variance.
    """
    size = w.size
    unshrunk = size - proposal.local.size
    coef, ordered = np.empty(size), np.empty(size)
    if law.size == 0 and _proposes_nothing(proposal):
        sigma = math.sqrt(noise)
        for j in range(size - 1, -1, -1):
            value = u[j, size] - dot_after_diagonal(u, j, ordered) + sigma * rng.standard_normal()
            coef[order[j]] = ordered[j] = value / u[j, j] if w[order[j]] > 0.0 else 0.0
        return coef

    explained = np.zeros(size)
    _add_squares_above_diagonal(u, explained)
    for j in range(size - 1, -1, -1):
        at = order[j]
        # Two forms of one Schur complement: take that which subtracts the smaller numbers.
        if w[at] * problem.norms[at] > 1.0:
            precision = (u[j, j] ** 2 - 1.0 / w[at]) / noise
        else:
            precision = (problem.norms[at] - explained[j]) / noise
        score = u[j, j] * (u[j, size] - dot_after_diagonal(u, j, ordered)) / noise
        variance, k = 1.0, at - unshrunk
        if k >= 0:
            local[k] = update_local(
                rng,
                precision,
                score,
                global_variance,
                local[k],
                proposal.local[k],
                proposal.ratio[k],
                law,
                k,
            )
            variance = global_variance * local[k]
        coef[at] = ordered[j] = draw_coefficient(rng, precision, score, variance)
    return coef


@inner
def _proposes_nothing(proposal: Proposal) -> bool:
    total = 0.0
    for k in range(proposal.ratio.size):
        total += proposal.ratio[k]
    return total == 0.0


@inner
def _gather(gram: Matrix, order: Indices, diagonal: Vector, upper: Matrix) -> None:
    for j in range(order.size):
        source, target, rest = gram[order[j]], upper[j, j:], order[j:]
        for i in range(rest.size):
            target[i] = source[np.uint64(rest[i])]  # unsigned: no test for a negative index
        upper[j, j] += diagonal[j]


@inner
def _add_squares_above_diagonal(u: Matrix, totals: Vector) -> None:
    for j in range(totals.size):
        row, rest = u[j, j + 1 : totals.size], totals[j + 1 :]
        for i in range(row.size):
            rest[i] += row[i] * row[i]
