"""What ``bs.var`` takes, what it refuses, and how it is run."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pymc as pm
import pytensor
import pytest
import xarray as xr
from pymc.distributions.distribution import support_point

import bayes_shrink as bs
from bayes_shrink._compat import to_groups
from bayes_shrink.inference.blueprint import set_up_gibbs, variable_shape
from bayes_shrink.priors.machinery.lookup import CATALOGUE
from tests.examples import COUNTING, draws, fit, mean, series
from tests.harness.truth import check_truth, moments_of
from tests.marks import thorough
from tests.seeds import generator, shifted

UNSUITED = ["fused_lasso", "g_prior", "dirichlet_process_spike_slab"]
SUITED = [name for name in CATALOGUE if name not in UNSUITED + COUNTING]
TRUE_COEF = 0.5 * np.eye(3) + 0.3 * np.eye(3, k=-1)


# Each of these would compile a sweep that no other test of a VAR needs.
COSTLY = ["elastic_net", "regularized_horseshoe", "group_lasso", "pmom", "pimom", "hyper_pmom"]


@pytest.mark.parametrize("prior", [thorough(x) if x in COSTLY else x for x in SUITED])
def test_every_prior_that_suits_a_matrix_recovers_the_coefficients(prior):
    Y = series(1500).to_numpy()
    for form in ("reduced", "structural"):
        model = bs.var(Y, lags=2, prior=prior, form=form)
        idata = fit(model, draws=100, chains=1, log_likelihood=False)
        assert set(idata.posterior.data_vars) == {
            x.name for x in model.free_RVs + model.deterministics
        }
        assert idata.posterior["coef"].dims == ("chain", "draw", "lag", "equation", "variable")
        # Five standard errors of least squares.
        np.testing.assert_allclose(mean(idata, "coef"), [TRUE_COEF, 0 * TRUE_COEF], atol=0.15)


@pytest.mark.parametrize("prior", SUITED)
def test_pymc_can_start_from_every_prior(prior):
    model = bs.var(series(12, 2), lags=2, prior=prior)
    free = model.free_RVs
    starts = pytensor.function([], list(map(support_point, free)), mode="FAST_COMPILE")()
    assert [x.shape for x in starts] == [variable_shape(model, x) for x in free]
    values = pm.draw(free, random_seed=shifted(0), mode="FAST_COMPILE")
    densities = [pm.logp(x, x, warn_rvs=False).sum() for x in free]
    assert np.isfinite(pytensor.function(free, densities, mode="FAST_COMPILE")(*values)).all()


def test_pymc_can_start_from_jeffreys_prior():
    start = support_point(bs.var(series(12, 2), sigma2_prior=(0, 0))["shock_sd"])
    assert (start.eval(mode="FAST_COMPILE") > np.zeros(2)).all()


@pytest.mark.parametrize(
    ("options", "name", "dims"),
    [
        ({}, "coef_global", ("equation",)),
        ({"share": "lag"}, "coef_global", ("lag",)),
        ({"share": "own_other", "prior": "normal_gamma"}, "coef_global", ("kind",)),
        ({"share": "all", "prior": "lasso"}, "coef_global", ()),
        ({"share": ["own_other", "lag"]}, "coef_global", ("lag", "kind")),
        ({"share": "lag", "prior": "ssvs"}, "coef_group_scale", ("lag",)),
        ({"prior": "minnesota"}, "coef_tightness", ("kind",)),
        (
            {"prior": bs.priors.minnesota(local="horseshoe")},
            "coef_local",
            ("equation", "lag", "variable"),
        ),
    ],
)
def test_global_scales_have_the_dimensions_that_are_shared(options, name, dims):
    assert fit(bs.var(series(), lags=2, **options), draws=5).posterior[name].dims[2:] == dims


def test_a_shared_scale_follows_its_group():
    posterior = fit(bs.var(series(400, 6), lags=2, share=["lag", "own_other"]), draws=300).posterior
    scale = posterior["coef_global"].median(("chain", "draw"))
    assert scale.sel(lag=1, kind="own") > 5 * scale.sel(lag=2).max()


def test_a_shrinkage_prior_on_the_factor_finds_its_zeros():
    Y = pd.DataFrame(generator(0).standard_normal((300, 5)), columns=list("abcde"))
    Y["d"] += Y["b"]
    wide, sparse = (fit(bs.var(Y, covariance_prior=x), draws=500) for x in ("normal", "horseshoe"))
    null = wide.posterior["pair"].to_numpy() != "d ~ b"
    assert mean(sparse, "contemporaneous")[~null] == pytest.approx(1, abs=0.2)
    sizes = [np.mean(draws(idata, "contemporaneous")[..., null] ** 2) for idata in (wide, sparse)]
    assert sizes[1] < sizes[0] / 2


@pytest.mark.parametrize(
    "options",
    [{}, {"form": "structural", "prior": "minnesota"}, {"volatility": "stochastic"}],
)
def test_other_units_give_the_same_fit(options):
    """Powers of two change no rounding, so the draws are the same."""
    Y, scale = series(), np.array([2.0**20, 1.0, 2.0**-20])
    first, second = (fit(bs.var(x, lags=2, **options), draws=20) for x in (Y, Y * scale))
    np.testing.assert_allclose(
        draws(second, "coef"), draws(first, "coef") * scale[:, None] / scale, 1e-6
    )
    np.testing.assert_allclose(draws(second, "sigma"), draws(first, "sigma") * scale, 1e-6)
    for call in (bs.irf, bs.variance_decomposition):
        ours, theirs = (call(x, 3, "long_run").to_numpy() for x in (first, second))
        np.testing.assert_allclose(theirs, ours * (scale[:, None] if call is bs.irf else 1), 1e-5)


def test_levels_with_tiny_changes_give_the_same_posterior():
    Y = series()
    plain, moved = (
        fit(bs.var(Y), draws=2000),
        fit(bs.var(400 + 1e-6 * Y), draws=2000, random_seed=shifted(1)),
    )
    check_truth(moved, {"coef": moments_of(plain, "coef")})


@pytest.mark.parametrize("prior", ["horseshoe", "minnesota"])
def test_the_default_form_does_not_depend_on_the_order(prior):
    Y = series(15)  # so short that the priors matter
    first, second = (fit(bs.var(x, prior=prior), draws=5000) for x in (Y, Y[["c", "a", "b"]]))
    back = second.sel(equation=list("abc"), variable=list("abc"))
    check_truth(back, {name: moments_of(first, name) for name in ("coef", "intercept", "sigma")})


@pytest.mark.parametrize("volatility", ["stochastic", "random_walk"])
@pytest.mark.parametrize("form", ["reduced", "structural"])
def test_volatility_survives_exact_zeros_and_an_outlier(volatility, form):
    Y = series(160)
    Y.iloc[60:100, 2], Y.iloc[140, 0] = 0.0, -30.0
    idata = fit(bs.var(Y, volatility=volatility, form=form), tune=500)
    assert all(np.isfinite(x).all() for x in idata.posterior.data_vars.values())
    assert np.isfinite(idata.log_likelihood["y"]).all()
    sigma = idata.posterior["sigma"].median(("chain", "draw")).to_numpy()
    assert sigma[139, 0] > 3 * np.median(sigma[:, 0])
    assert sigma[80, 2] < np.median(sigma[:50, 2]) / 3


def test_volatility_tracks_a_known_path():
    rng, truth = generator(0), np.exp(np.sin(np.arange(600) / 60))
    idata = fit(bs.var(truth * rng.standard_normal(600), volatility="stochastic"), draws=500)
    low, high = np.quantile(draws(idata, "sigma")[..., 0], [0.025, 0.975], axis=(0, 1))
    assert np.mean((low < truth[1:]) & (truth[1:] < high)) > 0.85
    assert np.median(high / low) < 2.5


@pytest.mark.filterwarnings("ignore:.* are explosive")
@pytest.mark.parametrize("form", ["reduced", "structural"])
@pytest.mark.parametrize(
    "case",
    ["a duplicate", "more lags than dates", "one series", "a perfect fit", "a trend", "Jeffreys"],
)
def test_awkward_data_fit(case, form):
    Y = series(40)
    Y, options = {
        "a duplicate": (Y.assign(d=Y["a"]), {}),
        "more lags than dates": (series(14, 6), {"lags": 4}),
        "one series": (Y["a"], {"lags": 2}),
        "a perfect fit": (Y.assign(d=Y["a"].shift(1, fill_value=0.0)), {}),
        "a trend": (Y.assign(d=np.arange(40)), {"lags": 2}),
        "Jeffreys": (Y, {"sigma2_prior": (0, 0)}),
    }[case]
    idata = fit(bs.var(Y, form=form, **options))
    assert np.isfinite(draws(idata, "coef")).all()
    assert np.isfinite(bs.forecast(idata, 2)).all()
    if case == "a perfect fit":
        assert mean(idata, "coef")[0, 3, 0] == pytest.approx(1, abs=0.02)


def test_kinds_of_table_give_the_same_draws_and_are_left_alone():
    Y = series(30).round(0)
    before, expected = Y.copy(), draws(fit(bs.var(Y), draws=5), "coef")
    polars = pl.DataFrame({"when": [day.date() for day in Y.index], **Y.to_dict("list")})
    kinds = [Y.astype("Int64"), Y.astype("float32"), Y.convert_dtypes(dtype_backend="pyarrow")]
    for data in [*kinds, Y.to_numpy(), Y.to_numpy().tolist(), xr.Dataset.from_dataframe(Y), polars]:
        idata = fit(bs.var(data), draws=5)
        np.testing.assert_array_equal(draws(idata, "coef"), expected)
    assert idata.observed_data["time"][0] == Y.index[1]
    pd.testing.assert_frame_equal(Y, before)


def test_dates_that_no_file_can_hold_become_numbers():
    with pytest.warns(UserWarning, match="rows are numbered"):
        model = bs.var(series(9).set_axis(pd.date_range("1650", periods=9, freq="YS", unit="s")))
    assert list(bs.forecast(fit(model), 2, stable_only=True)["time"]) == [9, 10]


def test_a_ragged_start_is_named_or_dropped():
    Y = series(30)
    Y.iloc[:5, 1] = np.nan
    with pytest.raises(ValueError, match=r"'b' has 5 missing .* 1990-01-01 to 1991-01-01.*'drop'"):
        bs.var(Y, lags=2)
    with pytest.warns(UserWarning, match="Dropped the first 5 of 30 rows"):
        assert len(bs.var(Y, lags=2, missing="drop").coords["time"]) == 23


def test_a_ragged_end_is_nowcast_from_the_series_that_are_in():
    Y = series(200)
    Y["c"] = Y["a"] + 0.05 * generator(1).standard_normal(200)
    ragged = Y.copy()
    ragged.iloc[-2:, 2] = np.nan
    with pytest.warns(UserWarning, match="as unknowns, in 'y_missing': 2, in 'c', from 2039-07-01"):
        idata = fit(bs.var(ragged, form="structural"))
    assert list(idata.posterior["missing"]) == ["c at 2039-07-01", "c at 2039-10-01"]
    assert np.isnan(idata.observed_data["y"][-1, 2])
    paths = bs.forecast(idata, 1, nowcast=True)
    assert list(paths["time"].dt.month) == [7, 10, 1]
    np.testing.assert_allclose(paths.mean(("chain", "draw"))[:2], Y.iloc[-2:], atol=0.2)
    assert (paths.std(("chain", "draw"))[:2, 2] < 0.1).all()
    assert bs.forecast(idata, 0, nowcast=True).sizes["time"] == 2


def test_exogenous_regressors_are_matched_by_date_and_by_name():
    Y = series(200)
    seasons = np.resize(["winter", "spring", "summer", "autumn"], 204)
    exog = pd.DataFrame({"oil": np.sin(np.arange(204)), "season": seasons}, series(204).index)
    Y["a"] += 50 * exog["oil"]
    idata = fit(bs.var(Y, exog=exog[::-1], prior="normal"))
    assert idata.posterior["exog_coef"].sel(equation="a", exogenous="oil").mean() > 10
    whole, rows = (
        bs.forecast(idata, 4, exog=x, random_seed=shifted(0))
        for x in (exog, exog[-4:].reset_index(drop=True)[["season", "oil"]])
    )
    xr.testing.assert_equal(whole, rows)
    for given, message in [
        (None, "Give their values from 2040-01-01 to 2040-10-01"),
        (exog[:-1], "no value of 'oil' for '2040-10-01'"),
        (exog[["oil"]], "exog lacks these columns: 'season'"),
    ]:
        with pytest.raises(ValueError, match=message):
            bs.forecast(idata, 4, exog=given)


def test_a_quarter_is_matched_whichever_day_stands_for_it():
    Y, exog = series(20), series(20, seed=1)["a"].rename("oil")
    ends = Y.set_axis(Y.index + pd.offsets.QuarterEnd())
    model = bs.var(ends, exog=exog.to_period()[1:])
    np.testing.assert_array_equal(model["exog"].get_value()[:, 0], exog[1:])
    assert "exog" not in bs.var(Y, exog=Y[[]]).named_vars


Y = series(20)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (Y, {"lags": 0}, "lags must be at least 1"),
        (Y, {"lags": 19}, "20 usable rows, and lags=19 needs at least 21"),
        (Y, {"form": "structual"}, "Did you mean 'structural'"),
        (Y, {"volatility": "stochastc"}, "Did you mean 'stochastic'"),
        (Y, {"prior": "minesota"}, "Did you mean 'minnesota'"),
        (Y, {"share": "lags"}, "Did you mean 'lag'"),
        (Y, {"lag": 2}, "Did you mean 'lags'"),
        (Y, {"scaling": "conjugate"}, "form='structural'"),
        (Y, {"volatility": "stochastic", "sigma2_prior": (1, 1)}, "for a constant variance"),
        (Y, {"prior": "pmom", "share": "lag"}, "mixture of normals"),
        (Y, {"covariance_prior": "minnesota"}, "covariance_prior must be"),
        (Y, {"covariance_prior": "inverse_wishart", "form": "structural"}, "needs form='reduced'"),
        (Y, {"prior": bs.priors.minnesota(mean={"A": 1})}, "Did you mean 'a'"),
        *((Y, {"prior": name}, "does not suit a matrix") for name in UNSUITED),
        (Y.assign(year=Y.index.year), {}, "'year' looks like part of a date"),
        (Y.assign(one=1.0), {}, "constant: 'one'"),
        (Y.assign(b=np.nan), {}, "no values: 'b'"),
        (Y.assign(b=np.inf), {}, "'b' has 20 infinite"),
        (Y.assign(b="1,5"), {}, "'b' holds text"),
        (Y.reset_index(names="when"), {}, "'when' holds dates.*make it the index"),
        (Y.set_axis(list("aab"), axis=1), {}, "more than one column named 'a'"),
        (Y, {"exog": Y["a"]}, "in both Y and exog"),
        (Y, {"exog": ["a"]}, "not names"),
        (Y, {"exog": np.arange(19)}, "20 rows and exog has 19"),
        (Y, {"exog": pd.Series(np.arange(20))}, "different indexes: exog lacks 1990-04-01"),
        (Y, {"exog": np.ones(20)}, "constant"),
        (
            Y,
            {"exog": np.where(np.arange(20) == 5, np.nan, 1.0)},
            "missing value, in row 1991-04-01",
        ),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bs.var(data, **options)


def test_methods_that_cannot_fit_list_those_that_can():
    with pytest.raises(ValueError, match="These methods can: 'gibbs', 'nuts', 'advi'"):
        bs.sample(bs.var(Y), "cavi")
    with pytest.raises(ValueError, match=r"is for another model"):
        bs.sample(bs.var(Y), algorithm="slice")


def test_a_function_of_ones_own_builds_a_model_for_nuts():
    def laplace(name, *, dims, scale):
        return pm.Laplace(name, 0.0, 0.1 * scale, dims=dims)

    model = bs.var(Y, lags=2, prior=laplace, covariance_prior=laplace)
    coef, shrunk = pm.draw([model["coef"], model["coef_shrunk"]], mode="FAST_COMPILE")
    sd = Y.std().to_numpy()
    np.testing.assert_allclose(coef, shrunk * sd[:, None] / sd)
    with pytest.raises(ValueError, match="no Gibbs update"):
        bs.sample(model)


class Counting(ThreadPoolExecutor):
    """Notes the equations of each task."""

    def __init__(self):
        super().__init__(3)
        self.tasks = set()

    def submit(self, function, sampler, *arguments):
        self.tasks.add(tuple(sampler.data["equations"]))
        return super().submit(function, sampler, *arguments)


@pytest.mark.parametrize(
    ("options", "tasks"),
    [
        ({"form": "structural"}, {(0,), (1,), (2,)}),
        (
            {"form": "structural", "volatility": "stochastic", "share": ["equation", "lag"]},
            {(0,), (1,), (2,)},
        ),
        ({"form": "structural", "share": "lag"}, {(0, 1, 2)}),
        ({}, {(0, 1, 2)}),
    ],
)
def test_independent_equations_are_tasks_and_the_seed_alone_sets_the_draws(options, tasks):
    model = bs.var(series(), lags=2, **options)
    with Counting() as executor:
        pooled = fit(model, executor=executor)
    assert executor.tasks == tasks
    np.testing.assert_array_equal(draws(pooled, "coef"), draws(fit(model, cores=1), "coef"))
    assert not np.array_equal(*draws(pooled, "coef"))


def test_one_chain_spreads_its_equations_over_the_cores(monkeypatch):
    def pool(workers):
        sizes.append(workers)
        return ThreadPoolExecutor(workers)

    sizes = []
    monkeypatch.setattr("bayes_shrink.inference.gibbs.ThreadPoolExecutor", pool)
    fit(bs.var(series(), form="structural"), chains=1, cores=3, draws=5)
    assert sizes == [3]


@pytest.mark.thorough
def test_the_step_method_gives_the_posterior_of_the_equations_run_apart():
    model = bs.var(
        series(), form="structural", covariance_prior="horseshoe", volatility="stochastic"
    )
    with model:
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        idata = pm.sample(
            600, tune=100, chains=2, cores=1, step=bs.gibbs_step(), random_seed=shifted(0), **quiet
        )
    apart = fit(model, draws=3000)
    check_truth(idata, {name: moments_of(apart, name) for name in ("coef", "contemporaneous")})
    assert bs.forecast(idata, 2).shape == (2, 600, 2, 3)


def test_storing_the_main_variables_loses_no_result():
    model = bs.var(series(), lags=2, volatility="stochastic")
    whole, main = fit(model), fit(model, store="main")
    assert {"coef_raw", "coef_local", "volatility_raw"} <= set(whole.posterior) - set(
        main.posterior
    )
    for call in (
        lambda x: bs.forecast(x, 3, random_seed=shifted(0)),
        lambda x: to_groups(x)["log_likelihood"],
    ):
        xr.testing.assert_equal(call(whole), call(main))
    with pytest.raises(MemoryError, match="store='main' would save"):
        bs.sample(model, draws=10**9)


def test_new_data_are_followed_or_refused():
    model, other = bs.var(series(), prior="normal"), series(seed=1).to_numpy()
    pm.set_data({"y_data": other[1:], "y_presample": other[:1]}, model)
    np.testing.assert_array_equal(set_up_gibbs(model).values, other)
    model["y_data"].set_value(other[5:])
    with pytest.raises(ValueError, match="must keep their shapes"):
        fit(model)


def test_prior_predictive_draws_are_whole_paths():
    model = bs.var(Y, prior=bs.priors.minnesota(learn_tightness=False), volatility="stochastic")
    checks = pm.sample_prior_predictive(
        5, model=model, random_seed=shifted(0), compile_kwargs={"mode": "FAST_COMPILE"}
    )
    assert checks.prior_predictive["y"].dims == ("chain", "draw", "time", "variable")
    assert np.isfinite(checks.prior_predictive["y"]).all()
