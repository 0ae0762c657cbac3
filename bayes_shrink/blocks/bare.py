"""A prior's own moves, for a model that has no design matrix to hand to a `Block`.

Such a model knows what its likelihood says of one variance at a time. It calls `begin`, decides on
any number of `offer`s, moves the global variance under `global_law`, and ends with `finish`.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.evidence import Proposal
from bayes_shrink.blocks.linear.capped import CappedSweep, Hyperpriors, at_ceiling, update_penalties
from bayes_shrink.blocks.linear.sweep import LinearSweep
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.blocks.prior_update import IndependentLocals, PriorUpdate
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.blocks.selection.choice import Choice, SelectionUpdate
from bayes_shrink.blocks.selection.sweep import SelectionSweep
from bayes_shrink.engine.kernel import Mask, Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.numerics import laws, tilted

_CAP_STEPS = 4


class Offer(NamedTuple):
    """A `Proposal`, and what else a model may do with the local variances."""

    proposed: Vector
    odds: Vector
    law: Vector
    """Empty unless they are its independent draws, which the model may rescale and swap."""
    included: Mask
    """Empty unless the prior selects. To accept a proposal is then to flip an indicator."""
    own_odds: Vector
    """The log odds by which the indicators differ."""


@dataclass(frozen=True)
class Bare:
    """That of a scale mixture. Methods that return a state return all of it."""

    update: PriorUpdate

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        """Bring the local variances up to date."""
        return rng, state

    def offer(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Offer]:
        """A candidate for each local variance."""
        law = self.local_law(state, data)
        rng, proposal = self.update.propose(rng, state, data | {"local_law": law})
        return rng, _without_indicators(proposal, law)

    def accept(self, state: Symbols, local: Symbolic, included: Symbolic) -> Symbols:
        """Store what the model decided."""
        return state | {"local": local}

    def local_law(self, state: Symbols, data: Symbols) -> Symbolic:
        """See `Offer.law`."""
        return self.update.local_law(state, data)

    def global_law(self, state: Symbols, data: Symbols) -> Symbolic:
        """That of the global variance, given the rest of the state."""
        return data["global_law"]

    def finish(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        """Draw the rest of the state given the coefficients."""
        rng, changes = self.update.given_coefficients(rng, state, data, coef)
        return rng, state | changes


@dataclass(frozen=True)
class _Selection(Bare):
    """Given their shared probability, the indicators are independent."""

    update: SelectionUpdate

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        rng, changes = self.update.begin(rng, state, data, coef)
        return rng, state | changes

    def offer(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Offer]:
        rng, choice = self.update.choice(rng, state, data)
        shared = state["inclusion"], state["nonnull"]
        rng, offer = _offer_flips(rng, choice, pick(ModelPrior, data), *shared)
        return rng, offer

    def accept(self, state: Symbols, local: Symbolic, included: Symbolic) -> Symbols:
        return state | {"local": local, "included": included}


@dataclass(frozen=True)
class _Capped(Bare):
    """The ceiling moves given the coefficients, and nowhere else."""

    def local_law(self, state: Symbols, data: Symbols) -> Symbolic:
        return at_ceiling(pick(Hyperpriors, data), state["ceiling"])[1]

    def global_law(self, state: Symbols, data: Symbols) -> Symbolic:
        return at_ceiling(pick(Hyperpriors, data), state["ceiling"])[0]

    def finish(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        rng, state = update_penalties(rng, state, data, coef)
        given = pick(Scales, state), state["ceiling"], pick(Hyperpriors, data)
        rng, scales, ceiling = _move_cap(rng, coef, *given)
        return rng, state | scales._asdict() | {"ceiling": ceiling}


def bare(block: Block) -> Bare | None:
    """That of the block's prior, unless its coefficients are not independent normals."""
    if isinstance(block, LinearSweep):
        return Bare(block.prior)
    if isinstance(block, SelectionSweep):
        return _Selection(block.prior)
    return _Capped(IndependentLocals()) if isinstance(block, CappedSweep) else None


@kernel
def _without_indicators(proposal: Proposal, law: Vector) -> Offer:
    none = np.empty(0, np.bool_)
    return Offer(proposal.local.copy(), proposal.odds.copy(), law.copy(), none, np.empty(0))


@kernel
def _offer_flips(
    rng: Generator, choice: Choice, models: ModelPrior, inclusion: float, nonnull: bool
) -> tuple[Generator, Offer]:
    """One in ten is held back, lest an indicator at even odds alternate for ever."""
    proposed, odds = np.empty(choice.slab.size), np.zeros(choice.slab.size)
    shared = inclusion / (1.0 - inclusion) if nonnull else 0.0
    for j in range(odds.size):
        proposed[j] = choice.spike[j] if choice.included[j] else choice.slab[j]
        if models.dilution == 0.0 and rng.random() < 0.9:
            own = shared * math.exp(models.own_odds[j])
            odds[j] = 1.0 / own if choice.included[j] else own
    return rng, Offer(proposed, odds, np.empty(0), choice.included.copy(), models.own_odds.copy())


@kernel
def _move_cap(
    rng: Generator, coef: Vector, scales: Scales, ceiling: float, hyperpriors: Hyperpriors
) -> tuple[Generator, Scales, float]:
    """Step the global and the slab's variance in turns, at fixed uncapped local variances."""
    local = scales.local.copy()
    if tilted.is_tilted(hyperpriors.local_law):  # `update_penalties` has done it
        return rng, Scales(scales.global_variance, local), ceiling
    for k in range(local.size):
        local[k] = laws.uncapped(local[k], ceiling)
    global_variance, slab = scales.global_variance, scales.global_variance * ceiling
    height = _capped_density(coef, local, global_variance, slab, hyperpriors)
    for _ in range(_CAP_STEPS):
        length = rng.standard_normal()
        new_global, new_slab = global_variance, slab
        if hyperpriors.slab_law.size and rng.random() < 0.5:
            new_slab *= math.exp(length)
        elif hyperpriors.tau_law.size:
            new_global *= math.exp(3.0 * length / math.sqrt(coef.size))
        new_height = _capped_density(coef, local, new_global, new_slab, hyperpriors)
        if new_height - height > -rng.standard_exponential():
            global_variance, slab, height = new_global, new_slab, new_height
    for k in range(local.size):
        local[k] = laws.capped(local[k], slab / global_variance)
    return rng, Scales(global_variance, local), slab / global_variance


@inner
def _capped_density(
    coef: Vector, latent: Vector, global_variance: float, slab: float, hyperpriors: Hyperpriors
) -> float:
    total = 0.0
    for k in range(coef.size):
        precision = 1.0 / (global_variance * latent[k]) + 1.0 / slab
        total += math.log(precision) - precision * coef[k] ** 2
    prior = laws.log_density(hyperpriors.tau_law, global_variance)
    return 0.5 * total + prior + laws.log_density(hyperpriors.slab_law, slab)
