"""The horseshoe with each half-Cauchy written as a mixture of inverse gammas.

Makalic and Schmidt (2016), "A simple sampler for the horseshoe estimator", IEEE Signal Processing
Letters 23.
"""

from numpy.random import Generator

from bayes_shrink.blocks.block import unpack
from bayes_shrink.blocks.problem import LinearState, Problem, Scales
from bayes_shrink.engine.kernel import Symbolic, kernel
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.models.regression.published.base import half_squares
from bayes_shrink.models.regression.published.three_block import ThreeBlock
from bayes_shrink.numerics.laws import Law


class MakalicSchmidt(ThreeBlock):
    """Draws the local scales by the horseshoe's own update, which is theirs, and then tau."""

    def draw_scales(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state = self.draw_prior(rng, state, data)
        rng, global_variance = _draw_global(rng, *unpack(state, data), data["global_law"])
        return rng, state | {"global_variance": global_variance}


@kernel
def _draw_global(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales, law: Law
) -> tuple[Generator, float]:
    """Draw 1 / xi given tau^2, and tau^2 given it."""
    if law.size == 0:
        return rng, scales.global_variance
    count, total = half_squares(problem, current, scales)
    mixing = rng.standard_exponential() / (1.0 / law[4] + 1.0 / scales.global_variance)
    return rng, (mixing + total) / rng.standard_gamma(0.5 * (count + 1))
