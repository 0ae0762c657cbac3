"""The textbook Gibbs sampler: the coefficients, the error variance, and the prior's variances.

Korobilis and Shimizu (2022), "Bayesian approaches to shrinkage and sparse estimation", Foundations
and Trends in Econometrics 11.
"""

import math

from numpy.random import Generator

from bayes_shrink.blocks.block import unpack
from bayes_shrink.blocks.problem import LinearState, Problem, Scales
from bayes_shrink.blocks.selection.choice import SelectionUpdate
from bayes_shrink.engine.kernel import Symbolic, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.models.regression.published.base import Published, half_squares
from bayes_shrink.models.regression.published.continuous_spike import draw_groups
from bayes_shrink.models.regression.published.indicators import begin, warm_up
from bayes_shrink.models.regression.published.marginal import draw_jointly
from bayes_shrink.numerics.laws import Law, log_density

_MOST_STEPS = 50


class ThreeBlock(Published):
    """The three-block sampler. Many published ones are this, with their own `draw_scales`."""

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        if isinstance(self.prior, SelectionUpdate):
            rng, state = warm_up(self.prior, rng, state, data)
            rng, state = begin(self.prior, rng, state, data)
        rng, state = self.draw_fit(rng, state, data)
        if isinstance(self.prior, SelectionUpdate):
            rng, state = draw_groups(rng, state, data)
        return self.draw_scales(rng, state, data)

    def draw_fit(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        """Draw the coefficients and the error variance."""
        problem, current, scales = unpack(state, data)
        rng, current = draw_jointly(rng, problem, current.noise, scales)
        return self.draw_noise(rng, state | current._asdict(), data)

    def draw_scales(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        """Draw the global variance, and then the rest of the prior's state."""
        rng, global_variance = _draw_global(rng, *unpack(state, data), data["global_law"])
        return self.draw_prior(rng, state | {"global_variance": global_variance}, data)


@kernel
def _draw_global(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales, law: Law
) -> tuple[Generator, float]:
    """Slice sample the log global variance with stepping out (Neal 2003), which serves any law."""
    if law.size == 0:
        return rng, scales.global_variance
    count, total = half_squares(problem, current, scales)
    start, width = math.log(scales.global_variance), 4.0 / math.sqrt(1.0 + count)
    level = _height(start, law, count, total) - rng.standard_exponential()
    left = start - width * rng.random()
    right, leftward = left + width, int(_MOST_STEPS * rng.random())
    for _ in range(leftward):
        if not _height(left, law, count, total) > level:
            break
        left -= width
    for _ in range(_MOST_STEPS - 1 - leftward):
        if not _height(right, law, count, total) > level:
            break
        right += width
    while True:
        point = left + (right - left) * rng.random()
        if _height(point, law, count, total) >= level or not math.isfinite(level):
            return rng, math.exp(point)
        left, right = (point, right) if point < start else (left, point)


@inner
def _height(log_global: float, law: Law, count: int, total: float) -> float:
    global_variance = math.exp(log_global)
    return log_density(law, global_variance) - 0.5 * count * log_global - total / global_variance
