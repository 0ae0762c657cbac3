"""What a selection prior hands to the moves, and its moves without a design matrix."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import pick
from bayes_shrink.blocks.model_space import ModelPrior, admits
from bayes_shrink.blocks.prior_moves import ExtendedProposal, PriorMoves
from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.engine.kernel import Mask, Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Symbols


class Choice(NamedTuple):
    """Both local variances of each coefficient. The one not in use is a draw from its prior."""

    included: Mask  # (shrunk,)
    spike: Vector  # (shrunk,)
    """Zero for a point mass."""
    slab: Vector  # (shrunk,)


class SelectionUpdate(PriorUpdate):
    """The updates of a prior that gives each coefficient a spike or a slab.

    The state also holds ``included`` and ``probability``, and the data a `ModelPrior`. The
    indicators' shared probability is ``inclusion * nonnull``, or a half if they have none.
    """

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        """Draw what the PyMC model sums out, given ``coef``. Returns the parts that change."""
        return rng, {}

    def choice(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Choice]:
        """Complete the local variances with those that are not in use."""
        raise NotImplementedError


@kernel
def chosen_variances(choice: Choice) -> Vector:
    """The local variances that are in use."""
    local = np.empty(choice.included.size)
    for j in range(local.size):
        local[j] = choice.slab[j] if choice.included[j] else choice.spike[j]
    return local


@inner
def decide(
    rng: Generator, models: ModelPrior, included: Mask, j: int, log_odds: float, root: float
) -> tuple[bool, float]:
    """Whether to flip indicator j, at odds of inclusion exp(log_odds) / root, and its probability.

    The flip is a Metropolis step, which moves more often than a Gibbs draw (Liu 1996), but at
    most nine times in ten, lest an indicator at even odds alternate for ever.
    """
    against = math.exp(-log_odds) * root
    probability = 1.0 / (1.0 + against)
    chance = 1.0 / max(1.0, against) if not included[j] else min(1.0, against)
    flip = rng.random() < 0.9 * chance and admits(rng, models, included, j, j)
    return flip, probability if models.dilution == 0.0 else 1.0 * (included[j] != flip)


@dataclass(frozen=True)
class SelectionMoves(PriorMoves):
    """A selection prior's moves. Given their shared probability, indicators are independent."""

    update: SelectionUpdate
    selects = True

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        rng, changes = self.update.begin(rng, state, data, coef)
        return rng, state | changes

    def propose(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, ExtendedProposal]:
        rng, choice = self.update.choice(rng, state, data)
        shared = state["inclusion"], state["nonnull"]
        rng, proposal = _propose_flips(rng, choice, pick(ModelPrior, data), *shared)
        return rng, proposal

    def accept(self, state: Symbols, local: Symbolic, included: Symbolic) -> Symbols:
        return state | {"local": local, "included": included}


@kernel
def _propose_flips(
    rng: Generator, choice: Choice, models: ModelPrior, inclusion: float, nonnull: bool
) -> tuple[Generator, ExtendedProposal]:
    """Propose to flip nine indicators in ten, lest one at even odds alternate for ever."""
    proposed, ratio = np.empty(choice.slab.size), np.zeros(choice.slab.size)
    shared = inclusion / (1.0 - inclusion) if nonnull else 0.0
    for j in range(ratio.size):
        proposed[j] = choice.spike[j] if choice.included[j] else choice.slab[j]
        if models.dilution == 0.0 and rng.random() < 0.9:
            own = shared * math.exp(models.own_odds[j])
            ratio[j] = 1.0 / own if choice.included[j] else own
    return rng, ExtendedProposal(
        proposed, ratio, np.empty(0), choice.included.copy(), models.own_odds.copy()
    )
