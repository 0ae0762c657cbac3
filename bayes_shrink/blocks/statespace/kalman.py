"""The Kalman filter and the simulation smoother that all time-varying coefficients share.

    y_t = x_t' b_t + N(0, noise_t),    b_t = persistence_t * b_(t-1) + sqrt(variance_t) * e_t

Products of vectors are entry by entry, e_t is standard normal, and b is zero before the first date.
`find_gains` costs T k^2 and all else T k a series. No matrix is factorised or inverted, so any
variance may be zero. See Durbin and Koopman (2002), Biometrika 89.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.numerics.linalg import add_multiple, dot


class StateSpace(NamedTuple):
    """The state-space model of the module's docstring.

    Matrices have a row for each date. The last row of a shorter one holds from then on.
    """

    x: Matrix  # (dates, k)
    persistence: Matrix  # (dates or fewer, k)
    variance: Matrix  # (dates or fewer, k)
    noise: Vector  # (dates,)
    """Infinite where y was not seen."""


class Gains(NamedTuple):
    """The part of the filter that does not depend on y."""

    gain: Matrix  # (dates, k)
    """How far each state's mean moves for a forecast error of 1."""
    precision: Vector  # (dates,)
    """The precision of each forecast error."""


@inner
def _row(rows: Matrix, t: int) -> int:
    """The index of the row that holds at date t."""
    return min(t, rows.shape[0] - 1)


@compiled
def find_gains(system: StateSpace) -> Gains:
    """Run the recursion of the states' covariance."""
    gains = Gains(np.empty(system.x.shape), np.empty(system.noise.size))
    size = system.x.shape[1]
    _recur(system, gains, np.zeros((size, size)), np.zeros(size), np.zeros(size))
    return gains


@inner
def _recur(
    system: StateSpace, gains: Gains, covariance: Matrix, used: Vector, pull: Vector
) -> None:
    """One pass over the covariance updates it, predicts it, and multiplies it by the next x."""
    for t in range(system.noise.size):
        x, keep = system.x[t], system.persistence[_row(system.persistence, t)]
        variance = system.variance[_row(system.variance, t)]
        for i in range(x.size):
            pull[i] = variance[i] * x[i]
        for i in range(x.size):
            row, own, kept, loading = covariance[i], used[i], keep[i], x[i]
            for j in range(x.size):
                entry = (row[j] - own * used[j]) * (kept * keep[j])
                row[j] = entry
                pull[j] += loading * entry
            row[i] += variance[i]
        precision = 1.0 / (max(dot(x, pull), 0.0) + system.noise[t])
        root = math.sqrt(precision)
        for i in range(x.size):
            gains.gain[t, i], used[i] = precision * pull[i], root * pull[i]
        gains.precision[t] = precision


@compiled
def forecast_errors(system: StateSpace, gains: Gains, y: Vector) -> Vector:
    """The one-step forecast errors of the series y."""
    mean, errors = np.zeros(system.x.shape[1]), np.empty(y.size)
    _follow(system, gains, y, mean, errors)
    return errors


@inner
def _follow(system: StateSpace, gains: Gains, y: Vector, mean: Vector, errors: Vector) -> None:
    for t in range(y.size):
        errors[t] = error = y[t] - dot(system.x[t], mean)
        gain, keep = gains.gain[t], system.persistence[_row(system.persistence, t + 1)]
        for i in range(mean.size):
            mean[i] = keep[i] * (mean[i] + error * gain[i])


@compiled
def log_likelihood(system: StateSpace, y: Vector) -> float:
    """The log-likelihood of y with the states integrated out, less a constant."""
    gains = find_gains(system)
    errors, total, product = forecast_errors(system, gains, y), 0.0, 1.0
    for t in range(y.size):
        if system.noise[t] < math.inf:
            total = total - gains.precision[t] * errors[t] ** 2
            product = product * gains.precision[t]
            if not 1e-100 < product < 1e100:
                total, product = total + math.log(product), 1.0
    return 0.5 * (total + math.log(product))


@compiled
def draw_shocks(rng: Generator, system: StateSpace, gains: Gains, y: Vector) -> Matrix:
    """Draw e given y: a draw from its prior, moved by the smoothed gap between y and a replica."""
    shocks, gap, state = np.empty(system.x.shape), y.copy(), np.zeros(system.x.shape[1])
    _replicate(rng, system, shocks, gap, state)
    _add_smoothed(system, gains, forecast_errors(system, gains, gap), shocks, np.zeros(state.size))
    return shocks


@compiled
def mean_shocks(system: StateSpace, gains: Gains, y: Vector) -> Matrix:
    """The expectation of e given y."""
    shocks, weight = np.zeros(system.x.shape), np.zeros(system.x.shape[1])
    _add_smoothed(system, gains, forecast_errors(system, gains, y), shocks, weight)
    return shocks


