"""The coefficients and the error variance in one block, and the prior's variances in the other.

Rajaratnam, Sparks, Khare and Zhang (2019), "Uncertainty quantification for modern high-dimensional
regression via scalable Bayesian methods", JCGS 28.
"""

from bayes_shrink.blocks.block import unpack
from bayes_shrink.engine.kernel import Symbolic
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.models.regression.published.marginal import draw_with_noise
from bayes_shrink.models.regression.published.three_block import ThreeBlock


class TwoBlock(ThreeBlock):
    """Draws the error variance first, with the shrunk coefficients integrated out."""

    def draw_fit(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        problem, current, scales = unpack(state, data)
        rng, current = draw_with_noise(rng, problem, current, scales, data["noise_law"])
        return rng, state | current._asdict()
