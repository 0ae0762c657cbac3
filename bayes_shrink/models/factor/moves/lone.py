"""Trade a series' noise for its loading on a factor that few other series use.

To the likelihood such a factor is noise by another name. But given the factor, the loading is
pinned, so a spare factor would hold on to one or two series for hundreds of sweeps. Here the factor
is integrated out, and the noise makes up for the change in the loading.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.loadings import batch
from bayes_shrink.blocks.loadings.tiles import Layout, Tiles, locate
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.native import outlined
from bayes_shrink.models.factor.moves.noise import NoisePrior, log_noise_prior, residuals_of
from bayes_shrink.models.factor.moves.rows import Rows, Weights, draw_factor
from bayes_shrink.numerics.linalg import add_multiple

_WEAK = 1.0  # the most precision that the other series, but for one, may give the factor
_NOTICED = 0.1  # of the typical noise: the least square of the old or the new loading


@kernel
def trade_noise(
    rng: Generator,
    rows: Rows,
    before: Weights,
    old_coef: Matrix,
    old_scores: Matrix,
    old: Tiles,
    layout: Layout,
    prior: NoisePrior,
    wanted: bool,
) -> tuple[Generator, Matrix, Matrix, Matrix, tuple[Matrix, Matrix, Matrix, Matrix]]:
    """Try the prior's proposal for each local variance, with a loading drawn from it.

    An accepted proposal is reversed, so that it still holds for the next move. Returns the weights
    of the noise, ``coef``, the scores, and the tiles' ``local``, ``proposed``, ``ratio`` and
    ``included``.
    """
    weights, coef, scores = before.noise.copy(), old_coef.copy(), old_scores.copy()
    local, proposed, ratio = old.local.copy(), old.proposed.copy(), old.ratio.copy()
    included, size, residuals = old.included.copy(), coef.shape[0] - 1, np.empty((0, 0))
    precision, score = np.empty(weights.shape[1]), scores[0].copy()
    for j in range(size if wanted else 0):
        lifted, (strength, first, second) = False, _strengths(coef[j], weights)
        for i in range(coef.shape[1] if strength - first - second <= _WEAK else 0):
            own, loading = weights[i], coef[j, i]
            part = own[0] * loading**2
            others = strength - part
            tile, at = locate(layout.tiling, size, j, i)
            weak = others - (second if part == first else first) <= _WEAK
            if not (weak and math.isnan(layout.known[j, i]) and ratio[tile, at]):
                continue
            new = math.sqrt(old.global_variance[tile] * proposed[tile, at]) * rng.standard_normal()
            variance = 1.0 / own[0] + (loading**2 - new**2) / (1.0 + others)
            if variance <= 0.0 or max(loading**2, new**2) < _NOTICED * prior.typical_noise[i]:
                continue
            if residuals.size == 0:
                residuals = residuals_of(rows, coef, scores)
            if not lifted:
                _lift(residuals, coef[j], scores[j], weights, before.factors[j], precision, score)
                lifted = True

            _count(-1.0, own, loading, residuals[i], precision, score)
            given = residuals[i], own, precision, score, rows.n_plain
            gain = _log_density(new, variance, *given) - _log_density(loading, 1 / own[0], *given)
            gain += log_noise_prior(prior, i, variance) - log_noise_prior(prior, i, 1 / own[0])
            gain += math.log(ratio[tile, at] / (variance * own[0]))
            if gain > -rng.standard_exponential():
                change, coef[j, i] = 1.0 / (variance * own[0]), new
                for t in range(own.size):
                    own[t] *= change
                local[tile, at], proposed[tile, at] = proposed[tile, at], local[tile, at]
                ratio[tile, at] = 1.0 / ratio[tile, at]
                strength, first, second = _strengths(coef[j], weights)
                if included.size:
                    included[tile, at] = 1.0 - included[tile, at]
            _count(1.0, own, coef[j, i], residuals[i], precision, score)

        if lifted:
            for t in range(precision.size):
                precision[t] = 1.0 / math.sqrt(precision[t])
            draw_factor(rng, rows, size, 2 * size + j, precision, score, scores[j])
            for i in range(coef.shape[1]):
                add_multiple(residuals[i], -coef[j, i], scores[j])
    return rng, weights, coef, scores, (local, proposed, ratio, included)


@outlined
def _strengths(loadings: Vector, weights: Matrix) -> tuple[float, float, float]:
    """The precision that all series give the factor in a plain row, and its two largest parts."""
    total = first = second = 0.0
    for i in range(loadings.size):
        part = weights[i, 0] * loadings[i] ** 2
        total, first, second = total + part, max(first, part), max(second, min(first, part))
    return total, first, second


@outlined
def _lift(
    residuals: Matrix,
    loadings: Vector,
    factor: Vector,
    weights: Matrix,
    prior: Vector,
    precision: Vector,
    score: Vector,
) -> None:
    """Take the factor out of the fit, and store its precision and its score."""
    batch.assign(precision, prior)
    score.fill(0.0)
    for i in range(loadings.size):
        if loadings[i]:
            add_multiple(residuals[i], loadings[i], factor)
            _count(1.0, weights[i], loadings[i], residuals[i], precision, score)


@outlined
def _count(
    sign: float, weight: Vector, loading: float, residual: Vector, precision: Vector, score: Vector
) -> None:
    """Add what one series says of the factor, or take it away."""
    if loading:
        add_multiple(precision, sign * loading**2, weight)
        batch.add_product(score, sign * loading, weight, residual)


@outlined
def _log_density(
    loading: float,
    variance: float,
    residual: Vector,
    weight: Vector,
    precision: Vector,
    score: Vector,
    n_plain: int,
) -> float:
    """The log-likelihood of one series, given the factor's precision and score from the others."""
    plain, slope, squares = residual.size - weight.size + 1, loading / precision[0], 0.0
    for t in range(plain):
        squares += (residual[t] - slope * score[t]) ** 2
    total, product = variance + loading * slope, 1.0
    loss = n_plain * math.log(total) + squares / total
    for t in range(1, weight.size):
        if weight[t]:
            slope = loading / precision[t]
            total = variance + loading * slope
            error = residual[plain + t - 1] - slope * score[plain + t - 1]
            loss, product = loss + error**2 / total, product * total
            if not 1e-100 < product < 1e100:
                loss, product = loss + math.log(product), 1.0
    return -0.5 * (loss + math.log(product))
