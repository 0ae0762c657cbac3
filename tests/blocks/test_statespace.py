"""The shared Kalman routine, against the dense normal distribution that it stands for."""

import numpy as np
import pytest
from scipy import stats

from bayes_shrink.blocks.statespace import kalman
from bayes_shrink.engine.direct import call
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


def test_the_smoother_draws_from_the_posterior(case):
    system, y, _ = case
    (_, mean, covariance), rng, count = dense(*case), generator(2), 20_000
    gains = call(kalman.whiten, system, np.empty((0, DATES)), y)[2:]
    shocks = np.array([call(kalman.smooth, rng, system, gains, y)[0].ravel() for _ in range(count)])
    standard = np.linalg.solve(np.linalg.cholesky(covariance), (shocks - mean).T)
    limit = critical_z(mean.size * (mean.size + 3) // 2) / np.sqrt(count)
    assert np.abs(standard.mean(axis=1)).max() < limit
    errors = (standard @ standard.T / count - np.eye(mean.size)) / np.sqrt(1 + np.eye(mean.size))
    assert np.abs(errors).max() < limit


def test_smoothed_means_and_squared_errors(case):
    system, y, states = case
    design, mean, covariance = dense(*case)
    means, squares = call(dynamic_selection._smooth, system, y)
    np.testing.assert_allclose(means, states @ mean, atol=1e-12)
    expected = (y - design @ mean) ** 2 + np.diag(design @ covariance @ design.T)
    np.testing.assert_allclose(squares, expected * np.isfinite(system.noise))
