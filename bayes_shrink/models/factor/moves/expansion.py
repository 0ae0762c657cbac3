"""Moves of the loadings and the factors together that leave their product alone.

Each pins the other, so plain Gibbs creeps along these directions. Drawing the transformation from
what the two priors say of it is parameter expansion (Liu and Sabatti 2000; for the scales, Ghosh
and Dunson 2009), and leaves the posterior as it is.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear.joint import bactrian
from bayes_shrink.blocks.loadings import batch
from bayes_shrink.blocks.loadings.tiles import Layout, Tiles, variances_of
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.native import inner, outlined, reduction
from bayes_shrink.models.factor.moves.rows import Rows, Weights
from bayes_shrink.numerics.linalg import add_multiple
from bayes_shrink.numerics.variates import log_gig_variate

_TURNS = 3


@kernel
def expand(
    rng: Generator,
    rows: Rows,
    weights: Weights,
    old_coef: Matrix,
    old_scores: Matrix,
    tiles: Tiles,
    layout: Layout,
    wanted: bool,
) -> tuple[Generator, Matrix, Matrix]:
    """Rescale each factor, turn each pair, and add each factor and the ones to each other factor.

    A move is left out if it would fill a loading whose variance is zero.
    """
    coef, scores, size = old_coef.copy(), old_scores.copy(), old_coef.shape[0] - 1
    if not wanted:
        return rng, coef, scores
    prior, closed = variances_of(tiles, layout), np.empty(coef.shape)
    for j in range(size + 1):
        for i in range(coef.shape[1]):
            closed[j, i] = prior[j, i] == 0.0
            prior[j, i] = 1.0 / prior[j, i] if prior[j, i] else 0.0
    weight = np.ones((size, scores.shape[1]))
    for j in range(size):
        batch.multiply(weight[j], weights.factors[j])
    n_obs = rows.n_plain + rows.seen.shape[1]

    for j in range(size):
        free = coef.shape[1] - _weighted(closed[j], closed[j], closed[j])
        _rescale(rng, coef[j], prior[j], scores[j], weight[j], 0.5 * (free - n_obs))
    for j in range(size):
        for k in range(j):
            if _weighted(closed[j], coef[k], coef[k]) + _weighted(closed[k], coef[j], coef[j]) == 0:
                _turn(rng, coef, prior, scores, weight, j, k)
    for j in range(size + 1):
        for k in range(size):
            if j != k and _weighted(closed[j], coef[k], coef[k]) == 0.0:
                precision = _weighted(prior[j], coef[k], coef[k])
                precision += _weighted(weight[k], scores[j], scores[j])
                score = _weighted(weight[k], scores[j], scores[k])
                score -= _weighted(prior[j], coef[j], coef[k])
                step = (score + math.sqrt(precision) * rng.standard_normal()) / precision
                add_multiple(coef[j], step, coef[k])
                add_multiple(scores[k], -step, scores[j])
    return rng, coef, scores


@reduction
def _weighted(weight: Vector, a: Vector, b: Vector) -> float:
    """The sum of weight * a * b."""
    total = 0.0
    for i in range(weight.size):
        total += weight[i] * a[i] * b[i]
    return total


@outlined
def _rescale(
    rng: Generator, coef: Vector, prior: Vector, scores: Vector, weight: Vector, power: float
) -> None:
    """Rescale a factor against its loadings, by the root of a GIG variate."""
    up, down = 0.5 * _weighted(prior, coef, coef), 0.5 * _weighted(weight, scores, scores)
    if up > 0.0:
        root = math.exp(0.5 * log_gig_variate(rng, power, math.log(up), math.log(down)))
        for i in range(coef.size):
            coef[i] *= root
        for t in range(scores.size):
            scores[t] /= root


@outlined
def _turn(
    rng: Generator, coef: Matrix, prior: Matrix, scores: Matrix, weight: Matrix, j: int, k: int
) -> None:
    """Rotate factors j and k by an angle of log density along sin(a)^2 - across sin(2 a)."""
    first, second = _pull(coef, prior, j, k), _pull(scores, weight, j, k)
    along, across = first[0] + second[0], first[1] + second[1]
    length = 2.0 / math.sqrt(2.0 + 2.0 * math.hypot(along, 2.0 * across))  # alike at any angle
    angle = height = 0.0
    for _ in range(_TURNS):
        new = angle + length * bactrian(rng)
        new_height = along * math.sin(new) ** 2 - across * math.sin(2.0 * new)
        if new_height - height > -rng.standard_exponential():
            angle, height = new, new_height
    cos, sin = math.cos(angle), math.sin(angle)
    _rotate(coef[j], coef[k], cos, sin)
    _rotate(scores[j], scores[k], cos, sin)


@reduction
def _pull(x: Matrix, precision: Matrix, j: int, k: int) -> tuple[float, float]:
    """What normal priors on rows j and k of x add to the two terms of `_turn`."""
    along = across = 0.0
    for i in range(x.shape[1]):
        gap = 0.5 * (precision[j, i] - precision[k, i])
        along += gap * (x[j, i] ** 2 - x[k, i] ** 2)
        across += gap * x[j, i] * x[k, i]
    return along, across


@inner
def _rotate(a: Vector, b: Vector, cos: float, sin: float) -> None:
    """Turn two rows in place."""
    for i in range(a.size):
        a[i], b[i] = cos * a[i] + sin * b[i], cos * b[i] - sin * a[i]
