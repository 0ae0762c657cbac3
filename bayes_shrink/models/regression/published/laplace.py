"""The lasso's conditionals with its local scales integrated out, for Hans and for Mallick and Yi.

Both papers put a gamma prior on lambda. The model has it on lambda^2, so lambda is not gamma given
the coefficients, but it can still be drawn exactly.
"""

import math

from numpy.random import Generator

from bayes_shrink.blocks.problem import LinearState, Problem, Scales, prior_unit
from bayes_shrink.engine.kernel import kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.variates import modified_half_normal


@kernel
def draw_penalty(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales, law: Law
) -> tuple[Generator, float]:
    """Return the global variance, 1 / lambda^2. The local variances are then out of date."""
    if law.size == 0:
        return rng, scales.global_variance
    size = absolute_sum(current, scales) / math.sqrt(prior_unit(problem, current.noise))
    return rng, modified_half_normal(rng, scales.local.size - 2.0 * law[0], law[2], size) ** -2


@inner
def laplace_rate(problem: Problem, current: LinearState, scales: Scales) -> float:
    """The rate in the prior exp(-rate |b|) of a shrunk coefficient b."""
    return 1.0 / math.sqrt(scales.global_variance * prior_unit(problem, current.noise))


@inner
def absolute_sum(current: LinearState, scales: Scales) -> float:
    """The L1 norm of the shrunk coefficients."""
    total = 0.0
    for j in range(current.coef.size - scales.local.size, current.coef.size):
        total += abs(current.coef[j])
    return total
