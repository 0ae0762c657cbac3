"""Sequential 2-means, after Li and Pati (2017), Computational Statistics and Data Analysis 107.

In each draw, 2-means splits the coefficients by size, and splits the smaller cluster again for as
long as the two means are more than a gap apart. What has been split off counts as signal. The most
frequent count H then selects the H coefficients of largest median size.

Li and Pati always make the first split, so they never select none or all. Here the first split must
show the gap too, and what remains is noise only if it lies within the gap of zero.
"""

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.results.fit import blocks


def two_means(
    beta: NDArray[np.float64], columns: NDArray[np.intp], units: NDArray[np.float64], gap: float
) -> NDArray[np.intp]:
    """Choose among ``columns`` of (chain, draw, predictor), each measured in its own unit."""
    counts = [_signals(np.abs(draw[columns]) / units, gap) for chain in beta for draw in chain]
    medians, means = np.empty((2, columns.size))
    for block in blocks(beta, columns.size):
        sizes = np.abs(beta[..., columns[block]]) / units[block]
        medians[block], means[block] = np.median(sizes, axis=(0, 1)), sizes.mean(axis=(0, 1))
    largest_first = np.lexsort((-means, -medians))  # under a point mass, medians tie at zero
    return columns[largest_first[: np.bincount(counts).argmax()]]


def _signals(sizes: NDArray[np.float64], gap: float) -> int:
    """The count in one draw. On a line, the best 2-means is a cut of the sorted values."""
    totals, left = np.cumsum(np.sort(sizes)), sizes.size
    noise = totals[0]
    while left > 1:
        below = np.arange(1.0, left)
        lower = totals[: left - 1] / below
        apart = (totals[left - 1] - totals[: left - 1]) / (left - below) - lower
        cut = int(np.argmax(apart**2 * below * (left - below)))
        noise = lower[cut]
        if apart[cut] <= gap:
            break
        left = cut + 1
    return sizes.size if noise > gap else sizes.size - left
