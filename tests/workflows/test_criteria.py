"""DIC, BIC and extended BIC."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import bayes_shrink as bs
from tests.examples import draws, fit, simulate, solve


def least_squares_bic(X, y):
    rss, n = np.linalg.lstsq(X.assign(one=1), y)[1].item(), len(y)
    return n * (np.log(2 * np.pi * rss / n) + 1) + (X.shape[1] + 2) * np.log(n)


def test_bic_scores_the_predictors_that_each_fit_selects():
    X, y = simulate(80, 10, clean=True)
    X *= np.logspace(-3, 6, 10)
    fits = {
        "all": solve(bs.regression(X, y, prior="normal"), "exact", log_likelihood=False),
        "median": solve(bs.regression(X, y, prior="g_prior", keep="x9"), "exact"),
        "mode": solve(bs.regression(X, y, prior="ssvs"), "em"),
    }
    bic = bs.compare(fits, "bic")
    expected = [
        least_squares_bic(x / x.std(), y) for x in (X[["x0", "x1"]], X[["x0", "x1", "x9"]], X)
    ]
    assert list(bic.index) == ["mode", "median", "all"]
    assert bic[["rank", "p"]].to_numpy().tolist() == [[0, 4], [1, 5], [2, 12]]
    np.testing.assert_allclose(bic["bic"], expected)
    np.testing.assert_allclose(bic["weight"] / bic["weight"].iloc[0], np.exp(-bic["bic_diff"] / 2))

    extra = np.log([math.comb(10, 2), math.comb(10, 2), 1])
    for gamma, options in ((1, {}), (0.5, {"ebic_gamma": 0.5})):
        found = bs.compare(fits, "ebic", **options)["ebic"][bic.index]
        np.testing.assert_allclose(found, expected + 2 * gamma * extra)


def test_the_same_predictors_tie_whatever_they_were_chosen_from():
    X, y = simulate(40, 60, noise=0.5, clean=True)
    fits = {
        "search": fit(bs.regression(X, y, prior="g_prior")),
        "refit": solve(bs.regression(X[["x0", "x1"]], y, prior="normal"), "exact"),
    }
    np.testing.assert_allclose(bs.compare(fits, "ebic")["ebic_diff"], 0, atol=1e-9)


def test_bic_of_the_other_families():
    X, y = simulate(120, 2, noise=2.0)
    logistic = fit(bs.regression(X, y > 1, prior="normal", family="logistic"))
    signed = np.where(y > 1, 1, -1)[:, None] * X.assign(one=1).to_numpy()
    best = optimize.minimize(lambda x: np.logaddexp(0, -signed @ x).sum(), np.zeros(3))
    expected = 2 * best.fun + 3 * np.log(120)
    np.testing.assert_allclose(bs.compare({"a": logistic}, "bic")["bic"], expected)

    y[:4] += 30
    best = optimize.minimize(
        lambda x: -stats.t.logpdf(y, np.exp(x[0]), x[2] + X @ x[3:], np.exp(x[1])).sum(), np.ones(5)
    )
    found = bs.compare({"a": fit(bs.regression(X, y, prior="normal", family="student_t"))}, "bic")
    np.testing.assert_allclose(found["bic"], 2 * best.fun + 5 * np.log(120))


def test_dic_counts_the_trace_of_the_hat_matrix():
    X, y = simulate(40, 12, rho=0.7)
    options = {"intercept": False, "standardize": False, "sigma": 1.0}
    fits = {
        sd: solve(
            bs.regression(X, y, prior=bs.priors.normal(sd=sd), **options), "exact", draws=10_000
        )
        for sd in (0.05, 1.0)
    }
    table, X = bs.compare(fits, "dic"), X.to_numpy()
    assert list(table.index) == [1.0, 0.05]
    for sd, idata in fits.items():
        hat = X @ np.linalg.solve(X.T @ X + np.eye(12) / sd**2, X.T)
        error = (
            2
            * idata.log_likelihood["y"].sum("obs").std()
            / np.sqrt(draws(idata, "beta")[..., 0].size)
        )
        assert abs(table.loc[sd, "p"] - np.trace(hat)) < 4 * error
        expected = -2 * stats.norm.logpdf(y, hat @ y).sum() + 2 * np.trace(hat)
        assert abs(table.loc[sd, "dic"] - expected) < 8 * error


@pytest.mark.parametrize("ic", ["dic", "bic", "ebic"])
def test_different_data_are_an_error(ic):
    X, y = simulate()
    fits = {n: solve(bs.regression(X[:n], y[:n], prior="normal"), "exact") for n in (50, 60)}
    with pytest.raises(ValueError, match=r"different data \(50 and 60 rows\)"):
        bs.compare(fits, ic)


def test_refusals():
    fits = {"wide": solve(bs.regression(*simulate(10, 20), prior="normal"), "exact")}
    with pytest.raises(ValueError, match="no maximum likelihood"):
        bs.compare(fits, "bic")
    with pytest.raises(ValueError, match="goes with ic='ebic'"):
        bs.compare(fits, "bic", ebic_gamma=0.5)
    with pytest.raises(ValueError, match="from 0 to 1"):
        bs.compare(fits, "ebic", ebic_gamma=2)
