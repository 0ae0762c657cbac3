"""The lasso as an exponential mixture of normals.

Park and Casella (2008), "The Bayesian lasso", JASA 103.

Their tau_j^2 is the global variance times a local one, and their lambda^2 is one over the global.
"""

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import pick
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.engine.kernel import Symbolic, kernel
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.models.regression.published.three_block import ThreeBlock
from bayes_shrink.numerics.laws import Law


class ParkCasella(ThreeBlock):
    """Draws each 1 / tau_j^2 from an inverse Gaussian, and lambda^2 given them from a gamma."""

    def draw_scales(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state = self.draw_prior(rng, state, data)
        rng, scales = _draw_penalty(rng, pick(Scales, state), data["global_law"])
        return rng, state | scales._asdict()


@kernel
def _draw_penalty(rng: Generator, scales: Scales, law: Law) -> tuple[Generator, Scales]:
    """Draw lambda^2. The local variances change with it, so that every tau_j stays."""
    global_variance, total, local = scales.global_variance, 0.0, np.empty(scales.local.size)
    if law.size:
        for k in range(local.size):
            total += scales.global_variance * scales.local[k]
        global_variance = (law[2] + 0.5 * total) / rng.standard_gamma(local.size - law[0])
    for k in range(local.size):
        local[k] = scales.local[k] * (scales.global_variance / global_variance)
    return rng, Scales(global_variance, local)
