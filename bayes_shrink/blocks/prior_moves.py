"""A prior's own moves, for a model that has no design matrix to hand to a `Block`.

They cover any prior that is normal given its state, and `Block.prior_moves` returns them. The model
knows what its likelihood says of one variance at a time. It calls `begin`, decides on any number of
results of `propose`, moves the global variance under `global_law`, and ends with `finish`.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.blocks.single_site import Proposal
from bayes_shrink.engine.kernel import Mask, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.numerics.laws import Law


class ExtendedProposal(NamedTuple):
    """The fields of a `Proposal`, with what else a model may do with the local variances."""

    proposed: Vector  # (shrunk,)
    ratio: Vector  # (shrunk,)
    law: Law
    """Empty unless the variances are its independent draws, which a model may rescale and swap."""
    included: Mask  # (shrunk,)
    """Empty unless the prior selects. To accept a proposal is then to flip an indicator."""
    own_odds: Vector  # (shrunk,)
    """Each indicator's log prior odds, beyond those that all share."""


@dataclass(frozen=True)
class PriorMoves:
    """The moves of a scale mixture of normals. Methods that return a state return all of it."""

    update: PriorUpdate
    selects: ClassVar[bool] = False
    """Whether the prior has indicators. `begin` does nothing unless it has."""

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        """Bring the local variances up to date."""
        return rng, state

    def propose(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, ExtendedProposal]:
        """Propose a candidate for each local variance."""
        law = self.local_law(state, data)
        rng, proposal = self.update.propose(rng, state, data | {"local_law": law})
        return rng, _without_indicators(proposal, law)

    def accept(self, state: Symbols, local: Symbolic, included: Symbolic) -> Symbols:
        """Store what the model decided."""
        return state | {"local": local}

    def local_law(self, state: Symbols, data: Symbols) -> Symbolic:
        """The distribution of the local variances, or an empty law: see `ExtendedProposal`."""
        return self.update.local_law(state, data)

    def global_law(self, state: Symbols, data: Symbols) -> Symbolic:
        """The distribution of the global variance, given the rest of the state."""
        return data["global_law"]

    def finish(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        """Draw the rest of the state given the coefficients."""
        rng, changes = self.update.given_coefficients(rng, state, data, coef)
        return rng, state | changes


@kernel
def _without_indicators(proposal: Proposal, law: Law) -> ExtendedProposal:
    none = np.empty(0, np.bool_)
    return ExtendedProposal(
        proposal.local.copy(), proposal.ratio.copy(), law.copy(), none, np.empty(0)
    )
