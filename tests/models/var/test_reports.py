"""A VAR's tables and plots."""

import io

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayes_shrink as bs
from tests.examples import draws, fit, mean, series

NAMES = ["$a_{$", "_b/c", "<b>é"]


@pytest.fixture(scope="module")
def idata(tmp_path_factory):
    """With awkward labels, and read from a file."""
    Y, path = series(150).set_axis(NAMES, axis=1), tmp_path_factory.mktemp("var") / "fit.nc"
    fit(bs.var(Y, lags=2, prior="spike_slab", volatility="stochastic")).to_netcdf(path)
    return az.from_netcdf(path)


def test_the_summary_has_a_row_for_each_term_of_each_equation(idata):
    table = bs.summary(idata)
    assert list(table.loc[NAMES[1]].index[:3]) == ["intercept", "L1.$a_{$", "L1._b/c"]
    row = table.loc[NAMES[1], "L1.$a_{$"]
    assert row["mean"] == pytest.approx(mean(idata, "coef")[0, 1, 0])
    assert row["inclusion"] == bs.inclusion_probabilities(idata)[NAMES[1], "L1.$a_{$"]
    assert table.loc[NAMES[0], "L2._b/c"]["inclusion"] < 0.5
    plain = fit(bs.var(series(), exog=np.arange(80)))
    assert list(bs.summary(plain).loc["c"].index[-2:]) == ["x0", "sigma"]
    assert bs.summary(plain).loc["c", "sigma"]["mean"] == pytest.approx(mean(plain, "sigma")[2])


@pytest.mark.filterwarnings("ignore:WAIC may be")
@pytest.mark.parametrize("ic", ["loo", "waic", "dic"])
def test_comparison_prefers_the_model_with_dynamics(ic):
    priors = {"none": bs.priors.normal(sd=1e-4), "wide": "normal"}
    fits = {name: fit(bs.var(series(300), prior=x), draws=1000) for name, x in priors.items()}
    table = bs.compare(fits, ic)
    assert list(table.index) == ["wide", "none"]
    np.testing.assert_allclose(table["p"], [18, 9], rtol=0.15)  # the numbers of parameters
    with pytest.raises(ValueError, match="fewer lags must start"):
        bs.compare(fits | {"longer": fit(bs.var(series(300), lags=2))}, ic)


@pytest.mark.each_stack
def test_arviz_summarises_and_compares_a_fit(idata):
    table = az.summary(idata, var_names=["coef", "intercept"], round_to="none")
    row = table.loc[f"coef[1, {NAMES[1]}, {NAMES[0]}]"]
    assert row["mean"] == pytest.approx(mean(idata, "coef")[0, 1, 0])
    orders = {name: fit(bs.var(series()[list(name)]), draws=1000) for name in ("abc", "cab")}
    assert bs.compare(orders)["elpd_diff"].max() < 1


def test_a_fan_shows_the_data_and_the_quantiles_of_the_forecast(idata):
    paths = bs.forecast(idata, 5)
    axes = bs.plot.forecast(idata, paths, history=10, probs=[0.8])
    assert [ax.get_title() for ax in axes] == NAMES
    assert bs.plot.forecast(idata, paths.sel(variable=NAMES[2])).size == 1
    (median, data), (band,) = axes[1].lines, axes[1].collections
    np.testing.assert_allclose(data.get_ydata(), series(150)["b"][-10:])
    np.testing.assert_allclose(median.get_ydata()[1:], paths.median(("chain", "draw"))[:, 1])
    top = paths.quantile(0.9, ("chain", "draw"))[:, 1].max()
    assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(max(top, data.get_ydata()[-1]))


def test_the_grid_has_responses_in_rows_and_shocks_in_columns(idata):
    responses = bs.irf(idata, 6)
    axes = bs.plot.irf(responses, shocks=NAMES[:2])
    assert axes.shape == (3, 2)
    np.testing.assert_allclose(
        axes[2, 1].lines[1].get_ydata(), responses.median(("chain", "draw"))[:, 2, 1]
    )
    assert bs.plot.irf(responses.sel(shock=NAMES[0])).shape == (3, 1)


def test_the_heat_map_and_the_volatility_show_the_posterior(idata):
    image = bs.plot.heat_map(idata, "mean").images[0].get_array()
    np.testing.assert_allclose(image, np.hstack(list(mean(idata, "coef"))), atol=1e-12)
    ax = plt.subplots()[1]
    bs.plot.volatility(idata, variables=NAMES[2], ax=ax)
    np.testing.assert_allclose(
        ax.lines[0].get_ydata(), np.median(draws(idata, "sigma"), (0, 1))[:, 2]
    )


@pytest.mark.parametrize("name", ["forecast", "irf", "heat_map", "volatility"])
def test_labels_stay_text(idata, name):
    figure = np.ravel(getattr(bs.plot, name)(idata))[0].figure
    figure.savefig(io.BytesIO())  # an unbalanced formula would raise
    assert any(NAMES[0] in text.get_text() for text in figure.findobj(plt.Text))


def test_plots_name_what_they_cannot_show(idata):
    with pytest.raises(ValueError, match="constant volatility"):
        bs.plot.volatility(fit(bs.var(series())))
    with pytest.raises(ValueError, match="3 panels, and ax= holds 1"):
        bs.plot.forecast(idata, ax=plt.subplots()[1])
    with pytest.raises(ValueError, match=r"result of bs\.irf, with its draws"):
        bs.plot.irf(bs.irf(idata, 2).mean("draw"))
