"""The input that notebook users bring, tried on every builder that it can apply to."""

import copy
import re

import numpy as np
import pandas as pd
import polars as pl
import pymc as pm
import pytest
import xarray as xr

import bayes_shrink as bs
from bayes_shrink.engine import sweep
from tests.builders import (
    FACTOR,
    QUANTILE,
    REGRESSION,
    TREATMENT,
    TVP,
    VAR,
    WITH_RESPONSE,
    for_each,
    table,
)
from tests.examples import fit
from tests.seeds import generator, shifted

DATA = table()
OVER_TIME = for_each(TVP, VAR, FACTOR)


def run(builder, data, **options):
    idata = fit(builder(data, **options), draws=40, tune=40)
    assert all(np.isfinite(x).all() for x in idata.posterior.values())
    assert np.isfinite(bs.summary(idata)["mean"]).all()
    return idata


def contents(model):
    return {x.name: x.get_value() for x in model.data_vars}


def assert_same_data(first, second):
    np.testing.assert_equal(contents(first), contents(second))


@for_each()
@pytest.mark.parametrize(("name", "value"), [("flat", 3.5), ("const", 1)])
def test_a_constant_column_is_named_with_the_remedy(builder, name, value):
    with pytest.raises(ValueError, match=f"constant: '{name}'. Drop"):
        builder(DATA.assign(**{name: value}))


@for_each()
def test_duplicates_and_full_sets_of_dummies_fit(builder):
    seasons = pd.get_dummies(generator(0).integers(3, size=len(DATA)), "s", dtype=float)
    run(builder, DATA.assign(twin=DATA["x1"]).join(seasons.set_axis(DATA.index)))


@for_each()
def test_a_known_value_breaks_no_summary(builder):
    known = {"sigma": 0.7} if builder.has_response else {}
    run(builder, DATA, prior=bs.priors.horseshoe(global_scale=0.3, learn_global=False), **known)


@for_each()
@pytest.mark.filterwarnings("ignore:.*rows beyond")
def test_more_predictors_than_rows(builder):
    run(builder, table(14, 30))


def test_more_series_than_rows_need_shrunk_slopes_in_the_structural_form():
    data = table(20, 30)
    with pytest.warns(UserWarning, match="Pass covariance_prior='horseshoe'"):
        VAR(data, form="structural")
    idata = run(VAR, data, form="structural", covariance_prior="horseshoe")
    assert abs(idata.posterior["coef"].mean(("chain", "draw"))).max() < 5


@pytest.mark.each_stack
@for_each()
def test_one_predictor_one_chain_and_one_new_row(builder):
    fewest = {"var": [], "treatment_effect": ["x0", "dose"], "factor_model": ["x0", "dose"]}
    data = DATA[[*fewest.get(builder.name, ["x0"]), "outcome"]]
    idata = fit(builder(data), chains=1)
    assert np.isfinite(bs.summary(idata)["r_hat"]).all()
    assert np.isfinite(builder.ahead(idata, data.tail(1))).all()
    assert np.isfinite(bs.waic(idata.sel(chain=0))["elpd"]).all()


@for_each()
def test_a_perfect_fit(builder):
    source = DATA["x0"].shift(fill_value=0.0) if builder is VAR else DATA["x0"]
    data = DATA.assign(outcome=1 + 2 * source)
    posterior = fit(builder(data), tune=300).posterior
    name, dim = ("noise_sd", "variable") if builder is FACTOR else ("sigma", "equation")
    sigma = posterior[name].sel({dim: "outcome"}) if dim in posterior.dims else posterior[name]
    assert np.isfinite(sigma).all()
    assert 0 < sigma.median() < 0.25 * data["outcome"].std()


@for_each(REGRESSION, TREATMENT)
def test_model_search_gives_singular_models_no_weight(builder):
    naive = {"approach": "naive"} if builder is TREATMENT else {}
    included = run(builder, DATA.assign(twin=DATA["x0"]), prior="g_prior", **naive).posterior
    assert included["beta_included"].sel(predictor=["x0", "twin"]).sum("predictor").max() == 1


