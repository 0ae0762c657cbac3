"""Latent paths whose coefficient is zero while they lie within a threshold.

Each path is a stationary AR(1), and its threshold is a uniform share of |mean| + reach * its
stationary standard deviation. The likelihood jumps at the threshold, so no filter applies.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear.joint import bactrian
from bayes_shrink.blocks.statespace import column as scalar
from bayes_shrink.blocks.statespace import kalman
from bayes_shrink.engine.kernel import Mask, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.numerics.linalg import dot

MEAN, PERSISTENCE, STEP, SHARE = range(4)
_ROUNDS, _PARAMETER_STEPS = 2, 12

PathParameters = tuple[float, float, float, float]
"""One column's mean, persistence, standard deviation of a step, and share."""


class ThresholdPrior(NamedTuple):
    """The prior: a normal mean, a beta (1 + persistence) / 2, an inverse gamma step variance."""

    mean_sd: Vector  # (terms,)
    thresholded: Mask  # (terms,)
    persistence_shapes: Vector  # (2,)
    variance_shape: float
    variance_scale: float
    reach: float


@inner
def _point(own: Matrix, j: int) -> PathParameters:
    return own[j, MEAN], own[j, PERSISTENCE], own[j, STEP], own[j, SHARE]


@inner
def _bound(prior: ThresholdPrior, point: PathParameters) -> float:
    return abs(point[MEAN]) + prior.reach * point[STEP] / math.sqrt(1.0 - point[PERSISTENCE] ** 2)


@inner
def _threshold(prior: ThresholdPrior, point: PathParameters, j: int) -> float:
    return point[SHARE] * _bound(prior, point) if prior.thresholded[j] else 0.0


@inner
def _active(value: float, threshold: float) -> float:
    return value if abs(value) >= threshold else 0.0


@compiled
def _coefficients(latent: Matrix, own: Matrix, prior: ThresholdPrior) -> Matrix:
    paths = np.empty(latent.shape)
    for j in range(latent.shape[1]):
        threshold = _threshold(prior, _point(own, j), j)
        for t in range(latent.shape[0]):
            paths[t, j] = _active(latent[t, j], threshold)
    return paths


@kernel
def threshold_residual(
    x: Matrix, y: Vector, latent: Matrix, own: Matrix, prior: ThresholdPrior
) -> Vector:
    """The residuals of y under the thresholded paths."""
    return kalman.less_paths(x, _coefficients(latent, own, prior), y)


@kernel
def scan_thresholded(
    rng: Generator,
    x: Matrix,
    y: Vector,
    noise: Vector,
    before: Matrix,
    parameters: Matrix,
    prior: ThresholdPrior,
) -> tuple[Generator, Matrix, Matrix]:
    """Move each latent path and its row of parameters, given the other columns."""
    latent, own, spare = before.copy(), parameters.copy(), np.empty(y.size)
    paths = _coefficients(latent, own, prior)
    column = scalar.first_column(x, paths, y, noise)
    for j in range(x.shape[1]):
        scalar.take_out(column, x, paths, j)
        path, point = column.path, _point(own, j)
        for t in range(y.size):
            path[t] = latent[t, j]
        for _ in range(_ROUNDS):
            point = _from_prior(rng, column, point, prior, j, spare)
            _tents(rng, column, point, _threshold(prior, point, j))
            point = _move_parameters(rng, column, point, prior, j, spare)
        own[j, MEAN], own[j, PERSISTENCE], own[j, STEP], own[j, SHARE] = point
        threshold = _threshold(prior, point, j)
        for t in range(y.size):
            latent[t, j], path[t] = path[t], _active(path[t], threshold)
        scalar.put_back(column)
    return rng, latent, own


@inner
def _log_likelihood(column: scalar.Column, path: Vector, threshold: float) -> float:
    total = 0.0
    for t in range(path.size):
        total += (column.target[t] - column.loading[t] * _active(path[t], threshold)) ** 2
    return -0.5 * total


@inner
def _adopt(path: Vector, new: Vector) -> None:
    for t in range(path.size):
        path[t] = new[t]


