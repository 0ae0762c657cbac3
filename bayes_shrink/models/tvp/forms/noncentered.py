"""``dynamics="noncentered"``: standard random walks, times scales that are shrunk."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator

from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.prior_moves import PriorMoves
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.blocks.stack import with_prefix, within
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector
from bayes_shrink.engine.sweep import Arrays, Symbols, repeat
from bayes_shrink.models.tvp.constants import ConstantSweep, less_constants, plan_block, run_block
from bayes_shrink.models.tvp.form import Moves, Setting
from bayes_shrink.models.tvp.forms.walks import (
    PREFIX,
    SCALE,
    Walks,
    draw_walks,
    scan_walks,
    trade_walks,
)
from bayes_shrink.models.tvp.moves.noise import noise_of
from bayes_shrink.models.tvp.moves.scales import (
    centred_scales,
    scale_regression,
    switch_signs,
    walk_residual,
)
from bayes_shrink.models.tvp.shrunk import PartPrior
from bayes_shrink.models.tvp.terms import Array
from bayes_shrink.priors.machinery.predictors import Predictors


class Noncentered(Walks):
    """Random walks whose signed scales have a prior of the catalogue."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        chosen, over = setting.options["prior"], Predictors(self.terms.names, setting.design.terms)
        self.scales = PartPrior(chosen, "state_scale", PREFIX, over, setting.n_obs)
        self.obstacle = self.obstacle or chosen.obstacle
        if reason := chosen.needs_vector:
            raise ValueError(
                f"This prior cannot go on the state scales, whose signs are arbitrary: {reason}. "
                "To keep it for the constant parts, give the scales another, as in "
                "dynamics=bs.priors.dynamics.noncentered(prior='horseshoe')."
            )

    def build(self) -> Any:
        scale = self.scales.build(("term",))
        signed = pm.Deterministic("state_scale", scale * self.step * self.terms.unit, dims="term")
        pm.Deterministic("state_sd", pt.abs(signed), dims="term")
        return self.walks(scale)

    def moves(self) -> Moves:
        return NoncenteredMoves(self.constants.sweep(), self.scales.prior.block())

    def data(self, x: Matrix, y: Vector) -> Arrays:
        plan = plan_block(self.scales.prior.block(), x, y, 0)
        return super().data(x, y) | with_prefix(PREFIX, plan) | self.scales.data()

    def initial_state(self, rng: Generator, variance: float) -> Arrays:
        own = self.scales.prior.block().untuned(self.shape[1]) | {"coef": np.zeros(self.shape[1])}
        scales = self.scales.initial_state(rng, variance / self.shape[1])
        return super().initial_state(rng, variance) | with_prefix(PREFIX, own) | scales

    def record(self) -> list[str]:
        return super().record() + self.scales.record()

    def to_variables(self, draws: Arrays) -> tuple[Array, Arrays]:
        paths, values = super().to_variables(draws)
        return paths, values | self.scales.to_variables(draws, draws[SCALE])

    def from_variables(self, values: Arrays) -> Arrays:
        state, scale = self.scales.from_variables(values)
        return super().from_variables(values) | state | {SCALE: scale}


@dataclass(frozen=True)
class NoncenteredMoves:
    """Moves the scales three ways: without the walks, given the coefficients, and given the walks.

    Only the last is open to a prior that is not normal given its state.
    """

    constants: ConstantSweep
    block: Block

    def __call__(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols, Symbolic]:
        given = within(PREFIX, data) | {"tuning": data["tuning"]}
        if prior := self.block.prior_moves():
            rng, own = prior.begin(rng, within(PREFIX, state), given, state[SCALE])
            scan = partial(_scan, prior)
            rng, state, _ = repeat(data["scans"], scan, rng, state | with_prefix(PREFIX, own), data)
            own = within(PREFIX, state)
            scales, law = pick(Scales, own), prior.local_law(own, given)
            rng, state, local = trade_walks(rng, state, data, scales, law)
            state |= {f"{PREFIX}local": local}
        rng, state = draw_walks(self.constants, rng, state, data)
        own = within(PREFIX, state)
        rng, scale, shocks = switch_signs(rng, own["coef"], state["shocks"])
        if prior:
            rng, scale, shocks = centred_scales(rng, scale, shocks, pick(Scales, own))

        rest = less_constants(state, data)
        columns, weights = scale_regression(data["x"], shocks, noise_of(state, data))
        rng, own = run_block(self.block, rng, own | {"coef": scale}, given, columns, rest, weights)
        residual = walk_residual(data["x"], own["coef"], shocks, rest)
        return rng, state | with_prefix(PREFIX, own) | {"shocks": shocks}, residual


def _scan(
    prior: PriorMoves, rng: Symbolic, state: Symbols, data: Symbols
) -> tuple[Symbolic, Symbols]:
    own = within(PREFIX, state)
    rng, proposal = prior.propose(rng, own, within(PREFIX, data))
    rng, state, *decided = scan_walks(rng, state, data, pick(Scales, own), proposal)
    return rng, state | with_prefix(PREFIX, prior.accept(within(PREFIX, state), *decided))
