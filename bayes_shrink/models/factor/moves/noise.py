"""The weights of the rows, and the variances of the noise where they are constant."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear.joint import bactrian
from bayes_shrink.blocks.loadings import batch
from bayes_shrink.blocks.loadings.batch import Information, place
from bayes_shrink.blocks.volatility.update import variance_at
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.models.factor.moves.rows import Rows, Weights
from bayes_shrink.numerics.linalg import add_multiple, dot

_STEPS = 4


class NoisePrior(NamedTuple):
    """The inverse gamma prior of each series' noise variance."""

    noise_shape: float
    noise_scale: Vector  # (series,)
    typical_noise: Vector  # (series,)
    """A fixed guess at the variance, and the unit of a stochastic one."""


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
    """The precisions of the noise and the factors. An empty path means a constant variance."""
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
    """The residuals as (series, row), with zero in the gaps."""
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
    rng: Generator, rows: Rows, before: Weights, old: Information, coef: Matrix, prior: NoisePrior
) -> tuple[Generator, Weights, Information]:
    """Move some variances with the factors integrated out.

    A series with little noise pins the factors, and they pin its variance in turn. It is chosen if
    the others leave more of its common part unexplained than its typical noise. That does not
    depend on its own variance, so the choice keeps the posterior.
    """
    weights = Weights(before.noise.copy(), before.factors.copy())
    info, size = Information(old.precision.copy(), old.score.copy()), coef.shape[0] - 1
    width, count = weights.factors.shape[1], rows.ones.size
    error, squares, spread = np.empty(count), np.empty(width), np.empty(width)
    leverages = _leverages(info, weights, coef)
    for i in range(coef.shape[1]):
        own = weights.noise[i]
        if leverages[i] < prior.typical_noise[i] * (1.0 - leverages[i] * own[0]):
            continue
        _leave_out(rows, weights, info, coef, i, error, spread)
        batch.pool_products(squares, error, error)
        variance = 1.0 / own[0]
        height = _log_density(variance, spread, squares, rows, prior, i)
        for _ in range(_STEPS):
            least = 3.0 / math.sqrt(rows.n_plain + width)
            new = variance * math.exp(least * (3.0 / least) ** rng.random() * bactrian(rng))
            new_height = _log_density(new, spread, squares, rows, prior, i)
            if new_height - height > -rng.standard_exponential():
                variance, height = new, new_height

        change = 1.0 / (variance * own[0])
        batch.assign(error, rows.values[i])
        add_multiple(error, -coef[size, i], rows.ones)
        for j in range(size):
            batch.add_product(info.score[j], (change - 1.0) * coef[j, i], own, error)
            for k in range(j + 1):
                factor = (change - 1.0) * coef[j, i] * coef[k, i]
                add_multiple(info.precision[place(j, k)], factor, own)
        for t in range(width):
            own[t] *= change
        leverages = _leverages(info, weights, coef)
    return rng, weights, info


@compiled
def _leverages(info: Information, weights: Weights, coef: Matrix) -> Vector:
    """The variance of each series' common part, given a plain row."""
    root = batch.factorise(info.precision[:, :1].copy(), weights.factors[:, :1].copy())
    whitened, leverages = coef.copy(), np.zeros(coef.shape[1])
    batch.solve_lower(root, whitened, coef.shape[0] - 1)
    for j in range(coef.shape[0] - 1):
        batch.add_product(leverages, 1.0, whitened[j], whitened[j])
    return leverages


@compiled
def _leave_out(
    rows: Rows,
    weights: Weights,
    info: Information,
    coef: Matrix,
    i: int,
    error: Vector,
    spread: Vector,
) -> None:
    """Store the error and the variance of series i's common part, as the others predict it."""
    size, own = coef.shape[0] - 1, weights.noise[i]
    root, means = batch.factorise(info.precision, weights.factors), info.score.copy()
    whitened = np.empty((size, spread.size))
    for j in range(size):
        whitened[j].fill(coef[j, i])
    batch.solve_lower(root, whitened, size)
    batch.solve_lower(root, means, size)
    batch.assign(error, rows.values[i])
    add_multiple(error, -coef[size, i], rows.ones)
    spread.fill(0.0)
    for j in range(size):
        batch.add_product(error, -1.0, whitened[j], means[j])
        batch.add_product(spread, 1.0, whitened[j], whitened[j])
    growth = np.empty(spread.size)
    for t in range(spread.size):
        growth[t] = 1.0 / (1.0 - own[t] * spread[t])
    batch.multiply(spread, growth)
    batch.multiply(error, growth)


@outlined
def _log_density(
    variance: float, spread: Vector, squares: Vector, rows: Rows, prior: NoisePrior, i: int
) -> float:
    """The log posterior density of the log of series i's ``variance``, without the factors."""
    total, product = spread[0] + variance, 1.0
    loss = rows.n_plain * math.log(total) + squares[0] / total
    for t in range(1, spread.size):
        if rows.seen[i, t - 1]:
            total = spread[t] + variance
            loss, product = loss + squares[t] / total, product * total
            if not 1e-100 < product < 1e100:
                loss, product = loss + math.log(product), 1.0
    return log_noise_prior(prior, i, variance) - 0.5 * (loss + math.log(product))
