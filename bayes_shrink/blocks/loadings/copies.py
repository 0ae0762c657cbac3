"""A prior of the catalogue on the loadings: an independent copy of it on each tile."""

from dataclasses import dataclass

import numpy as np

from bayes_shrink.blocks.bare import Bare
from bayes_shrink.blocks.loadings.tiles import Tiles, as_tiles
from bayes_shrink.blocks.stack import Stack
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics import laws

_TABLES = {
    "global_law": "moving_law",
    "local": "local",
    "proposed": "proposed",
    "odds": "odds",
    "law": "offered_law",
    "included": "flags",
}
"""The entry of the stack that holds each matrix of `Tiles`."""


def room_for_offers(size: int) -> Arrays:
    """What a copy's state needs besides the prior's own, at the greatest length of each."""
    return {
        "moving_law": np.zeros(laws.LENGTH),
        "proposed": np.zeros(size),
        "odds": np.zeros(size),
        "offered_law": np.zeros(laws.LENGTH + size),
        "flags": np.zeros(size, bool),
    }


@dataclass(frozen=True)
class CopiesUpdate:
    """A `MatrixUpdate`."""

    moves: Bare
    stack: Stack

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols, Tiles]:
        def visit(
            rng: Symbolic, row: Symbolic, own: Symbols, along: Symbols, given: Symbols
        ) -> tuple[Symbolic, Symbols, Symbols]:
            rng, own = self.moves.begin(rng, own, given, _row(given["tiled"], row))
            rng, offer = self.moves.offer(rng, own, given)
            offered: Symbols = {
                "proposed": offer.proposed,
                "odds": offer.odds,
                "offered_law": offer.law,
            }
            offered |= {"flags": offer.included, "moving_law": self.moves.global_law(own, given)}
            return rng, own | offered, along

        rng, state = self.stack.for_each(visit, rng, state, [], _with_tiles(state, data))
        tables = {field: self.stack.table(state, name) for field, name in _TABLES.items()}
        global_variance, none = (
            state[f"{self.stack.prefix}global_variance"],
            _nothing(state["loadings"]),
        )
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
