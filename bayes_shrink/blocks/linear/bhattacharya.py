"""The joint draw through the n x n marginal covariance, for p > n. It is linear in p.

Bhattacharya, Chakraborty and Mallick (2016), "Fast sampling with Gaussian scale mixture priors in
high-dimensional regression", Biometrika 103.

Here W is the prior variance divided by the error variance, and U'U = M = I + X W X'.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.problem import Problem, add_column, dot_column, residual_of
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.native import compiled
from bayes_shrink.numerics.linalg import (
    absorb_row,
    add_crossproduct,
    add_multiple,
    back_solve,
    cholesky,
    dot,
    forward_solve,
)

_BLOCK = 256  # columns scaled at a time, so that no copy of X is made


@compiled
def local_covariance(problem: Problem, local: Vector) -> Matrix:
    """Return the upper triangle of X diag(local) X' over the shrunk columns: the costly part."""
    n = problem.columns.shape[1]
    unshrunk = problem.norms.size - local.size
    total, block = np.zeros((n, n)), np.empty((_BLOCK, n))
    for start in range(0, local.size, _BLOCK):
        count = min(_BLOCK, local.size - start)
        for k in range(count):
            x, scaled = problem.columns[unshrunk + start + k], block[k]
            root = math.sqrt(local[start + k])
            for i in range(n):
                scaled[i] = root * x[i]
        add_crossproduct(total, block[:count])
    return total


@compiled
def factorise(
    problem: Problem, covariance: Matrix, global_variance: float, unshrunk: int, w: Vector
) -> tuple[Matrix, float, float]:
    """Return U, log|M| and y'M^-1 y. The shrunk columns add ``global * covariance`` to M."""
    n = covariance.shape[0]
    u = np.zeros((n, n))
    for i in range(n):
        u[i, i] = 1.0
        add_multiple(u[i, i:], global_variance, covariance[i, i:])
        for j in range(unshrunk):
            add_multiple(u[i, i:], w[j] * problem.columns[j, i], problem.columns[j, i:])
    if not cholesky(u):
        u = np.zeros((n, n))
        for i in range(n):
            u[i, i] = 1.0
        for j in range(w.size):
            row = np.zeros(n)
            add_column(row, math.sqrt(w[j]), problem, j)
            absorb_row(u, row)
    log_det = 0.0
    for i in range(n):
        log_det += 2.0 * math.log(u[i, i])
    whitened = np.zeros(n)
    add_column(whitened, 1.0, problem, w.size)
    forward_solve(u, whitened)
    return u, log_det, dot(whitened, whitened)


@compiled
def draw(rng: Generator, problem: Problem, u: Matrix, w: Vector, noise: float) -> Vector:
    """Draw coefficients and errors from their prior, and correct them towards the data."""
    coef = np.empty(w.size)
    for j in range(w.size):
        coef[j] = math.sqrt(noise * w[j]) * rng.standard_normal()
    gap = residual_of(problem, coef)
    for i in range(gap.size):
        gap[i] -= math.sqrt(noise) * rng.standard_normal()
    forward_solve(u, gap)
    back_solve(u, gap)
    for j in range(w.size):
        coef[j] += w[j] * dot_column(problem, j, gap)
    return coef
