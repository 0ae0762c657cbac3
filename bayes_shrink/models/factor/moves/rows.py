"""A factor model's data, at a size that does not grow with the number of complete rows.

*Plain* rows come first. They have no gaps and the same variances, so they matter only through inner
products, and may be rotated. That leaves a triangle and rows of zeros. The factors of the *null*
rows matter only through their own inner products, so a few rows stand for all of them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.loadings.batch import add_product, multiply
from bayes_shrink.engine.kernel import Indices, Matrix, Vector
from bayes_shrink.engine.native import outlined

_DRAWS = 3  # the most times that a round draws a factor


class Rows(NamedTuple):
    """A factor model's data, with the plain rows first."""

    values: Matrix
    """(series, row), and zero in the gaps."""
    ones: Vector  # (row,): the intercepts' regressor
    seen: Matrix
    """(series, row): 1 or 0, for the rows that are not plain."""
    n_plain: int
    """How many rows of the data are plain."""
    n_null: int
    """How many null rows the first rows stand for."""


class Weights(NamedTuple):
    """The precisions: a column for all plain rows, then one for each other row. A gap has zero."""

    noise: Matrix  # (series, 1 + other rows)
    factors: Matrix  # (factor, 1 + other rows)


def arrange(values: Matrix, alike: bool) -> tuple[Rows, Indices]:
    """Make `Rows` of (row, series) with NaN in the gaps. Also returns where each row came from.

    ``alike`` says that all rows have the same variances.
    """
    seen = ~np.isnan(values)
    plain = seen.all(axis=1) & alike
    order = np.argsort(~plain, kind="stable")
    columns = np.ascontiguousarray(np.where(seen, values, 0.0)[order].T)
    own = np.ascontiguousarray(seen[~plain].T, float)
    return Rows(columns, np.ones(len(values)), own, int(plain.sum()), 0), order


def shorten(rows: Rows, n_factors: int) -> Rows:
    """Rotate the plain rows, if that leaves fewer."""
    whole, spare = np.vstack([rows.ones, rows.values]), _DRAWS * n_factors
    if (n_null := rows.n_plain - len(whole)) <= spare:
        return rows
    triangle = np.linalg.qr(whole[:, : rows.n_plain].T, "r").T
    short = np.hstack([np.zeros((len(whole), spare)), triangle, whole[:, rows.n_plain :]])
    return Rows(np.ascontiguousarray(short[1:]), short[0].copy(), rows.seen, rows.n_plain, n_null)


@outlined
def fill_normal(rng: Generator, rows: Rows, n_factors: int, turn: int, noise: Vector) -> None:
    """Store a standard normal for each row. Each call of a round has a higher ``turn``.

    Among the null rows this is Bartlett's decomposition: a normal along each direction that the
    earlier calls opened, and the length of all the rest in a new one.
    """
    first = _DRAWS * n_factors if rows.n_null else 0
    for t in range(first):
        noise[t] = rng.standard_normal() if t < turn else 0.0
    if first:
        noise[turn] = math.sqrt(2.0 * rng.standard_gamma(0.5 * (rows.n_null - turn)))
    for t in range(first, noise.size):
        noise[t] = rng.standard_normal()


@outlined
def draw_factor(
    rng: Generator, rows: Rows, size: int, turn: int, sd: Vector, score: Vector, factor: Vector
) -> None:
    """Store in ``factor`` a draw from N(sd^2 score, sd^2). ``turn`` is as in `fill_normal`."""
    fill_normal(rng, rows, size, turn, factor)
    add_product(factor, 1.0, sd, score)
    multiply(factor, sd)
