"""The quantile regression under the harness, and against outside truth."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink._compat import ess
from bayes_shrink.numerics import laws
from tests import definitions
from tests.examples import draws, fit, mean, simulate, spreading
from tests.harness import critical_z
from tests.harness.invariance import check_invariance
from tests.harness.truth import Moments, check_truth, weighted_moments
from tests.seeds import generator

pytestmark = [pytest.mark.calibration, pytest.mark.filterwarnings("ignore:.* far outnumber")]

P = bs.priors
HORSESHOE, NORMAL = P.horseshoe(global_scale=0.5), P.normal(sd=0.7)
SIGMA2_PRIOR = (3.0, 0.1)


def regression(n=10, p=3, prior=HORSESHOE, rho=0.8, quantiles=(0.1, 0.7), **options):
    X, y = simulate(n, p, rho)
    options = ({} if "sigma" in options else {"sigma2_prior": SIGMA2_PRIOR}) | options
    X = X * np.linspace(0.5, 2, p) + 1
    return bs.quantile_regression(X, y, quantiles=quantiles, prior=prior, **options)


MIXTURE_ALONE = {"line_count": 0}
LINES_ALONE = {"joint_draws": 0.0, "scans": 0}
CASES = {
    "horseshoe": ({}, {}),
    "horseshoe, wide, kept columns": ({"n": 5, "p": 6, "keep": ["x3", "x1"]}, {}),
    "the mixture alone": ({"prior": NORMAL}, MIXTURE_ALONE),
    "the lines alone": ({"prior": NORMAL}, LINES_ALONE),
    "some lines, with no Gram matrix": ({}, {"line_count": 2, "line_gram": np.empty((0, 0))}),
    "level 0.01, known sigma": ({"quantiles": 0.01, "sigma": 0.05}, {}),
    "duplicates, no intercept": ({"rho": 1.0, "intercept": False, "standardize": False}, {}),
    "spike and slab": ({"prior": definitions.PRIORS["spike_slab"][0]}, {}),
    "fused lasso": ({"prior": P.fused_lasso(penalty2_prior=(2, 1))}, {}),
}
OTHERS = {name: prior for name, (prior, _) in definitions.PRIORS.items()} | {
    "group_lasso": P.group_lasso(groups=[0, 0, 1, 1], penalty2_prior=(2, 1)),
    "pmom": P.pmom(slab_scale=0.4, inclusion=0.5),
    "pimom": P.pimom(slab_scale=0.4, inclusion=0.5),
    "hyper_pmom": P.hyper_pmom(slab_variance_prior=(3, 1), inclusion=0.5),
    "clusters": P.dirichlet_process_spike_slab(slab_scale=0.8, inclusion=0.5),
    "yuan_lin": P.spike_slab(inclusion=P.inclusion.yuan_lin(0.5), slab_scale=0.8),
}


@pytest.mark.parametrize("case", CASES)
def test_invariance(case, effort):
    options, overrides = CASES[case]
    check_invariance(regression(**options), replicates=800 * effort, overrides=overrides)


@pytest.mark.thorough
@pytest.mark.parametrize("name", OTHERS)
def test_invariance_under_every_prior(name, effort):
    check_invariance(regression(p=4, prior=OTHERS[name]), replicates=400 * effort)


@pytest.mark.thorough
def test_invariance_of_the_plain_sampler(effort):
    check_invariance(regression(), replicates=400 * effort, algorithm="three_block")


@pytest.mark.parametrize("wrong", ["levels", "scale_law"])
def test_the_harness_catches_a_planted_error(wrong):
    def tamper(sampler):
        shape, scale = SIGMA2_PRIOR
        values = {
            "levels": np.array([0.15, 0.7]),
            "scale_law": laws.inverse_gamma(shape + 1, scale),
        }
        return replace(sampler, data=sampler.data | {wrong: values[wrong]})

    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(regression(), replicates=800, tamper=tamper)


def laplace_log_density(residual, sigma, level):
    kappa, scale = np.sqrt(level / (1 - level)), sigma / np.sqrt(level * (1 - level))
    return stats.laplace_asymmetric.logpdf(residual, kappa, scale=scale)


@pytest.mark.parametrize("level", [0.2, 0.9])
def test_the_horseshoe_agrees_with_importance_sampling(level, effort):
    rng, size = generator(1), 1_200_000 * effort
    X, y = (np.array(part) for part in simulate(10, 2, rho=0.6, noise=2.5))
    X, y = ((x - x.mean(axis=0)) / x.std(axis=0) for x in (X, y))
    proposal = stats.t(4, np.quantile(y, level), 0.6)
    intercept, local = proposal.rvs(size, rng), abs(rng.standard_cauchy((size, 2)))
    beta = 0.5 * rng.standard_cauchy((size, 1)) * rng.normal(0, local)
    sigma = np.sqrt(stats.invgamma(SIGMA2_PRIOR[0], scale=SIGMA2_PRIOR[1]).rvs(size, rng))
    residual = y - intercept[:, None] - beta @ X.T
    log_weight = laplace_log_density(residual, sigma[:, None], level).sum(axis=1)
    log_weight += stats.norm(0, 10).logpdf(intercept) - proposal.logpdf(intercept)
    truth = weighted_moments(log_weight, intercept=intercept, beta=beta, sigma=sigma)
    model = bs.quantile_regression(
        X, y, quantiles=level, prior=HORSESHOE, sigma2_prior=SIGMA2_PRIOR
    )
    check_truth(fit(model, draws=10_000 * effort, log_likelihood=False), truth)


@pytest.mark.filterwarnings("ignore:.* continuous y")
def test_ties_on_the_line_agree_with_quadrature_at_the_level_of_one_percent(effort):
    """Half of the residuals are exactly zero at the start, and at the mode."""
    x, y = np.resize([1.0, 2.0, 3.0], 30), np.resize([0.0, 0.0, 1.0, 2.0], 30)
    grid = np.linspace(-3, 1, 40_001)
    log_weight = laplace_log_density(y - grid[:, None] * x, 0.05, 0.01).sum(axis=1) - grid**2 / 2
    truth = Moments(np.array([grid, grid**2]) @ special.softmax(log_weight))
    options = {"intercept": False, "standardize": False, "sigma": 0.05, "prior": P.normal(sd=1)}
    model = bs.quantile_regression(x, y, quantiles=0.01, **options)
    check_truth(fit(model, draws=10_000 * effort, log_likelihood=False), {"beta": truth})


@pytest.mark.thorough
def test_advi_finds_the_centre(effort):
    """Mean-field ADVI is biased, so it is held to one posterior standard deviation."""
    model = bs.quantile_regression(*spreading(80, 2), quantiles=[0.25, 0.9], prior=NORMAL)
    gibbs, advi = fit(model, draws=5000 * effort), fit(model, "advi", tune=10_000)
    spread = draws(gibbs, "beta").std(axis=(0, 1))
    assert np.all(abs(mean(advi, "beta") - mean(gibbs, "beta")) < spread)


def test_engels_slopes_are_those_of_rq():
    """The linear programme gives the mode. The mean is within a standard deviation of that."""
    data, levels = bs.datasets.engel(), [0.1, 0.5, 0.9]
    assert data.equals(sm.datasets.engel.load_pandas().data)
    model = bs.quantile_regression("foodexp ~ income", data, quantiles=levels, prior="normal")
    slopes = draws(fit(model, draws=2000), "beta")[..., 0]
    assert np.all(abs(slopes.mean(axis=(0, 1)) - [0.402, 0.560, 0.686]) < slopes.std(axis=(0, 1)))


def test_the_right_share_of_rows_lies_below_each_fitted_quantile():
    """Under a flat intercept the score has mean zero, so the expected share is the level itself."""
    X, y = spreading(400)
    levels = np.array([0.01, 0.05, 0.5, 0.9])
    quantiles = bs.predict(fit(bs.quantile_regression(X, y, quantiles=levels), draws=1000))
    shares = (y.to_numpy() < quantiles).mean("obs").to_numpy()
    for level, share in zip(levels, np.moveaxis(shares, -1, 0), strict=True):
        error = share.std() / np.sqrt(ess(share, "mean"))
        assert abs(share.mean() - level) < critical_z(levels.size) * error