@outlined
def _from_prior(
    rng: Generator,
    column: scalar.Column,
    point: PathParameters,
    prior: ThresholdPrior,
    j: int,
    path: Vector,
) -> PathParameters:
    """Propose everything afresh, which is how a predictor without effect moves."""
    persistence = 2.0 * rng.beta(prior.persistence_shapes[0], prior.persistence_shapes[1]) - 1.0
    step = math.sqrt(prior.variance_scale / rng.standard_gamma(prior.variance_shape))
    new = (prior.mean_sd[j] * rng.standard_normal(), persistence, step, rng.random())
    gap = step / math.sqrt(1.0 - persistence**2) * rng.standard_normal()
    for t in range(path.size):
        path[t], gap = new[MEAN] + gap, persistence * gap + step * rng.standard_normal()
    gain = _log_likelihood(column, path, _threshold(prior, new, j))
    if (
        not gain - _log_likelihood(column, column.path, _threshold(prior, point, j))
        > -rng.standard_exponential()
    ):
        return point
    _adopt(column.path, path)
    return new


@outlined
def _tents(rng: Generator, column: scalar.Column, point: PathParameters, threshold: float) -> None:
    """Add tents of every width, so that slow swings move as fast as quick ones."""
    path, (mean, persistence, step, _) = column.path, point
    information, width = dot(column.loading, column.loading) / path.size, 1
    while width < 2 * path.size:
        slope = 1.0 / width
        stiffness = (2.0 * slope + (1.0 - persistence) ** 2 * width / 1.5) / step**2
        for centre in range(-int(width * rng.random()), path.size + width - 1, width):
            curvature = stiffness + (information * width / 1.5 if rng.random() < 0.7 else 0.0)
            height, loss = 2.0 * bactrian(rng) / math.sqrt(curvature), 0.0
            start, stop, last = max(centre - width + 1, 0), min(centre + width + 1, path.size), 0.0
            for t in range(start, stop):
                rise = height * (1.0 - slope * abs(t - centre))
                shock = path[t] - mean - (persistence * (path[t - 1] - mean) if t else 0.0)
                change = rise - persistence * last
                loss += (
                    change * (2.0 * shock + change) * (1.0 if t else 1.0 - persistence**2) / step**2
                )
                old = column.target[t] - column.loading[t] * _active(path[t], threshold)
                new = column.target[t] - column.loading[t] * _active(path[t] + rise, threshold)
                loss, last = loss + new * new - old * old, rise
            if 0.5 * loss < rng.standard_exponential():
                for t in range(start, stop):
                    path[t] += height * (1.0 - slope * abs(t - centre))
        width *= 2


@outlined
def _move_parameters(
    rng: Generator,
    column: scalar.Column,
    point: PathParameters,
    prior: ThresholdPrior,
    j: int,
    spare: Vector,
) -> PathParameters:
    """Step one at a time: given the path or its standard shocks, and the threshold or its share."""
    path, fit = column.path, _log_likelihood(column, column.path, _threshold(prior, point, j))
    for count in range(_PARAMETER_STEPS):
        mean, persistence, step, share = point
        which, length = count % 4, math.exp(-3.0 * rng.random()) * bactrian(rng)
        if which == MEAN:
            mean += 2.0 * length * step / math.sqrt(1.0 - persistence**2)
        elif which == PERSISTENCE:
            persistence = math.tanh(math.atanh(persistence) + length)
        elif which == STEP:
            step *= math.exp(0.7 * length)
        else:
            share = (share + 0.7 * length) % 1.0
        gain = 0.0
        if which != SHARE and prior.thresholded[j] and rng.random() < 0.5:
            ratio = _bound(prior, point) / _bound(prior, (mean, persistence, step, share))
            share, gain = share * ratio, math.log(ratio)
        if share >= 1.0 or abs(persistence) >= 1.0:
            continue
        new, centred = (mean, persistence, step, share), which == SHARE or rng.random() < 0.5
        gain += _log_prior(prior, new, j) - _log_prior(prior, point, j)
        if centred:
            gain += _path_density(path, new) - _path_density(path, point)
        else:
            _rebuild(path, point, new, spare)
        new_fit = _log_likelihood(column, path if centred else spare, _threshold(prior, new, j))
        if gain + new_fit - fit > -rng.standard_exponential():
            point, fit = new, new_fit
            if not centred:
                _adopt(path, spare)
    return point


