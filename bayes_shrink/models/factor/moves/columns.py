"""Move a factor's global variance and rescale its loadings, with the factor integrated out.

This is the move by which a whole factor fades or comes to life. To multiply the loadings by c is
the same, for the likelihood, as to multiply the factor's variance by c^2.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear.joint import bactrian
from bayes_shrink.blocks.loadings import batch
from bayes_shrink.blocks.loadings.batch import Information, place
from bayes_shrink.blocks.loadings.tiles import BY_FACTOR, Layout, Tiles
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.native import outlined
from bayes_shrink.models.factor.moves.rows import Rows, Weights, draw_factor
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.linalg import dot

_STEPS = 3


@kernel
def move_columns(
    rng: Generator,
    rows: Rows,
    weights: Weights,
    info: Information,
    old_coef: Matrix,
    old_scores: Matrix,
    tiles: Tiles,
    layout: Layout,
    wanted: bool,
) -> tuple[Generator, Matrix, Matrix, Vector]:
    """Return ``coef``, the scores and the global variances. Each factor must be a tile."""
    coef, scores, global_variance = old_coef.copy(), old_scores.copy(), tiles.global_variance.copy()
    if not wanted or layout.tiling != BY_FACTOR or tiles.global_law.size == 0:
        return rng, coef, scores, global_variance
    size, width = global_variance.size, info.precision.shape[1]
    score, squares, work = np.empty(scores.shape[1]), np.empty(width), np.empty(width)
    for j in range(size):
        law = tiles.global_law[j]
        precision = info.precision[place(j, j)]
        prior = weights.factors[j]
        batch.score_given_rest(info, scores, j, score)
        batch.pool_products(squares, score, score)
        anchors = anchored = 0.0
        for i in range(coef.shape[1]):
            if layout.known[j, i] > 0.0:
                anchors, anchored = anchors + 1.0, anchored + coef[j, i] ** 2 / layout.known[j, i]

        height = _log_marginal(1.0, precision, prior, squares, rows.n_plain, work) - 0.5 * anchored
        for _ in range(0 if math.isnan(law[0]) else _STEPS):
            new, log_ratio = _propose(rng, tiles, j, global_variance[j], rows.n_plain + width - 1)
            change = new / tiles.global_variance[j]
            new_height = _log_marginal(change, precision, prior, squares, rows.n_plain, work)
            new_height += 0.5 * (anchors * math.log(change) - anchored * change)
            if log_ratio + new_height - height > -rng.standard_exponential():
                global_variance[j], height = new, new_height

        # Until all are done, the scores go with the old loadings.
        for t in range(width):
            work[t] = 1.0 / math.sqrt(
                precision[t] + prior[t] * tiles.global_variance[j] / global_variance[j]
            )
        draw_factor(rng, rows, size, size + j, work, score, scores[j])
    for j in range(size):
        root = math.sqrt(global_variance[j] / tiles.global_variance[j])
        for i in range(coef.shape[1]):
            coef[j, i] *= root
        for t in range(scores.shape[1]):
            scores[j, t] /= root
    return rng, coef, scores, global_variance


@outlined
def _propose(rng: Generator, tiles: Tiles, j: int, old: float, n_obs: int) -> tuple[float, float]:
    """Propose a jump to or from the spike, or a step. Also returns the prior's log ratio."""
    law = tiles.global_law[j]
    if tiles.spike.size:
        jumps = rng.random() < 0.5
        if old == tiles.spike[j]:
            return (laws.draw(rng, law), tiles.slab_odds[j]) if jumps else (old, 0.0)
        if jumps:
            return tiles.spike[j], -tiles.slab_odds[j]
    least = 2.4 * math.sqrt(2.0 / n_obs)  # suits a strong factor
    new = old * math.exp(least * (2.0 / least) ** (rng.random() ** 2) * bactrian(rng))
    return new, laws.log_density(law, new) - laws.log_density(law, old)


@outlined
def _log_marginal(
    change: float, precision: Vector, prior: Vector, squares: Vector, n_plain: int, work: Vector
) -> float:
    for t in range(work.size):
        work[t] = 1.0 / (precision[t] + prior[t] / change)
    logs = n_plain * math.log(work[0] / change) + batch.sum_of_logs(work[1:])
    return 0.5 * (dot(work, squares) + logs - (work.size - 1) * math.log(change))
