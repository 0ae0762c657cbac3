"""The fused lasso: its normalising constant, its draws, its density and its sampler."""

import itertools
import math
from collections import defaultdict

import numpy as np
import pymc as pm
import pytest
from numpy.polynomial import chebyshev
from scipy import optimize, special, stats

import bayes_shrink as bs
from bayes_shrink.priors.structured.fused_density import (
    RATIO_LIMITS,
    draw_fused,
    log_constant,
    log_constant_series,
)
from tests.examples import draws, fit, mean, simulate
from tests.harness import critical_z
from tests.harness.definition import check_definition
from tests.harness.invariance import check_invariance
from tests.harness.references import standardise
from tests.harness.truth import Moments, check_truth
from tests.seeds import generator

fused_lasso = bs.priors.fused_lasso
SIGMA2_PRIOR, PENALTY2_PRIOR = (3.0, 1.5), (2.0, 0.3)
DOCUMENTED_ERROR = 1e-8  # in the log of the constant, for each coefficient


def constant_by_cones(size, ratio):
    """The exponent is linear wherever the signs and the order of the sizes are fixed."""
    total = 0.0
    for signs in itertools.product([-1, 1], repeat=size):
        for order in itertools.permutations(range(size)):
            edge, volume = np.zeros(size), 1.0
            for j in order:
                edge[j] = signs[j]
                volume = volume / (np.abs(edge).sum() + ratio * np.abs(np.diff(edge)).sum())
            total = total + volume
    return total


def log_constant_by_runs(size, ratio):
    """The same sum, over cones gathered by their number of runs and of ends taken."""
    weights, log_scale = {(0, 0): 1.0}, 0.0
    for k in range(1, size + 1):
        following = defaultdict(float)
        for (runs, ends), weight in weights.items():
            for more_runs, more_ends, ways in (
                (1, 0, runs + 1 - ends),
                (0, 0, 2 * runs - ends),
                (-1, 0, runs - 1),
                (1, 1, 2 - ends),
                (0, 1, (2 - ends) * (runs > 0)),
            ):
                if ways > 0:
                    c, e = runs + more_runs, ends + more_ends
                    following[c, e] += ways * weight / (k + ratio * (2 * c - e))
        total = sum(following.values())
        weights = {state: weight / total for state, weight in following.items()}
        log_scale += np.log(total)
    return log_scale + np.log(2 * sum(x for (_, ends), x in weights.items() if ends == 2))


def by_rejection(rng, ratios, size):
    """Independent Laplace draws, accepted by the penalty on their differences."""
    b, waiting = np.empty((len(ratios), size)), np.arange(len(ratios))
    while waiting.size:
        b[waiting] = rng.laplace(size=(waiting.size, size))
        cost = ratios[waiting] * np.abs(np.diff(b[waiting])).sum(axis=1)
        waiting = waiting[rng.exponential(size=waiting.size) < cost]
    return b


@pytest.mark.parametrize("bounds", [(0.01, 1000.0), RATIO_LIMITS, (1.0, 1.5), (3.0, 3.0)])
@pytest.mark.parametrize("size", [1, 2, 4, 100])
def test_the_series_of_the_constant(size, bounds):
    ratios = np.geomspace(*bounds, 41)
    exact = (
        np.log(constant_by_cones(size, ratios)) if size < 5 else log_constant_by_runs(size, ratios)
    )
    series = chebyshev.chebval(np.linspace(-1, 1, 41), log_constant_series(size, *bounds))
    np.testing.assert_allclose(series, exact, rtol=0, atol=size * DOCUMENTED_ERROR)


@pytest.mark.parametrize("ratio", [0.01, 1.0, 30.0, 500.0])
def test_a_long_chain_grows_by_the_leading_eigenvalue(ratio):
    """The eigenfunction is J_2r(z exp(-|x| / 2)), where z is the first zero of its derivative."""
    order = 2 * ratio
    zero = optimize.brentq(
        lambda z: special.jvp(order, z), order, order + 1.5 * order ** (1 / 3), xtol=1e-14
    )
    growth = (log_constant(20_000, ratio) - log_constant(10_000, ratio)) / 10_000
    assert growth == pytest.approx(math.log(8 * ratio / zero**2), abs=DOCUMENTED_ERROR)


