"""``bs.tvp_regression``: its variables, its options, and the input that users bring."""

from functools import partial

import arviz as az
import numpy as np
import pandas as pd
import polars as pl
import pymc as pm
import pytest

import bayes_shrink as bs
from tests.examples import draws, drifting, fit, mean
from tests.seeds import shifted

pytestmark = pytest.mark.filterwarnings("ignore:The draws may not")

P, D = bs.priors, bs.priors.dynamics
X, Y, _ = drifting(40, 3)
DATA = X.assign(outcome=Y)


def quick(model, **options):
    return fit(model, **{"draws": 20, "tune": 20} | options)


@pytest.mark.parametrize("volatility", ["constant", "stochastic"])
@pytest.mark.parametrize("dynamics", D.__all__)
def test_the_main_variables_are_on_the_users_dates(dynamics, volatility):
    model = bs.tvp_regression(X, Y, dynamics=dynamics, volatility=volatility, keep=["x1"])
    posterior = quick(model).posterior
    assert set(posterior) == {x.name for x in model.free_RVs + model.deterministics}
    assert posterior["beta"].dims == ("chain", "draw", "time", "predictor")
    assert posterior["sigma"].dims == posterior["intercept"].dims == ("chain", "draw", "time")
    assert list(posterior["time"].to_index()) == list(X.index)
    assert list(posterior["predictor"]) == list(X)
    assert (float(posterior["sigma"].std("time").max()) > 1e-9) == (volatility == "stochastic")


@pytest.mark.parametrize("dynamics", D.__all__)
def test_other_units_give_the_same_fit(dynamics):
    factors, shifts = np.array([2.0**20, 1.0, 2.0**-10]), np.array([0.0, 0.0, 400.0])
    options = {"dynamics": dynamics, "volatility": "stochastic"}
    first = quick(bs.tvp_regression(X, Y, **options), tune=0, draws=3)
    second = quick(
        bs.tvp_regression(X * factors + shifts, 1024 * Y - 7, **options), tune=0, draws=3
    )
    np.testing.assert_allclose(
        draws(second, "beta") * factors / 1024, draws(first, "beta"), 1e-4, 1e-6
    )
    gap = first.log_likelihood["y"] - second.log_likelihood["y"]
    np.testing.assert_allclose(gap, np.log(1024), atol=1e-4)


AWKWARD = {
    "duplicates": (X.assign(twin=X["x0"]), Y),
    "more predictors than dates": drifting(8, 20)[:2],
    "one predictor": (X["x0"], Y),
    "a perfect fit": (X, 1 + X @ [1.0, 2.0, 0.0]),
    "an outlier": (X, Y.mask(np.arange(40) == 30, 1e4)),
    "a response that stands still": (X, Y.mask(np.arange(40) > 15, 0.0)),
    "a dummy for one date": (X.assign(once=np.arange(40) == 9), Y),
}


@pytest.mark.parametrize("volatility", ["constant", "stochastic"])
@pytest.mark.parametrize("dynamics", D.__all__)
def test_awkward_data_give_finite_results(dynamics, volatility):
    for case, data in AWKWARD.items():
        idata = quick(bs.tvp_regression(*data, dynamics=dynamics, volatility=volatility), chains=1)
        assert np.isfinite(draws(idata, "beta")).all(), case
        assert np.isfinite(idata.log_likelihood["y"]).all(), case


def test_a_perfect_fit_is_recovered():
    idata = fit(bs.tvp_regression(*AWKWARD["a perfect fit"]))
    np.testing.assert_allclose(mean(idata, "beta"), np.tile([1.0, 2.0, 0.0], (40, 1)), atol=1e-3)


def test_every_way_of_giving_the_data_gives_the_same_fit():
    table = pl.DataFrame({"date": X.index.date.tolist()} | {k: x.tolist() for k, x in DATA.items()})
    before = DATA.copy()
    models = [
        bs.tvp_regression("outcome ~ .", DATA),
        bs.tvp_regression("outcome ~ x0 + x1 + x2", data=DATA.to_period("Q")),
        bs.tvp_regression("outcome ~ .", table),
        bs.tvp_regression(table.drop("outcome"), table["outcome"]),
        bs.tvp_regression(X.to_numpy(), Y.to_frame()),
        bs.tvp_regression(X.astype("Float64"), Y.tolist()),
    ]
    expected = quick(bs.tvp_regression(X, Y)).posterior["beta"]
    for model in models:
        assert quick(model).posterior["beta"].equals(expected)
    assert list(bs.tvp_regression(X.to_numpy(), Y.to_numpy()).coords["time"]) == list(range(40))
    pd.testing.assert_frame_equal(DATA, before)


