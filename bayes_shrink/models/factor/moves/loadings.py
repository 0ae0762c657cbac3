"""The loadings and their variances, given the factors.

The factors are nearly orthogonal, so one coordinate at a time is about as good as a joint draw.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear.interweaving import KAPPA, ScaleDensity, move_along
from bayes_shrink.blocks.loadings import batch
from bayes_shrink.blocks.loadings.batch import Information, place
from bayes_shrink.blocks.loadings.tiles import BY_FACTOR, Layout, Tiles, law_length, locate
from bayes_shrink.blocks.single_site import draw_coefficient, update_local
from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled
from bayes_shrink.models.factor.moves.rows import Rows, Weights
from bayes_shrink.numerics import laws


@kernel
def regress(rows: Rows, weights: Weights, scores: Matrix) -> Information:
    """The likelihood of each series' column of ``coef``, given the factors."""
    weighted = rows.values.copy()
    for i in range(weighted.shape[0]):
        batch.multiply(weighted[i], weights.noise[i])
    pairs = batch.pair_products(scores, scores.shape[0], weights.noise.shape[1])
    return Information(np.dot(pairs, weights.noise.T), np.dot(scores, weighted.T))


@kernel
def scan(
    rng: Generator, info: Information, before: Matrix, tiles: Tiles, layout: Layout
) -> tuple[Generator, Matrix, Matrix, Matrix]:
    """Update each local variance with its loading integrated out, and then that loading.

    Returns ``coef``, the local variances and the indicators.
    """
    coef, local, included = before.copy(), tiles.local.copy(), tiles.included.copy()
    size, scores = coef.shape[0] - 1, np.empty(coef.shape[1])
    for j in range(size + 1):
        batch.score_given_rest(info, coef, j, scores)
        for i in range(scores.size):
            precision, score = info.precision[place(j, j), i], scores[i]
            variance = layout.known[j, i]
            if j < size:
                tile, at = locate(layout.tiling, size, j, i)
                old = local[tile, at]
                global_variance = tiles.global_variance[tile]
                used = math.isnan(variance)
                new = local[tile, at] = update_local(
                    rng,
                    used * precision,
                    used * score,
                    global_variance,
                    old,
                    tiles.proposed[tile, at],
                    tiles.ratio[tile, at],
                    tiles.law[tile],
                    at,
                )
                if included.size and new != old:
                    included[tile, at] = 1.0 - included[tile, at]
                variance = global_variance * new if used else variance
            coef[j, i] = draw_coefficient(rng, precision, score, variance) if variance else 0.0
    return rng, coef, local, included


@kernel
def interweave_tiles(
    rng: Generator, info: Information, before: Matrix, tiles: Tiles, layout: Layout
) -> tuple[Generator, Matrix, Vector, Matrix]:
    """Interweave each tile. Without a law of local variances, all its loadings count as small.

    Returns ``coef``, and the global and the local variances.
    """
    coef, global_variance, local = before.copy(), tiles.global_variance.copy(), tiles.local.copy()
    if tiles.global_law.size == 0:
        return rng, coef, global_variance, local
    size, series = coef.shape[0] - 1, coef.shape[1]
    small, large = np.zeros((size, series)), np.empty(local.shape)
    counts = np.zeros(global_variance.size, np.int64)
    hazards = np.zeros(global_variance.size)
    roots = global_variance.copy()
    is_large = np.zeros(local.shape, np.bool_)
    for j in range(size):
        for i in range(series):
            tile, at = locate(layout.tiling, size, j, i)
            if math.isnan(layout.known[j, i]):
                own = (
                    KAPPA * global_variance[tile] * local[tile, at] * info.precision[place(j, j), i]
                )
                if tiles.law.size == 0:
                    small[j, i] = coef[j, i]
                elif own < rng.standard_exponential():
                    small[j, i], hazards[tile] = coef[j, i], hazards[tile] + own
                else:
                    large[tile, counts[tile]] = local[tile, at] / laws.factor(tiles.law[tile], at)
                    is_large[tile, at], counts[tile] = True, counts[tile] + 1

    # Tiles that share series take turns.
    apart = layout.tiling == BY_FACTOR
    for turn in range(size if apart else 1):
        factors = np.arange(turn, turn + 1 if apart else size)
        precision, score = _along(info, coef, small, factors, layout.tiling, global_variance.size)
        for tile in range(turn, turn + 1 if apart else global_variance.size):
            roots[tile] = 1.0
            if law_length(tiles, tile):
                line = ScaleDensity(
                    score[tile] + precision[tile],
                    hazards[tile] + 0.5 * precision[tile],
                    global_variance[tile],
                    tiles.global_law[tile],
                    large[tile, : counts[tile]],
                    tiles.law[tile],
                )
                roots[tile] = math.exp(0.5 * move_along(rng, line))
                global_variance[tile] *= roots[tile] ** 2
        for j in factors:
            for i in range(series):
                tile, at = locate(layout.tiling, size, j, i)
                coef[j, i] *= roots[tile] if small[j, i] else 1.0
                local[tile, at] /= roots[tile] ** 2 if is_large[tile, at] else 1.0
    return rng, coef, global_variance, local


@compiled
def _along(
    info: Information, coef: Matrix, small: Matrix, factors: Indices, tiling: int, count: int
) -> tuple[Vector, Vector]:
    """Each tile's precision and score of a step along its ``small`` loadings on ``factors``."""
    precision, score = np.zeros(count), np.zeros(count)
    bend, slope = np.empty(coef.shape[1]), np.empty(coef.shape[1])
    for j in factors:
        batch.score_given_rest(info, coef, j, slope)
        batch.add_product(slope, -1.0, info.precision[place(j, j)], coef[j])
        bend.fill(0.0)
        for k in factors:
            batch.add_product(bend, 1.0, info.precision[place(j, k)], small[k])
        for i in range(slope.size):
            tile = locate(tiling, small.shape[0], j, i)[0]
            precision[tile] += small[j, i] * bend[i]
            score[tile] += small[j, i] * slope[i]
    return precision, score


@kernel
def centre_tiles(
    rng: Generator, coef: Matrix, tiles: Tiles, layout: Layout
) -> tuple[Generator, Vector]:
    """Propose each global variance from its loadings alone, and accept it by its law."""
    global_variance, size = tiles.global_variance.copy(), coef.shape[0] - 1
    if tiles.global_law.size == 0 or tiles.law.size:  # then `interweave_tiles` is enough
        return rng, global_variance
    counts, totals = np.zeros(global_variance.size), np.zeros(global_variance.size)
    for j in range(size):
        for i in range(coef.shape[1]):
            tile, at = locate(layout.tiling, size, j, i)
            if math.isnan(layout.known[j, i]) and tiles.local[tile, at] > 0.0:
                counts[tile] += 1.0
                totals[tile] += coef[j, i] ** 2 / tiles.local[tile, at]
    for tile in range(global_variance.size):
        if counts[tile] and law_length(tiles, tile):
            new = 0.5 * totals[tile] / rng.standard_gamma(0.5 * counts[tile])
            if rng.random() < laws.density_ratio(
                tiles.global_law[tile], new, global_variance[tile]
            ):
                global_variance[tile] = new
    return rng, global_variance
