"""What the published samplers share: nothing to tune, and the plain conditionals."""

from dataclasses import dataclass
from typing import Any, Self

from bayes_shrink.blocks.block import Block, unpack
from bayes_shrink.blocks.linear.conditionals import draw_noise
from bayes_shrink.blocks.linear.sweep import in_prior_units
from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.blocks.problem import LinearState, Problem, Scales, prior_unit
from bayes_shrink.engine.kernel import Symbolic
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics import laws


@dataclass(frozen=True)
class Published(Block):
    """The base of the published samplers, each of which adds its ``__call__``."""

    prior: PriorUpdate

    @classmethod
    def for_prior(cls, prior: Any) -> Self:
        """The block for a prior that the algorithm applies to."""
        return cls(prior.update)

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        return {"fixed_law": laws.fixed()}

    def draw_noise(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        """Draw the error variance given everything else."""
        problem, current, scales = unpack(state, data)
        rng, noise, _ = draw_noise(
            rng, problem, current, data["noise_law"], scales, data["fixed_law"]
        )
        return rng, state | {"noise": noise}

    def draw_prior(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        """Draw the prior's own state given the coefficients."""
        coef = in_prior_units(*unpack(state, data))
        rng, changes = self.prior.given_coefficients(rng, state, data, coef)
        return rng, state | changes


@inner
def half_squares(problem: Problem, current: LinearState, scales: Scales) -> tuple[int, float]:
    """Return k and S: as a function of the global variance v, the prior is v^(-k/2) exp(-S / v)."""
    unshrunk, count, total = current.coef.size - scales.local.size, 0, 0.0
    for k in range(scales.local.size):
        if scales.local[k] > 0.0:
            count += 1
            total += current.coef[unshrunk + k] ** 2 / scales.local[k]
    return count, 0.5 * total / prior_unit(problem, current.noise)
