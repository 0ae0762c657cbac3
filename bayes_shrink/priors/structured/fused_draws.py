"""Exact draws from the density exp(-sum_j |x_j| - r sum_j |x_j - x_(j-1)|), in O(p^2).

Lower a threshold from infinity to zero, so that the coefficients rise above it one at a time. Those
above it form runs of neighbours with one sign. With k coefficients in c runs, which hold e of the
two ends of the chain, the exponent grows at the rate k + r (2 c - e). So given the order of events,
the gaps between the sorted |x| are independent exponentials, and an order has the product of their
means as its weight. The number of ways to go on depends on (k, c, e) alone, so a table of total
weights gives the chance of each event. The runs that are left at the end alternate in sign.
"""

from collections import deque

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Matrix, Vector

# The events, and what each adds to the number of runs and to the number of ends held.
_START, _EXTEND, _JOIN, _START_AT_END, _EXTEND_TO_END = range(5)
_RUNS, _ENDS = np.array([1, 0, -1, 1, 0]), np.array([0, 0, 0, 1, 1])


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
    """Entry [k - 1][e, c + 1] is the log weight of all that follows on reaching (k, c, e)."""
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
    """Runs list their members by rank. The first end taken is the left, so half are flipped."""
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
