"""One factorisation with the shrunk coefficients integrated out, and the draws that it gives.

W holds their prior variances over the error variance, and M = I + X W X' over their columns. Under
conjugate scaling M is free of the error variance. The priors of the unshrunk coefficients b are not
scaled by that variance, so it is inverse gamma only given b, which is how it is drawn here.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear import bhattacharya, rue
from bayes_shrink.blocks.problem import (
    LinearState,
    Problem,
    Scales,
    add_column,
    dot_column,
    prior_unit,
    residual_of,
)
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import (
    absorb_row,
    back_solve,
    dot,
    dot_after_diagonal,
    forward_solve,
)


class Marginal(NamedTuple):
    """The regression of y on the unshrunk columns, with errors of covariance s2 M."""

    u: Matrix  # (p + 1, p + 1) or (rows, rows)
    """Rue's factor with the shrunk columns first, or if p > n the factor of M."""
    w: Vector  # (p,)
    """W, after a zero for each unshrunk coefficient."""
    rows: Matrix  # (unshrunk + 1 or rows, unshrunk + 1)
    """The unshrunk columns and y, whitened by M."""
    log_det: float


def draw_jointly(
    rng: Symbolic, problem: Problem, noise: Symbolic, scales: Scales
) -> tuple[Symbolic, LinearState]:
    """Draw all coefficients from their Gaussian conditional."""
    marginal = integrate(problem, local_covariance(problem, scales), noise, scales)
    rng, current = draw_coefficients(rng, problem, marginal, noise)
    return rng, current


def draw_with_noise(
    rng: Symbolic, problem: Problem, current: LinearState, scales: Scales, noise_law: Symbolic
) -> tuple[Symbolic, LinearState]:
    """Draw the error variance with the shrunk coefficients integrated out, then all of them."""
    marginal = integrate(problem, local_covariance(problem, scales), current.noise, scales)
    rng, noise = draw_marginal_noise(rng, problem.n_obs, marginal, current, noise_law)
    rng, current = draw_coefficients(rng, problem, marginal, noise)
    return rng, current


@kernel
def local_covariance(problem: Problem, scales: Scales) -> Matrix:
    """The costly part of M if p > n. It serves every value of the global variance."""
    if problem.gram.size:
        return np.empty((0, 0))
    return bhattacharya.local_covariance(problem, scales.local)


@kernel
def integrate(problem: Problem, covariance: Matrix, noise: float, scales: Scales) -> Marginal:
    """Integrate out the shrunk coefficients at these variances, by one factorisation."""
    size, shrunk = problem.norms.size, scales.local.size
    unshrunk = size - shrunk
    global_variance = scales.global_variance * prior_unit(problem, noise) / noise
    w = np.zeros(size)
    for k in range(shrunk):
        w[unshrunk + k] = global_variance * scales.local[k]

    if not problem.gram.size:
        u, log_det, _ = bhattacharya.factorise(problem, covariance, global_variance, unshrunk, w)
        rows = np.empty((u.shape[0], unshrunk + 1))
        for j in range(unshrunk + 1):
            column = np.zeros(u.shape[0])
            add_column(column, 1.0, problem, j if j < unshrunk else size)
            forward_solve(u, column)
            for i in range(column.size):
                rows[i, j] = column[i]
        return Marginal(u, w, rows, log_det)

    order, flat = np.empty(size + 1, np.int64), np.empty(size)
    for j in range(size):
        order[j], flat[j] = (j + unshrunk) % size, math.inf if j < unshrunk else w[j]
    order[size] = size
    u, log_det = rue.factorise(problem, order, flat)[0], 0.0
    for k in range(shrunk):
        if w[unshrunk + k] > 0.0:
            log_det += math.log(u[k, k] ** 2 * w[unshrunk + k])
    rows = np.zeros((unshrunk + 1, unshrunk + 1))
    for i in range(unshrunk + 1):
        for j in range(i, unshrunk + 1):
            rows[i, j] = u[shrunk + i, shrunk + j]
    return Marginal(u, w, rows, log_det)


@inner
def misfit(marginal: Marginal, coef: Vector) -> float:
    """Return r'M^-1 r / 2, where r is y less the unshrunk part of the fit."""
    unshrunk, total = marginal.rows.shape[1] - 1, 0.0
    for i in range(marginal.rows.shape[0]):
        total += (marginal.rows[i, unshrunk] - dot(coef[:unshrunk], marginal.rows[i])) ** 2
    return 0.5 * total


@kernel
def draw_marginal_noise(
    rng: Generator, n_obs: int, marginal: Marginal, current: LinearState, noise_law: Law
) -> tuple[Generator, float]:
    """Draw the error variance, if it is learned, which needs conjugate scaling."""
    if noise_law.size == 0:
        return rng, current.noise
    scale = noise_law[2] + misfit(marginal, current.coef)
    return rng, scale / rng.standard_gamma(0.5 * n_obs - noise_law[0])


@kernel
def draw_coefficients(
    rng: Generator, problem: Problem, marginal: Marginal, noise: float
) -> tuple[Generator, LinearState]:
    """Draw the unshrunk coefficients from their marginal, and the shrunk ones given them."""
    u, w, sigma = marginal.u, marginal.w, math.sqrt(noise)
    size, unshrunk = w.size, marginal.rows.shape[1] - 1
    shrunk, coef = size - unshrunk, np.zeros(size)

    small, rows = np.zeros((unshrunk + 1, unshrunk + 1)), marginal.rows.copy()
    for j in range(unshrunk):
        small[j, j] = sigma
    for i in range(rows.shape[0]):
        absorb_row(small, rows[i])
    for j in range(unshrunk):
        coef[j] = small[j, unshrunk] + sigma * rng.standard_normal()
    back_solve(small, coef[:unshrunk])

    if problem.gram.size:
        ordered = np.empty(size)
        for j in range(unshrunk):
            ordered[shrunk + j] = coef[j]
        for k in range(shrunk - 1, -1, -1):
            value = u[k, size] - dot_after_diagonal(u, k, ordered) + sigma * rng.standard_normal()
            coef[unshrunk + k] = ordered[k] = value / u[k, k] if w[unshrunk + k] > 0.0 else 0.0
    else:
        for j in range(unshrunk, size):
            coef[j] = math.sqrt(noise * w[j]) * rng.standard_normal()
        gap = residual_of(problem, coef)
        for i in range(gap.size):
            gap[i] -= sigma * rng.standard_normal()
        forward_solve(u, gap)
        back_solve(u, gap)
        for j in range(unshrunk, size):
            coef[j] += w[j] * dot_column(problem, j, gap)
    return rng, LinearState(coef, residual_of(problem, coef), noise)