@WITH_RESPONSE
def test_kept_columns_are_always_in_and_leave_the_prior_size_alone(builder):
    def expected_share(model):
        name = next(x for x in model.named_vars if "beta" in x and x.endswith("_inclusion"))
        return [x.eval(mode="FAST_COMPILE") for x in model[name].owner.inputs[-2:]]

    data, options = table(others=14), {"prior": "spike_slab"}
    idata = run(builder, data, keep=["x1", "x2"], **options)
    chances = pd.DataFrame(bs.inclusion_probabilities(idata))
    chances = chances if "x1" in chances else chances.T
    assert (chances[["x1", "x2"]] == 1).all(axis=None)
    np.testing.assert_equal(
        expected_share(builder(data, keep=["x1", "x2"], **options)),
        expected_share(builder(data.drop(columns=["x1", "x2"]), **options)),
    )


@for_each()
@pytest.mark.filterwarnings("ignore:.*rows beyond")
def test_the_default_does_not_expect_half_of_many_predictors_to_matter(builder):
    model = builder(table(30, 60), prior="spike_slab")
    shares = [rv for rv in model.free_RVs if rv.name.endswith("_inclusion")]
    assert shares
    for draws in pm.draw(shares, 200, random_seed=shifted(0), mode="FAST_COMPILE"):
        assert draws.mean() < 0.15  # 5 in 60 are expected


@for_each(REGRESSION, QUANTILE, TREATMENT, TVP, FACTOR)
def test_new_rows_are_matched_by_name(builder):
    data = DATA.assign(region=np.resize(["north", "south"], len(DATA)))
    data = data if builder.has_response else DATA
    idata, rows = run(builder, data), data.tail(3)
    mixed = rows[rows.columns[::-1]].assign(extra=1.0)
    xr.testing.assert_equal(builder.ahead(idata, mixed), builder.ahead(idata, rows))
    with pytest.raises(ValueError, match="'x1'"):
        builder.ahead(idata, rows.drop(columns="x1"))
    if builder.has_response:
        with pytest.raises(ValueError, match="'east'"):
            builder.ahead(idata, rows.assign(region="east"))


def test_future_exogenous_regressors_are_matched_by_name():
    exog = DATA[["x0", "x1"]].assign(region=np.resize(["north", "south"], len(DATA)))
    idata, rows = (
        run(VAR, DATA[["dose", "outcome"]], exog=exog),
        exog.tail(2).reset_index(drop=True),
    )

    def ahead(rows):
        return bs.forecast(idata, 2, exog=rows, random_seed=shifted(0))

    xr.testing.assert_equal(ahead(rows[rows.columns[::-1]].assign(extra=1.0)), ahead(rows))
    for wrong, name in ((rows.drop(columns="x1"), "'x1'"), (rows.assign(region="east"), "'east'")):
        with pytest.raises(ValueError, match=name):
            ahead(wrong)


@for_each(REGRESSION, QUANTILE, TREATMENT, TVP, VAR)
def test_rows_are_never_matched_by_position_in_silence(builder):
    def build(X, y):
        return builder.build(X, exog=y) if builder is VAR else builder.build(X, y)

    X, y = REGRESSION.split(DATA.drop(columns="x0"))
    with pytest.raises(ValueError, match="different indexes"):
        build(X, y.shift(4, freq="QS"))
    with pytest.raises(ValueError, match=r"60 rows and \w+ has 59"):
        build(X, y.to_numpy()[1:])


@for_each()
@pytest.mark.parametrize("value", [np.nan, pd.NA, np.inf, -np.inf])
def test_a_missing_or_infinite_value_is_located(builder, value):
    data = DATA.astype("Float64" if value is pd.NA else float)
    data.loc[["1995-04-01", "1999-01-01"], "x1"] = value
    with pytest.raises(ValueError, match=r"'x1' has 2 (missing|infinite).*1995-04-01"):
        builder(data, missing="raise")


@for_each()
def test_dropping_says_how_many_rows_went(builder):
    data = DATA.copy()
    data.iloc[:2, 1] = np.nan
    with pytest.warns(UserWarning, match="Dropped (the first )?2 of 60 rows"):
        model = builder(data, missing="drop")
    assert_same_data(model, builder(DATA.iloc[2:]))


