"""The VAR against closed forms, statsmodels, SciPy and NUTS."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

import bayes_shrink as bs
from bayes_shrink._compat import ess
from bayes_shrink.data.panel import lagged
from bayes_shrink.inference.blueprint import set_up_gibbs
from tests.examples import draws, fit, mean, series, us_growth
from tests.harness import batches, critical_z
from tests.harness.nuts import check_same_kind
from tests.harness.truth import check_truth, moments_of
from tests.seeds import shifted

pytestmark = [pytest.mark.calibration, pytest.mark.filterwarnings("ignore:Treating missing")]

FLAT = bs.priors.normal(sd=1e3)


def check_means(sampled, truth):
    """``sampled`` is (chain, draw, ...)."""
    columns = np.reshape(sampled, (*sampled.shape[:2], -1)).transpose(2, 0, 1)
    error = [x.std() / np.sqrt(ess(x, "mean")) for x in columns]
    z = (columns.mean(axis=(1, 2)) - np.ravel(truth)) / error
    assert np.abs(z).max() < critical_z(z.size)


@pytest.mark.parametrize("form", ["reduced", "structural"])
def test_under_a_wide_prior_the_means_are_those_of_least_squares(form, effort):
    Y, exog = us_growth(), bs.datasets.us_macro()[["unemp"]]
    idata = fit(bs.var(Y, lags=2, prior=FLAT, form=form, exog=exog), draws=2000 * effort)
    ols = VAR(Y, exog=exog.loc[Y.index]).fit(2)
    check_means(draws(idata, "coef"), ols.coefs)
    check_means(draws(idata, "intercept"), ols.params.loc["const"])
    check_means(draws(idata, "exog_coef"), ols.params.loc["unemp"])


def test_by_default_the_covariance_and_the_standard_errors_are_those_of_least_squares(effort):
    Y = us_growth()
    model = bs.var(Y, lags=2, prior=FLAT)
    idata, ols = fit(model, draws=4000 * effort), VAR(Y).fit(2)
    prior_scale = 0.02 * np.array([own_variance(Y[name], 2) for name in Y])
    sigma = ols.sigma_u.to_numpy() + np.diag(prior_scale) / ols.df_resid
    check_means(bs.covariance(idata).to_numpy(), sigma)
    unit = (
        ols.stderr_endog_lagged.reshape(2, 3, 3).swapaxes(1, 2) ** 2 / np.diag(ols.sigma_u)[:, None]
    )
    check_means((draws(idata, "coef") - ols.coefs) ** 2, unit * np.diag(sigma)[:, None])


def own_variance(column, lags):
    """The residual variance of a series' own autoregression."""
    y = column.to_numpy()[:, None]
    X = np.column_stack([np.ones(len(y) - lags), lagged(y, lags)])
    return np.linalg.lstsq(X, y[lags:, 0])[1][0] / (len(X) - lags - 1)


def test_a_fixed_minnesota_prior_gives_the_gaussian_posterior_of_the_sur_form(effort):
    """Given each draw's covariance, the mean is known. The truth forms the Kronecker product."""
    Y, lags = series(40) * [1.0, 30.0, 0.1], 2
    prior = bs.priors.minnesota(
        mean={"a": 1, "c": 0.5}, tightness=0.15, learn_tightness=False, cross=0.4, decay=2
    )
    idata = fit(bs.var(Y, lags=lags, prior=prior, intercept=False), draws=1500 * effort)
    s = np.sqrt([own_variance(Y[name], lags) for name in Y])
    sd = np.hstack([0.15 * np.where(np.eye(3), 1, 0.4 * s[:, None] / s) / k**2 for k in (1, 2)])
    centre = np.hstack([np.diag([1, 0, 0.5]), np.zeros((3, 3))]).ravel()
    X, y = lagged(Y.to_numpy(), lags), Y.to_numpy()[lags:]
    omega = np.linalg.inv(bs.covariance(idata).to_numpy())
    precision = np.kron(omega, X.T @ X) + np.diag(sd.ravel() ** -2)
    score = (omega @ y.T @ X).reshape(*omega.shape[:2], -1) + centre / sd.ravel() ** 2
    coef = draws(idata, "coef").swapaxes(2, 3).reshape(score.shape)
    gaps = coef - np.linalg.solve(precision, score[..., None])[..., 0]
    whitened = (gaps[..., None, :] @ np.linalg.cholesky(precision))[..., 0, :]
    check_means(np.stack([whitened, whitened**2 - 1], axis=2), 0.0)


