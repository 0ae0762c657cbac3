"""Missing values of the series: put into the data, and drawn together given the parameters."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.models.var.moves.system import VarState, VarSystem, precisions
from bayes_shrink.models.var.specification import Specification
from bayes_shrink.numerics.linalg import add_multiple, back_solve, dot


class MissingValues(NamedTuple):
    """Where the missing values (the *unknowns*) stand, in the order of their dates."""

    series: Indices  # (unknowns,)
    places: Indices  # (unknowns * (lags + 1),)
    """Flattened (unknown, lag from 0): the row in which it is at that lag, or -1 past the end."""
    own_mean: Vector  # (n,)


def find_missing(spec: Specification, place: Indices) -> MissingValues:
    """Locate the missing values. ``place`` is the row of each date."""
    dates, series = np.nonzero(spec.absent)
    later = dates[:, None] + np.arange(spec.lags + 1)
    return MissingValues(
        series, np.append(place, -1)[np.minimum(later, place.size)].ravel(), spec.own_mean
    )


@kernel
def fill(system: VarSystem, missing: MissingValues, unknown: Matrix) -> tuple[Matrix, Matrix]:
    """Return the columns and the Gram matrix, with the one row of ``unknown`` in place."""
    columns, gram, n = system.columns.copy(), system.gram.copy(), missing.own_mean.size
    size, width = columns.shape[0] - n, missing.places.size // missing.series.size
    for u in range(missing.series.size):
        j, value = missing.series[u], unknown[0, u]
        for lag in range(width):
            row = missing.places[u * width + lag]
            if lag == 0:
                columns[size + j, row] += value
            elif row >= 0:
                columns[system.unshrunk + (lag - 1) * n + j, row] += value
            if lag == 1 and row >= 0:
                columns[size + j, row] -= missing.own_mean[j] * value
    for m in range(gram.shape[0]):
        for other in range(m, gram.shape[0]):
            gram[m, other] = gram[other, m] = dot(columns[m, : system.extent[m]], columns[other])
    return columns, gram


@kernel
def draw_unknowns(
    rng: Generator, system: VarSystem, now: VarState, missing: MissingValues, unknown: Matrix
) -> tuple[Generator, Matrix]:
    """Draw all missing values together, given the parameters.

    The shocks are linear in them, so their change is a least squares problem. Its factor is built
    by rotations, a date at a time, and is banded.
    """
    count, n = missing.series.size, missing.own_mean.size
    width, weights = missing.places.size // count, precisions(now)
    effects = _effects(system, now, missing, width)
    u, row = np.zeros((count, count)), np.zeros(count)
    target, first, stop = np.zeros(count), 0, 0
    for t in range(missing.places.max() + 1):
        while stop < count and missing.places[stop * width] <= t:
            stop += 1
        while first < stop and missing.places[first * width : (first + 1) * width].max() < t:
            first += 1
        for i in range(n if first < stop else 0):
            root = math.sqrt(weights[i, t])
            for k in range(first, stop):
                row[k] = root * effects[t - missing.places[k * width], missing.series[k], i]
            _absorb(u, target, row, -root * now.shocks[i, t], first, stop)
    for k in range(count):
        target[k] += rng.standard_normal()
    back_solve(u, target)
    new = unknown.copy()
    add_multiple(new[0], 1.0, target)
    return rng, new


@compiled
def _effects(system: VarSystem, now: VarState, missing: MissingValues, width: int) -> np.ndarray:
    """The change in a shock for a unit change in a series, as (lag from 0, series, equation)."""
    n = missing.own_mean.size
    effects = np.zeros((width, n, n))
    for j in range(n):
        for i in range(n):
            effects[0, j, i] = 1.0 if i == j else -now.slopes[i, j]
            effects[1, j, i] = -missing.own_mean[j] * effects[0, j, i]
            for lag in range(1, width):
                m = system.unshrunk + (lag - 1) * n + j
                effects[lag, j, i] -= now.coef[i, m]
                for other in range(i if system.reduced else 0):
                    effects[lag, j, i] += now.slopes[i, other] * now.coef[other, m]
    return effects


@inner
def _absorb(u: Matrix, target: Vector, row: Vector, value: float, first: int, stop: int) -> None:
    """Rotate a row into U as `absorb_row` does, where it is banded and has a right-hand side."""
    for j in range(first, stop):
        if row[j] != 0.0:
            length = math.hypot(u[j, j], row[j])
            cos, sin = u[j, j] / length, row[j] / length
            for k in range(j, stop):
                u[j, k], row[k] = cos * u[j, k] + sin * row[k], cos * row[k] - sin * u[j, k]
            target[j], value = cos * target[j] + sin * value, cos * value - sin * target[j]
