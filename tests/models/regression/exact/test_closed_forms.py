"""``method="exact"`` under the normal prior, and under a spike and slab with orthogonal columns."""

import numpy as np
import pytest
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink._compat import ess
from tests.examples import draws, fit, orthogonal, simulate, solve
from tests.harness import FALSE_ALARM
from tests.harness.evidence import all_models, log_evidence, unshrunk_covariance
from tests.harness.references import conjugate_posterior, standardise
from tests.harness.truth import check_truth, moments_of
from tests.seeds import shifted

P = bs.priors
SHAPES = [(40, 6), (12, 20)]


def evidence(source):
    return bs.marginal_likelihood(source, "exact", progressbar=False)["log_marginal_likelihood"]


@pytest.mark.calibration
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("sigma2_prior", [(0, 0), (2, 1)])
def test_the_draws_are_independent_and_follow_the_closed_form(shape, sigma2_prior, effort):
    X, y = standardise(*simulate(*shape, rho=0.6))
    model = bs.regression(X, y, prior=P.normal(sd=0.5), sigma2_prior=sigma2_prior)
    idata = solve(model, "exact", draws=20_000 * effort, log_likelihood=False)
    check_truth(idata, conjugate_posterior(X, y, 0.5, *sigma2_prior))
    assert ess(draws(idata, "sigma")) > 0.9 * 40_000 * effort
    assert (idata.attrs["method"], idata.attrs["approximate"]) == ("exact", 0)


@pytest.mark.calibration
@pytest.mark.parametrize(
    "options",
    [
        {"keep": ["x1", "x3"]},
        {"keep": ["x0", "x1", "x2", "x3", "twin"]},
        {"sigma": 0.7, "scaling": "independent", "intercept": False},
        {"standardize": False, "keep": ["x1", "twin"]},
    ],
    ids=["kept", "all kept and collinear", "known sigma", "raw units"],
)
def test_the_draws_agree_with_gibbs(options, effort):
    X, y = simulate(14, 4, rho=0.7)
    model = bs.regression(3 * X.assign(twin=X["x1"]) + 1, y, prior=P.normal(sd=0.4), **options)
    run = {"draws": 10_000 * effort, "log_likelihood": False}
    exact, gibbs = solve(model, "exact", **run), fit(model, **run)
    assert set(exact.posterior.data_vars) == set(gibbs.posterior.data_vars)
    check_truth(exact, {name: moments_of(gibbs, name) for name in gibbs.posterior.data_vars})


@pytest.mark.parametrize("shape", SHAPES)
def test_the_textbook_marginal_likelihood_and_student_t(shape):
    X, y = (np.asarray(x) for x in simulate(shape[0] + 1, shape[1], rho=0.5))

    def joint(rows):
        scale = 1.5 / 2 * (np.eye(rows) + 0.5**2 * X[:rows] @ X[:rows].T)
        return stats.multivariate_t(shape=scale, df=2 * 2).logpdf(y[:rows])

    options = {"intercept": False, "standardize": False, "sigma2_prior": (2, 1.5)}
    model = bs.regression(X[:-1], y[:-1], prior=P.normal(sd=0.5), **options)
    idata = solve(model, "exact", draws=3000)
    np.testing.assert_allclose([evidence(idata), evidence(model)], joint(shape[0]), 1e-10)
    predictive = bs.predictive_distribution(idata, X[-1:])
    assert predictive.kwds["df"] == 4 + shape[0]
    np.testing.assert_allclose(predictive.logpdf(y[-1]), joint(len(y)) - joint(shape[0]), 1e-8)
    new = bs.predict(idata, X[-1:], random_seed=shifted(0)).to_numpy().ravel()
    assert stats.kstest(new, predictive.cdf).pvalue > FALSE_ALARM


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("sigma", [None, 0.6])
def test_with_an_intercept_and_a_kept_column(shape, sigma):
    raw_X, raw_y = simulate(*shape, rho=0.5)
    X, y = standardise(raw_X, raw_y)
    unit = raw_y.std(ddof=0)
    noise = {"sigma2_prior": (2, 1)} if sigma is None else {"sigma": sigma * unit}
    model = bs.regression(5 * raw_X + 3, raw_y, prior=P.normal(sd=0.5), keep="x0", **noise)
    idata = solve(model, "exact", draws=3000)
    parts = 0.25 * X[:, 1:] @ X[:, 1:].T, unshrunk_covariance(len(y), X[:, :1])
    expected = log_evidence(y, *parts, (2, 1), sigma) - len(y) * np.log(unit)
    np.testing.assert_allclose(evidence(idata), expected, rtol=0, atol=1e-7)

    far = 12 * raw_X.iloc[:1, ::-1]
    new = bs.predict(idata, far, random_seed=shifted(0)).to_numpy().ravel()
    assert stats.kstest(new, bs.predictive_distribution(idata, far).cdf).pvalue > FALSE_ALARM


