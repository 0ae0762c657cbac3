"""The error variance and the global variance, given the coefficients."""

from numpy.random import Generator

from bayes_shrink.blocks.problem import LinearState, Problem, Scales, prior_unit
from bayes_shrink.engine.kernel import kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics.laws import Law, density_ratio
from bayes_shrink.numerics.linalg import dot


@kernel
def draw_noise(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    noise_law: Law,
    scales: Scales,
    global_law: Law,
) -> tuple[Generator, float, float]:
    """Return the error variance and the global variance. ``noise_law`` is inverse gamma or fixed.

    Under conjugate scaling, p coefficients pin the error variance much more tightly than n rows do.
    So where the global variance is learned it takes up the change, and their product stays.
    """
    if noise_law.size == 0:
        return rng, current.noise, scales.global_variance
    shape = 0.5 * problem.n_obs - noise_law[0]
    scale = noise_law[2] + 0.5 * dot(current.residual, current.residual)
    if not problem.conjugate:
        return rng, scale / rng.standard_gamma(shape), scales.global_variance

    if global_law.size == 0:
        count, total = _sum_of_squares(current, scales)
        return (
            rng,
            (scale + 0.5 * total) / rng.standard_gamma(shape + 0.5 * count),
            scales.global_variance,
        )

    noise = scale / rng.standard_gamma(shape)
    global_variance = scales.global_variance * current.noise / noise
    if rng.random() < density_ratio(global_law, global_variance, scales.global_variance):
        return rng, noise, global_variance
    return rng, current.noise, scales.global_variance


@kernel
def draw_global(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales, global_law: Law
) -> tuple[Generator, float]:
    """Propose the global variance from the coefficients alone, and accept it by its law."""
    count, total = _sum_of_squares(current, scales)
    if global_law.size == 0 or count == 0:
        return rng, scales.global_variance
    change = 0.5 * total / (prior_unit(problem, current.noise) * rng.standard_gamma(0.5 * count))
    accepted = rng.random() < density_ratio(
        global_law, change * scales.global_variance, scales.global_variance
    )
    return rng, change * scales.global_variance if accepted else scales.global_variance


@inner
def _sum_of_squares(current: LinearState, scales: Scales) -> tuple[int, float]:
    """Count the included shrunk coefficients, and sum their squares over their variances."""
    unshrunk, count, total = current.coef.size - scales.local.size, 0, 0.0
    for k in range(scales.local.size):
        if scales.local[k] > 0.0:
            count += 1
            total += current.coef[unshrunk + k] ** 2 / scales.local[k]
    return count, total / scales.global_variance
