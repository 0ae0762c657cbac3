"""Filters of many regressions, in which a forgetting factor stands in for the states' variance.

Given sigma^2, the coefficients are normal with covariance sigma^2 P, and sigma^2 is inverse gamma.
Before each date but the first, P is divided by ``forgetting``, and the inverse gamma's shape and
scale are multiplied by ``variance_forgetting`` (West and Harrison 1997, chapter 10).

`blocks.statespace` cannot serve here: it needs the states' variances in advance, and keeps no
covariance from which to draw the filtered coefficients at a date.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import inner, outlined
from bayes_shrink.numerics.linalg import dot

_WIDEST = 1e6  # times its prior: a variance that no data check would otherwise overflow


class Regressions(NamedTuple):
    """The data and priors of all models. Bit ``bits[j]`` of a model's number says it has term j."""

    x: Matrix
    y: Vector
    """The response, (date,), with NaN where it was not seen."""
    bits: Indices
    """Each term's bit, (term,), or a negative number for a term that all models hold."""
    prior_variance: Vector
    first_scale: float
    shapes: Vector
    """The shape of sigma^2's inverse gamma just before each date, (date,), in all models."""
    forgetting: float
    variance_forgetting: float


class Wanted(NamedTuple):
    """The draws to make, sorted by their model's position, and then by date."""

    position: Indices
    date: Indices


@kernel
def filter_models(
    rng: Generator, data: Regressions, models: Indices, wanted: Wanted
) -> tuple[Generator, Matrix, Matrix, Matrix]:
    """Return each model's one-step forecasts and their log densities, and the wanted draws.

    A draw holds the coefficients and then sigma^2, given the data up to its date.
    """
    dates, terms = data.x.shape
    means, densities = np.empty((models.size, dates)), np.zeros((models.size, dates))
    draws, held = np.zeros((wanted.date.size, terms + 1)), np.empty(terms, np.int64)
    constants, done, work = np.empty(dates), 0, np.empty((5, terms))
    for t in range(dates):
        constants[t] = math.lgamma(data.shapes[t] + 0.5) - math.lgamma(data.shapes[t])
    for m in range(models.size):
        size = 0
        for j in range(terms):
            if data.bits[j] < 0 or (models[m] >> data.bits[j]) & 1:
                held[size], size = j, size + 1
        covariance, factor = np.zeros((size, size)), np.empty((size, size))
        mean, x, pull, growth = work[0, :size], work[1, :size], work[2, :size], work[3, :size]
        for i in range(size):
            covariance[i, i], mean[i] = data.prior_variance[held[i]], 0.0
        scale = data.first_scale
        for t in range(dates):
            spread = _predict(data, t, held, covariance, x, pull, growth)
            means[m, t] = dot(x, mean)
            error, weight, shape = 0.0, 0.0, data.shapes[t]
            if not math.isnan(data.y[t]):
                error, weight = data.y[t] - means[m, t], 1.0 / spread
                surprise = 0.5 * weight * error * error
                densities[m, t] = constants[t] - 0.5 * math.log(2.0 * math.pi * scale * spread)
                densities[m, t] -= (shape + 0.5) * math.log1p(surprise / scale)
                shape, scale = shape + 0.5, scale + surprise
            _update(covariance, mean, pull, growth, weight, error)
            factored = False
            while done < draws.shape[0] and (wanted.position[done], wanted.date[done]) == (m, t):
                if not factored:
                    factored = _factorise(covariance, factor)
                _draw(rng, mean, factor, scale / rng.standard_gamma(shape), held, draws[done])
                done += 1
            scale *= data.variance_forgetting
    return rng, means, densities, draws


@inner
def _predict(
    data: Regressions,
    t: int,
    held: Indices,
    covariance: Matrix,
    x: Vector,
    pull: Vector,
    growth: Vector,
) -> float:
    """Return the forecast's variance over sigma^2. `_update` applies ``growth``."""
    root, spread = 1.0 / math.sqrt(data.forgetting) if t else 1.0, 1.0
    for i in range(x.size):
        growth[i] = root if covariance[i, i] < _WIDEST * data.prior_variance[held[i]] else 1.0
        x[i] = data.x[t, held[i]]
    for i in range(x.size):
        total = 0.0
        for j in range(x.size):
            total += covariance[i, j] * growth[j] * x[j]
        pull[i] = growth[i] * total
        spread += x[i] * pull[i]
    return max(spread, 1.0)


@inner
def _update(
    covariance: Matrix, mean: Vector, pull: Vector, growth: Vector, weight: float, error: float
) -> None:
    for i in range(mean.size):
        mean[i] += weight * error * pull[i]
        for j in range(i + 1):
            entry = covariance[i, j] * growth[i] * growth[j] - weight * pull[i] * pull[j]
            covariance[i, j] = covariance[j, i] = entry


@outlined
def _factorise(covariance: Matrix, lower: Matrix) -> bool:
    """A Cholesky factor, in which a direction that rounding has used up gets no variance."""
    for i in range(covariance.shape[0]):
        for j in range(i + 1):
            left = covariance[i, j] - dot(lower[i, :j], lower[j, :j])
            if j < i:
                lower[i, j] = left / lower[j, j] if lower[j, j] > 0.0 else 0.0
            else:
                lower[i, i] = math.sqrt(max(left, 0.0))
    return True


@inner
def _draw(
    rng: Generator, mean: Vector, lower: Matrix, noise: float, held: Indices, draw: Vector
) -> None:
    draw[-1] = noise
    for j in range(mean.size):
        shock = math.sqrt(noise) * rng.standard_normal()
        draw[held[j]] += mean[j]
        for i in range(j, mean.size):
            draw[held[i]] += lower[i, j] * shock
