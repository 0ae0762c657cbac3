"""Coefficients b_t = sqrt(variance * g_t) z_t, whose relevance g is a gamma autoregression.

z is a stationary AR(1) of variance 1. g has mean 1, and is gamma with shape ``concentration`` plus
a Poisson count whose mean is proportional to its last value (Kalli and Griffin 2014). Every move
has the column's z integrated out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear.joint import bactrian
from bayes_shrink.blocks.statespace import column as scalar
from bayes_shrink.blocks.statespace import kalman
from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.numerics.variates import log_gamma_variate

_LENGTHS = (2, 5, 15, 60)
_PARAMETER_STEPS = 8


class Relevance(NamedTuple):
    """The form's state. ``standard`` is z, and ``constant`` is zero for the shrunk columns."""

    relevance: Matrix  # (dates, terms)
    standard: Matrix  # (dates, terms)
    log_variance: Vector  # (terms,)
    persistence: Vector  # (terms,)
    constant: Vector  # (terms,)


class RelevancePrior(NamedTuple):
    """The form's prior, in which each column's variance is gamma and its persistence is beta."""

    concentration: float
    relevance_persistence: float
    variance_shape: float
    variance_rate: float
    persistence_shapes: Vector  # (2,)


@compiled
def _loadings(x: Matrix, relevance: Matrix, log_variance: Vector) -> Matrix:
    loadings = np.empty(x.shape)
    for j in range(x.shape[1]):
        variance = math.exp(log_variance[j])
        for t in range(x.shape[0]):
            loadings[t, j] = x[t, j] * math.sqrt(variance * relevance[t, j])
    return loadings


@kernel
def move_relevance(
    rng: Generator,
    x: Matrix,
    y: Vector,
    noise: Vector,
    state: Relevance,
    places: Indices,
    variances: Vector,
    prior: RelevancePrior,
) -> tuple[Generator, Relevance, Vector]:
    """Visit each column, then draw all z with the constants at ``places``. Gives residuals."""
    relevance, log_variance = state.relevance.copy(), state.log_variance.copy()
    persistence, constant = state.persistence.copy(), state.constant.copy()
    rest = kalman.less_paths(x, constant[None], y)
    loadings, work = _loadings(x, relevance, log_variance), np.empty((6, y.size))
    column = scalar.first_column(loadings, state.standard, rest, noise)
    own = work[4]
    plain = work[5]
    for j in range(x.shape[1]):
        scalar.take_out(column, loadings, state.standard, j)
        for t in range(y.size):
            own[t], plain[t] = relevance[t, j], column.root[t] * x[t, j]
        sd = math.exp(0.5 * log_variance[j])
        for length in _LENGTHS:
            _propose_segments(rng, column, own, plain, (sd, persistence[j]), prior, length, work)
        for t in range(y.size):
            relevance[t, j], plain[t] = own[t], plain[t] * math.sqrt(own[t])
        log_variance[j], persistence[j] = _move_parameters(
            rng, column, plain, log_variance[j], persistence[j], prior
        )
        sd = math.exp(0.5 * log_variance[j])
        for t in range(y.size):
            column.loading[t], own[t] = sd * plain[t], 1.0 - (persistence[j] ** 2 if t else 0.0)
        scalar.draw_path(rng, column, persistence[j], own)
        scalar.put_back(column)

    size, columns = x.shape[1], np.empty((y.size, places.size))
    variance = np.ones((2, size))
    for j in range(size):
        variance[1, j] -= persistence[j] ** 2
    for t in range(y.size):
        for i in range(places.size):
            columns[t, i] = x[t, places[i]]
    loadings = _loadings(x, relevance, log_variance)
    system = kalman.StateSpace(loadings, persistence.reshape(1, size), variance, noise)
    system = kalman.with_constants(system, columns, variances)
    drawn = kalman.draw_paths(rng, system, y)
    rest = kalman.less_paths(system.x, drawn, y)
    for i in range(places.size):
        constant[places[i]] = drawn[0, size + i]
    return (
        rng,
        Relevance(relevance, drawn[:, :size].copy(), log_variance, persistence, constant),
        rest,
    )


@inner
def _filter(
    loading: Vector, target: Vector, sd: float, persistence: float, mean: float, variance: float
) -> tuple[float, float, float]:
    """These dates' log-likelihood and z's moments at the last, from its moments before them."""
    total, product = 0.0, 1.0
    for t in range(loading.size):
        mean, variance = persistence * mean, 1.0 + persistence * persistence * (variance - 1.0)
        own = sd * loading[t]
        weight, error = 1.0 / (1.0 + own * own * variance), target[t] - own * mean
        variance *= weight
        mean += variance * own * error
        total, product = total - weight * error * error, product * weight
        if product < 1e-100:
            total, product = total + math.log(product), 1.0
    return 0.5 * (total + math.log(product)), mean, variance