def test_the_default_covariance_prior_is_inverse_wishart():
    Y = series(20)
    model = bs.var(Y, sigma2_prior=(3.0, 1.5))
    slopes, sd = batches.draw([model["contemporaneous"], model["shock_sd"]], 4000, 0)
    factor = np.tile(np.eye(3), (4000, 1, 1))
    factor[:, [1, 2, 2], [0, 0, 1]] = -slopes
    root = np.linalg.inv(factor) * sd[:, None]
    theirs = stats.invwishart(2 * 3.0 + 2, np.diag(3.0 * Y.var(ddof=0))).rvs(4000, shifted(1))
    for i, j in zip(*np.tril_indices(3), strict=True):
        assert stats.ks_2samp((root @ root.mT)[:, i, j], theirs[:, i, j]).pvalue > 1e-4 / 6


@pytest.mark.parametrize("volatility", ["constant", "stochastic"])
def test_the_log_likelihood_is_the_density_of_what_was_seen_at_each_date(volatility):
    Y = series(12) * [1.0, 100.0, 0.01]
    Y.iloc[5, 1] = Y.iloc[-1, 0] = Y.iloc[-1, 2] = np.nan
    idata = fit(bs.var(Y, lags=2, volatility=volatility), draws=3, chains=1)
    filled, one = Y.to_numpy().copy(), idata.posterior.isel(chain=0, draw=2)
    filled[np.isnan(filled)] = one["y_missing"]
    assert idata.log_likelihood["y"].dims == ("chain", "draw", "time")
    for t in range(2, 12):
        centre = one["intercept"].to_numpy() + sum(
            one["coef"][k].to_numpy() @ filled[t - 1 - k] for k in (0, 1)
        )
        sigma, seen = (
            bs.covariance(idata, at=Y.index[t]).to_numpy()[0, 2],
            Y.iloc[t].notna().to_numpy(),
        )
        sd = np.sqrt(np.diag(sigma))
        correlations = (sigma / np.outer(sd, sd))[np.ix_(seen, seen)]
        density = stats.multivariate_normal(cov=correlations).logpdf(
            ((filled[t] - centre) / sd)[seen]
        )
        assert idata.log_likelihood["y"][0, 2, t - 2] == pytest.approx(
            density - np.log(sd[seen]).sum()
        )
    np.testing.assert_allclose(one["sigma"].to_numpy().reshape(-1, 3)[-1], sd)


def ragged_model():
    Y = series(30, 2)
    Y.iloc[-1, 0] = Y.iloc[-2:, 1] = np.nan
    options = {"prior": bs.priors.minnesota(mean=0.3), "volatility": "stochastic"}
    return bs.var(Y, lags=2, exog=np.cos(np.arange(30)), form="structural", **options)


def test_pymc_has_the_densities_of_the_definition():
    model = ragged_model()
    values = {name: x.to_numpy()[0, 0] for name, x in fit(model).posterior.items()}
    at = {"y": "y_data", "y_missing_raw": "y_missing_raw", "volatility_raw": "volatility_raw"}
    terms = [pm.logp(model[name], model[value], warn_rvs=False) for name, value in at.items()]
    inputs = model.free_RVs
    compiled = pytensor.function(inputs, terms, mode="FAST_COMPILE", on_unused_input="ignore")
    seen, unknown, paths = compiled(*(values[x.name] for x in inputs))
    gibbs = set_up_gibbs(model)
    np.testing.assert_allclose(seen, gibbs.log_likelihood(values), atol=1e-12)

    gibbs.values[np.isnan(gibbs.values)] = values["y_missing"]
    whole = gibbs.log_likelihood(values).sum() + np.log(gibbs.spec.unknown_unit).sum()
    assert seen.sum() + unknown == pytest.approx(whole)
    x, persistence = values["volatility_raw"], values["volatility_persistence"]
    first = stats.norm.logpdf(x[0], 0, (1 - persistence**2) ** -0.5).sum()
    assert paths == pytest.approx(first + stats.norm.logpdf(x[1:], persistence * x[:-1]).sum())


@pytest.mark.thorough
def test_nuts_agrees_on_volatility_and_unknowns(effort):
    names = ["exog_coef", "contemporaneous", "y_missing", "volatility_scale", "log_variance"]
    model = ragged_model()
    nuts, gibbs = fit(model, "nuts", draws=1500 * effort, tune=700), fit(model, draws=6000 * effort)
    check_truth(gibbs, {name: moments_of(nuts, name) for name in ["coef", "intercept", *names]})
    check_same_kind(model, nuts, gibbs)


@pytest.mark.thorough
def test_advi_is_near_and_is_labelled():
    model = bs.var(series(200, 2), prior="ridge")
    advi, gibbs = fit(model, "advi", tune=10_000), fit(model, draws=1000)
    assert advi.posterior.attrs["approximate"] == 1
    for name in ("coef", "intercept", "sigma"):
        assert np.all(np.abs(mean(advi, name) - mean(gibbs, name)) < draws(gibbs, name).std((0, 1)))
    assert advi.log_likelihood["y"].dims == ("chain", "draw", "time")
    assert bs.irf(advi, 2).shape == (2, 200, 3, 2, 2)