@for_each()
@pytest.mark.parametrize("text", ["1,5", "1,234.5", ".", "n/a", "12%"])
def test_numbers_read_as_text_are_refused(builder, text):
    data = DATA.assign(x1=DATA["x1"].round(2).astype(str))
    data.iloc[7, 1] = text
    with pytest.raises(ValueError, match=r"(?s)'x1'.*(to_numeric|na_values|decimal=)"):
        builder(data)


@for_each()
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("when", DATA.index),
        ("when", DATA.index.strftime("%Y-%m-%d")),
        ("firm_id", np.arange(60) + 1000),
        ("person", [f"p{k}" for k in range(60)]),
    ],
)
def test_a_date_or_id_column_is_refused(builder, name, values):
    with pytest.raises(ValueError, match=f"(?s)'{name}'.*([Dd]rop|index)"):
        builder(DATA.assign(**{name: values}))


WHOLE = (4 * DATA).round().assign(x2=DATA["x2"] > 0).astype(float).reset_index(drop=True)
KINDS = {
    "boolean and integer": WHOLE.astype({"x2": bool, "x0": int}),
    "float32": WHOLE.astype("float32"),
    "nullable": WHOLE.astype({"x2": "boolean", "x0": "Int64", "outcome": "Float64"}),
    "Arrow": WHOLE.convert_dtypes(dtype_backend="pyarrow"),
    "Polars": pl.from_pandas(WHOLE),
    "lists": WHOLE.to_dict("list"),
}


@for_each()
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_table_gives_the_same_data_and_is_left_unchanged(builder, kind):
    data, before = KINDS[kind], copy.deepcopy(KINDS[kind])
    model = builder.build("outcome ~ .", data) if builder.has_response else builder.build(data)
    assert_same_data(model, builder(WHOLE))
    assert data == before if isinstance(data, dict) else data.equals(before)


@WITH_RESPONSE
def test_categories_and_a_response_in_a_frame(builder):
    X, y = builder.split(DATA)
    X = X.assign(size=pd.Categorical(np.resize(["s", "l"], len(X)), ["s", "l"]))
    model = builder.build(X, y.to_frame())
    assert "size[T.l]" in model.coords["predictor"]
    assert_same_data(model, builder.build(X.assign(size=X["size"] == "l"), y))


@for_each(VAR, FACTOR)
def test_a_series_of_categories_is_refused(builder):
    with pytest.raises(ValueError, match="'size'"):
        builder(DATA.assign(size=pd.Categorical(np.resize(["s", "l"], len(DATA)))))


@for_each()
def test_names_may_be_numbers_or_any_text_but_not_repeated(builder):
    model = builder(DATA.rename(columns={"x0": 7, "x1": "größe"}))
    assert {"7", "größe"} < set(model.coords["predictor" if builder.has_response else "variable"])
    with pytest.raises(ValueError, match=r"(?s)(?=.*'x0').*(repeat|more than once|same name)"):
        builder(DATA.rename(columns={"x1": "x0"}))


@OVER_TIME
@pytest.mark.parametrize(
    ("data", "fault"),
    [
        (DATA[::-1], "oldest first|descend|back"),
        (pd.concat([DATA[:9], DATA[8:]]), "1992-01-01"),
        (DATA.drop(DATA.index[8]), "1991-10-01.*1992-04-01|1992-01-01"),
    ],
    ids=["descending", "repeated", "gap"],
)
def test_dates_out_of_step_are_named(builder, data, fault):
    with pytest.raises(ValueError, match=fault):
        builder(data, volatility="stochastic")


@for_each(TVP, VAR)
@pytest.mark.parametrize(
    ("index", "following"),
    [
        (DATA.index.to_period(), pd.to_datetime(["2005-01-01", "2005-04-01"])),
        (
            pd.date_range("2000", periods=60, freq="ME"),
            pd.to_datetime(["2005-01-31", "2005-02-28"]),
        ),
        (pd.RangeIndex(60), [60, 61]),
    ],
    ids=["periods", "month ends", "no dates"],
)
def test_forecasts_continue_the_index(builder, index, following):
    data = DATA.set_axis(index)
    assert list(builder.ahead(run(builder, data), data.tail(2)).get_index("time")) == list(
        following
    )


