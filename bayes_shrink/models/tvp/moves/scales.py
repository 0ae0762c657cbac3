"""The scales of random walks, with the walks integrated out.

Column j of x has the coefficient scale_j * z_j, where z_j is a standard random walk and scale_j is
N(0, global * local_j). Where the local variances have a law, a move takes local_j along with the
square of scale_j, so that neither pins the other near zero.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.prior_moves import ExtendedProposal
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.blocks.statespace import column as scalar
from bayes_shrink.blocks.statespace.kalman import StateSpace, less_paths, log_likelihood
from bayes_shrink.engine.kernel import Mask, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.variates import log_gig_variate

_RUNGS = 8
_COARSE, _FINE = 1.4, 0.25  # the range of the distance between the rungs' log scales


@compiled
def _walk_system(x: Matrix, scale: Vector, noise: Vector) -> StateSpace:
    variance = np.empty((1, scale.size))
    for j in range(scale.size):
        variance[0, j] = scale[j] ** 2
    return StateSpace(x.copy(), np.ones(variance.shape), variance, noise.copy())


@kernel
def walk_system(x: Matrix, scale: Vector, noise: Vector) -> StateSpace:
    """The state-space model of the walks at these scales."""
    return _walk_system(x, scale, noise)


@compiled
def _walks(scale: Vector, shocks: Matrix) -> Matrix:
    paths = np.empty(shocks.shape)
    for t in range(shocks.shape[0]):
        for j in range(scale.size):
            paths[t, j] = scale[j] * shocks[t, j] + (paths[t - 1, j] if t else 0.0)
    return paths


@kernel
def walk_residual(x: Matrix, scale: Vector, shocks: Matrix, y: Vector) -> Vector:
    """The residuals of y under these walks."""
    return less_paths(x, _walks(scale, shocks), y)


@kernel
def scan_scales(
    rng: Generator,
    x: Matrix,
    y: Vector,
    noise: Vector,
    shocks: Matrix,
    before: Vector,
    scales: Scales,
    proposal: ExtendedProposal,
) -> tuple[Generator, Vector, Matrix, Vector, Mask]:
    """Move each scale with its own walk integrated out, and then that walk, given the others.

    Returns the scales, the shocks, the local variances and the indicators.
    """
    scale, local, included = before.copy(), scales.local.copy(), proposal.included.copy()
    paths, ones, drawn = _walks(scale, shocks), np.ones(y.size), np.empty(shocks.shape)
    column, work = scalar.first_column(x, paths, y, noise), np.empty((5, _RUNGS))
    for j in range(scale.size):
        scalar.take_out(column, x, paths, j)
        if local[j] == 0.0:  # below the floor, where the prior's own update may leave a trace
            scale[j] = 0.0
        if proposal.ratio[j] > 0.0:
            old = math.sqrt(scales.global_variance * local[j])
            raw = scale[j] / old if old > 0.0 else rng.standard_normal()
            new = raw * math.sqrt(scales.global_variance * proposal.proposed[j])
            work[3, 0], work[3, 1] = scale[j] ** 2, new * new
            scalar.walk_log_likelihoods(column, work[3, :2], work[4], work)
            if rng.random() < proposal.ratio[j] * math.exp(work[4, 1] - work[4, 0]):
                scale[j], local[j] = new, proposal.proposed[j]
                if included.size:
                    included[j] = not included[j]
        if scale[j] != 0.0:
            factor = _ladder_step(
                rng, column, scale, scales.global_variance, local, proposal.law, j, work
            )
            _rescale(scale, local, proposal.law, j, factor)
        for t in range(y.size):
            column.loading[t] *= scale[j]
        scalar.draw_path(rng, column, 1.0, ones)
        scalar.put_back(column)
        for t in range(y.size):
            drawn[t, j] = column.path[t] - (column.path[t - 1] if t else 0.0)
    return rng, scale, drawn, local, included


@outlined
def _ladder_step(
    rng: Generator,
    column: scalar.Column,
    scale: Vector,
    global_variance: float,
    local: Vector,
    law: Law,
    j: int,
    work: Matrix,
) -> float:
    """Return a factor on scale j: one rung of a ladder that is laid at random around 1.

    Another rung is drawn by its density, and accepted as in Liu (1996).
    """
    here, spacing = int(_RUNGS * rng.random()), _FINE * (_COARSE / _FINE) ** rng.random()
    steps, weights, top = work[3], work[4], -math.inf
    for i in range(_RUNGS):
        steps[i] = (scale[j] * math.exp(spacing * (i - here))) ** 2
    scalar.walk_log_likelihoods(column, steps, weights, work)
    for i in range(_RUNGS):
        weights[i] += _gain(scale, global_variance, local, law, j, math.exp(spacing * (i - here)))
        top = max(top, weights[i])
    others = 0.0
    for i in range(_RUNGS):
        weights[i] = math.exp(weights[i] - top)
        others += weights[i] if i != here else 0.0
    point = rng.random() * others
    for i in range(_RUNGS):
        point -= weights[i] if i != here else 0.0
        if point < 0.0:
            accepted = rng.random() * (others - weights[i] + weights[here]) < others
            return math.exp(spacing * (i - here)) if accepted else 1.0
    return 1.0


@inner
def _gain(
    scale: Vector, global_variance: float, local: Vector, law: Law, j: int, factor: float
) -> float:
    """The change in the prior log density of log |scale_j|, if it is multiplied by ``factor``."""
    if law.size == 0:
        square = scale[j] ** 2 / (global_variance * local[j])
        return math.log(factor) - 0.5 * square * (factor * factor - 1.0)
    own = local[j] / laws.factor(law, j)
    if factor != 1.0 and own * factor * factor < laws.FLOOR:
        return -math.inf
    return laws.log_density(law, own * factor * factor) - laws.log_density(law, own)


@inner
def _rescale(scale: Vector, local: Vector, law: Law, j: int, factor: float) -> None:
    scale[j] *= factor
    if law.size:
        local[j] *= factor * factor


@kernel
def trade_scales(
    rng: Generator,
    x: Matrix,
    y: Vector,
    noise: Vector,
    before: Vector,
    scales: Scales,
    law: Law,
    likeness: Matrix,
    steps: int,
) -> tuple[Generator, Vector, Vector]:
    """Stretch one scale or exchange two, with all walks integrated out.

    Persistent regressors need this, as the walk of one can stand in for that of another. The first
    is chosen by `_choice_weights`, and its partner by the symmetric ``likeness``, whose rows sum
    below 1.
    """
    scale, local, global_variance = before.copy(), scales.local.copy(), scales.global_variance
    sizes = _choice_weights(x, scale, noise)
    if steps == 0 or sizes.sum() == 0.0:
        return rng, scale, local
    height = log_likelihood(_walk_system(x, scale, noise), y)
    for _ in range(steps):
        j = _choose(rng.random() * sizes.sum(), sizes)
        k = _choose(rng.random(), likeness[j]) if j < sizes.size else j + 1
        new, new_local = scale.copy(), local.copy()
        if k < sizes.size and scale[k] != 0.0:
            factor = abs(scale[k] / scale[j])
            log_ratio = _gain(scale, global_variance, local, law, k, 1.0 / factor)
            _rescale(new, new_local, law, k, 1.0 / factor)
        elif k == sizes.size:
            k = j
            factor = math.exp((0.3 + 1.2 * rng.random()) * rng.standard_normal())
            log_ratio = 0.0
        else:
            continue
        log_ratio += _gain(scale, global_variance, local, law, j, factor)
        _rescale(new, new_local, law, j, factor)
        new_sizes = _choice_weights(x, new, noise)
        new_height = log_likelihood(_walk_system(x, new, noise), y)
        log_ratio += math.log(
            (new_sizes[j] + new_sizes[k]) / (sizes[j] + sizes[k]) * sizes.sum() / new_sizes.sum()
        )
        if log_ratio + new_height - height > -rng.standard_exponential():
            scale, local, sizes, height = new, new_local, new_sizes, new_height
    return rng, scale, local


@compiled
def _choice_weights(x: Matrix, scale: Vector, noise: Vector) -> Vector:
    """Weights that peak where a walk is just large enough to show, and so is most in doubt."""
    weights = np.zeros(scale.size)
    for t in range(noise.size):
        for j in range(scale.size):
            weights[j] += x[t, j] ** 2 / noise[t]
    for j in range(scale.size):
        size = 0.3 * abs(scale[j]) * math.sqrt(weights[j] * noise.size)
        weights[j] = size / (1.0 + size * size)
    return weights


@inner
def _choose(point: float, weights: Vector) -> int:
    """The index at which the weights' running total passes ``point``, or else their number."""
    for j in range(weights.size):
        point -= weights[j]
        if point < 0.0:
            return j
    return weights.size


