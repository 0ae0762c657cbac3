"""The weights of the rows, and the variances of the noise where they are constant."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear.joint import bactrian
from bayes_shrink.blocks.loadings import normals as many
from bayes_shrink.blocks.loadings.normals import Normals, place
from bayes_shrink.blocks.volatility.update import variance_at
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.models.factor.moves.rows import Rows, Weights
from bayes_shrink.numerics.linalg import add_multiple, dot

_STEPS = 4


class NoisePrior(NamedTuple):
    """Each series' variance is inverse gamma."""

    noise_shape: float
    noise_scale: Vector
    typical_noise: Vector
    """A fixed guess at it, and the unit of a stochastic one."""


@inner
def log_noise_prior(prior: NoisePrior, i: int, variance: float) -> float:
    """The log density of the log of series i's variance."""
    return -prior.noise_shape * math.log(variance) - prior.noise_scale[i] / variance


@kernel
def weigh(
    rows: Rows,
    noise: Vector,
    noise_path: Matrix,
    noise_parameters: Matrix,
    factor_path: Matrix,
    factor_parameters: Matrix,
) -> Weights:
    """A path without columns stands for a constant variance."""
    width = 1 + rows.seen.shape[1]
    weights = Weights(np.empty((noise.size, width)), np.ones((factor_path.shape[0], width)))
    for i in range(noise.size):
        own = weights.noise[i]
        own[0] = 1.0 / noise[i]
        for t in range(width - 1):
            own[1 + t] = own[0] * rows.seen[i, t]
        for t in range(noise_path.shape[1]):
            own[1 + t] /= variance_at(noise_parameters[i], noise_path[i, t])
    for j in range(factor_path.shape[0]):
        for t in range(factor_path.shape[1]):
            weights.factors[j, 1 + t] /= variance_at(factor_parameters[j], factor_path[j, t])
    return weights


@compiled
def residuals_of(rows: Rows, coef: Matrix, scores: Matrix) -> Matrix:
    """(series, row), and zero in the gaps."""
    residuals = np.dot(coef.T, scores)
    first = residuals.shape[1] - rows.seen.shape[1]
    for i in range(residuals.shape[0]):
        for t in range(residuals.shape[1]):
            residuals[i, t] = rows.values[i, t] - residuals[i, t]
        for t in range(rows.seen.shape[1]):
            residuals[i, first + t] *= rows.seen[i, t]
    return residuals


@kernel
def draw_noise(
    rng: Generator, rows: Rows, coef: Matrix, scores: Matrix, prior: NoisePrior
) -> tuple[Generator, Vector]:
    """Draw each variance given the factors."""
    residuals, noise = residuals_of(rows, coef, scores), np.empty(coef.shape[1])
    for i in range(noise.size):
        shape = prior.noise_shape + 0.5 * (rows.n_plain + dot(rows.seen[i], rows.seen[i]))
        scale = prior.noise_scale[i] + 0.5 * dot(residuals[i], residuals[i])
        noise[i] = scale / rng.standard_gamma(shape)
    return rng, noise


@kernel
def move_pinned_noise(
    rng: Generator, rows: Rows, before: Weights, old: Normals, coef: Matrix, prior: NoisePrior
) -> tuple[Generator, Weights, Normals]:
    """Move some variances with the factors integrated out.

    A series with little noise pins the factors, and they pin its variance in turn. It is chosen if
    the others leave more of its common part unexplained than its typical noise. That does not
    depend on its own variance, so the choice keeps the posterior.
    """
    weights = Weights(before.noise.copy(), before.factors.copy())
    normals, size = Normals(old.precision.copy(), old.score.copy()), coef.shape[0] - 1
    width, count = weights.factors.shape[1], rows.ones.size
    error, squares, spread = np.empty(count), np.empty(width), np.empty(width)
    leverages = _leverages(normals, weights, coef)
    for i in range(coef.shape[1]):
        own = weights.noise[i]
        if leverages[i] < prior.typical_noise[i] * (1.0 - leverages[i] * own[0]):
            continue
        _leave_out(rows, weights, normals, coef, i, error, spread)
        many.pool_products(squares, error, error)
        variance = 1.0 / own[0]
        height = _log_density(variance, spread, squares, rows, prior, i)
        for _ in range(_STEPS):
            least = 3.0 / math.sqrt(rows.n_plain + width)
            new = variance * math.exp(least * (3.0 / least) ** rng.random() * bactrian(rng))
            new_height = _log_density(new, spread, squares, rows, prior, i)
            if new_height - height > -rng.standard_exponential():
                variance, height = new, new_height

        change = 1.0 / (variance * own[0])
        many.assign(error, rows.values[i])
        add_multiple(error, -coef[size, i], rows.ones)
        for j in range(size):
            many.add_product(normals.score[j], (change - 1.0) * coef[j, i], own, error)
            for k in range(j + 1):
                factor = (change - 1.0) * coef[j, i] * coef[k, i]
                add_multiple(normals.precision[place(j, k)], factor, own)
        for t in range(width):
            own[t] *= change
        leverages = _leverages(normals, weights, coef)
    return rng, weights, normals


@compiled
def _leverages(normals: Normals, weights: Weights, coef: Matrix) -> Vector:
    """The variance of each series' common part, given a plain row."""
    root = many.factorise(normals.precision[:, :1].copy(), weights.factors[:, :1].copy())
    whitened, leverages = coef.copy(), np.zeros(coef.shape[1])
    many.solve_lower(root, whitened, coef.shape[0] - 1)
    for j in range(coef.shape[0] - 1):
        many.add_product(leverages, 1.0, whitened[j], whitened[j])
    return leverages


@compiled
def _leave_out(
    rows: Rows,
    weights: Weights,
    normals: Normals,
    coef: Matrix,
    i: int,
    error: Vector,
    spread: Vector,
) -> None:
    """Store the error and the variance of series i's common part, as the others predict it."""
    size, own = coef.shape[0] - 1, weights.noise[i]
    root, means = many.factorise(normals.precision, weights.factors), normals.score.copy()
    whitened = np.empty((size, spread.size))
    for j in range(size):
        whitened[j].fill(coef[j, i])
    many.solve_lower(root, whitened, size)
    many.solve_lower(root, means, size)
    many.assign(error, rows.values[i])
    add_multiple(error, -coef[size, i], rows.ones)
    spread.fill(0.0)
    for j in range(size):
        many.add_product(error, -1.0, whitened[j], means[j])
        many.add_product(spread, 1.0, whitened[j], whitened[j])
    growth = np.empty(spread.size)
    for t in range(spread.size):
        growth[t] = 1.0 / (1.0 - own[t] * spread[t])
    many.multiply(spread, growth)
    many.multiply(error, growth)


@outlined
def _log_density(
    variance: float, spread: Vector, squares: Vector, rows: Rows, prior: NoisePrior, i: int
) -> float:
    """That of the log of ``variance``."""
    total, product = spread[0] + variance, 1.0
    loss = rows.n_plain * math.log(total) + squares[0] / total
    for t in range(1, spread.size):
        if rows.seen[i, t - 1]:
            total = spread[t] + variance
            loss, product = loss + squares[t] / total, product * total
            if not 1e-100 < product < 1e100:
                loss, product = loss + math.log(product), 1.0
    return log_noise_prior(prior, i, variance) - 0.5 * (loss + math.log(product))