@pytest.mark.filterwarnings("ignore:WAIC may")
def test_gaps_in_the_response_are_unknowns():
    gappy = DATA.assign(outcome=np.exp(Y).mask(np.isin(np.arange(40), [3, 39])))
    with pytest.warns(UserWarning, match="unknowns, in 'y_missing': 2 of 'log.*1950-10-01 to 1959"):
        idata = fit(bs.tvp_regression("log(outcome) ~ x0 + x1", gappy))
    assert list(idata.posterior["missing"].to_index()) == list(X.index[[3, 39]])
    assert idata.posterior.sizes["time"] == 40
    assert idata.log_likelihood.sizes["time"] == 38
    assert np.isfinite(bs.waic(idata)["elpd"])


def test_only_first_and_last_rows_can_be_dropped():
    lagged = DATA.assign(lag=Y.shift())
    with pytest.raises(ValueError, match=r"'lag'.*missing='drop'"):
        bs.tvp_regression("outcome ~ lag", lagged)
    with pytest.warns(UserWarning, match="Dropped 1 of 40"):
        assert len(bs.tvp_regression("outcome ~ lag", lagged, missing="drop").coords["time"]) == 39
    with pytest.raises(ValueError, match=r"'x1'.*1951-04-01.*cannot skip a date"):
        bs.tvp_regression(X.assign(x1=X["x1"].mask(np.arange(40) == 5)), Y, missing="drop")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA[::-1], "descending"),
        (DATA.drop(DATA.index[7]), "gap between 1951-07-01 and 1952-01-01"),
        (DATA.iloc[[0, 1, 1, 2, 3]], "repeated"),
        (DATA.iloc[:2], "at least 3"),
        (DATA.assign(outcome=np.nan), "has no values"),
        (DATA.assign(outcome=Y.mask(Y > 3, np.inf)), "infinite"),
        (DATA.assign(one=1.0), "constant: 'one'"),
        (DATA.assign(year=X.index.year), "'year' looks like part of a date"),
        (DATA.assign(x1="1,5"), "'x1'"),
    ],
)
def test_bad_data_are_named(data, message):
    with pytest.raises(ValueError, match=message):
        bs.tvp_regression(data.drop(columns="outcome"), data["outcome"])


@pytest.mark.parametrize(
    "dynamics", ["noncentered", "random_walk", "increments", "normal_gamma_ar"]
)
@pytest.mark.filterwarnings("ignore:.* fits gave warnings")
def test_the_intercept_may_stand_alone(dynamics, tmp_path):
    build = partial(bs.tvp_regression, "outcome ~ 1", dynamics=dynamics, volatility="stochastic")
    data = (0.3 * X["x0"] + 2 * (np.arange(40) >= 20)).to_frame("outcome")
    fit(build(data)).to_netcdf(tmp_path / "fit.nc")
    idata = az.from_netcdf(tmp_path / "fit.nc")
    np.testing.assert_allclose(mean(idata, "intercept")[[10, 30]], [0, 2], atol=0.5)
    assert float(bs.forecast(idata, 1, random_seed=shifted(0)).median()) == pytest.approx(2, abs=1)
    assert ("last", "intercept") in bs.summary(idata).index
    assert len(az.summary(idata)) > 40
    assert bs.verdicts(idata).empty
    assert len(bs.plot.paths(idata)) == 1
    options = {"sample": {"draws": 20, "tune": 20}, "progressbar": False}
    assert np.isfinite(
        bs.backtest(build, data, start=data.index[-1], **options).table["crps"]
    ).all()
    with pytest.raises(ValueError, match="no predictors"):
        build(data, intercept=False)


def test_an_outlier_under_stochastic_volatility_leaves_the_verdicts_alone():
    """It is some 35 standard deviations, as in 2020."""
    X, y, _ = drifting(120)
    model = bs.tvp_regression(X, y.mask(np.arange(120) == 100, 20.0), volatility="stochastic")
    verdicts = bs.verdicts(fit(model, draws=500))["verdict"]
    assert list(verdicts) == ["drifting", "constant", "zero", "drifting"]