def test_kept_columns_that_defy_their_prior_are_named():
    X, y = simulate(200, 3, noise=0.01)
    X["x1"] = X["x0"] + 1e-4 * X["x1"]
    with pytest.warns(UserWarning, match="kept columns 'x0', 'x1' are so nearly collinear"):
        model = bs.regression(X, y, prior="normal", keep=["x0", "x1", "x2"])
    with pytest.raises(ValueError, match="nearly collinear"):
        solve(model, "exact")


def test_clydes_formula():
    X, y = orthogonal()
    prior = P.spike_slab(slab_scale=0.7, inclusion=0.3)
    model = bs.regression(X, y, prior=prior, sigma=1.1, standardize=False, scaling="independent")
    estimate, error = y @ X / 30, 1.1 / np.sqrt(30)
    slab = 0.3 * stats.norm.pdf(estimate, scale=np.hypot(0.7, error))
    expected = slab / (slab + 0.7 * stats.norm.pdf(estimate, scale=error))
    np.testing.assert_allclose(bs.inclusion_probabilities(solve(model, "exact")), expected)


@pytest.mark.parametrize(("spike", "scaling"), [(0.0, "conjugate"), (0.1, "independent")])
def test_learned_hyperparameters_against_all_models(spike, scaling):
    X, y = standardise(*orthogonal(12, (1.0, 0.4, 0.0)))
    options = {"inclusion": (2, 3), "slab_variance_prior": (2, 1)}
    prior = P.ssvs(spike_scale=spike, **options) if spike else P.spike_slab(**options)
    idata = solve(bs.regression(X, y, prior=prior, scaling=scaling, sigma2_prior=(2, 1)), "exact")

    models, slabs = all_models(3), np.exp(np.arange(-5.0, 10.0, 0.25))
    weights = special.betaln(2 + models.sum(axis=1), 6 - models.sum(axis=1)) - special.betaln(2, 3)
    for k, row in enumerate(models):
        terms = stats.invgamma.logpdf(slabs, 2) + np.log(0.25 * slabs)
        for at, slab in enumerate(slabs):
            own, fixed = X * np.where(row, slab, spike**2) @ X.T, unshrunk_covariance(12)
            parts = (own, fixed) if scaling == "conjugate" else (0 * own, own + fixed)
            terms[at] += log_evidence(y, *parts, (2, 1))
        weights[k] += special.logsumexp(terms)
    expected = special.softmax(weights) @ models
    np.testing.assert_allclose(bs.inclusion_probabilities(idata), expected, rtol=0, atol=1e-6)
    np.testing.assert_allclose(evidence(idata), special.logsumexp(weights), rtol=0, atol=1e-6)


@pytest.mark.calibration
@pytest.mark.parametrize("prior", ["spike_slab", "ssvs"])
def test_orthogonal_draws_agree_with_gibbs(prior, effort):
    model = bs.regression(*orthogonal(), prior=prior, keep="x4")
    run = {"draws": 20_000 * effort, "log_likelihood": False}
    exact, gibbs = solve(model, "exact", **run), fit(model, **run)
    assert set(exact.posterior.data_vars) == set(gibbs.posterior.data_vars)
    for idata in (exact, gibbs):  # the scale itself has no variance
        idata.posterior["beta_global"] = np.log(idata.posterior["beta_global"])
    check_truth(exact, {name: moments_of(gibbs, name) for name in gibbs.posterior.data_vars})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": "horseshoe"}, r"needs prior='normal'.*'gibbs', 'nuts', 'advi', 'cavi', 'em'"),
        ({"prior": "normal", "scaling": "independent"}, "scaling='conjugate' or a known sigma"),
        (
            {"prior": "normal", "family": "student_t"},
            r"Gaussian errors.*'gibbs', 'nuts', 'advi'\.$",
        ),
        ({"prior": "spike_slab"}, "orthogonal, and two have a correlation of"),
        ({"prior": "spike_slab_lasso"}, "normal parts"),
    ],
)
def test_other_models_are_refused_with_the_methods_that_fit_them(options, message):
    model = bs.regression(*simulate(), **options)
    with pytest.raises(ValueError, match=message):
        bs.sample(model, "exact")
    with pytest.raises(ValueError, match=r"closed form.*bs\.predict"):
        bs.predictive_distribution(fit(model, draws=20))
