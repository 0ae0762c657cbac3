"""The lasso as an exponential mixture of normals.

Park and Casella (2008), "The Bayesian lasso", JASA 103.

Their tau_j^2 is the global variance times a local one, and their lambda^2 is one over the global.
"""

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import pick
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.models.regression.published.three_block import ThreeBlock


class ParkCasella(ThreeBlock):
    """Each 1 / tau_j^2 is inverse Gaussian, and lambda^2 given them is gamma."""

    def draw_scales(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state = self.draw_prior(rng, state, data)
        rng, scales = _draw_penalty(rng, pick(Scales, state), data["global_law"])
        return rng, state | scales._asdict()


@kernel
def _draw_penalty(rng: Generator, scales: Scales, law: Vector) -> tuple[Generator, Scales]:
    """The local variances change with it, so that every tau_j stays."""
    global_variance, total, local = scales.global_variance, 0.0, np.empty(scales.local.size)
    if law.size:
        for k in range(local.size):
            total += scales.global_variance * scales.local[k]
        global_variance = (law[2] + 0.5 * total) / rng.standard_gamma(local.size - law[0])
    for k in range(local.size):
        local[k] = scales.local[k] * (scales.global_variance / global_variance)
    return rng, Scales(global_variance, local)
