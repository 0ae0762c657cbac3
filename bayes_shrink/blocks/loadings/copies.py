"""A prior of the catalogue on the loadings: an independent copy of it on each tile.

The copies' states are rows of a `Stack`. This module only turns their proposals into `Tiles`.
"""

from dataclasses import dataclass

import numpy as np

from bayes_shrink.blocks.loadings.tiles import Tiles, as_tiles
from bayes_shrink.blocks.prior_moves import PriorMoves
from bayes_shrink.blocks.stack import Stack
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics import laws

_TABLES = {
    "global_law": "moving_law",
    "local": "local",
    "proposed": "proposed",
    "ratio": "ratio",
    "law": "proposal_law",
    "included": "flags",
}
"""The entry of the stack that holds each matrix of `Tiles`."""


def room_for_proposals(size: int) -> Arrays:
    """What a copy's state needs besides the prior's own, at the greatest length of each."""
    return {
        "moving_law": np.zeros(laws.LENGTH),
        "proposed": np.zeros(size),
        "ratio": np.zeros(size),
        "proposal_law": np.zeros(laws.LENGTH + size),
        "flags": np.zeros(size, bool),
    }


@dataclass(frozen=True)
class CopiesUpdate:
    """The `MatrixUpdate` that runs one prior's moves on each tile's copy of its state."""

    moves: PriorMoves
    stack: Stack

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols, Tiles]:
        def visit(
            rng: Symbolic, row: Symbolic, own: Symbols, along: Symbols, given: Symbols
        ) -> tuple[Symbolic, Symbols, Symbols]:
            rng, own = self.moves.begin(rng, own, given, _row(given["tiled"], row))
            rng, proposal = self.moves.propose(rng, own, given)
            entries: Symbols = {
                "proposed": proposal.proposed,
                "ratio": proposal.ratio,
                "proposal_law": proposal.law,
            }
            entries |= {"flags": proposal.included, "moving_law": self.moves.global_law(own, given)}
            return rng, own | entries, along

        rng, state = self.stack.for_each(visit, rng, state, [], _with_tiles(state, data))
        tables = {field: self.stack.table(state, name) for field, name in _TABLES.items()}
        global_variance = state[f"{self.stack.prefix}global_variance"]
        none = _nothing(state["loadings"])
        return (
            rng,
            state,
            Tiles(global_variance=global_variance, spike=none, slab_odds=none, **tables),
        )

    def finish(
        self, rng: Symbolic, state: Symbols, data: Symbols, tiles: Tiles
    ) -> tuple[Symbolic, Symbols]:
        def visit(
            rng: Symbolic, row: Symbolic, own: Symbols, along: Symbols, given: Symbols
        ) -> tuple[Symbolic, Symbols, Symbols]:
            own = self.moves.accept(own, own["local"], own["flags"])
            return *self.moves.finish(rng, own, given, _row(given["tiled"], row)), along

        state = state | {f"{self.stack.prefix}global_variance": tiles.global_variance}
        state = self.stack.with_table(state, "local", tiles.local)
        state = self.stack.with_table(state, "flags", tiles.included)
        return self.stack.for_each(visit, rng, state, [], _with_tiles(state, data))


def _with_tiles(state: Symbols, data: Symbols) -> Symbols:
    return data | {"tiled": as_tiles(state["loadings"], data["tiling"])}


@kernel
def _row(values: Matrix, row: int) -> Vector:
    return values[row].copy()


@kernel
def _nothing(like: Matrix) -> Vector:
    return np.empty(0)