@inner
def _replicate(
    rng: Generator, system: StateSpace, shocks: Matrix, gap: Vector, state: Vector
) -> None:
    for t in range(gap.size):
        keep = system.persistence[_row(system.persistence, t)]
        variance = system.variance[_row(system.variance, t)]
        for i in range(state.size):
            shocks[t, i] = rng.standard_normal()
            state[i] = keep[i] * state[i] + math.sqrt(variance[i]) * shocks[t, i]
        if system.noise[t] < math.inf:
            gap[t] -= dot(system.x[t], state) + math.sqrt(system.noise[t]) * rng.standard_normal()


@inner
def _add_smoothed(
    system: StateSpace, gains: Gains, errors: Vector, shocks: Matrix, weight: Vector
) -> None:
    for t in range(errors.size - 1, -1, -1):
        add_multiple(
            weight, gains.precision[t] * errors[t] - dot(gains.gain[t], weight), system.x[t]
        )
        keep = system.persistence[_row(system.persistence, t)]
        variance = system.variance[_row(system.variance, t)]
        for i in range(weight.size):
            shocks[t, i] += math.sqrt(variance[i]) * weight[i]
            weight[i] *= keep[i]


@compiled
def paths_of(system: StateSpace, shocks: Matrix) -> Matrix:
    """The paths b that follow from the shocks e."""
    paths = np.empty(shocks.shape)
    for t in range(shocks.shape[0]):
        for i in range(shocks.shape[1]):
            before = (
                system.persistence[_row(system.persistence, t), i] * paths[t - 1, i] if t else 0.0
            )
            paths[t, i] = (
                before + math.sqrt(system.variance[_row(system.variance, t), i]) * shocks[t, i]
            )
    return paths


@compiled
def less_paths(x: Matrix, paths: Matrix, y: Vector) -> Vector:
    """The residuals of y under these paths. A lone row of coefficients holds at all dates."""
    rest = y.copy()
    for t in range(y.size):
        rest[t] -= dot(x[t], paths[_row(paths, t)])
    return rest


@compiled
def draw_paths(rng: Generator, system: StateSpace, y: Vector) -> Matrix:
    """Draw b given y."""
    return paths_of(system, draw_shocks(rng, system, find_gains(system), y))


@compiled
def with_constants(system: StateSpace, columns: Matrix, variances: Vector) -> StateSpace:
    """Append states that never move, with regressors ``columns`` (date, state)."""
    dates, size = system.x.shape
    width, rows = size + variances.size, max(2, system.variance.shape[0])
    x, variance = np.empty((dates, width)), np.zeros((rows, width))
    persistence = np.ones((system.persistence.shape[0], width))
    for i in range(width):
        for t in range(dates):
            x[t, i] = system.x[t, i] if i < size else columns[t, i - size]
        if i >= size:
            variance[0, i] = variances[i - size]
            continue
        for t in range(rows):
            variance[t, i] = system.variance[_row(system.variance, t), i]
        for t in range(persistence.shape[0]):
            persistence[t, i] = system.persistence[t, i]
    return StateSpace(x, persistence, variance, system.noise)


@kernel
def whiten(system: StateSpace, columns: Matrix, y: Vector) -> tuple[Matrix, Vector, Gains]:
    """The forecast errors of other regressors, each stored as a row, and of y.

    Weighted by the precisions, they are the regression on ``columns`` with the states integrated
    out (de Jong 1991).
    """
    gains, errors = find_gains(system), np.empty(columns.shape)
    means = np.zeros((system.x.shape[1], columns.shape[0]))
    _follow_all(system, gains, columns, means, errors, np.empty(columns.shape[0]))
    return errors, forecast_errors(system, gains, y), gains


@inner
def _follow_all(
    system: StateSpace, gains: Gains, columns: Matrix, means: Matrix, errors: Matrix, now: Vector
) -> None:
    for t in range(system.noise.size):
        for j in range(now.size):
            now[j] = columns[j, t]
        for i in range(means.shape[0]):
            add_multiple(now, -system.x[t, i], means[i])
        for i in range(means.shape[0]):
            row, gain = means[i], gains.gain[t, i]
            keep = system.persistence[_row(system.persistence, t + 1), i]
            for j in range(now.size):
                row[j] = keep * (row[j] + gain * now[j])
        for j in range(now.size):
            errors[j, t] = now[j]


@kernel
def smooth(rng: Generator, system: StateSpace, gains: Gains, y: Vector) -> tuple[Generator, Matrix]:
    """Draw the shocks given y: `draw_shocks` as a kernel."""
    return rng, draw_shocks(rng, system, gains, y)


@kernel
def one_step_densities(system: StateSpace, y: Vector) -> Vector:
    """The log density of each y given the earlier ones. It is zero where y was not seen."""
    gains = find_gains(system)
    errors, densities = forecast_errors(system, gains, y), np.zeros(y.size)
    for t in range(y.size):
        if system.noise[t] < math.inf:
            precision = gains.precision[t]
            densities[t] = 0.5 * (
                math.log(precision / (2.0 * math.pi)) - precision * errors[t] ** 2
            )
    return densities
