"""One exact update of each series' volatility, given its shocks.

    shock_t ~ N(0, unit^2 * (exp(h_t) + FLOOR)),    h_t = level + scale * path_t

``path`` is as in `kalman`. The floor keeps the posterior proper when shocks can be exactly zero.

Proposals treat the log of a squared standard normal as a mixture of ten normals, with the constants
of Omori, Chib, Shephard and Nakajima (2007), Journal of Econometrics 140. `log_weight` corrects
them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear.joint import adapt, bactrian
from bayes_shrink.blocks.volatility import kalman
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.numerics.linalg import dot

FLOOR = 1e-6
LEVEL, PERSISTENCE, SCALE = range(3)
_WALK_STEPS = 6

WEIGHTS, MEANS, VARIANCES = np.array(
    [
        (0.00609, 1.92677, 0.11265),
        (0.04775, 1.34744, 0.17788),
        (0.13057, 0.73504, 0.26768),
        (0.20674, 0.02266, 0.40611),
        (0.22715, -0.85173, 0.62699),
        (0.18842, -1.97278, 0.98583),
        (0.12047, -3.46788, 1.57469),
        (0.05591, -5.55246, 2.54498),
        (0.01575, -8.68384, 4.16591),
        (0.00115, -14.65000, 7.33342),
    ]
).T.copy()
SIZE = WEIGHTS.size
_HEIGHTS, _CURVATURES = np.log(WEIGHTS / np.sqrt(VARIANCES)), 0.5 / VARIANCES
_NEGLIGIBLE = -40.0  # exp of this is lost in a sum that holds a 1
_TAYLOR = tuple(1 / math.factorial(k) for k in range(11, -1, -1))


class Volatility(NamedTuple):
    """The state of the log variances of several series."""

    path: Matrix  # (series, dates)
    parameters: Matrix  # (series, 3)
    """Level, persistence and scale. A persistence of 1 is a random walk, and stays."""
    step_sizes: Matrix  # (series, 3)


class VolatilityPrior(NamedTuple):
    """The prior: the level is normal, (1 + persistence) / 2 is beta, and the scale half-normal."""

    level_sd: float
    """Zero holds the level at zero."""
    first_shape: float
    second_shape: float
    scale_sd: float
    moves: Vector  # (3,)
    """Whether to make each of: the mixture's proposal, steps at single dates, and interweaving."""


@kernel
def update_volatility(
    rng: Generator, shocks: Matrix, state: Volatility, prior: VolatilityPrior, tuning: int
) -> tuple[Generator, Volatility]:
    """Update the state given ``shocks``: (series, at least two dates), divided by their units."""
    paths, parameters, steps = state.path.copy(), state.parameters.copy(), state.step_sizes.copy()
    squares = np.empty(paths.shape[1])
    for i in range(paths.shape[0]):
        path, own = paths[i], parameters[i]
        for t in range(path.size):  # the part of the shock that is not the floor's
            share = 1.0 / (1.0 + FLOOR * math.exp(-own[LEVEL] - own[SCALE] * path[t]))
            part = share * shocks[i, t] + math.sqrt(share * FLOOR) * rng.standard_normal()
            squares[t] = part * part
        if prior.moves[0]:
            _propose_all(rng, squares, path, own, steps[i], prior, tuning)
        if prior.moves[1]:
            _step_each_date(rng, squares, path, own)
        if prior.moves[2]:
            _centred(rng, path, own, prior)
            _non_centred(rng, squares, path, own, prior)
    return rng, Volatility(paths, parameters, steps)


@inner
def variance_at(parameters: Vector, x: float) -> float:
    """The shock's variance, in squared units, at the path value x."""
    return math.exp(parameters[LEVEL] + parameters[SCALE] * x) + FLOOR