@kernel
def centred_scales(
    rng: Generator, scale: Vector, shocks: Matrix, scales: Scales
) -> tuple[Generator, Vector, Matrix]:
    """Draw the scales given the coefficients' own steps (Bitto and Frühwirth-Schnatter 2019)."""
    new, standard, dates = scale.copy(), shocks.copy(), shocks.shape[0]
    for j in range(scale.size):
        if scale[j] != 0.0:
            squares = 0.0
            for t in range(dates):
                squares += shocks[t, j] ** 2
            rate = math.log(0.5 * scale[j] ** 2 / (scales.global_variance * scales.local[j]))
            growth = log_gig_variate(rng, 0.5 * (1 - dates), rate, math.log(0.5 * squares))
            factor = math.exp(0.5 * growth)
            new[j] *= factor
            for t in range(dates):
                standard[t, j] /= factor
    return rng, new, standard


@kernel
def switch_signs(rng: Generator, scale: Vector, shocks: Matrix) -> tuple[Generator, Vector, Matrix]:
    """Give each scale a random sign, where ``shocks`` were drawn for its absolute value."""
    new, signed = scale.copy(), shocks.copy()
    for j in range(scale.size):
        sign = 1.0 if rng.random() < 0.5 else -1.0
        new[j] = sign * abs(scale[j])
        for t in range(shocks.shape[0]):
            signed[t, j] *= sign
    return rng, new, signed


@kernel
def scale_regression(x: Matrix, shocks: Matrix, noise: Vector) -> tuple[Matrix, Vector]:
    """Each scale's regressor given the standard walks, as a row, and the dates' weights."""
    columns, weights = np.empty((x.shape[1], x.shape[0])), np.empty(noise.size)
    for j in range(x.shape[1]):
        walk = 0.0
        for t in range(noise.size):
            walk += shocks[t, j]
            columns[j, t] = x[t, j] * walk
    for t in range(noise.size):
        weights[t] = 1.0 / noise[t]
    return columns, weights
