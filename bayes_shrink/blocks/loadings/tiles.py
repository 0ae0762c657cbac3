"""A prior on the loadings, as the moves see it.

The matrix is cut into *tiles*: its columns, its rows, or one for the whole. Given the prior's state
a loading is normal, with its tile's global variance times a local one.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.loadings.batch import assign
from bayes_shrink.engine.kernel import Indices, Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.numerics import laws

BY_FACTOR, BY_SERIES, WHOLE = range(3)


class Tiles(NamedTuple):
    """The prior variances of each tile, with the fields of an `ExtendedProposal` as its rows."""

    global_variance: Vector  # (tiles,)
    global_law: Matrix  # (tiles, laws.LENGTH)
    """Rows of NaN, or no columns, where the global variance is not to be moved."""
    spike: Vector  # (tiles,)
    """Unless it is empty: a value that each global variance may take in place of a draw."""
    slab_odds: Vector  # (tiles,)
    """The log prior odds that a global variance is a draw, and not the spike."""
    local: Matrix  # (tiles, entries)
    proposed: Matrix  # (tiles, entries)
    ratio: Matrix  # (tiles, entries)
    law: Matrix  # (tiles, length of a law, which may be 0)
    included: Matrix  # (tiles, entries), or no columns


class Layout(NamedTuple):
    """Which entries of ``coef`` the prior covers, and how."""

    tiling: int
    known: Matrix  # (factors + 1, series)
    """The variance of each entry outside the prior, which may be zero. Elsewhere NaN."""


class MatrixUpdate(Protocol):
    """The Gibbs side of a prior on a matrix. It builds graphs, and holds no numbers.

    ``state["loadings"]`` is (factor, series), and ``data["tiling"]`` as in `Layout`.
    """

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols, Tiles]:
        """Return the tiles. If ``data["exchangeable"]``, the factors may be reordered first."""

    def finish(
        self, rng: Symbolic, state: Symbols, data: Symbols, tiles: Tiles
    ) -> tuple[Symbolic, Symbols]:
        """Store what the model made of the tiles, and draw the rest given the loadings."""


@inner
def locate(tiling: int, size: int, j: int, i: int) -> tuple[int, int]:
    """The tile of factor j and series i, among ``size`` factors, and the position in it."""
    if tiling == BY_FACTOR:
        return j, i
    return (i, j) if tiling == BY_SERIES else (0, i * size + j)


@inner
def law_length(tiles: Tiles, tile: int) -> int:
    """How much of a tile's row of ``global_law`` applies: all, or none if its variance is fixed."""
    if tiles.global_law.shape[1] == 0 or math.isnan(tiles.global_law[tile, 0]):
        return 0
    return (
        0 if tiles.spike.size and tiles.global_variance[tile] == tiles.spike[tile] else laws.LENGTH
    )


@compiled
def variances_of(tiles: Tiles, layout: Layout) -> Matrix:
    """The prior variance of each entry of ``coef``."""
    variances, size = layout.known.copy(), layout.known.shape[0] - 1
    for j in range(size):
        for i in range(variances.shape[1]):
            if math.isnan(variances[j, i]):
                tile, at = locate(layout.tiling, size, j, i)
                variances[j, i] = tiles.global_variance[tile] * tiles.local[tile, at]
    return variances


@kernel
def as_tiles(loadings: Matrix, tiling: int) -> Matrix:
    """Rearrange the loadings into a row for each tile."""
    size, series = loadings.shape
    count = size if tiling == BY_FACTOR else series if tiling == BY_SERIES else 1
    values = np.empty((count, loadings.size // count))
    for j in range(size):
        for i in range(series):
            tile, at = locate(tiling, size, j, i)
            values[tile, at] = loadings[j, i]
    return values


@kernel
def join(loadings: Matrix, unshrunk: Matrix, layout: Layout) -> Matrix:
    """Assemble ``coef`` from the prior's values, the intercepts and the anchors' own loadings."""
    size, series = loadings.shape
    coef = np.zeros((size + 1, series))
    for j in range(size + 1):
        for i in range(series):
            if math.isnan(layout.known[j, i]):
                coef[j, i] = loadings[j, i]
            elif layout.known[j, i] > 0.0:
                coef[j, i] = unshrunk[0 if j == size else 1, i]
    return coef


@kernel
def split(
    rng: Generator, coef: Matrix, tiles: Tiles, layout: Layout
) -> tuple[Generator, Matrix, Matrix]:
    """Undo `join`. The moves integrate out the prior's unused values, so these are drawn anew."""
    size, series = coef.shape[0] - 1, coef.shape[1]
    loadings, unshrunk = coef[:size].copy(), np.zeros((2, series))
    for j in range(size + 1):
        for i in range(series):
            if layout.known[j, i] > 0.0:
                unshrunk[0 if j == size else 1, i] = coef[j, i]
            if j < size and not math.isnan(layout.known[j, i]):
                tile, at = locate(layout.tiling, size, j, i)
                sd = math.sqrt(tiles.global_variance[tile] * tiles.local[tile, at])
                loadings[j, i] = sd * rng.standard_normal()
    return rng, loadings, unshrunk


@compiled
def reordered(values: Matrix, order: Indices) -> Matrix:
    """A copy of ``values`` with its rows in this order."""
    new = np.empty(values.shape)
    for j in range(order.size):
        assign(new[j], values[order[j]])
    return new