@pytest.mark.parametrize("learned", [True, False])
def test_the_log_density_of_each_row(learned):
    options = {"fusion_bounds": (0.5, 8.0)} if learned else {"fusion": 2.0}
    with pm.Model() as model:
        beta = fused_lasso("b", penalty=1.7, shape=(2, 3), **options)
    raw = np.array([[0.3, -1.0, 2.0], [0.1, 0.4, 0.2]])
    point = {"b_raw": raw} | ({"b_fusion_raw_logodds__": special.logit(0.8)} if learned else {})
    outputs = [*model.replace_rvs_by_values([beta]), model.logp(jacobian=False)]
    b, logp = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")(point)

    ratio = 0.5 * 16**0.8 if learned else 2.0
    cost = 1.7 * (np.abs(b).sum() + ratio * np.abs(np.diff(b)).sum())
    expected = -cost - 2 * np.log(constant_by_cones(3, ratio) / 1.7**3) + np.log(b / raw).sum()
    assert logp == pytest.approx(expected, abs=6 * DOCUMENTED_ERROR)
    assert pm.draw(beta, 5, mode="FAST_COMPILE").shape == (5, 2, 3)


@pytest.mark.calibration
def test_definition(effort):
    def definition(rng, shape):
        ratios = stats.loguniform(0.2, 2.0).rvs(shape[0], rng)
        return by_rejection(rng, ratios, shape[1]) / np.sqrt(rng.gamma(2, 1 / 0.3, (shape[0], 1)))

    prior = fused_lasso(penalty2_prior=PENALTY2_PRIOR, fusion_bounds=(0.2, 2.0))
    check_definition(prior, definition, replicates=2000 * effort)


@pytest.mark.calibration
@pytest.mark.parametrize("ratio", [0.05, 2.0, 300.0])
def test_draws_of_a_longer_chain_satisfy_steins_identity(ratio, effort):
    """For a density exp(-U), the mean of b_j dU/db_j is 1, and that of dU/db_j is 0."""
    b = draw_fused(generator(0), 25, ratio, 1500 * effort)
    pulls = np.pad(np.sign(np.diff(b)), ((0, 0), (1, 1)))
    slope = np.sign(b) - ratio * np.diff(pulls)
    total = (b * slope).sum(axis=1, keepdims=True) - 25
    shift = np.sign(b).sum(axis=1) * b.mean(axis=1) - 1
    zero_mean = np.column_stack([slope, b * slope - 1, total, shift])
    z = zero_mean.mean(axis=0) / stats.sem(zero_mean)
    assert np.abs(z).max() < critical_z(z.size)


def regression(n, p, prior, **options):
    prior = {"penalty2_prior": PENALTY2_PRIOR} | prior
    X, y = simulate(n, p, 0.9)
    noise = {} if "sigma" in options else {"sigma2_prior": SIGMA2_PRIOR}
    X = X * np.linspace(0.5, 2, p) + 1
    return bs.regression(X, y, prior=fused_lasso(**prior), **noise, **options)


@pytest.mark.calibration
@pytest.mark.parametrize(
    ("n", "p", "prior", "options"),
    [
        (12, 4, {}, {}),
        (12, 5, {}, {"scaling": "independent", "keep": ["x2"], "standardize": False}),
        (4, 6, {}, {"keep": ["x2"]}),
        (4, 6, {"fusion": 3.0}, {"scaling": "independent", "intercept": False}),
        (9, 4, {"penalty2_prior": None, "penalty": 2.0}, {"sigma": 0.8}),
        (6, 1, {}, {}),
    ],
)
def test_invariance(n, p, prior, options, effort):
    check_invariance(regression(n, p, prior, **options), replicates=800 * effort)


