"""Paths that switch between a spike at zero and an autoregressive slab.

The chance of the slab at one date is the probability that the last value came from the slab of the
stationary mixture, which the paths therefore keep (Ročková and McAlinn 2021). That chance depends
on the path, so a smoother alone would not be exact, even given the indicators. Columns that do not
switch stay in the slab, about a constant.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.statespace import column as scalar
from bayes_shrink.blocks.statespace import kalman
from bayes_shrink.engine.kernel import Indices, Mask, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, outlined

_PARTICLES = 24
_NEGLIGIBLE = -37.0  # exp of this is lost in a sum that holds a 1


class Switching(NamedTuple):
    """The switching prior. The log odds of the slab after a value b are base + growth * b^2."""

    spike_variance: float
    step_variance: float
    slab_persistence: float
    first_odds: float
    """The log odds at the first date, where the slab is stationary."""
    base: float
    growth: float
    switches: Mask  # (terms,)


def switching(
    switches: Mask, spike_sd: float, state_sd: float, persistence: float, inclusion: float
) -> Switching:
    """Make a `Switching` from the hyperparameters."""
    slab, odds = state_sd**2 / (1 - persistence**2), math.log(inclusion / (1 - inclusion))
    base, growth = odds + 0.5 * math.log(spike_sd**2 / slab), 0.5 / spike_sd**2 - 0.5 / slab
    return Switching(spike_sd**2, state_sd**2, persistence, odds, base, growth, switches)


@inner
def _slab_variance(prior: Switching, t: int) -> float:
    return prior.step_variance / (1.0 if t else 1.0 - prior.slab_persistence**2)


@inner
def _odds(prior: Switching, t: int, previous: float) -> float:
    return prior.base + prior.growth * previous * previous if t else prior.first_odds


@inner
def _exp(x: float) -> float:
    return math.exp(x) if x > _NEGLIGIBLE else 0.0


@kernel
def switching_residual(x: Matrix, y: Vector, paths: Matrix, constant: Vector) -> Vector:
    """The residuals of y under the paths and the constant parts."""
    return kalman.less_paths(x, paths, kalman.less_paths(x, constant[None], y))


@kernel
def scan_switching(
    rng: Generator,
    x: Matrix,
    y: Vector,
    noise: Vector,
    before: Matrix,
    constant: Vector,
    prior: Switching,
) -> tuple[Generator, Matrix]:
    """Move each path given the others, with its indicators summed out.

    This is particle Gibbs with ancestor sampling (Lindsten, Jordan and Schön 2014). Each particle
    looks at its date's data before it moves, so all have equal weight.
    """
    paths = before.copy()
    column = scalar.first_column(x, paths, kalman.less_paths(x, constant[None], y), noise)
    values, parents = np.zeros((y.size + 1, _PARTICLES)), np.empty((y.size, _PARTICLES), np.int64)
    chances, weights = np.empty(_PARTICLES), np.empty(2 * _PARTICLES)
    for j in range(x.shape[1]):
        if not prior.switches[j]:
            continue
        scalar.take_out(column, x, paths, j)
        _particle_path(rng, column, prior, values, parents, chances, weights)
        scalar.put_back(column)
        for t in range(y.size):
            paths[t, j] = column.path[t]
    return rng, paths


@outlined
def _particle_path(
    rng: Generator,
    column: scalar.Column,
    prior: Switching,
    values: Matrix,
    parents: np.ndarray,
    chances: Vector,
    weights: Vector,
) -> None:
    """Draw one path. Row t + 1 of ``values`` holds date t, and particle 0 is the current path."""
    for t in range(column.path.size):
        previous, loading, target = values[t], column.loading[t], column.target[t]
        for i in range(_PARTICLES):
            chances[i] = 1.0 / (1.0 + _exp(-_odds(prior, t, previous[i])))
        _weigh(prior, t, previous, chances, (1.0, column.path[t], 0.0), weights)
        values[t + 1, 0], parents[t, 0] = column.path[t], _pick(rng, weights) // 2
        _weigh(prior, t, previous, chances, (loading, target, 1.0), weights)
        for i in range(1, _PARTICLES):
            parents[t, i], slab = divmod(_pick(rng, weights), 2)
            mean, variance = scalar.observe(
                prior.slab_persistence * previous[parents[t, i]] if slab else 0.0,
                _slab_variance(prior, t) if slab else prior.spike_variance,
                loading,
                target,
            )
            values[t + 1, i] = mean + math.sqrt(variance) * rng.standard_normal()
    i = int(_PARTICLES * rng.random())
    for t in range(column.path.size - 1, -1, -1):
        column.path[t], i = values[t + 1, i], parents[t, i]


@inner
def _weigh(
    prior: Switching,
    t: int,
    previous: Vector,
    chances: Vector,
    seen: tuple[float, float, float],
    weights: Vector,
) -> None:
    """Running totals over each particle's spike and slab, of the density of what is ``seen``.

    That is a loading, the value of loading * b + error, and the error's variance.
    """
    loading, value, noise = seen
    narrow = 1.0 / (loading * loading * prior.spike_variance + noise)
    wide = 1.0 / (loading * loading * _slab_variance(prior, t) + noise)
    spike, top, total = 0.5 * (math.log(narrow / wide) - narrow * value * value), -math.inf, 0.0
    for i in range(_PARTICLES):
        weights[2 * i] = spike - _odds(prior, t, previous[i])
        weights[2 * i + 1] = (
            -0.5 * wide * (value - loading * prior.slab_persistence * previous[i]) ** 2
        )
        top = max(top, weights[2 * i], weights[2 * i + 1])
    for i in range(2 * _PARTICLES):
        total += chances[i // 2] * _exp(weights[i] - top)
        weights[i] = total


@inner
def _pick(rng: Generator, totals: Vector) -> int:
    point, chosen = rng.random() * totals[2 * _PARTICLES - 1], 0
    for i in range(2 * _PARTICLES - 1):
        chosen += int(totals[i] <= point)
    return chosen


@kernel
def draw_steady(
    rng: Generator,
    x: Matrix,
    y: Vector,
    noise: Vector,
    before: Matrix,
    places: Indices,
    variances: Vector,
    prior: Switching,
) -> tuple[Generator, Matrix, Vector]:
    """Draw the columns that do not switch, which are at ``places``, with their constants."""
    paths, constant, size = before.copy(), np.zeros(x.shape[1]), places.size
    columns, variance = np.empty((y.size, size)), np.empty((2, size))
    for t in range(y.size):
        for i in range(size):
            columns[t, i], paths[t, places[i]] = x[t, places[i]], 0.0
    rest = kalman.less_paths(x, paths, y)
    variance[0], variance[1] = _slab_variance(prior, 0), _slab_variance(prior, 1)
    system = kalman.StateSpace(columns, np.full((1, size), prior.slab_persistence), variance, noise)
    drawn = kalman.draw_paths(rng, kalman.with_constants(system, columns, variances), rest)
    for i in range(size):
        constant[places[i]] = drawn[0, size + i]
        for t in range(y.size):
            paths[t, places[i]] = drawn[t, i]
    return rng, paths, constant


@kernel
def move_slabs(
    rng: Generator,
    x: Matrix,
    y: Vector,
    noise: Vector,
    before: Matrix,
    constant: Vector,
    prior: Switching,
    length: int,
) -> tuple[Generator, Matrix]:
    """Draw the indicators, and then move all columns' slabs together, a window of dates at a time.

    The smoother proposes the values that lie in the slab and lead to the slab, and the chances of
    the slab decide. Correlated predictors need this. Over all dates it would always be refused.
    """
    paths, slab = before.copy(), _draw_indicators(rng, before, prior)
    rest, size = kalman.less_paths(x, constant[None], y), x.shape[1]
    start, stop = 0, min(y.size, 1 + int(length * rng.random()))
    while start < y.size:
        shape = (stop - start, size)
        system = kalman.StateSpace(
            x[start:stop], np.zeros(shape), np.zeros(shape), noise[start:stop]
        )
        means = np.empty(shape)
        for j in range(size):
            _bridge(prior, paths, slab, j, start, system, means)
        gap = kalman.less_paths(system.x, means, rest[start:stop])
        drawn, gain = kalman.draw_paths(rng, system, gap), 0.0
        for t in range(start, stop):
            for j in range(size):
                drawn[t - start, j] += means[t - start, j]
                if prior.switches[j] and t + 1 < y.size and system.variance[t - start, j] > 0.0:
                    gain += math.log1p(_exp(-_odds(prior, 1, paths[t, j])))
                    gain -= math.log1p(_exp(-_odds(prior, 1, drawn[t - start, j])))
        if gain > -rng.standard_exponential():
            for t in range(start, stop):
                for j in range(size):
                    paths[t, j] = drawn[t - start, j]
        start, stop = stop, min(y.size, stop + length)
    return rng, paths


@compiled
def _draw_indicators(rng: Generator, paths: Matrix, prior: Switching) -> np.ndarray:
    """Draw the indicators, with one more date in the slab, which leaves the last values free."""
    slab = np.ones((paths.shape[0] + 1, paths.shape[1]), np.bool_)
    for t in range(paths.shape[0]):
        wide = _slab_variance(prior, t)
        ratio = math.sqrt(wide / prior.spike_variance)
        for j in range(paths.shape[1]):
            if prior.switches[j]:
                previous = paths[t - 1, j] if t else 0.0
                gain = paths[t, j] ** 2 / prior.spike_variance
                gain -= (paths[t, j] - prior.slab_persistence * previous) ** 2 / wide
                against = ratio * _exp(-_odds(prior, t, previous) - 0.5 * gain)
                slab[t, j] = rng.random() * (1.0 + against) < 1.0
    return slab


@inner
def _bridge(
    prior: Switching,
    paths: Matrix,
    slab: np.ndarray,
    j: int,
    start: int,
    system: kalman.StateSpace,
    means: Matrix,
) -> None:
    """The slab given the values that stay: as ``means``, and a Markov chain about them."""
    keep, step, stop = prior.slab_persistence, prior.step_variance, start + means.shape[0]
    precision = score = 0.0  # what the next value that stays says of this one
    if stop < paths.shape[0]:
        precision, score = keep * keep / step, keep * paths[stop, j] / step
    for t in range(stop - 1, start - 1, -1):
        means[t - start, j] = paths[t, j]
        if slab[t, j] and slab[t + 1, j]:
            weight = 1.0 / (1.0 + _slab_variance(prior, t) * precision)
            system.variance[t - start, j] = weight * _slab_variance(prior, t)
            system.persistence[t - start, j] = weight * keep
            means[t - start, j] = weight * _slab_variance(prior, t) * score
            precision, score = weight * keep * keep * precision, weight * keep * score
        else:
            precision, score = keep * keep / step, keep * paths[t, j] / step
    previous = paths[start - 1, j] if start else 0.0
    for t in range(means.shape[0]):
        means[t, j] += system.persistence[t, j] * previous
        previous = means[t, j]
