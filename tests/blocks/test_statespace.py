"""The shared Kalman routine, against the dense normal distribution that it stands for."""

import numpy as np
import pytest
from numpy.random import Generator
from scipy import stats

from bayes_shrink.blocks.statespace import column, kalman
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Matrix, kernel
from bayes_shrink.models.tvp import dynamic_selection
from tests.harness import critical_z
from tests.seeds import generator

DATES, SIZE = 7, 2


@pytest.fixture(scope="module")
def case():
    """With a gap, variances of zero, a persistence of zero, and the map from shocks to states."""
    rng = generator(0)
    x, persistence, variance = rng.normal(size=(DATES, SIZE)), *rng.random((2, DATES, SIZE))
    noise, y = rng.uniform(0.2, 1.0, DATES), rng.normal(size=DATES)
    variance[2], variance[4, 0], persistence[5, 1], noise[3] = 0.0, 0.0, 0.0, np.inf
    states = np.zeros((DATES, SIZE, DATES * SIZE))
    for t in range(DATES):
        states[t] = persistence[t, :, None] * states[t - 1]
        states[t, :, t * SIZE : (t + 1) * SIZE] = np.diag(np.sqrt(variance[t]))
    return kalman.StateSpace(x, persistence, variance, noise), y, states


def dense(system, y, states):
    """The regressors of the shocks, and their posterior mean and covariance."""
    design = np.einsum("tj,tjs->ts", system.x, states)
    covariance = np.linalg.inv(design.T / system.noise @ design + np.eye(DATES * SIZE))
    return design, covariance @ design.T @ (y / system.noise), covariance


def test_one_step_densities_are_ratios_of_joint_densities(case):
    system, y, _ = case
    design, seen = dense(*case)[0], np.flatnonzero(np.isfinite(system.noise))
    joint = design[seen] @ design[seen].T + np.diag(system.noise[seen])
    totals = [
        stats.multivariate_normal(cov=joint[:k, :k]).logpdf(y[seen[:k]]) for k in range(1, DATES)
    ]
    (densities,) = call(kalman.one_step_densities, system, y)
    np.testing.assert_allclose(densities[seen], np.diff(totals, prepend=0.0))
    assert densities[3] == 0


def test_whitening_gives_generalised_least_squares(case):
    system, y, _ = case
    design, seen = dense(*case)[0], np.isfinite(system.noise)
    columns = generator(1).normal(size=(3, DATES))
    *errors, _, precision = call(kalman.whiten, system, columns, y)
    whitened, raw = np.vstack(errors), np.vstack([columns, y])[:, seen]
    joint = design[seen] @ design[seen].T + np.diag(system.noise[seen])
    np.testing.assert_allclose(
        whitened * precision @ whitened.T, raw @ np.linalg.solve(joint, raw.T)
    )


def check_normal(draws, mean, covariance):
    standard, count = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T), len(draws)
    errors = (standard @ standard.T / count - np.eye(mean.size)) / np.sqrt(1 + np.eye(mean.size))
    z = np.sqrt(count) * np.abs(np.append(errors, standard.mean(axis=1))).max()
    assert z < critical_z(mean.size * (mean.size + 3) // 2), f"a moment is off: z = {z:.1f}"


def test_the_smoother_draws_from_the_posterior(case):
    system, y, _ = case
    (_, mean, covariance), rng, count = dense(*case), generator(2), 20_000
    gains = call(kalman.whiten, system, np.empty((0, DATES)), y)[2:]
    shocks = np.array([call(kalman.smooth, rng, system, gains, y)[0].ravel() for _ in range(count)])
    check_normal(shocks, mean, covariance)


@kernel
def draw_columns(
    rng: Generator, given: Matrix, persistence: float, count: int
) -> tuple[Generator, Matrix]:
    """The rows of ``given`` are the loadings, the targets and the variances."""
    paths, work = np.empty((count, DATES)), np.empty(DATES)
    for path in paths:
        own = column.Column(work, given[1], given[0], path, work)
        column.draw_path(rng, own, persistence, given[2])
    return rng, paths


def test_a_lone_column_is_drawn_from_its_posterior():
    rng, persistence = generator(3), 0.8
    loading, target = rng.normal(size=(2, DATES))
    variances, steps = (
        np.resize([1.0, 0.2, 0.5], DATES),
        np.eye(DATES) - persistence * np.eye(DATES, k=-1),
    )
    covariance = np.linalg.inv(steps.T / variances @ steps + np.diag(loading**2))
    (paths,) = call(draw_columns, rng, np.array([loading, target, variances]), persistence, 20_000)
    check_normal(paths, covariance @ (loading * target), covariance)


def test_smoothed_means_and_squared_errors(case):
    system, y, states = case
    design, mean, covariance = dense(*case)
    means, squares = call(dynamic_selection._smooth, system, y)
    np.testing.assert_allclose(means, states @ mean, atol=1e-12)
    expected = (y - design @ mean) ** 2 + np.diag(design @ covariance @ design.T)
    np.testing.assert_allclose(squares, expected * np.isfinite(system.noise))
