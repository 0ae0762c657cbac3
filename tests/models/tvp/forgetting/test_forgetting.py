"""Dynamic model averaging, against closed forms and a plain filter."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

import bayes_shrink as bs
from tests.examples import draws, drifting, fit
from tests.harness.truth import Moments, check_truth
from tests.seeds import generator, shifted

pytestmark = pytest.mark.filterwarnings("ignore:Filtering past")

STATIC = {"forgetting": 1, "model_forgetting": 1, "variance_forgetting": 1}
PLAIN = {"intercept": False, "standardize": False, "slab_scale": 1.5, "sigma2_prior": (2.0, 3.0)}
MODELS = np.array(list(product([False, True], repeat=3)))


def average(X, y, **options):
    return bs.dynamic_averaging(X, y, **{"progressbar": False, "random_seed": shifted(0)} | options)


def weak(dates=25):
    X, _, _ = drifting(dates, 3)
    return X, 0.5 * X["x0"] + 0.3 * X["x1"] + generator(1).normal(size=dates)


def test_without_forgetting_it_is_static_averaging():
    X, y = weak()
    idata, x = average(X, y, **STATIC, **PLAIN, inclusion=0.3, draws=20_000), X.to_numpy()
    shapes = [1.5 * (np.eye(25) + 2.25 * x[:, held] @ x[:, held].T) for held in MODELS]
    logs = np.array([stats.multivariate_t(shape=shape, df=4).logpdf(y) for shape in shapes])
    logs += stats.bernoulli.logpmf(MODELS, 0.3).sum(axis=1)
    weights, moments = special.softmax(logs), np.zeros((2, len(MODELS), 3))
    np.testing.assert_allclose(bs.inclusion_probabilities(idata).iloc[-1], weights @ MODELS)
    assert float(idata.sample_stats["model_size"][-1]) == pytest.approx(
        weights @ MODELS.sum(axis=1)
    )
    total = idata.sample_stats["log_score"].sel(rule="average").sum()
    assert float(total) == pytest.approx(special.logsumexp(logs))
    np.testing.assert_array_equal(idata.sample_stats["selected"][-1], MODELS[logs.argmax()])

    for k, held in enumerate(MODELS):
        covariance = np.linalg.inv(x[:, held].T @ x[:, held] + np.eye(held.sum()) / 2.25)
        centre = covariance @ x[:, held].T @ y
        noise = (3 + 0.5 * y @ (y - x[:, held] @ centre)) / (2 + 12.5 - 1)
        moments[:, k, held] = centre, centre**2 + noise * covariance.diagonal()
    check_truth(idata.isel(time=-1), {"beta": Moments(weights @ moments)})


def test_without_forgetting_it_is_the_regression_under_a_spike_and_slab():
    X, y = weak()
    prior = bs.priors.spike_slab(slab_scale=1.5, inclusion=0.3)
    model = bs.regression(X, y, prior=prior, intercept=False, sigma2_prior=(2.0, 3.0))
    options = PLAIN | {"standardize": True}
    exact = bs.inclusion_probabilities(average(X, y, **STATIC, **options, inclusion=0.3)).iloc[-1]
    check_truth(fit(model, draws=4000), {"beta_included": Moments(np.array([exact, exact]))})


def plain_filter(x, y, forgetting, kept):
    """One model's forecasts and their log densities, as textbooks write the recursion."""
    centre, P, shape, scale, rows = np.zeros(x.shape[1]), 2.25 * np.eye(x.shape[1]), 2.0, 3.0, []
    for row, value in zip(x, y, strict=True):
        spread, forecast = 1 + row @ P @ row, row @ centre
        density = stats.t.logpdf(value, 2 * shape, forecast, np.sqrt(spread * scale / shape))
        rows.append((forecast, np.nan_to_num(density)))
        if np.isfinite(value):
            gain, error = P @ row / spread, value - forecast
            centre, P = centre + gain * error, P - np.outer(gain, gain) * spread
            shape, scale = shape + 0.5, scale + 0.5 * error**2 / spread
        P, shape, scale = P / forgetting, kept * shape, kept * scale
    return np.array(rows).T


