"""One coefficient's path given all the others: the scalar case of `kalman`, linear in T alone.

    target_t = loading_t * b_t + N(0, 1)

Each date has been divided by its error's standard deviation, so one that was not seen holds zeros.

This special case exists because scalar recursions need no covariance matrix and allocate nothing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.numerics.linalg import dot


class Column(NamedTuple):
    """Work space for one coefficient's path at a time.

    Between `take_out` and `put_back`, ``target`` includes that coefficient's part of the fit.
    """

    root: Vector  # (dates,)
    """One over each error's standard deviation."""
    target: Vector  # (dates,)
    loading: Vector  # (dates,)
    path: Vector  # (dates,)
    work: Vector  # (dates,)


@compiled
def first_column(x: Matrix, paths: Matrix, y: Vector, noise: Vector) -> Column:
    """A `Column` with no coefficient taken out, so that its target is the residual."""
    column = Column(np.empty(y.size), np.empty(y.size), y.copy(), y.copy(), y.copy())
    for t in range(y.size):
        column.root[t] = 1.0 / math.sqrt(noise[t])
        column.target[t] = column.root[t] * (y[t] - dot(x[t], paths[t]))
    return column


@inner
def take_out(column: Column, x: Matrix, paths: Matrix, j: int) -> None:
    """Take column j out of the fit."""
    for t in range(column.root.size):
        column.loading[t], column.path[t] = column.root[t] * x[t, j], paths[t, j]
        column.target[t] += column.loading[t] * column.path[t]


@inner
def put_back(column: Column) -> None:
    """Put the column back into the fit, at its new path."""
    for t in range(column.root.size):
        column.target[t] -= column.loading[t] * column.path[t]


@inner
def observe(mean: float, variance: float, loading: float, target: float) -> tuple[float, float]:
    """The mean and the variance of b after one date's data."""
    variance /= 1.0 + loading * loading * variance
    return mean + variance * loading * (target - loading * mean), variance


@inner
def log_expectation(mean: float, variance: float, precision: float, score: float) -> float:
    """The log expectation of exp(score b - precision b^2 / 2), for a normal b."""
    widening, surprise = variance * precision, score - precision * mean
    gain = surprise * surprise * variance / (1.0 + widening) - math.log1p(widening)
    return mean * (score - 0.5 * precision * mean) + 0.5 * gain


@outlined
def draw_path(rng: Generator, column: Column, persistence: float, variances: Vector) -> None:
    """Filter forwards and draw backwards, where b_t = persistence * b_(t-1) + N(0, variances_t)."""
    path, work, mean, variance = column.path, column.work, 0.0, 0.0
    for t in range(path.size):
        mean, variance = observe(
            persistence * mean,
            persistence * persistence * variance + variances[t],
            column.loading[t],
            column.target[t],
        )
        path[t], work[t] = mean, variance
    for t in range(path.size - 1, -1, -1):
        variance = work[t]
        if t + 1 < path.size and variance > 0.0:
            share = variance / (persistence * persistence * variance + variances[t + 1])
            path[t] += share * persistence * (path[t + 1] - persistence * path[t])
            variance = share * variances[t + 1]
        path[t] += math.sqrt(variance) * rng.standard_normal()


@outlined
def walk_log_likelihoods(column: Column, steps: Vector, heights: Vector, work: Matrix) -> None:
    """The log-likelihood of a random walk under each of the step variances, into ``heights``.

    The recursions wait on their divisions, so several side by side cost little more than one.
    """
    means, variances, products = work[0], work[1], work[2]
    for i in range(steps.size):
        means[i], variances[i], products[i], heights[i] = 0.0, 0.0, 1.0, 0.0
    for t in range(column.root.size):
        loading, target = column.loading[t], column.target[t]
        for i in range(steps.size):
            variance, error = variances[i] + steps[i], target - loading * means[i]
            weight = 1.0 / (1.0 + loading * loading * variance)
            variances[i] = variance * weight
            means[i] += variance * weight * loading * error
            heights[i] -= weight * error * error
            products[i] *= weight
        if t % 4 == 3:
            for i in range(steps.size):
                if products[i] < 1e-100:
                    heights[i], products[i] = heights[i] + math.log(products[i]), 1.0
    for i in range(steps.size):
        heights[i] = 0.5 * (heights[i] + math.log(products[i]))
