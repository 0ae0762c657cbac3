"""What follows a time-varying regression: verdicts, tables, forecasts, backtests and plots."""

from functools import partial

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayes_shrink as bs
from bayes_shrink._compat import from_groups, to_groups
from tests.examples import draws, drifting, fit, simulate
from tests.harness import FALSE_ALARM
from tests.seeds import generator, shifted

pytestmark = pytest.mark.filterwarnings("ignore:The draws may not", "ignore:Treating missing")

P, D = bs.priors, bs.priors.dynamics
X, Y, _ = drifting(124)
AHEAD = X.iloc[120:]


@pytest.fixture(scope="module")
def idata():
    return fit(bs.tvp_regression(X[:120], Y[:120], volatility="stochastic"), draws=400)


def test_verdicts(idata):
    table = bs.verdicts(idata)
    assert list(table["verdict"]) == ["drifting", "constant", "zero", "drifting"]
    np.testing.assert_allclose(table[["zero", "constant", "drifting"]].sum(axis=1), 1.0)
    assert (bs.verdicts(idata, threshold=100)["zero"] == 1).all()
    kept = bs.verdicts(fit(bs.tvp_regression(X, Y, keep=["x2"])))
    assert kept.loc["x2", ["verdict", "zero"]].tolist() == ["constant", 0]


def test_the_summary(idata):
    table, beta = bs.summary(idata), idata.posterior["beta"].sel(predictor="x3")
    assert list(table.index.unique("quantity")) == ["average", "last", "state_sd", "errors"]
    assert table.loc[("average", "x3"), "mean"] == pytest.approx(float(beta.mean()))
    assert table.loc[("last", "x3"), "sd"] == pytest.approx(float(beta.isel(time=-1).std()))
    assert list(table.loc["state_sd"].index) == ["baseline", *X]
    level = (
        idata.posterior["intercept"]
        + idata.posterior["beta"].to_numpy() @ X[:120].mean().to_numpy()
    )
    assert table.loc[("average", "baseline"), "mean"] == pytest.approx(float(level.mean()))


def test_inclusion_without_indicators_is_the_probability_of_an_effect(idata):
    chances = bs.inclusion_probabilities(idata)
    assert chances.shape == (120, 4)
    assert chances["x2"].mean() < 0.5 < chances["x1"].min()
    assert chances["x3"].iloc[:50].mean() < chances["x3"].iloc[70:].min()


@pytest.mark.parametrize("ic", ["loo", "waic", "dic"])
@pytest.mark.filterwarnings("ignore")
def test_drift_wins_a_comparison_with_a_constant_regression(idata, ic):
    fits = {"constant": fit(bs.regression(X[:120], Y[:120])), "drifting": idata}
    table = bs.compare(fits, ic=ic)
    assert table.index[0] == "drifting"
    assert 0 < table.loc["drifting", "p"] < 30  # the states would count for more


@pytest.mark.parametrize("dynamics", D.__all__)
def test_a_saved_fit_gives_the_same_results(dynamics, tmp_path):
    data = X[:30].rename(columns={"x0": "a/$b$", "x1": "intercept"}), Y[:30].mask(Y > 5)
    first = fit(bs.tvp_regression(*data, dynamics=dynamics, keep=["x3"]), draws=20, store="main")
    first.to_netcdf(tmp_path / "fit.nc")
    second = az.from_netcdf(tmp_path / "fit.nc")
    for function in (bs.summary, bs.verdicts, bs.inclusion_probabilities):
        pd.testing.assert_frame_equal(function(first), function(second))
    forecast = partial(bs.forecast, steps=4, exog=AHEAD.to_numpy(), random_seed=shifted(0))
    assert forecast(first).equals(forecast(second))
    assert (bs.inclusion_probabilities(second)["x3"] == 1).all()
    bs.plot.paths(second)[0].figure.canvas.draw()


def test_forecasts_go_on_in_the_users_dates_and_match_predictors_by_name(idata):
    paths = bs.forecast(idata, 4, exog=AHEAD, random_seed=shifted(0))
    assert paths.dims == ("chain", "draw", "time", "variable")
    assert list(paths["time"].to_index()) == list(AHEAD.index)
    assert paths["variable"].item() == "outcome"
    assert paths.equals(
        bs.forecast(idata, 4, exog=X.iloc[::-1, ::-1].assign(z=0), random_seed=shifted(0))
    )
    assert (
        bs.forecast(idata, 4, exog=AHEAD, kind="mean").std("draw").mean() < paths.std("draw").mean()
    )


def test_one_future_row_can_be_given_in_any_form(idata):
    forecast = partial(bs.forecast, idata, 1, random_seed=shifted(0))
    for row in (AHEAD.iloc[0, ::-1], AHEAD.iloc[0].to_numpy(), AHEAD.iloc[0].to_dict()):
        assert forecast(exog=row).equals(forecast(exog=AHEAD))