@compiled
def _propose_all(
    rng: Generator,
    squares: Vector,
    path: Vector,
    own: Vector,
    steps: Vector,
    prior: VolatilityPrior,
    tuning: int,
) -> None:
    """Move everything under the mixture, and accept by the ratio of the true density to it.

    That is exact because the move is reversible: steps in directions chosen at random, with the
    level and the path integrated out, and then fresh draws of those two.
    """
    size = path.size
    logs, z, v = np.empty(size), np.empty(size), np.empty(size)
    shares = np.empty((SIZE + 2, size))
    for t in range(size):
        logs[t] = math.log(squares[t])
        z[t] = logs[t] - own[LEVEL] - own[SCALE] * path[t]
    gain = -log_weight(z, shares)
    for t in range(size):
        k = draw_component(rng, shares, t)
        z[t], v[t] = logs[t] - MEANS[k], VARIANCES[k]

    persistence, scale = own[PERSISTENCE], own[SCALE]
    found = kalman.integrate(z, v, persistence, scale, prior.level_sd)
    for _ in range(_WALK_STEPS):
        way = 0 if persistence == 1.0 else int(3 * rng.random())
        new_persistence, new_scale, log_ratio = _step(
            way, steps[way] * bactrian(rng), persistence, scale
        )
        accepted = False
        if way == 0 or abs(new_persistence) < 1.0:
            other = kalman.integrate(z, v, new_persistence, new_scale, prior.level_sd)
            log_ratio += other.log_density + _log_prior(prior, new_persistence, new_scale)
            log_ratio -= found.log_density + _log_prior(prior, persistence, scale)
            accepted = log_ratio > -rng.standard_exponential()
            if accepted:
                persistence, scale, found = new_persistence, new_scale, other
        if tuning:
            steps[way] = adapt(steps[way], accepted)

    level, new = found.level_mean + found.level_sd * rng.standard_normal(), np.empty(size)
    kalman.draw_path(rng, z, v, level, persistence, scale, new, np.empty(size))
    for t in range(size):
        z[t] = logs[t] - level - scale * new[t]
    if gain + log_weight(z, shares) > -rng.standard_exponential():
        own[LEVEL], own[PERSISTENCE], own[SCALE] = level, persistence, scale
        for t in range(size):
            path[t] = new[t]


@inner
def _step(way: int, length: float, persistence: float, scale: float) -> tuple[float, float, float]:
    """Move the scale, the persistence, or both at one variance. Also gives the log Jacobian."""
    if way == 0:
        return persistence, abs(scale + length), 0.0
    new = math.tanh(math.atanh(persistence) + length)
    growth = math.sqrt((1.0 - new * new) / (1.0 - persistence * persistence)) if way == 2 else 1.0
    return new, scale * growth, math.log(growth)


@inner
def _log_prior(prior: VolatilityPrior, persistence: float, scale: float) -> float:
    """The log prior density of the scale and of atanh(persistence)."""
    value = -0.5 * (scale / prior.scale_sd) ** 2
    if persistence == 1.0:
        return value
    value += prior.first_shape * math.log1p(persistence)
    return value + prior.second_shape * math.log1p(-persistence)


@outlined
def _step_each_date(rng: Generator, squares: Vector, path: Vector, own: Vector) -> None:
    """Step the path at each date. This reaches a lone outlier, which the mixture cannot."""
    level, persistence, scale = own[LEVEL], own[PERSISTENCE], own[SCALE]
    for t in range(path.size):
        precision = 1.0 if t else kalman.first_precision(persistence)
        pull = persistence * path[t - 1] if t else 0.0
        if t + 1 < path.size:
            precision, pull = precision + persistence**2, pull + persistence * path[t + 1]
        old = path[t]
        new = old + 4.0 * (rng.random() - 0.5)
        gain = (new - old) * (pull - 0.5 * precision * (new + old) - 0.5 * scale)
        change = math.exp(-level - scale * new) - math.exp(-level - scale * old)
        if gain - 0.5 * squares[t] * change > -rng.standard_exponential():
            path[t] = new


