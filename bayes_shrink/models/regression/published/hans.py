"""The lasso without a mixture: each coefficient from a pair of half-line normals.

Hans (2009), "Bayesian lasso regression", Biometrika 96.

The conditionals come from the residual, not from least squares, so p may exceed n.
"""

import math

from numpy.random import Generator

from bayes_shrink.blocks.block import unpack
from bayes_shrink.blocks.problem import (
    LinearState,
    Problem,
    Scales,
    add_column,
    dot_column,
    residual_of,
)
from bayes_shrink.engine.kernel import Symbolic, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.models.regression.published.base import Published
from bayes_shrink.models.regression.published.laplace import (
    absolute_sum,
    draw_penalty,
    laplace_rate,
)
from bayes_shrink.numerics import truncated
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import dot
from bayes_shrink.numerics.variates import modified_half_normal

_FAR = 20.0  # from here on, the continued fraction of Mills' ratio is exact to rounding
_TERMS = 12


class Hans(Published):
    """Draws the coefficients one at a time, then sigma and lambda by rejection sampling."""

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        problem, current, scales = unpack(state, data)
        rng, current = _scan(rng, problem, current, scales)
        rng, noise = _draw_noise(rng, problem, current, scales, data["noise_law"])
        current = current._replace(noise=noise)
        rng, global_variance = draw_penalty(rng, problem, current, scales, data["global_law"])
        return self.draw_prior(
            rng, state | current._asdict() | {"global_variance": global_variance}, data
        )


@kernel
def _scan(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales
) -> tuple[Generator, LinearState]:
    coef, residual = current.coef.copy(), residual_of(problem, current.coef)
    rate = laplace_rate(problem, current, scales)
    for j in range(coef.size):
        precision = problem.norms[j] / current.noise
        score = dot_column(problem, j, residual) / current.noise + precision * coef[j]
        if j < coef.size - scales.local.size:
            new = (score + math.sqrt(precision + 1.0) * rng.standard_normal()) / (precision + 1.0)
        else:
            new = _draw_coefficient(rng, precision, score, rate)
        add_column(residual, coef[j] - new, problem, j)
        coef[j] = new
    return rng, LinearState(coef, residual, current.noise)


@inner
def _draw_coefficient(rng: Generator, precision: float, score: float, rate: float) -> float:
    """Draw from the density exp(score b - precision b^2 / 2 - rate |b|)."""
    if precision == 0.0:
        return rng.standard_exponential() / (rate if rng.random() < 0.5 else -rate)
    sd = 1.0 / math.sqrt(precision)
    log_odds = log_mills((rate - score) * sd) - log_mills((rate + score) * sd)
    sign = 1.0 if rng.random() * (1.0 + math.exp(-log_odds)) < 1.0 else -1.0
    return sign * truncated.normal(rng, (sign * score - rate) / precision, sd, 0.0, math.inf)


@inner
def log_mills(z: float) -> float:
    """The log of the standard normal's mass above z over its density at z."""
    if z < _FAR:
        return 0.5 * z * z + math.log(math.sqrt(0.5 * math.pi) * math.erfc(z / math.sqrt(2.0)))
    fraction = z
    for k in range(_TERMS, 0, -1):
        fraction = z + k / fraction
    return -math.log(fraction)


@kernel
def _draw_noise(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales, law: Law
) -> tuple[Generator, float]:
    if law.size == 0:
        return rng, current.noise
    shape = 0.5 * problem.n_obs - law[0]
    scale = law[2] + 0.5 * dot(current.residual, current.residual)
    if not problem.conjugate:
        return rng, scale / rng.standard_gamma(shape)
    linear = absolute_sum(current, scales) / math.sqrt(scales.global_variance)
    return rng, modified_half_normal(rng, 2.0 * shape + scales.local.size, scale, linear) ** -2
