"""The horseshoe with a uniform slice under each half-Cauchy factor.

Polson, Scott and Windle (2014), "The Bayesian bridge", JRSS B 76, supplement.

A precision eta has the density 1 / (1 + eta) times a gamma kernel. Given a slice under the first
factor, it is a truncated gamma.
"""

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import unpack
from bayes_shrink.blocks.problem import LinearState, Problem, Scales, prior_unit
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.models.regression.published.base import half_squares
from bayes_shrink.models.regression.published.three_block import ThreeBlock
from bayes_shrink.numerics import truncated
from bayes_shrink.numerics.laws import Law


class Slice(ThreeBlock):
    """Draws the local scales by slice sampling, and then the global one."""

    def draw_scales(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, local = _draw_local(rng, *unpack(state, data))
        state = state | {"local": local}
        rng, global_variance = _draw_global(rng, *unpack(state, data), data["global_law"])
        return rng, state | {"global_variance": global_variance}


@kernel
def _draw_local(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales
) -> tuple[Generator, Vector]:
    local = np.empty(scales.local.size)
    unshrunk = current.coef.size - local.size
    global_variance = scales.global_variance * prior_unit(problem, current.noise)
    for k in range(local.size):
        rate = 0.5 * current.coef[unshrunk + k] ** 2 / global_variance
        end = _end(rng, 1.0 / scales.local[k])
        local[k] = 1.0 / truncated.exponential(rng, rate, 0.0, end)
    return rng, local


@kernel
def _draw_global(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales, law: Law
) -> tuple[Generator, float]:
    """Draw the global variance by a slice under eta = (tau_0 / tau)^2."""
    if law.size == 0:
        return rng, scales.global_variance
    count, total = half_squares(problem, current, scales)
    end = _end(rng, law[4] / scales.global_variance)
    return rng, law[4] / truncated.gamma(rng, 0.5 * (count + 1), total / law[4], 0.0, end)


@inner
def _end(rng: Generator, eta: float) -> float:
    """Where a slice at a uniform height under 1 / (1 + eta) ends."""
    u = rng.random()
    return (eta + u) / (1.0 - u)