@pytest.mark.filterwarnings("ignore:WAIC may")
@pytest.mark.parametrize("dynamics", ["increments", "spike_slab"])
def test_a_comparison_names_the_fits_that_it_flatters(idata, dynamics):
    other = fit(bs.tvp_regression(X[:120], Y[:120], dynamics=dynamics), draws=20)
    with pytest.warns(UserWarning, match="log-likelihood of 'other' is conditional"):
        bs.compare({"default": idata, "other": other}, ic="waic")


def test_dynamic_averaging_joins_a_backtest_and_resumes(tmp_path):
    data, plain = (
        X.assign(outcome=Y),
        {"intercept": False, "standardize": False, "sigma2_prior": (1, 1)},
    )
    build = partial(bs.dynamic_averaging, "outcome ~ .", draws=4000, progressbar=False, **plain)
    run = partial(
        bs.backtest, build, data, start=data.index[-2], random_seed=shifted(0), progressbar=False
    )
    first = run(folder=tmp_path).scores
    assert first.equals(run(folder=tmp_path).scores)
    assert len(list(tmp_path.iterdir())) == 2
    exact = build(data).sample_stats["forecast"].sel(rule="average")[-2:]
    errors = first["error"].sel(model="model").to_numpy().ravel()
    np.testing.assert_allclose(
        np.abs(errors), np.abs(Y[-2:] - exact), atol=3.9 * Y.std() / 4000**0.5
    )


SV = P.volatility.ar1(level_sd=0.3)
CONTINUED = {
    "random_walk": {"dynamics": D.random_walk(variance_prior=(3, 0.5)), "volatility": SV},
    "increments": {"dynamics": "increments", "prior": P.ridge(global_scale=0.3)},
    "levels": {"dynamics": D.levels(constant=True), "prior": P.ridge(global_scale=0.5)},
    "latent_threshold": {"dynamics": D.latent_threshold(variance_prior=(3, 0.5))},
    "spike_slab": {"dynamics": D.spike_slab(inclusion=0.5, state_sd=0.4, persistence=0.8)},
    "normal_gamma_ar": {
        "dynamics": D.normal_gamma_ar(relevance_persistence=0.7, persistence_prior=(4, 2))
    },
}


@pytest.mark.calibration
@pytest.mark.parametrize("name", CONTINUED)
def test_a_forecast_is_the_posterior_of_gaps_at_the_end(name):
    """The draws are thinned to be as good as independent."""
    rows, errors = X.iloc[:11, :2], generator(0).normal(0.0, 0.3, 11)
    y = (rows @ [0.8, -0.3] + errors).mask(np.arange(11) >= 8)
    options = CONTINUED[name] | {"standardize": False, "intercept": False}
    options |= {} if "volatility" in options else {"sigma": 0.3}
    run = partial(fit, draws=1500, thin=10, log_likelihood=False)
    paths = bs.forecast(
        run(bs.tvp_regression(rows[:8], y[:8], **options)), 3, exog=rows, random_seed=shifted(0)
    )
    gaps = draws(run(bs.tvp_regression(rows, y, **options), random_seed=shifted(1)), "y_missing")
    for step in range(3):
        test = stats.ks_2samp(paths.isel(time=step).to_numpy().ravel(), gaps[..., step].ravel())
        assert test.pvalue > FALSE_ALARM / 3


@pytest.mark.parametrize("dynamics", ["increments", "levels"])
def test_under_a_point_mass_the_future_repeats_a_draws_own_values(dynamics):
    own = fit(bs.tvp_regression(X[:30], Y[:30], dynamics=dynamics, prior="spike_slab"), draws=20)
    assert own.log_likelihood.attrs["kind"] == "conditional on the states"
    paths = bs.forecast(own, 4, exog=AHEAD.to_numpy(), kind="mean", random_seed=shifted(0))
    assert np.isfinite(paths).all()
    assert float(paths.std()) > 0


def test_a_nowcast_begins_at_the_gaps():
    own = fit(bs.tvp_regression(X[:40], Y[:40].mask(np.isin(np.arange(40), [5, 38, 39]))))
    paths = bs.forecast(own, 1, exog=X, nowcast=True)
    assert list(paths["time"].to_index()) == list(X.index[38:41])
    np.testing.assert_array_equal(paths[:, :, :2, 0], draws(own, "y_missing")[..., 1:])
    assert bs.forecast(own, 0, nowcast=True).sizes["time"] == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda idata: bs.forecast(idata, 2), "Give their values from 1980-01-01 .* as exog="),
        (lambda idata: bs.forecast(idata, 5, exog=AHEAD), "no value of 'x0' for '1981-01-01'"),
        (lambda idata: bs.forecast(idata, 2, exog=AHEAD[["x0"]]), "lacks these columns"),
        (lambda idata: bs.forecast(idata, 2, conditions={"x0": 1}), "is for a VAR"),
        (lambda idata: bs.predict(idata, AHEAD), "Use bs.forecast"),
        (lambda idata: bs.irf(idata, 2), "bs.var, and this one is from bs.tvp_regression"),
        (lambda idata: bs.verdicts(idata.sel(predictor=["x0"])), "cut or reordered"),
        (lambda idata: bs.summary(idata.isel(time=slice(5))), "have been cut"),
        (lambda idata: bs.plot.paths(idata, predictors="x9"), "not known"),
    ],
)
def test_misuse_is_named(idata, call, message):
    with pytest.raises(ValueError, match=message):
        call(idata)