@inner
def _log_prior(prior: ThresholdPrior, point: PathParameters, j: int) -> float:
    """The log prior density of the mean, atanh(persistence) and log(step)."""
    (mean, persistence, step, _), shapes = point, prior.persistence_shapes
    value = shapes[0] * math.log1p(persistence) + shapes[1] * math.log1p(-persistence)
    value -= 2.0 * prior.variance_shape * math.log(step) + prior.variance_scale / step**2
    return value - 0.5 * (mean / prior.mean_sd[j]) ** 2


@inner
def _path_density(path: Vector, point: PathParameters) -> float:
    mean, persistence, step, _ = point
    squares = (1.0 - persistence**2) * (path[0] - mean) ** 2
    for t in range(1, path.size):
        squares += (path[t] - mean - persistence * (path[t - 1] - mean)) ** 2
    return 0.5 * (math.log1p(-(persistence**2)) - squares / step**2) - path.size * math.log(step)


@inner
def _rebuild(path: Vector, old: PathParameters, new: PathParameters, rebuilt: Vector) -> None:
    """The path that the same standard shocks give under the new parameters."""
    growth = new[STEP] / old[STEP]
    gap = math.sqrt((1.0 - old[PERSISTENCE] ** 2) / (1.0 - new[PERSISTENCE] ** 2))
    gap *= growth * (path[0] - old[MEAN])
    rebuilt[0] = new[MEAN] + gap
    for t in range(1, path.size):
        shock = path[t] - old[MEAN] - old[PERSISTENCE] * (path[t - 1] - old[MEAN])
        gap = new[PERSISTENCE] * gap + growth * shock
        rebuilt[t] = new[MEAN] + gap


@kernel
def draw_active(
    rng: Generator,
    x: Matrix,
    y: Vector,
    noise: Vector,
    before: Matrix,
    parameters: Matrix,
    prior: ThresholdPrior,
) -> tuple[Generator, Matrix, Matrix]:
    """Propose from the smoother all paths that never go within their thresholds, with their means.

    The thresholds stay, and the paths must again clear them.
    """
    latent, own, paths = before.copy(), parameters.copy(), _coefficients(before, parameters, prior)
    chosen, size, rest = np.empty(x.shape[1], np.int64), 0, y.copy()
    for j in range(x.shape[1]):
        if _always_on(paths[:, j], 0.0):
            chosen[size], size = j, size + 1
        else:
            for t in range(y.size):
                rest[t] -= x[t, j] * paths[t, j]
    columns, variances = np.empty((y.size, size)), np.empty(size)
    persistence, variance = np.empty((1, size)), np.empty((2, size))
    for i in range(size):
        j = chosen[i]
        for t in range(y.size):
            columns[t, i] = x[t, j]
        persistence[0, i], variance[1, i] = own[j, PERSISTENCE], own[j, STEP] ** 2
        variance[0, i] = variance[1, i] / (1.0 - persistence[0, i] ** 2)
        variances[i] = prior.mean_sd[j] ** 2
    system = kalman.StateSpace(columns, persistence, variance, noise)
    system = kalman.with_constants(system, columns, variances)
    drawn = kalman.draw_paths(rng, system, rest)

    acceptance = 1.0
    for i in range(size):
        j, old = chosen[i], _point(own, chosen[i])
        own[j, MEAN] = drawn[0, size + i]
        for t in range(y.size):
            latent[t, j] = own[j, MEAN] + drawn[t, i]
        if prior.thresholded[j]:
            ratio = _bound(prior, old) / _bound(prior, _point(own, j))
            own[j, SHARE] *= ratio
            cleared = own[j, SHARE] < 1.0 and _always_on(latent[:, j], _threshold(prior, old, j))
            acceptance *= ratio if cleared else 0.0
    if rng.random() < acceptance:
        return rng, latent, own
    return rng, before.copy(), parameters.copy()


@inner
def _always_on(path: Vector, threshold: float) -> bool:
    least = math.inf
    for t in range(path.size):
        least = min(least, abs(path[t]))
    return least > threshold
