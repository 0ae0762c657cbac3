"""A prior's own moves, for a model that has no design matrix to hand to a `Block`.

Such a model knows what its likelihood says of one variance at a time. It calls `begin`, decides on
any number of `offer`s, moves the global variance under `global_law`, and ends with `finish`.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from bayes_shrink.blocks.evidence import Proposal
from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.engine.kernel import Mask, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Symbols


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
    selects: ClassVar[bool] = False
    """Whether the prior has indicators. `begin` does nothing unless it has."""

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


@kernel
def _without_indicators(proposal: Proposal, law: Vector) -> Offer:
    none = np.empty(0, np.bool_)
    return Offer(proposal.local.copy(), proposal.odds.copy(), law.copy(), none, np.empty(0))
