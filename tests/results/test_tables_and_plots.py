import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import special

import bayes_shrink as bs
from bayes_shrink._compat import LEGACY
from tests.examples import draws, fit, simulate
from tests.seeds import shifted

X, Y = simulate()
LABELS = ["$a_$ \\b", "gdp/cap", "<b>x</b>", "sigma"]


@pytest.fixture(scope="module")
def fits():
    columns = {"first": ["x0"], "both": ["x0", "x1"], "second": ["x1", "x2"]}
    return {name: fit(bs.regression(X[used], Y), draws=2000) for name, used in columns.items()}


@pytest.mark.each_stack
def test_summary_agrees_with_arviz(fits):
    ours = bs.summary(fits["both"], prob=0.8)
    theirs = az.summary(fits["both"], var_names=["intercept", "beta", "sigma"], round_to=8)
    assert list(ours.index) == ["intercept", "x0", "x1", "sigma"]
    columns = ["mean", "sd", "ess_bulk", "r_hat"]
    order = ["intercept", "beta[x0]", "beta[x1]", "sigma"]
    np.testing.assert_allclose(ours[columns], theirs.loc[order, columns].astype(float), rtol=1e-3)
    interval = np.quantile(draws(fits["both"], "sigma"), [0.1, 0.9])
    np.testing.assert_allclose(ours.loc["sigma", ["lower", "upper"]], interval)
    with pytest.raises(ValueError, match=r"Did you mean 0\.95"):
        bs.summary(fits["both"], prob=95)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_known_values_break_no_summary():
    prior = bs.priors.horseshoe(learn_global=False)
    idata = fit(bs.regression(X, Y, prior=prior, sigma=1.5))
    assert bs.summary(idata).loc["sigma", ["mean", "sd"]].tolist() == [1.5, 0]
    assert az.summary(idata).notna().all(axis=None)
    errors = bs.predict(idata, random_seed=shifted(0)) - bs.predict(idata, kind="mean")
    assert errors.std() == pytest.approx(1.5, rel=4 / np.sqrt(2 * errors.size))


@pytest.mark.each_stack
def test_compare_agrees_with_arviz(fits):
    ours = bs.compare(fits)
    theirs = az.compare(fits, **{} if LEGACY else {"round_to": "none"})
    assert list(ours.index) == list(theirs.index) == ["both", "first", "second"]
    np.testing.assert_allclose(ours["elpd"], theirs["elpd_loo" if LEGACY else "elpd"])
    np.testing.assert_allclose(ours[["se", "dse"]], theirs[["se", "dse"]], rtol=1e-2)
    np.testing.assert_allclose(ours["weight"], theirs["weight"], atol=1e-2)
    np.testing.assert_allclose(ours["elpd_diff"], ours["elpd"].iloc[0] - ours["elpd"], atol=1e-9)


@pytest.mark.filterwarnings("ignore:WAIC may be unreliable")
def test_waic_follows_its_definition(fits):
    pointwise = fits["both"].log_likelihood["y"].to_numpy().reshape(4000, 60)
    p = pointwise.var(axis=0).sum()
    elpd = special.logsumexp(pointwise, axis=0, b=1 / 4000).sum() - p
    assert bs.waic(fits["both"])[["elpd", "p"]].tolist() == pytest.approx([elpd, p])
    assert bs.compare(fits, ic="waic").loc["both", ["rank", "elpd"]].tolist() == pytest.approx(
        [0, elpd]
    )


def test_waic_warns_of_an_influential_row():
    idata = fit(bs.regression(X, Y.mask(Y.index == 0, 30)))
    with pytest.warns(UserWarning, match="WAIC may be unreliable"):
        assert bs.waic(idata)["warning"]


def test_what_cannot_be_compared_is_refused(fits):
    with pytest.raises(ValueError, match="'both' and 'other' were fitted to different data"):
        bs.compare({"both": fits["both"], "other": fit(bs.regression(X, 2 * Y))})
    with pytest.raises(ValueError, match="'bare' has no log-likelihood"):
        bs.compare({"bare": fit(bs.regression(X, Y), log_likelihood=False)})
    with pytest.raises(TypeError, match="dict of named fits"):
        bs.compare(fits["both"])
    with pytest.raises(TypeError, match=r"result of bs\.sample, but got a Model"):
        bs.summary(bs.regression(X, Y))


@pytest.mark.each_stack
@pytest.mark.parametrize("plot", ["plot_trace", "plot_forest"])
def test_arviz_plots_a_fit_directly(fits, plot):
    getattr(az, plot)(fits["both"], var_names=["beta", "sigma"])
    texts = [text.get_text() for text in plt.gcf().findobj(plt.Text)]
    assert any("sigma" in text for text in texts)


def test_the_plot_shows_the_medians_of_the_largest_effects():
    X, y = simulate(60, 50)
    idata = fit(bs.regression(X.assign(x0=X["x0"] * 1000), y))
    ax = plt.subplots()[1]
    assert bs.plot.coefficients(idata, top=2, ax=ax) is ax
    assert [label.get_text() for label in ax.get_yticklabels()] == ["x0", "x1"]
    assert "2 of 50" in ax.get_ylabel()
    medians = np.median(draws(idata, "beta"), axis=(0, 1))[:2]
    np.testing.assert_allclose(ax.lines[-1].get_xdata(), medians)


def test_awkward_labels_stay_text_in_tables_plots_and_files(tmp_path):
    fit(bs.regression(X.set_axis(LABELS, axis=1), Y.rename("$ per $_"))).to_netcdf(
        tmp_path / "a.nc"
    )
    idata = az.from_netcdf(tmp_path / "a.nc")
    table = bs.summary(idata)
    assert list(table.index) == ["intercept", *LABELS, "(sigma)"]
    assert "<b>" not in table.to_html()
    ax = bs.plot.coefficients({"_$x^$": idata, "b": idata}, standardize=True)
    ax.figure.savefig(tmp_path / "a.png")  # read as mathematics, these labels would raise
    assert [label.get_text() for label in ax.get_yticklabels()] == LABELS
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_$x^$", "b"]
