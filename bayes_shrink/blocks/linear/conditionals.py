"""The error variance and the common variance, given the coefficients."""

from numpy.random import Generator

from bayes_shrink.blocks.problem import Fit, Problem, Scales, prior_unit
from bayes_shrink.engine.kernel import Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics.laws import density_ratio
from bayes_shrink.numerics.linalg import dot


@kernel
def draw_noise(
    rng: Generator,
    problem: Problem,
    fit: Fit,
    noise_law: Vector,
    scales: Scales,
    common_law: Vector,
) -> tuple[Generator, float, float]:
    """Return the error variance and the common variance. ``noise_law`` is inverse gamma or fixed.

    Under conjugate scaling, p coefficients pin the error variance much more tightly than n rows do.
    So where the common variance is learned it takes up the change, and their product stays.
    """
    if noise_law.size == 0:
        return rng, fit.noise, scales.common
    shape = 0.5 * problem.n_obs - noise_law[0]
    scale = noise_law[2] + 0.5 * dot(fit.residual, fit.residual)
    if not problem.conjugate:
        return rng, scale / rng.standard_gamma(shape), scales.common

    if common_law.size == 0:
        count, total = _sum_of_squares(fit, scales)
        return rng, (scale + 0.5 * total) / rng.standard_gamma(shape + 0.5 * count), scales.common

    noise = scale / rng.standard_gamma(shape)
    common = scales.common * fit.noise / noise
    if rng.random() < density_ratio(common_law, common, scales.common):
        return rng, noise, common
    return rng, fit.noise, scales.common


@kernel
def draw_common(
    rng: Generator, problem: Problem, fit: Fit, scales: Scales, common_law: Vector
) -> tuple[Generator, float]:
    """Propose the common variance from the coefficients alone, and accept it by its law."""
    count, total = _sum_of_squares(fit, scales)
    if common_law.size == 0 or count == 0:
        return rng, scales.common
    change = 0.5 * total / (prior_unit(problem, fit.noise) * rng.standard_gamma(0.5 * count))
    accepted = rng.random() < density_ratio(common_law, change * scales.common, scales.common)
    return rng, change * scales.common if accepted else scales.common


@inner
def _sum_of_squares(fit: Fit, scales: Scales) -> tuple[int, float]:
    """Count the included shrunk coefficients, and sum their squares over their variances."""
    unshrunk, count, total = fit.coef.size - scales.local.size, 0, 0.0
    for k in range(scales.local.size):
        if scales.local[k] > 0.0:
            count += 1
            total += fit.coef[unshrunk + k] ** 2 / scales.local[k]
    return count, total / scales.common