@OVER_TIME
def test_a_ragged_end_is_unknown_and_a_ragged_start_is_that_or_named(builder):
    late, early = DATA.copy(), DATA.copy()
    late.iloc[-2:, -1] = early.iloc[:2, -1] = np.nan
    with pytest.warns(UserWarning, match="as unknowns"):
        assert run(builder, late).posterior["y_missing"].shape[2:] == (2,)
    with pytest.raises(ValueError, match=r"'outcome' has 2 missing.*missing='unknown'"):
        builder(late, missing="raise")
    if builder is VAR:
        with pytest.raises(ValueError, match=r"'outcome'.*1990-01-01 to 1990-04-01"):
            builder(early)
    else:
        with pytest.warns(UserWarning, match="as unknowns"):
            run(builder, early)


@OVER_TIME
def test_zeros_and_outliers_under_stochastic_volatility(builder):
    data = DATA.copy()
    data.iloc[10:20, -1], data.iloc[45, -1] = 0.0, 60.0
    small, large = (run(builder, unit * data, volatility="stochastic") for unit in (1, 2.0**20))
    name = "noise_sd" if builder is FACTOR else "sigma"
    # A power of two changes no digit, so the first draws are the same.
    xr.testing.assert_allclose(2.0**20 * small.posterior[name], large.posterior[name], rtol=1e-3)


@for_each()
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"prior": "horshoe"}, ValueError, "Did you mean 'horseshoe'?"),
        ({"priors": "lasso"}, TypeError, "Did you mean 'prior'?"),
        ({"missing": "dorp"}, ValueError, "Did you mean 'drop'?"),
        ({"standardise": False}, TypeError, "Did you mean 'standardize'?"),
        ({"intercept": "False"}, TypeError, "True or False"),
        ({"sigma2_prior": (1, -1)}, ValueError, "sigma2_prior must be"),
    ],
)
def test_a_bad_option_is_refused_before_compiling(builder, options, error, message, monkeypatch):
    monkeypatch.setattr(sweep.Sampler, "compile", None)
    with pytest.raises(error, match=re.escape(message)):
        builder(DATA, **options)


@WITH_RESPONSE
@pytest.mark.parametrize("sigma", [0, -1.0])
def test_a_scale_must_be_positive(builder, sigma):
    with pytest.raises(ValueError, match="sigma must be positive"):
        builder(DATA, sigma=sigma)


def test_a_quantile_of_50_gets_the_nearest_valid_choice():
    with pytest.raises(ValueError, match=r"0\.5"):
        QUANTILE(DATA, quantiles=50)


@WITH_RESPONSE
@pytest.mark.parametrize(
    ("term", "remedy"),
    [("x0^2", "write I(x0**2)"), ("I(x0^2)", "with **, not ^"), ("factor(x1)", "write C()")],
)
def test_habits_from_r_get_their_remedy(builder, term, remedy):
    with pytest.raises(ValueError, match=re.escape(remedy)):
        builder.build(f"outcome ~ dose + x0 + {term}", DATA)
    assert "x0:x1" in builder.build("outcome ~ dose + (x0 + x1)^2", DATA).coords["predictor"]


def test_a_burn_in_a_path_and_a_bad_seed_get_their_remedy():
    with pytest.raises(TypeError, match="Did you mean 'tune'"):
        bs.sample(REGRESSION(DATA), burnin=10)
    with pytest.raises(TypeError, match=r"az\.from_netcdf"):
        bs.summary("fit.nc")
    for builder, function in ((REGRESSION, bs.predict), (FACTOR, bs.factor_scores)):
        kind = "draws" if builder is FACTOR else "response"
        with pytest.raises(ValueError, match="random_seed must be"):
            function(run(builder, DATA), DATA, kind, random_seed=1.5)
