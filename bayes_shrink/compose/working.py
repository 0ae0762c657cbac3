"""The rows' Gaussian working form: exact by latent weights, or a stand-in where that will do.

The stand-in is a quadratic about the rows' usual predictors. It is learned while tuning, and then
fixed. It only steers moves that are judged by the true density, so it never changes the posterior.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.compose.arrays import Rows, System
from bayes_shrink.compose.skyline import factorise
from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import inner, outlined
from bayes_shrink.families import rows as families

WARM_UP = 25
"""The first sweeps of tuning, in which counts are sampled under the stand-in with no correction."""
_EARLY_RATE, _LATE_RATE = 0.3, 0.03
_FARTHEST = 2.0  # from its usual value, that a count's log mean moves the stand-in
_LEAST_WEIGHT = 1e-12


class StandIn(NamedTuple):
    """The running means of each row's predictor, score and curvature, each (R,)."""

    centre: Vector
    score: Vector
    weight: Vector


class Working(NamedTuple):
    """A response and a weight for each row, with the `skyline` factor at those weights."""

    response: Vector
    weights: Vector
    factor: Vector


@inner
def stand_in_row(rows: Rows, memory: Vector, stand_in: StandIn, i: int) -> tuple[float, float]:
    """The response and the weight of row i. Those of a normal row are its own."""
    if rows.family[i] == families.NORMAL:
        return memory[rows.response[i]], memory[rows.first[i]] ** -2
    return stand_in.centre[i] + stand_in.score[i] / stand_in.weight[i], stand_in.weight[i]


@outlined
def log_density(rows: Rows, memory: Vector, linear: Vector, whole: bool) -> float:
    """The log density of all rows. Unless ``whole``, it lacks the terms free of ``linear``."""
    total = constant = 0.0
    for i in range(linear.size):
        family, y = rows.family[i], memory[rows.response[i]]
        first, second = memory[rows.first[i]], memory[rows.second[i]]
        total += families.height(family, y, linear[i], first, second)
        if whole:
            if i == 0 or family >= families.LOGIT or not _alike(rows, i):
                constant = families.constant(family, y, first, second)
            total += rows.stands_for[i] * constant
    return total


@inner
def _alike(rows: Rows, i: int) -> bool:
    """Whether row i has the family and the parameters of the row before."""
    same = rows.first[i] == rows.first[i - 1] and rows.second[i] == rows.second[i - 1]
    return bool(same and rows.family[i] == rows.family[i - 1])


@kernel
def pointwise(family: int, y: Matrix, linear: Matrix, first: Matrix, second: Matrix) -> Matrix:
    """The log density of each (draw, row) of one term."""
    values, constant, before = np.empty(linear.shape), 0.0, (math.nan, math.nan)
    for d in range(values.shape[0]):
        for i in range(values.shape[1]):
            a, b = first[d, i], second[d, i]
            if family >= families.LOGIT or a != before[0] or b != before[1]:
                constant, before = families.constant(family, y[d, i], a, b), (a, b)
            values[d, i] = constant + families.height(family, y[d, i], linear[d, i], a, b)
    return values


@kernel
def scaled(scale: Indices, memory: Vector, unit: Vector) -> Vector:
    """The coefficients, from their values in units of their priors' scales."""
    b = np.empty(unit.size)
    for j in range(b.size):
        b[j] = unit[j] * memory[scale[j]]
    return b


@kernel
def augment(
    rng: Generator, system: System, memory: Vector, stand_in: StandIn, linear: Vector
) -> tuple[Generator, Working, Vector]:
    """Draw the rows' latent variables. Returns the working form, and the residual under it."""
    rows, effects = system.rows, system.effects
    response, weights, residual = np.empty(linear.size), np.empty(linear.size), linear.copy()
    for i in range(linear.size):
        if rows.family[i] == families.COUNT or rows.family[i] == families.NORMAL:
            response[i], weights[i] = stand_in_row(rows, memory, stand_in, i)
        else:
            y, first, second = (
                memory[rows.response[i]],
                memory[rows.first[i]],
                memory[rows.second[i]],
            )
            response[i], weights[i] = families.draw_working(
                rng, rows.family[i], y, linear[i], first, second
            )
        residual[i] = response[i] - linear[i]
    factor = np.empty(effects.begin[effects.first.size])
    factorise(factor, effects, memory, weights)
    return rng, Working(response, weights, factor), residual


@kernel
def learn(
    rows: Rows, memory: Vector, before: StandIn, linear: Vector, age: int
) -> tuple[StandIn, int]:
    """Move the stand-in towards the rows' shape at ``linear``. At age 0 it starts there."""
    new = StandIn(before.centre.copy(), before.score.copy(), before.weight.copy())
    rate = 1.0 if age == 0 else _EARLY_RATE if age < WARM_UP else _LATE_RATE
    for i in range(linear.size):
        at, centre = linear[i], new.centre[i]
        if rows.family[i] == families.COUNT:
            at = min(max(at, centre - _FARTHEST), centre + _FARTHEST)
        y, first, second = memory[rows.response[i]], memory[rows.first[i]], memory[rows.second[i]]
        score, weight = families.slopes(rows.family[i], y, at, first, second)
        new.centre[i] += rate * (at - centre)
        new.score[i] += rate * (score - new.score[i])
        new.weight[i] += rate * (weight - new.weight[i])
        if rows.family[i] >= families.LOGIT:
            new.weight[i] = max(new.weight[i], _LEAST_WEIGHT)
    return new, age + 1


def first_centre(rows: Rows, memory: Vector) -> Vector:
    """A predictor that fits each row by itself, for the stand-in to start from."""
    y, trials = memory[rows.response], memory[rows.first]
    with np.errstate(invalid="ignore", divide="ignore"):
        log_odds, log_mean = np.log((y + 0.5) / (trials - y + 0.5)), np.log(y + 0.5)
    kinds = [rows.family == x for x in (families.LOGIT, families.PROBIT, families.COUNT)]
    return np.select(kinds, [log_odds, log_odds / 1.7, log_mean], y)