@compiled
def _propose_segments(
    rng: Generator,
    column: scalar.Column,
    relevance: Vector,
    plain: Vector,
    own: tuple[float, float],
    prior: RelevancePrior,
    length: int,
    work: Matrix,
) -> None:
    """Propose each stretch of this length from the prior, given the date before it.

    The date after it counts through the Poisson count between them, which is drawn for the purpose.
    """
    (sd, persistence), size, shape = own, relevance.size, prior.concentration
    rate, carry = shape / (1.0 - prior.relevance_persistence), prior.relevance_persistence
    precisions, scores, fresh, loading, target = work[0], work[1], work[2], work[3], column.target
    precision = score = 0.0
    for t in range(size - 1, -1, -1):  # what the later dates say of z
        precisions[t], scores[t], loading[t] = precision, score, plain[t] * math.sqrt(relevance[t])
        precision, score = precision + (sd * loading[t]) ** 2, score + sd * loading[t] * target[t]
        weight = persistence / (1.0 + (1.0 - persistence**2) * precision)
        precision, score = weight * persistence * precision, weight * score

    mean, variance, start, stop = 0.0, 1.0, 0, min(size, 1 + int(length * rng.random()))
    while start < size:
        old = _filter(loading[start:stop], target[start:stop], sd, persistence, mean, variance)
        value = relevance[start - 1] if start else 0.0
        for t in range(start, stop):
            if t:
                value = rng.standard_gamma(shape + rng.poisson(rate * carry * value)) / rate
            else:
                value = rng.standard_gamma(shape) / shape
            fresh[t], loading[t] = value, plain[t] * math.sqrt(value)
        new = _filter(loading[start:stop], target[start:stop], sd, persistence, mean, variance)
        later, last = (precisions[stop - 1], scores[stop - 1]), relevance[stop - 1]
        gain = new[0] + scalar.log_expectation(new[1], new[2], later[0], later[1])
        gain -= old[0] + scalar.log_expectation(old[1], old[2], later[0], later[1])
        if stop < size:
            count = _count_between(rng, shape, rate * rate * carry * last * relevance[stop])
            gain += (count * math.log(value / last) if count else 0.0) - rate * carry * (
                value - last
            )
        _, mean, variance = old
        if gain > -rng.standard_exponential():
            _, mean, variance = new
            for t in range(start, stop):
                relevance[t] = fresh[t]
        start, stop = stop, min(size, stop + length)


@inner
def _count_between(rng: Generator, shape: float, product: float) -> int:
    """Draw k with probability proportional to product^k / (k! Gamma(shape + k)), by inversion."""
    low, weight = int(math.sqrt(product)), 1.0
    while low > 0 and weight > 1e-17:
        weight, low = weight * low * (shape + low - 1.0) / product, low - 1
    total, k, term = 0.0, low, weight
    while term > 1e-17 * total:
        total, k, term = total + term, k + 1, term * product / ((k + 1.0) * (shape + k))
    point = rng.random() * total - weight
    while point > 0.0 and low < k:
        low, weight = low + 1, weight * product / ((low + 1.0) * (shape + low))
        point -= weight
    return low


@outlined
def _move_parameters(
    rng: Generator,
    column: scalar.Column,
    loading: Vector,
    log_variance: float,
    persistence: float,
    prior: RelevancePrior,
) -> tuple[float, float]:
    """Move the variance and the persistence in turn, by a proposal from the prior and by a step."""
    shape, rate, target = prior.variance_shape, prior.variance_rate, column.target
    first, second = prior.persistence_shapes[0], prior.persistence_shapes[1]
    height = _filter(loading, target, math.exp(0.5 * log_variance), persistence, 0.0, 1.0)[0]
    for count in range(_PARAMETER_STEPS):
        new, new_persistence, log_ratio = log_variance, persistence, 0.0
        if count % 4 == 0:
            new = log_gamma_variate(rng, shape) - math.log(rate)
        elif count % 4 == 1:
            new += bactrian(rng)
            log_ratio = shape * (new - log_variance) - rate * (
                math.exp(new) - math.exp(log_variance)
            )
        elif count % 4 == 2:
            new_persistence = rng.beta(first, second)
        else:
            new_persistence /= persistence + (1.0 - persistence) * math.exp(bactrian(rng))
            log_ratio = first * math.log(new_persistence / persistence)
            log_ratio += second * math.log((1.0 - new_persistence) / (1.0 - persistence))
        new_height = _filter(loading, target, math.exp(0.5 * new), new_persistence, 0.0, 1.0)[0]
        if log_ratio + new_height - height > -rng.standard_exponential():
            log_variance, persistence, height = new, new_persistence, new_height
    return log_variance, persistence
