"""Covariances, shares, scores, tables and plots of a factor model's fit."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayes_shrink as bs
from tests.examples import draws, fit, mean, series, sparse_factors
from tests.harness import critical_z
from tests.seeds import shifted

pytestmark = pytest.mark.filterwarnings("ignore:Treating missing", "ignore:n_factors=")
Y = sparse_factors(120, 10)[0].rename(columns={"s0": "$a_b$ <b>/"})
Y.index = pd.period_range("1990Q1", periods=120, freq="Q")
ALL = ["f1", "f2", "f3", "f4"]


@pytest.fixture(scope="module")
def idata():
    return fit(bs.factor_model(Y, n_factors=4, prior="indian_buffet"))


@pytest.fixture(scope="module")
def changing():
    return fit(bs.factor_model(Y, n_factors=2, volatility="stochastic"), draws=40)


def test_the_covariance_is_that_of_the_loadings_and_the_noise(idata):
    loadings, noise = draws(idata, "loadings"), draws(idata, "noise_sd")
    result = bs.covariance(idata)
    assert result.dims == ("chain", "draw", "variable", "variable_")
    np.testing.assert_allclose(result, loadings @ loadings.mT + noise[..., None] ** 2 * np.eye(10))
    pair = bs.covariance(idata, correlation=True, variables=["s4", "s2"])
    expected = result[..., 4, 2] / np.sqrt(result[..., 4, 4].data * result[..., 2, 2].data)
    np.testing.assert_allclose(pair.sel(variable="s4", variable_="s2"), expected)


def test_a_var_has_correlations_too():
    idata = fit(bs.var(series()), draws=20)
    whole = bs.covariance(idata).to_numpy()
    ours = bs.covariance(idata, correlation=True, variables=["c", "a"])[..., 0, 1]
    np.testing.assert_allclose(
        ours, whole[..., 2, 0] / np.sqrt(whole[..., 2, 2] * whole[..., 0, 0])
    )


@pytest.mark.parametrize(("at", "row"), [(None, -1), ("1990Q3", 2), (Y.index[5], 5)])
def test_a_changing_covariance_is_that_of_a_date(changing, at, row):
    loadings = draws(changing, "loadings") * draws(changing, "factor_sd")[:, :, row, None]
    noise = draws(changing, "noise_sd")[:, :, row, :, None] ** 2 * np.eye(10)
    np.testing.assert_allclose(bs.covariance(changing, at=at), loadings @ loadings.mT + noise)


def test_the_shares_add_up_to_one_less_the_uniqueness(idata):
    variances = np.diagonal(bs.covariance(idata), axis1=2, axis2=3)
    unique = np.mean(draws(idata, "noise_sd") ** 2 / variances, axis=(0, 1))
    each, factors = bs.variance_explained(idata, "variable"), bs.variance_explained(idata)
    np.testing.assert_allclose(each["mean"], 1 - unique)
    np.testing.assert_allclose(each.loc[:, "f1":].sum(axis=1), each["mean"])
    np.testing.assert_allclose(factors["mean"], [*each.loc[:, "f1":].mean(), 1 - unique.mean()])
    first, second, *spare = factors["mean"][:-1]  # the data have two factors
    assert first > second > max(spare)
    assert (factors["lower"] <= factors["upper"]).all()


def test_scores_are_the_regression_of_the_factors_on_what_was_seen(idata):
    new = Y.tail(2).assign(s3=np.nan, extra="text").iloc[:, ::-1]
    seen, expected = Y.columns != "s3", 0.0
    pooled = (
        draws(idata, name).reshape(400, 10, -1)[:, seen]
        for name in ("loadings", "noise_sd", "intercept")
    )
    for loadings, noise, intercept in zip(*pooled, strict=True):
        gain = np.linalg.solve(loadings @ loadings.T + noise**2 * np.eye(9), loadings)
        expected += (Y.tail(2).to_numpy()[:, seen] - intercept.T) @ gain / 400
    scores = bs.factor_scores(idata, new, factors=ALL)
    np.testing.assert_allclose(scores, expected, atol=1e-10)
    assert scores.index.equals(new.index)
    sampled = bs.factor_scores(idata, new, "draws", factors=ALL, random_seed=shifted(0))
    errors = (sampled.mean(("chain", "draw")) - expected) / sampled.std(("chain", "draw"))
    assert np.abs(errors).max() < critical_z(8) / np.sqrt(400)


def test_one_row_an_array_and_the_fitted_rows_score_alike(idata):
    fitted = bs.factor_scores(idata).to_numpy()
    for new in (Y.iloc[0], Y.to_numpy()[0], Y.head(1), Y.iloc[0].to_dict()):
        np.testing.assert_allclose(bs.factor_scores(idata, new), fitted[:1], atol=1e-10)
    np.testing.assert_array_equal(
        bs.factor_scores(idata, kind="draws"), draws(idata, "factors")[..., :2]
    )


def test_scores_feed_a_var_and_a_regression(idata, changing):
    scores = bs.factor_scores(idata)
    paths = bs.forecast(fit(bs.var(scores.join(Y["s9"])), draws=20), 2)
    assert paths["time"].to_numpy()[0] == np.datetime64("2020-01-01")
    slopes = mean(fit(bs.regression(scores, Y["s9"], prior="normal")), "beta")
    np.testing.assert_allclose(slopes, mean(idata, "loadings")[9, :2], atol=0.25)
    assert bs.factor_scores(changing, Y).corrwith(bs.factor_scores(changing)).min() > 0.98


DAYS = pd.date_range("2000-03-01", periods=120, name="date")


@pytest.mark.parametrize(
    "index",
    [
        Y.index,
        DAYS,
        DAYS.tz_localize("Europe/Berlin"),
        pd.Index(DAYS.date),
        pd.Index(range(5, 125)),
    ],
)
@pytest.mark.parametrize("volatility", ["constant", "stochastic"])
def test_saved_scores_have_the_index_of_the_data(index, volatility, tmp_path):
    model = bs.factor_model(Y.set_axis(index), n_factors=2, volatility=volatility)
    fit(model, draws=2, tune=2).to_netcdf(tmp_path / "fit.nc")
    ours = bs.factor_scores(az.from_netcdf(tmp_path / "fit.nc")).index
    assert ours.equals(index)
    assert ours.name == index.name


def test_an_index_that_cannot_be_kept_gives_a_warning():
    repeated = Y.set_axis(np.arange(120) // 2)
    idata = fit(bs.factor_model(repeated, n_factors=2), draws=2)
    with pytest.warns(UserWarning, match="a join would go wrong"):
        bs.factor_scores(idata)
    assert bs.factor_scores(idata, repeated).index.equals(repeated.index)


def test_tables(idata, changing):
    table, chances = bs.summary(idata), bs.inclusion_probabilities(idata)
    assert table.loc[("s3", "f2"), "mean"] == pytest.approx(mean(idata, "loadings")[3, 1])
    assert table.loc[("s3", "f2"), "inclusion"] == chances.loc["s3", "f2"]
    np.testing.assert_allclose(chances, np.mean(draws(idata, "loadings") != 0, axis=(0, 1)))
    assert list(bs.summary(changing).loc["s1"].index) == ["intercept", "f1", "f2", "noise_sd"]
    assert bs.n_factors(idata)[2] == np.mean(draws(idata, "n_factors") == 2) > 0.5
    assert bs.n_factors(idata).sum() == pytest.approx(1)


def test_a_saved_or_thinned_fit_works(idata, tmp_path):
    idata.to_netcdf(tmp_path / "fit.nc")
    saved = az.from_netcdf(tmp_path / "fit.nc")
    for use in (bs.summary, bs.factor_scores, bs.variance_explained):
        pd.testing.assert_frame_equal(use(saved), use(idata))
    assert bs.covariance(idata.sel(chain=1, draw=slice(None, None, 10))).shape == (1, 20, 10, 10)


def test_plots(idata, changing):
    ax = bs.plot.loadings(idata, "mean")
    np.testing.assert_allclose(ax.images[0].get_array(), mean(idata, "loadings"))
    assert [x.get_text() for x in ax.get_yticklabels()] == list(Y)
    ax.figure.canvas.draw()
    grouped = np.abs(bs.plot.loadings(idata, sort=True).images[0].get_array()).argmax(axis=1)
    assert np.all(np.diff(grouped) >= 0)
    for ax in (bs.plot.heat_map(idata, "inclusion"), bs.plot.inclusion_probabilities(idata)):
        np.testing.assert_allclose(ax.images[0].get_array(), bs.inclusion_probabilities(idata))

    paths = bs.plot.factors(idata)
    assert [ax.get_title() for ax in paths] == ["f1", "f2"]
    np.testing.assert_allclose(
        paths[1].lines[0].get_ydata(), np.median(draws(idata, "factors")[..., 1], (0, 1))
    )
    own = plt.subplots()[1]
    assert bs.plot.factors(idata, factors="f3", ax=own)[0] is own
    assert [bar.get_height() for bar in bs.plot.n_factors(idata).patches] == list(
        bs.n_factors(idata)
    )
    assert [ax.get_ylabel() for ax in bs.plot.volatility(changing)] == ["Factor sd"] * 2
    assert bs.plot.volatility(changing, variables="s4")[0].get_ylabel() == "Error sd"


def test_without_identification_only_what_needs_no_labels_is_given():
    idata = fit(bs.factor_model(Y, n_factors=2, identification="none"), draws=30)
    assert np.isfinite(bs.covariance(idata)).all()
    assert bs.n_factors(idata).idxmax() == 2
    assert list(bs.variance_explained(idata, "variable")) == ["mean", "lower", "upper"]
    assert list(bs.summary(idata).loc["s1"].index) == ["intercept", "noise_sd"]
    for use in (bs.factor_scores, bs.variance_explained, bs.plot.loadings, bs.plot.factors):
        with pytest.raises(ValueError, match="identification='none'"):
            use(idata)


def test_mistakes_are_named(idata, changing):
    calls = {
        "lacks these columns: 's3'": lambda: bs.factor_scores(idata, Y.drop(columns="s3")),
        "'s3' has 120 infinite": lambda: bs.factor_scores(idata, Y.assign(s3=np.inf)),
        "does not name one row": lambda: bs.covariance(changing, at="1990"),
        "lacks some of its series": lambda: bs.covariance(idata.sel(variable=["s1", "s2"])),
        "Use bs.factor_scores": lambda: bs.forecast(idata, 2),
        "constant volatility": lambda: bs.plot.volatility(idata),
        "no inclusion indicators": lambda: bs.plot.loadings(changing, "inclusion"),
        "for a fit of bs.factor_model": lambda: bs.n_factors(fit(bs.var(series()), draws=5)),
    }
    for message, call in calls.items():
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(TypeError, match="no dynamics"):
        bs.backtest(lambda past: bs.factor_model(past, n_factors=1), series(), progressbar=False)
