"""Predictions, corrected intervals, comparisons, backtests and plots of a quantile regression."""

from functools import partial

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.metrics import mean_pinball_loss

import bayes_shrink as bs
from bayes_shrink._compat import from_groups, loo, to_groups
from tests.examples import draws, fit, spreading
from tests.seeds import shifted

pytestmark = pytest.mark.filterwarnings("ignore:WAIC may be", "ignore:LOO may be")

X, Y = spreading(50)
LEVELS = [0.1, 0.45, 0.5, 0.55, 0.9]
FAR = pd.DataFrame({"x2": [1.0, -40.0, 30.0], "x1": [1.0, 9.0, 0.0], "x0": [1.0, -20.0, 0.0]})


@pytest.fixture(scope="module")
def idata():
    return fit(bs.quantile_regression(X, Y, quantiles=LEVELS, prior="normal"))


@pytest.fixture(scope="module")
def shrunk():
    return fit(bs.quantile_regression(X, Y, quantiles=[0.1, 0.5, 0.7]))


def with_lines(idata, tilts):
    """The fit with its draws moved, so that the mean lines of its levels are parallel and in order.

    Each level's slope on x0 then gains its entry of ``tilts``, which turns its line about x0 = 1.
    """
    groups = to_groups(idata)
    posterior = groups["posterior"]
    means, levels = posterior.mean(("chain", "draw")), posterior["quantile"]
    turn = levels.copy(data=tilts)
    beta = posterior["beta"] - means["beta"] + means["beta"].mean("quantile")
    intercept = posterior["intercept"] - means["intercept"] + means["intercept"].mean()
    moved = {
        "beta": beta + turn * (posterior["predictor"] == "x0"),
        "intercept": intercept - turn + levels.copy(data=2 * stats.norm.ppf(levels)),
    }
    return from_groups(groups | {"posterior": posterior.assign(moved)})


@pytest.fixture(scope="module")
def crossing(idata):
    """The median's line crosses both of its neighbours, 0.25 away, within the fitted rows."""
    return with_lines(idata, [0.0, 0.0, 1.0, 0.0, 0.0])


def test_predictions_are_the_conditional_quantiles_by_name(idata):
    found = bs.predict(idata, FAR)
    assert found.dims == ("chain", "draw", "quantile", "obs")
    expected = draws(idata, "intercept")[..., None] + draws(idata, "beta") @ FAR[X.columns].values.T
    np.testing.assert_allclose(found, expected)
    np.testing.assert_allclose(bs.predict(idata.sel(quantile=0.5), FAR), expected[:, :, 2:3])
    assert (found.diff("quantile") < 0).any()
    np.testing.assert_allclose(bs.predict(idata, FAR, noncrossing="rearrange"), np.sort(found, 2))


def test_rodrigues_and_fans_quantiles_never_cross_and_a_row_ignores_the_other_new_ones(crossing):
    found = bs.predict(crossing, FAR, noncrossing="rodrigues_fan")
    assert (found.diff("quantile") >= 0).all()
    assert (found["adjusted_mean"].diff("quantile") >= 0).all()
    assert found["bandwidth"][1] > found["bandwidth"][0]
    alone = bs.predict(crossing, FAR[:1], noncrossing="rodrigues_fan")
    np.testing.assert_allclose(alone, found[..., :1])


def test_their_adjustment_is_a_gaussian_process_on_the_implied_quantiles(crossing):
    found = bs.predict(crossing, noncrossing="rodrigues_fan")
    (bandwidth,), levels = np.unique(found["bandwidth"]), np.array(LEVELS)
    fitted = (bs.predict(crossing).values - Y.mean()) / Y.std(ddof=0)
    scale = draws(crossing, "sigma") / Y.std(ddof=0) / np.sqrt(levels * (1 - levels))

    def smoothed(bandwidth):
        for wanted in levels:
            shift = stats.laplace_asymmetric.ppf(wanted, np.sqrt(levels / (1 - levels)), 0, scale)
            implied = fitted + shift[..., None]
            noise = implied.var(axis=(0, 1)).mean(axis=-1) / scale[..., 0].size
            kernel = 100 * kernels.RBF(bandwidth)
            process = GaussianProcessRegressor(kernel, alpha=noise, optimizer=None)
            process.fit(levels[:, None], implied.mean(axis=(0, 1)))
            yield Y.mean() + Y.std(ddof=0) * process.predict([[wanted]])[0]

    np.testing.assert_allclose(found["adjusted_mean"], list(smoothed(bandwidth)), atol=1e-6)
    assert (np.diff(list(smoothed(bandwidth / 1.13)), axis=0) < 0).any()


def test_quantiles_that_are_in_order_keep_their_means(idata):
    ordered = with_lines(idata, np.zeros(5))
    found = bs.predict(ordered, noncrossing="rodrigues_fan")
    assert not found["bandwidth"].any()
    np.testing.assert_allclose(found["adjusted_mean"], bs.predict(ordered).mean(("chain", "draw")))


