"""The lasso as a gamma mixture of uniforms, which confine the coefficients to a box.

Mallick and Yi (2014), "A new Bayesian lasso", Statistics and Its Interface 7.

The normal in the box is sampled one coordinate at a time, which needs no least squares, so p may
exceed n.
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
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.models.regression.published.base import Published
from bayes_shrink.models.regression.published.laplace import draw_penalty, laplace_rate
from bayes_shrink.numerics import truncated
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import dot


class MallickYi(Published):
    """Draws the box, the coefficients and sigma within it, and lambda with it integrated out."""

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        problem, current, scales = unpack(state, data)
        rng, current = _draw_in_box(rng, problem, current, scales, data["noise_law"])
        rng, global_variance = draw_penalty(rng, problem, current, scales, data["global_law"])
        return self.draw_prior(
            rng, state | current._asdict() | {"global_variance": global_variance}, data
        )


@kernel
def _draw_in_box(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales, law: Law
) -> tuple[Generator, LinearState]:
    coef, residual = current.coef.copy(), residual_of(problem, current.coef)
    rate, fullest = laplace_rate(problem, current, scales), 0.0
    for j in range(coef.size):
        precision = problem.norms[j] / current.noise
        score = dot_column(problem, j, residual) / current.noise + precision * coef[j]
        if j < coef.size - scales.local.size:
            new = (score + math.sqrt(precision + 1.0) * rng.standard_normal()) / (precision + 1.0)
        else:
            side = abs(coef[j]) + rng.standard_exponential() / rate
            if precision > 0.0:
                new = truncated.normal(rng, score / precision, precision**-0.5, -side, side)
            else:
                new = side * (2.0 * rng.random() - 1.0)
            fullest = max(fullest, abs(new) / side)
        add_column(residual, coef[j] - new, problem, j)
        coef[j] = new

    if law.size == 0:
        return rng, LinearState(coef, residual, current.noise)
    shape, scale = 0.5 * problem.n_obs - law[0], law[2] + 0.5 * dot(residual, residual)
    most = math.inf
    if problem.conjugate:  # the box is in units of sigma, which may shrink until a side is touched
        shape, most = shape + 0.5 * scales.local.size, 1.0 / (current.noise * fullest**2)
    return rng, LinearState(coef, residual, 1.0 / truncated.gamma(rng, shape, scale, 0.0, most))