def test_indexes_must_agree():
    with pytest.raises(ValueError, match="different indexes"):
        bs.tvp_regression(X, Y.shift(freq="QS"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dynamics": "noncentred"}, "Did you mean 'noncentered'"),
        ({"dynamics": "spike_slab", "prior": "lasso"}, "a prior by itself"),
        ({"prior": "increments"}, "Give it as dynamics="),
        ({"prior": P.spike_slab(inclusion=[0.5] * 3)}, "prior of 'state_scale', which has 4"),
        ({"prior": "g_prior"}, "least squares"),
        ({"prior": "minnesota"}, "bs.var"),
        ({"prior": "fused_lasso"}, "signs are arbitrary"),
        ({"prior": "pmom", "dynamics": "increments"}, "not independent normals"),
        ({"dynamics": "levels", "keep": list(X)}, "nothing to select"),
        ({"sigma": 1.0, "volatility": "stochastic"}, "constant variance"),
        ({"sigma": 1.0, "sigma2_prior": (1, 1)}, "not both"),
        ({"sigma": 0}, "positive"),
        ({"sigma2_prior": (0, 0)}, "improper"),
        ({"dynamics": D.random_walk(state_sd=[1, 2])}, "2 values for 4 terms"),
        ({"dynamics": D.random_walk(state_sd={"x0": 1})}, "lacks 'baseline', 'x1'"),
        ({"dynamics": D.random_walk(state_sd={"x00": 1})}, "Did you mean 'x0'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        bs.tvp_regression(X, Y, **options)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (D.spike_slab, {"spike_scale": 1.0}, "less than the slab's"),
        (D.spike_slab, {"inclusion": 10}, "Did you mean 0.1"),
        (D.normal_gamma_ar, {"concentration": 0.001}, "at least 0.05"),
        (D.random_walk, {"state_sd": -1}, "zero or positive"),
        (D.latent_threshold, {"reach": 0}, "positive"),
    ],
)
def test_bad_hyperparameters_are_named(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(**options)


@pytest.mark.parametrize(
    ("options", "method", "message"),
    [
        ({"dynamics": "latent_threshold"}, "nuts", r"jumps to zero.*can fit it: 'gibbs'\."),
        ({"prior": "spike_slab"}, "advi", "discrete variable"),
        ({}, "cavi", r"dynamics='spike_slab'. These methods can: 'gibbs', 'nuts', 'advi'\."),
        ({"dynamics": "spike_slab"}, "em", "'gibbs', 'nuts', 'advi', 'cavi'"),
        ({"prior": lambda name, dims, scale: pm.Normal(name, dims=dims)}, "gibbs", "own function"),
    ],
)
def test_a_method_that_cannot_work_lists_those_that_can(options, method, message):
    with pytest.raises(ValueError, match=message):
        fit(bs.tvp_regression(X, Y, **options), method)


def test_a_group_prior_takes_each_predictors_dates_together():
    data = DATA.assign(season=np.resize(list("abc"), 40))
    prior = P.group_lasso(groups={"pair": ["x0", "x1"]})
    model = bs.tvp_regression("outcome ~ .", data, dynamics="levels", prior=prior)
    assert list(model.coords["beta_group"]) == ["pair", "x2", "season"]


def test_the_scales_can_have_their_own_prior():
    model = bs.tvp_regression(X, Y, prior="normal", dynamics=D.noncentered(prior="lasso"))
    assert "state_scale_local" in model.named_vars
    assert "beta_constant_local" not in model.named_vars


def test_the_signs_of_the_scales_switch():
    scales = fit(bs.tvp_regression(*drifting(120, 1)[:2])).posterior["state_scale"].sel(term="x0")
    assert abs(float((scales > 0).mean()) - 0.5) < 3.9 * 0.5 / np.sqrt(scales.size)


def test_changed_data_are_honoured_or_refused():
    model = bs.tvp_regression(X, Y, dynamics=D.random_walk(state_sd=0.1), sigma=1.0)
    pm.set_data({"state_sd": np.zeros(4), "shock_sd": 3.0}, model)
    posterior = quick(model).posterior
    assert float(posterior["beta"].std("time").max()) < 1e-12
    np.testing.assert_allclose(posterior["sigma"], 3.0)
    pm.set_data({"y_data": Y.mask(Y > 3).to_numpy()}, model)
    with pytest.raises(ValueError, match=r"missing values.*built with none"):
        quick(model)


@pytest.mark.parametrize("dynamics", ["noncentered", "latent_threshold"])
def test_the_step_method_runs_in_pymc(dynamics):
    with bs.tvp_regression(X, Y, dynamics=dynamics):
        options = {"chains": 1, "random_seed": shifted(0), "compute_convergence_checks": False}
        idata = pm.sample(150, tune=100, step=bs.gibbs_step(), progressbar=False, **options)
    assert mean(idata, "beta")[:, 1].mean() == pytest.approx(-1.0, abs=0.4)
    assert bs.verdicts(idata).loc["x1", "zero"] < 0.05


def test_a_seed_gives_the_same_draws_on_any_cores():
    model = bs.tvp_regression(X, Y, volatility="stochastic")
    one, two = (draws(quick(model, cores=cores), "beta") for cores in (1, 2))
    np.testing.assert_array_equal(one, two)
    assert not np.array_equal(*one)