def test_with_forgetting_it_follows_the_published_recursion():
    X, y = weak()
    y.iloc[9] = np.nan
    factors = {"forgetting": 0.9, "model_forgetting": 0.8, "variance_forgetting": 0.95}
    ours = average(X, y, **factors, **PLAIN, inclusion=0.5).sample_stats
    runs = np.array([plain_filter(X.to_numpy()[:, held], y, 0.9, 0.95) for held in MODELS])
    weights = np.full(8, 1 / 8)
    for t, (forecasts, densities) in enumerate(runs.transpose(2, 1, 0)):
        before = weights**0.8 / np.sum(weights**0.8)
        weights = before * np.exp(densities) / (before @ np.exp(densities))
        best = before.argmax()
        np.testing.assert_allclose(ours["forecast"][t], [before @ forecasts, forecasts[best]])
        np.testing.assert_allclose(ours["inclusion_probability"][t], weights @ MODELS)
        scores = np.log(before @ np.exp(densities)), densities[best]
        np.testing.assert_allclose(ours["log_score"][t], np.nan if t == 9 else scores)


def test_selection_draws_from_the_best_model_and_keeps_what_is_kept():
    X, y, _ = drifting(80)
    idata = average(X, y, rule="select", keep=["x2"], draws=20)
    selected = idata.sample_stats["selected"]
    assert (idata.posterior["beta_included"] == selected).all()
    assert ((idata.posterior["beta"] != 0) == selected).all()
    assert (bs.inclusion_probabilities(idata)["x2"] == 1).all()


def test_a_predictor_enters_after_its_break():
    X, y, _ = drifting(200)
    chances = bs.inclusion_probabilities(average(X, y, forgetting=0.95, model_forgetting=0.95))
    assert chances["x3"].iloc[40:100].mean() < 0.5 < chances["x3"].iloc[120:].min()
    assert list(chances.index) == list(X.index)


def test_units_and_order_do_not_matter():
    X, y, _ = drifting(60)
    first = average(X, y).sample_stats
    second = average((400 + X * [1e6, 1, 1e-3, 1]).iloc[:, ::-1], 1e4 * y).sample_stats
    chances = second["inclusion_probability"].sel(predictor=list(X))
    np.testing.assert_allclose(first["inclusion_probability"], chances, atol=1e-6)
    scores = first["log_score"] - second["log_score"]
    np.testing.assert_allclose(scores.sel(rule="average"), np.log(1e4), atol=1e-6)


def test_duplicates_stay_finite_under_fast_forgetting():
    X, y, _ = drifting(1000, 2)
    idata = average(X.assign(twin=X["x0"]), y, forgetting=0.9, draws=10)
    assert np.isfinite(idata.sample_stats["log_score"]).all()
    assert np.isfinite(draws(idata, "beta")).all()
    alone = average(X, y, forgetting=0.9, draws=10).sample_stats["log_score"]
    assert float(idata.sample_stats["log_score"].mean() - alone.mean()) > -0.05


def test_a_forecast_is_the_filters_next_step():
    X, y, _ = drifting(41)
    options = {"intercept": False, "standardize": False, "forgetting": 0.95}
    paths = bs.forecast(
        average(X[:40], y[:40], **options, draws=4000), 1, exog=X[40:], random_seed=shifted(0)
    )
    expected = float(average(X, y, **options).sample_stats["forecast"].sel(rule="average")[-1])
    assert abs(float(paths.mean()) - expected) < 3.9 * float(paths.std()) / np.sqrt(4000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forgetting": 99}, "from 0.5 to 1"),
        ({"model_forgetting": 0.01}, "1 forgets nothing"),
        ({"rule": "selct"}, "Did you mean 'select'"),
        ({"inclusion": 50}, "Did you mean 0.5"),
        ({"keep": ["x9"]}, "not a predictor"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        average(*weak(), **options)


def test_too_many_models_are_refused_at_once():
    X, y, _ = drifting(40, 30)
    with pytest.raises(ValueError, match=r"2\^30 models.*keep="):
        average(X, y)
    with pytest.raises(MemoryError, match="fewer draws"):
        average(X.iloc[:, :3], y, draws=10**10)
    with pytest.raises(ValueError, match="not paths"):
        bs.verdicts(average(*weak()))


def test_raw_units_scale_the_default_or_are_refused():
    X, y = weak()
    plain, small = (average(X, k * y, standardize=False, intercept=False) for k in (1, 1e-4))
    np.testing.assert_allclose(draws(small, "sigma"), 1e-4 * draws(plain, "sigma"))
    with pytest.raises(ValueError, match=r"'x1' is too wide.*standardize=True"):
        average(X * [1, 1e9, 1], y, standardize=False)


def test_what_does_not_apply_says_what_does():
    with pytest.raises(ValueError, match="'log_score' in its sample_stats"):
        bs.waic(average(*weak()))
    with pytest.raises(ValueError, match=r"from bs\.dynamic_averaging"):
        bs.top_models(average(*weak()))
