"""Missing values of the series: put into the data, and drawn together given the parameters."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.models.var.moves.system import Estimates, System, precisions
from bayes_shrink.models.var.specification import Specification
from bayes_shrink.numerics.linalg import add_multiple, back_solve, dot


class Cells(NamedTuple):
    """Where the unknowns stand, in the order of their dates."""

    series: Indices
    places: Indices
    """Flattened (unknown, lag from 0): the row in which it is at that lag, or -1 past the end."""
    own_mean: Vector


def find_cells(spec: Specification, place: Indices) -> Cells:
    """``place`` is the row of each date."""
    dates, series = np.nonzero(spec.absent)
    later = dates[:, None] + np.arange(spec.lags + 1)
    return Cells(series, np.append(place, -1)[np.minimum(later, place.size)].ravel(), spec.own_mean)


@kernel
def fill(system: System, cells: Cells, unknown: Matrix) -> tuple[Matrix, Matrix]:
    """Return the columns and the Gram matrix, with the one row of ``unknown`` in place."""
    columns, gram, n = system.columns.copy(), system.gram.copy(), cells.own_mean.size
    size, width = columns.shape[0] - n, cells.places.size // cells.series.size
    for u in range(cells.series.size):
        j, value = cells.series[u], unknown[0, u]
        for lag in range(width):
            row = cells.places[u * width + lag]
            if lag == 0:
                columns[size + j, row] += value
            elif row >= 0:
                columns[system.unshrunk + (lag - 1) * n + j, row] += value
            if lag == 1 and row >= 0:
                columns[size + j, row] -= cells.own_mean[j] * value
    for m in range(gram.shape[0]):
        for other in range(m, gram.shape[0]):
            gram[m, other] = gram[other, m] = dot(columns[m, : system.extent[m]], columns[other])
    return columns, gram


@kernel
def draw_unknowns(
    rng: Generator, system: System, now: Estimates, cells: Cells, unknown: Matrix
) -> tuple[Generator, Matrix]:
    """The shocks are linear in the unknowns, so their change is a least squares problem.

    Its factor is built by rotations, a date at a time, and is banded.
    """
    count, n = cells.series.size, cells.own_mean.size
    width, weights = cells.places.size // count, precisions(now)
    effects = _effects(system, now, cells, width)
    u, row = np.zeros((count, count)), np.zeros(count)
    target, first, stop = np.zeros(count), 0, 0
    for t in range(cells.places.max() + 1):
        while stop < count and cells.places[stop * width] <= t:
            stop += 1
        while first < stop and cells.places[first * width : (first + 1) * width].max() < t:
            first += 1
        for i in range(n if first < stop else 0):
            root = math.sqrt(weights[i, t])
            for k in range(first, stop):
                row[k] = root * effects[t - cells.places[k * width], cells.series[k], i]
            _absorb(u, target, row, -root * now.shocks[i, t], first, stop)
    for k in range(count):
        target[k] += rng.standard_normal()
    back_solve(u, target)
    new = unknown.copy()
    add_multiple(new[0], 1.0, target)
    return rng, new


@compiled
def _effects(system: System, now: Estimates, cells: Cells, width: int) -> np.ndarray:
    """(lag from 0, series, equation): the change in a shock for a unit change in a series."""
    n = cells.own_mean.size
    effects = np.zeros((width, n, n))
    for j in range(n):
        for i in range(n):
            effects[0, j, i] = 1.0 if i == j else -now.slopes[i, j]
            effects[1, j, i] = -cells.own_mean[j] * effects[0, j, i]
            for lag in range(1, width):
                m = system.unshrunk + (lag - 1) * n + j
                effects[lag, j, i] -= now.coef[i, m]
                for other in range(i if system.reduced else 0):
                    effects[lag, j, i] += now.slopes[i, other] * now.coef[other, m]
    return effects


@inner
def _absorb(u: Matrix, target: Vector, row: Vector, value: float, first: int, stop: int) -> None:
    """As `absorb_row`, for a row that is zero outside a band and has a right-hand side."""
    for j in range(first, stop):
        if row[j] != 0.0:
            length = math.hypot(u[j, j], row[j])
            cos, sin = u[j, j] / length, row[j] / length
            for k in range(j, stop):
                u[j, k], row[k] = cos * u[j, k] + sin * row[k], cos * row[k] - sin * u[j, k]
            target[j], value = cos * target[j] + sin * value, cos * value - sin * target[j]
