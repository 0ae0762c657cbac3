"""The fused lasso's density exp(-sum_j |x_j| - r sum_j |x_j - x_(j-1)|): draws and integral.

Draws are exact, in O(p^2). Lower a threshold from infinity to zero, so that the coefficients rise
above it one at a time. Those above it form runs of neighbours with one sign. With k coefficients in
c runs, which hold e of the two ends of the chain, the exponent grows at the rate k + r (2 c - e).
So given the order of events, the gaps between the sorted |x| are independent exponentials, and an
order has the product of their means as its weight. The number of ways to go on depends on (k, c, e)
alone, so a table of total weights gives the chance of each event. The runs that are left at the end
alternate in sign.

The normalising constant C(r) is the integral over R^p, as a function of the ratio r of the
penalties. Its values are numerical. The tests hold them to an exact formula, whose cost grows with
p^2.
"""

import math
from collections import deque
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.random import Generator

from bayes_shrink.engine.kernel import Matrix, Vector

# The events, and what each adds to the number of runs and to the number of ends held.
_START, _EXTEND, _JOIN, _START_AT_END, _EXTEND_TO_END = range(5)
_RUNS, _ENDS = np.array([1, 0, -1, 1, 0]), np.array([0, 0, 0, 1, 1])

RATIO_LIMITS = (1e-6, 1e6)
"""The ratios between which the error in log C has been measured."""

_POINTS = 96
_FAR = 36.0  # exp(-36) is below the rounding error of 1


def draw_fused(rng: Generator, size: int, ratio: float, count: int) -> Matrix:
    """Return ``count`` independent draws, one in each row."""
    if size == 1:
        return rng.laplace(size=(count, 1))
    runs, ends = np.arange(size + 1), np.arange(3)[:, None]
    ways = [runs + 1 - ends, 2 * runs - ends, runs - 1, 2 - ends, (2 - ends) * (runs > 0)]
    with np.errstate(divide="ignore"):
        log_ways = np.log(np.maximum(np.broadcast_arrays(*ways), 0))
    table = _log_weights(log_ways, ratio)
    return np.array([_draw(rng, log_ways, table, ratio) for _ in range(count)]).reshape(-1, size)


def _log_weights(log_ways: np.ndarray, ratio: float) -> list[Matrix]:
    """Tabulate at [k - 1][e, c + 1] the log weight of all that follows on reaching (k, c, e)."""
    size = log_ways.shape[-1] - 1
    edges = np.maximum(2 * np.arange(1, size + 1) - np.arange(3)[:, None], 0)
    onward, table = np.where(np.arange(3)[:, None] == 2, 0.0, -np.inf), []
    for k in range(size, 0, -1):
        weights = np.full((4, k + 2), -np.inf)
        weights[:3, 2:] = onward - np.log(k + ratio * edges[:, :k])
        table.append(weights)
        onward = np.full((3, k - 1), -np.inf)
        for ways, runs, ends in zip(log_ways, _RUNS, _ENDS, strict=True):
            after = weights[ends : ends + 3, 2 + runs : k + 1 + runs]
            np.logaddexp(onward, ways[:, 1:k] + after, out=onward)
    return table[::-1]


