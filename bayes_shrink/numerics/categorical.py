"""Many categorical draws at once."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.engine.kernel import Matrix


def draw_from_rows(rng: Generator, weights: Matrix, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each entry of ``rows``, draw a column in proportion to that row of ``weights``."""
    totals, width = np.cumsum(weights, axis=1), weights.shape[1]
    targets = rng.random(rows.shape) * totals[rows, -1]
    low = np.zeros(rows.shape, np.intp)
    for bit in reversed(range((width - 1).bit_length())):  # bisection
        step = np.minimum(low + (1 << bit), width - 1)
        low = np.where(totals[rows, step - 1] <= targets, step, low)
    return low


def draw_each_row(rng: Generator, shares: Matrix, count: int) -> NDArray[np.intp]:
    """Make ``count`` draws from every row, as (draw, row). Shuffling is quicker than searching."""
    columns = np.tile(np.arange(shares.shape[1]), len(shares))
    counts = rng.multinomial(count, shares / shares.sum(axis=1, keepdims=True))
    draws = np.repeat(columns, counts.ravel()).reshape(len(shares), count)
    return rng.permuted(draws, axis=1, out=draws).T