@pytest.mark.calibration
def test_invariance_catches_a_constant_for_another_size():
    wrong = {"log_constant": log_constant_series(5, 0.01, 1000.0).copy()}
    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(regression(12, 4, {}), replicates=200, overrides=wrong)


def importance_sampling(X, y, conjugate, samples):
    """The coefficients come from a wide t about least squares; all else, from its prior."""
    rng, (n, p) = generator(0), X.shape
    sigma = np.sqrt(stats.invgamma(SIGMA2_PRIOR[0], scale=SIGMA2_PRIOR[1]).rvs(samples, rng))
    penalty = np.sqrt(rng.gamma(PENALTY2_PRIOR[0], 1 / PENALTY2_PRIOR[1], samples))
    ratio = stats.loguniform(0.2, 5.0).rvs(samples, rng)
    spread = np.linalg.inv(X.T @ X + np.eye(p))
    proposal = stats.multivariate_t(spread @ X.T @ y, 0.5 * spread, df=4)
    b = proposal.rvs(samples, rng)

    rate = penalty / sigma if conjugate else penalty
    norm = np.abs(b).sum(axis=1) + ratio * np.abs(np.diff(b)).sum(axis=1)
    log_prior = p * np.log(rate) - rate * norm - np.log(constant_by_cones(p, ratio))
    log_likelihood = -(n - 1) * np.log(sigma) - 0.5 * ((y - b @ X.T) ** 2).sum(axis=1) / sigma**2
    weight = special.softmax(log_prior + log_likelihood - proposal.logpdf(b))[:, None]

    def average(x):
        powers = np.array([x, x**2]).reshape(2, samples, -1)
        value = (weight * powers).sum(axis=1)
        return Moments(value, np.sqrt(((weight * (powers - value[:, None])) ** 2).sum(axis=1)))

    return {"beta": average(b), "sigma": average(sigma), "beta_fusion": average(ratio)}


@pytest.mark.calibration
@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
def test_outside_truth(scaling, effort):
    X, y = standardise(*simulate(15, 3, rho=0.85))
    prior = fused_lasso(penalty2_prior=PENALTY2_PRIOR, fusion_bounds=(0.2, 5.0))
    model = bs.regression(X, y, prior=prior, scaling=scaling, sigma2_prior=SIGMA2_PRIOR)
    truth = importance_sampling(X, y, scaling == "conjugate", 400_000 * effort)
    check_truth(fit(model, draws=10_000 * effort, log_likelihood=False), truth)


def test_it_recovers_steps_that_the_lasso_cannot():
    rng = generator(0)
    X, beta = rng.standard_normal((50, 100)), np.repeat([0.0, 1.0, 0.0, -1.0], 25)
    y = X @ beta + rng.standard_normal(50)
    fused, lasso = (
        fit(bs.regression(X, y, prior=name, standardize=False)) for name in ("fused_lasso", "lasso")
    )
    errors = [np.linalg.norm(mean(idata, "beta") - beta) for idata in (fused, lasso)]
    assert errors[0] < errors[1] / 2
    assert draws(fused, "beta_fusion").min() > 1


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"fusion": 0}, ValueError, "fusion must be positive"),
        ({"fusion": 1e9}, ValueError, "fusion must be between"),
        ({"fusion": 1, "fusion_bounds": (1, 2)}, ValueError, "not both"),
        ({"fusion_bounds": 3}, TypeError, "must be a pair"),
        ({"fusion_bounds": (2, 1)}, ValueError, "must rise"),
        ({"fusion_bounds": (1e-9, 1)}, ValueError, "fusion_bounds must be between"),
        ({"penalty": -1}, ValueError, "penalty must be positive"),
        ({"fusoin": 1}, TypeError, "Did you mean 'fusion'"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        fused_lasso(**options)


def test_a_scalar_has_no_neighbours():
    with pm.Model(), pytest.raises(ValueError, match="needs an axis"):
        fused_lasso("beta")
