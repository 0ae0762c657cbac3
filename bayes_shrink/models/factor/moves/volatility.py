"""What `update_volatility` needs in a factor model. No row is plain here."""

import math

from numpy.random import Generator

from bayes_shrink.blocks.linear.joint import bactrian
from bayes_shrink.blocks.loadings.tiles import Layout, Tiles, variances_of
from bayes_shrink.blocks.volatility.kalman import first_precision
from bayes_shrink.blocks.volatility.update import PERSISTENCE, SCALE, variance_at
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.native import outlined
from bayes_shrink.models.factor.moves.noise import residuals_of
from bayes_shrink.models.factor.moves.rows import Rows

_STEPS = 3


@kernel
def noise_shocks(
    rng: Generator,
    rows: Rows,
    coef: Matrix,
    scores: Matrix,
    noise: Vector,
    path: Matrix,
    parameters: Matrix,
) -> tuple[Generator, Matrix]:
    """The residuals in their unit, with a draw in each gap."""
    shocks = residuals_of(rows, coef, scores)
    for i in range(noise.size):
        unit = math.sqrt(noise[i])
        for t in range(shocks.shape[1]):
            shocks[i, t] /= unit
            if not rows.seen[i, t]:
                sd = math.sqrt(variance_at(parameters[i], path[i, t]))
                shocks[i, t] = sd * rng.standard_normal()
    return rng, shocks


@kernel
def factor_shocks(scores: Matrix) -> Matrix:
    """The factors without the intercepts' regressor, as `update_volatility` takes them."""
    return scores[:-1].copy()


@kernel
def trade_levels(
    rng: Generator,
    before: Matrix,
    scores: Matrix,
    old_path: Matrix,
    parameters: Matrix,
    tiles: Tiles,
    layout: Layout,
) -> tuple[Generator, Matrix, Matrix]:
    """Multiply a factor's loadings by c, and divide the factor and its volatility by c.

    A persistent volatility says little of its own level. This is the deep interweaving of Kastner,
    Frühwirth-Schnatter and Lopes (2017). Returns ``coef`` and the paths: the scores are then stale.
    """
    coef, paths, variances = before.copy(), old_path.copy(), variances_of(tiles, layout)
    for j in range(paths.shape[0]):
        path, own, free, squares = paths[j], parameters[j], 0, 0.0
        for i in range(coef.shape[1]):
            if variances[j, i] > 0.0:
                free, squares = free + 1, squares + coef[j, i] ** 2 / variances[j, i]
        first, rest = first_precision(own[PERSISTENCE]), 1.0 - own[PERSISTENCE]
        precision, pull = first + (path.size - 1) * rest**2, first * path[0]
        for t in range(1, path.size):
            pull += rest * (path[t] - own[PERSISTENCE] * path[t - 1])

        length = 2.4 / math.sqrt(precision + 0.5 * free * own[SCALE] ** 2)
        shift, height = 0.0, _log_density(scores[j], path, own, 0.0) - 0.5 * squares
        for _ in range(_STEPS):
            new = shift + length * bactrian(rng)
            new_height = _log_density(scores[j], path, own, new) + new * (
                pull - precision * new / 2
            )
            new_height += 0.5 * (free * own[SCALE] * new - squares * math.exp(own[SCALE] * new))
            if new_height - height > -rng.standard_exponential():
                shift, height = new, new_height
        for t in range(path.size):
            path[t] -= shift
        for i in range(coef.shape[1]):
            coef[j, i] *= math.exp(0.5 * own[SCALE] * shift)
    return rng, coef, paths


@outlined
def _log_density(factor: Vector, path: Vector, own: Vector, shift: float) -> float:
    """The factor's log density, with the Jacobian. Only the floor of its variance makes it vary."""
    loss, growth = 0.0, math.exp(own[SCALE] * shift)
    for t in range(path.size):
        variance = growth * variance_at(own, path[t] - shift)
        loss += math.log(variance) + factor[t] ** 2 / variance
    return -0.5 * loss