@pytest.mark.filterwarnings("ignore:.* lie beyond")
def test_the_correction_gives_the_sandwich_and_keeps_the_mean(idata):
    def pooled(fit, k):
        both = [draws(fit, "intercept")[..., None], draws(fit, "beta")]
        return np.concatenate(both, axis=-1)[:, :, k].reshape(-1, 4)

    before = draws(idata, "beta").copy()
    with pytest.warns(UserWarning, match=r"rows lie beyond the levels 0\.1, 0\.9\."):
        adjusted = bs.adjust_intervals(idata)
    design = np.column_stack([np.ones(len(X)), X])
    for k, level in enumerate(LEVELS):
        old, new, sigma = (
            pooled(idata, k),
            pooled(adjusted, k),
            draws(idata, "sigma")[..., k].mean(),
        )
        bread = np.cov(old.T, ddof=0)
        sandwich = level * (1 - level) / sigma**2 * bread @ design.T @ design @ bread
        np.testing.assert_allclose(np.cov(new.T, ddof=0), sandwich, 1e-7)
        np.testing.assert_allclose(new.mean(axis=0), old.mean(axis=0))
    np.testing.assert_array_equal(draws(idata, "beta"), before)
    assert adjusted.posterior.attrs["approximate"] == 1
    one = bs.adjust_intervals(idata.sel(quantile=0.9))
    np.testing.assert_allclose(draws(one, "beta"), draws(adjusted, "beta")[:, :, -1])
    with pytest.raises(ValueError, match="adjusted already"):
        bs.adjust_intervals(adjusted)
    with pytest.raises(ValueError, match="Compare the fit that it was given"):
        bs.waic(adjusted)
    with pytest.warns(UserWarning, match="too few for the covariances"):
        bs.adjust_intervals(idata.sel(draw=slice(10)))


def test_the_summary_has_a_regressions_rows_under_each_level(shrunk):
    table = bs.summary(shrunk)
    assert table.index.names == ["quantile", "term"]
    assert list(table.loc[0.5].index) == ["intercept", "x0", "x1", "x2", "sigma"]
    assert table.loc[0.5].equals(bs.summary(shrunk.sel(quantile=0.5)))
    own = shrunk.posterior.sel(quantile=0.1, predictor="x2")
    signal = (own["beta"] / own["beta_raw"] / own["sigma"]) ** 2 * 0.09 * 49 * X["x2"].var()
    assert table.loc[0.1, "x2"]["shrinkage"] == pytest.approx((1 / (1 + signal)).mean())
    assert bs.select(shrunk)[0.5] == bs.select(shrunk.sel(quantile=0.5))
    assert len(az.summary(shrunk, var_names=["beta"])) == 9


@pytest.mark.parametrize("ic", ["loo", "waic", "dic"])
def test_fits_are_compared_at_each_level_that_they_share(idata, shrunk, ic):
    fits = {"wide": idata, "shrunk": shrunk}
    table = bs.compare(fits, ic)
    assert table.index.unique("quantile").tolist() == [0.1, 0.5]
    assert table.loc[0.5].equals(bs.compare({k: x.sel(quantile=0.5) for k, x in fits.items()}, ic))
    own = table.loc[0.1, "wide"]
    if ic == "loo":
        assert own["elpd"] == pytest.approx(loo(idata.sel(quantile=0.1))[0].sum())
    elif ic == "waic":
        assert own["elpd"] == bs.waic(idata).loc[0.1, "elpd"]
    else:
        centre, sigma = bs.predict(idata)[:, :, 0].mean(axis=(0, 1)), draws(idata, "sigma")[..., 0]
        density = stats.laplace_asymmetric.logpdf(Y, 1 / 3, centre, sigma.mean() / 0.3)
        assert own["dic"] - 2 * own["p"] == pytest.approx(-2 * density.sum())