def _draw(rng: Generator, log_ways: np.ndarray, table: list[Matrix], ratio: float) -> Vector:
    """Make one draw, by simulating the order of events and then the gaps between them.

    Runs list their members by rank. The first end taken is the left, so half of the draws are
    flipped.
    """
    size, ends = len(table), 0
    runs: list[deque[int]] = []
    rates = np.empty(size)
    for rank, (weights, noise, place) in enumerate(
        zip(table, rng.gumbel(size=(size, 5)), rng.random(size), strict=True)
    ):
        count = len(runs)
        odds = log_ways[:, ends, count] + weights[ends + _ENDS, count + 1 + _RUNS]
        event, left = np.argmax(odds + noise), int(ends > 0)
        if event == _START:
            runs.insert(left + int(place * (count + 1 - ends)), deque([rank]))
        elif event == _EXTEND:
            run, right = divmod(left + int(place * (2 * count - ends)), 2)
            (runs[run].append if right else runs[run].appendleft)(rank)
        elif event == _JOIN:
            run = int(place * (count - 1))
            runs[run].extend([rank, *runs.pop(run + 1)])
        elif event == _START_AT_END:
            runs.insert(count if left else 0, deque([rank]))
        else:
            (runs[-1].append if left else runs[0].appendleft)(rank)
        ends += _ENDS[event]
        rates[rank] = rank + 1 + ratio * (2 * len(runs) - ends)

    sizes = np.cumsum((rng.standard_exponential(size) / rates)[::-1])[::-1]
    sign, direction = 2 * rng.integers(2, size=2) - 1
    signs = np.repeat(sign * (-1) ** np.arange(len(runs)), [len(run) for run in runs])
    return np.asarray(signs * sizes[[rank for run in runs for rank in run]])[::direction]


@lru_cache(maxsize=64)
def log_constant_series(size: int, lower: float, upper: float) -> Vector:
    """The Chebyshev series of log C in log r, with ``lower`` at -1 and ``upper`` at 1."""
    width = math.log(upper / lower)
    degree = math.ceil(10 + 3 * width) if width else 0
    nodes = chebyshev.chebpts1(degree + 1)
    values = [log_constant(size, lower * math.exp(width * (x + 1) / 2)) for x in nodes]
    return np.asarray(chebyshev.chebfit(nodes, values, degree))


def log_constant(size: int, ratio: float) -> float:
    """Compute log C by a power of the transfer operator, which integrates out one coefficient.

    The kernel exp(-r |x - y|) inverts (r^2 - d^2/dx^2) / (2 r). So one step solves a boundary value
    problem, here by Chebyshev collocation. All functions are even, so only x > 0 is needed, and the
    points crowd towards zero at the scale 1 / (1 + r).
    """
    nodes, derivative, weights = _collocation()
    near = 1.0 / (1.0 + ratio)
    half = 0.5 * math.log1p(_FAR / near)
    x = near * np.expm1(half * (nodes + 1))
    stretch = half * (x + near)
    first = derivative / stretch[:, None]

    operator = ratio**2 * np.eye(_POINTS) - first @ first
    source = np.diag(2 * ratio * np.exp(-x))
    operator[0], source[0] = first[0], 0.0  # flat at zero
    # The last equation is the integral of the differential one, given decay as exp(-r x) far out.
    # It sets the level of the solution accurately however small r is.
    mass = weights * stretch * np.exp(-x)
    operator[-1], source[-1] = ratio * weights * stretch, 2 * mass
    operator[-1, -1] += 1.0
    rows = np.abs(operator).max(axis=1, keepdims=True)
    power = np.linalg.solve(operator / rows, source / rows)

    message, log_message, log_power, steps = np.ones(_POINTS), 0.0, 0.0, size - 1
    while steps:
        steps, odd = divmod(steps, 2)
        if odd:
            message = power @ message
            log_message += log_power + math.log(message[0])
            message /= message[0]
        power = power @ power
        log_power = 2 * log_power + math.log(largest := np.abs(power).max())
        power /= largest
    return log_message + math.log(2 * mass @ message)


@lru_cache(maxsize=1)
def _collocation() -> tuple[Vector, Matrix, Vector]:
    """Points from -1 to 1, and the maps from values there to derivatives and to the integral."""
    nodes, basis = chebyshev.chebpts2(_POINTS), np.eye(_POINTS)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _POINTS - 1))
    slopes = chebyshev.chebval(nodes, chebyshev.chebder(basis)).T
    integrals = chebyshev.chebval(1.0, chebyshev.chebint(basis, lbnd=-1))
    return nodes, slopes @ to_series, integrals @ to_series