@outlined
def _centred(rng: Generator, path: Vector, own: Vector, prior: VolatilityPrior) -> None:
    """Draw the scale and level given the log variances (Kastner and Frühwirth-Schnatter 2014)."""
    persistence, scale, size = own[PERSISTENCE], own[SCALE], path.size
    first = kalman.first_precision(persistence)
    squares, total = first * path[0] ** 2, first * path[0]
    for t in range(1, size):
        innovation = path[t] - persistence * path[t - 1]
        squares, total = squares + innovation**2, total + (1.0 - persistence) * innovation
    new = scale * math.sqrt(0.5 * squares / rng.standard_gamma(0.5 * (size - 1)))
    if 0.5 * (new * new - scale * scale) > prior.scale_sd**2 * rng.standard_exponential():
        new = scale

    precision = (first + (size - 1) * (1.0 - persistence) ** 2) / new**2 + 1.0 / prior.level_sd**2
    shift = (scale * total / new**2 - own[LEVEL] / prior.level_sd**2) / precision
    shift = shift + rng.standard_normal() / math.sqrt(precision) if prior.level_sd else 0.0
    for t in range(size):
        path[t] = (scale * path[t] - shift) / new
    own[LEVEL], own[SCALE] = own[LEVEL] + shift, new


@outlined
def _non_centred(
    rng: Generator, squares: Vector, path: Vector, own: Vector, prior: VolatilityPrior
) -> None:
    """Move the level and the scale given the path, by a step of about their standard errors."""
    level = own[LEVEL] + 2.0 * rng.standard_normal() / math.sqrt(path.size)
    scale = abs(own[SCALE] + 2.0 * rng.standard_normal() / math.sqrt(1.0 + dot(path, path)))
    level = level if prior.level_sd else 0.0
    loss = (level**2 - own[LEVEL] ** 2) / prior.level_sd**2 if prior.level_sd else 0.0
    loss += (scale**2 - own[SCALE] ** 2) / prior.scale_sd**2
    for t in range(path.size):
        old, new = own[LEVEL] + own[SCALE] * path[t], level + scale * path[t]
        loss += new - old + squares[t] * (math.exp(-new) - math.exp(-old))
    if 0.5 * loss < rng.standard_exponential():
        own[LEVEL], own[SCALE] = level, scale


@inner
def _exp(x: float) -> float:
    """exp(x) to 13 digits, for x up to zero. Unlike the library's, it lets a loop use SIMD."""
    small, value = max(x, _NEGLIGIBLE) / 128.0, 0.0
    for coefficient in _TAYLOR:
        value = value * small + coefficient
    for _ in range(7):
        value *= value
    return value if x > _NEGLIGIBLE else 0.0


@outlined
def log_weight(x: Vector, shares: Matrix) -> float:
    """The log of the true density of all of x over the mixture's.

    ``shares`` has `SIZE` + 2 rows as long as x. The first `SIZE` get running totals.
    """
    top, total = shares[SIZE], shares[SIZE + 1]
    for t in range(x.size):
        top[t], total[t] = -math.inf, 0.0
    for k in range(SIZE):
        own, height, curvature, mean = shares[k], _HEIGHTS[k], _CURVATURES[k], MEANS[k]
        for t in range(x.size):
            own[t] = height - curvature * (x[t] - mean) ** 2
            top[t] = max(top[t], own[t])
    for k in range(SIZE):
        own = shares[k]
        for t in range(x.size):
            total[t] += _exp(own[t] - top[t])
            own[t] = total[t]
    value, product = 0.0, 1.0
    for t in range(x.size):
        value, product = value + 0.5 * (x[t] - math.exp(x[t])) - top[t], product * total[t]
        if product > 1e100:
            value, product = value - math.log(product), 1.0
    return value - math.log(product)


@inner
def draw_component(rng: Generator, shares: Matrix, t: int) -> int:
    """Draw the mixture's component for entry t, given the ``shares`` that `log_weight` left."""
    point, k = rng.random() * shares[SIZE - 1, t], 0
    for j in range(SIZE - 1):
        k += int(shares[j, t] <= point)
    return k