def test_what_does_not_apply_is_refused(idata, shrunk):
    mean = fit(bs.regression(X, Y))
    for call, message in [
        (lambda: bs.compare({"a": idata, "b": mean}), "pinball losses"),
        (lambda: bs.compare({"a": idata.sel(quantile=0.9), "b": shrunk}), "share none"),
        (lambda: bs.compare({"a": idata}, "bic"), "from bs.quantile_regression"),
        (lambda: bs.predict(mean, noncrossing="rearrange"), "is for a fit of bs.quantile"),
        (lambda: bs.predict(idata, noncrossing="rodrigues"), "Did you mean 'rodrigues_fan'"),
        (lambda: bs.adjust_intervals(idata.sel(obs=slice(9))), "holds 10 of its 50 rows"),
        (lambda: bs.adjust_intervals(mean), "for a fit of bs.quantile_regression"),
        (lambda: bs.plot.quantile_coefficients(idata.sel(quantile=0.5)), "has one level"),
        (lambda: bs.plot.quantile_fan(idata, along="x9"), "along='x9' is not known"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_plots_show_the_fit(idata):
    axes = bs.plot.quantile_coefficients(idata)
    assert [ax.get_title() for ax in axes] == list(X)
    x, y = axes[1].lines[0].get_data()
    np.testing.assert_allclose([x, y], [LEVELS, np.median(draws(idata, "beta")[..., 1], (0, 1))])
    assert bs.plot.quantile_coefficients(idata, top=1)[0].get_title() == "x0"
    assert len(bs.plot.quantile_coefficients(idata, predictors=["intercept", "x2"])) == 2
    assert len(bs.plot.coefficients(idata).get_legend().get_texts()) == len(LEVELS)

    grid = pd.DataFrame({"x0": [2.0, 0.0, 1.0], "x1": 1.0, "x2": 1.0})
    ax = bs.plot.quantile_fan(idata, grid, noncrossing=None)
    medians = bs.predict(idata, grid.sort_values("x0")).sel(quantile=0.5).mean(("chain", "draw"))
    np.testing.assert_allclose(ax.lines[0].get_data(), [[0, 1, 2], medians])
    assert (ax.get_xlabel(), len(ax.collections)) == ("x0", 2)
    np.testing.assert_array_equal(bs.plot.quantile_fan(idata).lines[1].get_ydata(), Y)
    (line,) = bs.plot.quantile_fan(idata, along="x0", noncrossing=None).lines
    held = X.assign(x1=X["x1"].mean(), x2=X["x2"].mean()).sort_values("x0")
    np.testing.assert_allclose(line.get_ydata(), bs.predict(idata, held)[:, :, 2].mean(axis=(0, 1)))


DATA = X.assign(outcome=Y).set_axis(pd.period_range("2000Q1", periods=len(X), freq="Q"))
MODELS = {
    "levels": partial(bs.quantile_regression, "outcome ~ .", quantiles=[0.1, 0.5], prior="normal"),
    "mean": partial(bs.regression, "outcome ~ .", prior="normal"),
}
backtest = partial(
    bs.backtest,
    data=DATA,
    start=DATA.index[-4],
    steps=2,
    sample={"draws": 400, "tune": 50, "chains": 1},
    random_seed=shifted(0),
    progressbar=False,
)


@pytest.mark.filterwarnings("ignore:.* fits gave warnings")
def test_a_backtest_scores_every_model_by_the_pinball_loss(tmp_path):
    result = backtest(MODELS, folder=tmp_path)
    scores, table = result.scores.sel(step=1, variable="outcome"), result.by_quantile
    for name in ("levels", "mean", "ar"):
        forecast, row = scores["forecast"].sel(model=name, quantile=0.1), table.loc[name, 1].iloc[0]
        assert row["pinball"] == pytest.approx(mean_pinball_loss(Y[-4:], forecast, alpha=0.1))
        assert row["below"] == np.mean(Y[-4:].to_numpy() < forecast)
    assert result.table.loc["levels", 2, "outcome"]["count"] == 3
    overall = result.table.loc["levels", 1, "outcome"]
    assert overall["pinball"] == pytest.approx(table.loc["levels", 1]["pinball"].mean())
    assert np.isnan(overall["rmse"])

    refit = bs.predict(fit(MODELS["levels"](DATA[:-4]), draws=2000), DATA[-4:-3])[..., 0]
    gap = scores["forecast"].sel(model="levels")[0] - refit.mean(("chain", "draw"))
    assert (abs(gap) < refit.std(("chain", "draw")) / 2).all()
    assert backtest(MODELS, folder=tmp_path).scores.identical(result.scores)
    assert len(list(tmp_path.iterdir())) == 8


@pytest.mark.filterwarnings("ignore:.* fits gave warnings")
def test_quantiles_are_scored_on_request():
    result = backtest(MODELS["mean"], quantiles=[0.5, 0.975], benchmark="random_walk")
    walk = result.scores["forecast"].sel(model="random_walk", step=1)[0, 0]
    spread = np.sqrt(np.mean(np.diff(Y[:-4]) ** 2))
    np.testing.assert_allclose(walk, stats.norm(Y.iloc[-5], spread).ppf([0.5, 0.975]))
    with pytest.raises(ValueError, match="No quantiles were scored"):
        _ = backtest(MODELS["mean"]).by_quantile
    with pytest.raises(ValueError, match="none of them is in quantiles="):
        backtest(MODELS, quantiles=0.3)
    with pytest.warns(UserWarning, match="share no level"):
        backtest({"a": MODELS["levels"], "b": partial(MODELS["levels"], quantiles=0.3)})
