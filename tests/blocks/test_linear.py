"""The numerical safeguards of the linear block, and the moves that a whole sweep would hide."""

import numpy as np
import pytest
from numba import njit
from scipy import stats

from bayes_shrink.blocks.compress import compress
from bayes_shrink.blocks.linear import bhattacharya, joint, rue
from bayes_shrink.blocks.linear.core import update_core
from bayes_shrink.blocks.linear.swap import find_pairs, swap
from bayes_shrink.blocks.problem import LinearState, Problem, Scales
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.numerics import laws
from tests.harness import critical_z
from tests.harness.invariance import paired_z
from tests.seeds import generator


def problem_of(X, y):
    rows = np.column_stack([X, y])
    return compress(lambda part: np.array(rows[part]), *X.shape, conjugate=True)


def test_compression_keeps_inner_products_across_blocks():
    rng = generator(0)
    rows = rng.standard_normal((30_000, 21))
    problem = problem_of(rows[:, :-1], rows[:, -1])
    assert problem.columns.shape == (21, 32)
    np.testing.assert_allclose(problem.columns @ problem.columns.T, rows.T @ rows, atol=1e-8)


@pytest.mark.parametrize("shape", [(12, 4), (4, 12)])
def test_the_factor_stays_right_where_cholesky_fails(shape):
    """Two equal columns with prior variance v act as one with 2 v. At v = 1e18, 1 + v == v."""
    rng = generator(0)
    X, y = rng.standard_normal(shape), rng.standard_normal(shape[0])
    X[:, 1] = X[:, 0]
    w = np.r_[1e18, 1e18, np.ones(shape[1] - 2)]

    @njit
    def factorise(problem, order, w):
        if problem.gram.size:
            return rue.factorise(problem, order, w)[1:]
        return bhattacharya.factorise(
            problem, bhattacharya.local_covariance(problem, w), 1.0, 0, w
        )[1:]

    rest = np.eye(shape[0]) + X[:, 2:] @ X[:, 2:].T
    x_x, x_y, y_y = (
        a @ np.linalg.solve(rest, b) for a, b in [(X[:, 0], X[:, 0]), (X[:, 0], y), (y, y)]
    )
    expected = np.linalg.slogdet(rest)[1] + np.log1p(2e18 * x_x), y_y - x_y**2 / x_x
    ours = factorise(problem_of(X, y), np.arange(shape[1] + 1), w)
    np.testing.assert_allclose(ours, expected, rtol=1e-6)  # eps * sqrt(v)


@kernel
def log_marginal(
    problem: Problem, order: Indices, covariance: Matrix, local: Vector, scale: float, noise: float
) -> float:
    return joint.evaluate(problem, order, covariance, local, scale, noise)[1]


@pytest.mark.parametrize("conjugate", [True, False])
@pytest.mark.parametrize("shape", [(12, 4), (4, 12)])
def test_the_marginal_likelihood_is_the_normal_density_of_y(shape, conjugate):
    """A sweep draws the error variance again after the joint move, which hides an error here."""
    rng, (n, p) = generator(0), shape
    X, y, local = rng.standard_normal(shape), rng.standard_normal(n), rng.exponential(size=p - 1)
    problem = problem_of(X, y)._replace(conjugate=conjugate)
    shrunk = problem.columns[1:-1]
    given = problem, np.arange(p + 1), shrunk.T * local @ shrunk, local
    for scale, noise in [(0.3, 2.0), (4.0, 0.1)]:
        variances = np.append(1.0, local * scale * (noise if conjugate else 1.0))
        expected = stats.multivariate_normal(cov=X * variances @ X.T + noise * np.eye(n)).logpdf(y)
        (ours,) = call(log_marginal, *given, scale, noise)
        np.testing.assert_allclose(ours - 0.5 * n * np.log(2 * np.pi), expected)


@pytest.mark.calibration
@pytest.mark.parametrize(("move", "rounds"), [(swap, []), (update_core, [3])], ids=["swap", "core"])
def test_a_move_of_the_local_variances_alone_keeps_the_prior(move, rounds, effort):
    """Each replicate has its parameters from the prior, and its y from the likelihood."""
    rng, count, noise, law = generator(0), 4000 * effort, 0.25, laws.half_cauchy(1.0)
    X = np.array([[1.0, 2.0, -1.0], [1.2, 1.8, -1.0]])  # two near-duplicates, as rows
    local, errors = rng.standard_cauchy((count, 2)) ** 2, rng.normal(0, noise**0.5, (count, 3))
    before = np.hstack([rng.normal(0, np.sqrt(0.5 * noise * local)), local])
    after, rest = before.copy(), (np.full(3, 3), np.sum(X**2, axis=1), np.empty((0, 0)), 3, True)
    for row, residual in zip(after, errors, strict=True):
        problem = Problem(np.vstack([X, row[:2] @ X + residual]), *rest)
        given = problem, LinearState(row[:2], residual, noise), Scales(0.5, row[2:]), law
        row[:2], _, _, row[2:] = call(move, rng, *given, np.arange(2), *rounds)
    for values in np.abs([before, after]).T:
        for moment, z in paired_z(values).items():
            assert abs(z) < critical_z(8), f"a {moment} left the prior: z = {z:.1f}"


def test_duplicates_are_paired_wherever_they_stand():
    columns = generator(1).standard_normal((3000, 200))
    columns[2900] = -5 * columns[3]
    assert find_pairs(columns).tolist() == [3, 2900]