def test_a_fit_that_lacks_a_variable_says_which(idata):
    groups = to_groups(idata)
    groups["posterior"] = groups["posterior"].drop_vars("state_sd")
    with pytest.raises(ValueError, match="no draws of 'state_sd'"):
        bs.forecast(from_groups(groups), 1, exog=AHEAD)


def test_other_fits_are_refused():
    constant = fit(bs.regression(*simulate()))
    for call in (bs.verdicts, bs.plot.paths, partial(bs.forecast, steps=1)):
        with pytest.raises(ValueError, match=r"this one is from bs\.regression"):
            call(constant)


def test_the_backtests_log_score_is_the_filters_where_variances_are_known():
    options = {"intercept": False, "standardize": False, "sigma": 0.5, "prior": P.normal(sd=1.0)}
    build = partial(
        bs.tvp_regression, "outcome ~ x0", dynamics=D.random_walk(state_sd=0.2), **options
    )
    data, sample = X.assign(outcome=Y - 2 + X["x1"]).iloc[:30], {"draws": 20_000, "chains": 1}
    result = bs.backtest(
        build, data, start=data.index[28], sample=sample, random_seed=shifted(0), progressbar=False
    )
    x, dates = data["x0"].to_numpy(), np.arange(1, 31)
    covariance = np.outer(x, x) * (1 + 0.04 * np.minimum.outer(dates, dates)) + 0.25 * np.eye(30)
    totals = [
        stats.multivariate_normal(cov=covariance[:k, :k]).logpdf(data["outcome"][:k])
        for k in (28, 29, 30)
    ]
    ours = result.scores["log_score"].sel(model="model").to_numpy().ravel()
    np.testing.assert_allclose(ours, np.diff(totals), atol=3.9 / np.sqrt(20_000))


@pytest.mark.filterwarnings("ignore:.*fits gave warnings")
def test_drift_wins_a_backtest():
    models = {
        name: partial(builder, "outcome ~ .")
        for name, builder in {"constant": bs.regression, "drifting": bs.tvp_regression}.items()
    }
    options = {"sample": {"draws": 200, "tune": 100, "chains": 1}, "progressbar": False}
    result = bs.backtest(models, X.assign(outcome=Y), every=3, random_seed=shifted(0), **options)
    scores = result.scores["log_score"].mean(
        [x for x in result.scores.dims if x != "model"], skipna=True
    )
    assert scores.sel(model="drifting") > scores.sel(model="constant")


def test_prior_and_posterior_predictive_checks_work():
    with bs.tvp_regression(X[:12], Y[:12].mask(np.arange(12) == 4)) as model:
        quick = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "random_seed": shifted(0)}
        prior = pm.sample_prior_predictive(5, **quick).prior_predictive["y"]
        later = pm.sample_posterior_predictive(fit(model, draws=5), progressbar=False, **quick)
    assert np.isfinite(prior).all()
    assert later.posterior_predictive["y"].shape == (2, 5, 12)


def test_the_plots(idata):
    axes = bs.plot.paths(idata)
    assert [ax.get_title().split(" (")[0] for ax in axes] == [
        *("baseline", "x0: drifting", "x1: constant", "x2: zero", "x3: drifting")
    ]
    np.testing.assert_allclose(
        axes[1].lines[0].get_ydata(), np.median(draws(idata, "beta"), (0, 1))[:, 0]
    )
    assert {ax.get_title()[:2] for ax in bs.plot.paths(idata, top=4)[1:]} == {"x0", "x1", "x3"}
    given = plt.subplots()[1]
    assert bs.plot.paths(idata, predictors="x1", ax=given)[0] is given

    (ax,) = bs.plot.volatility(idata)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.median(draws(idata, "sigma"), (0, 1)))
    shades = bs.plot.inclusion_probabilities(idata).collections[0].get_array()
    np.testing.assert_allclose(shades.reshape(4, -1), bs.inclusion_probabilities(idata).T)
    (ax,) = bs.plot.forecast(idata, 4, exog=AHEAD)
    assert ax.lines[0].get_xdata()[-1] == AHEAD.index[-1]
