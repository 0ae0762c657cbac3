"""Forecasts, against the joint normal distribution of the future."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import linalg

import bayes_shrink as bs
from tests.examples import draws, fit, series
from tests.harness import critical_z
from tests.seeds import shifted

STEPS, COPIES = 4, 20_000


@pytest.fixture(scope="module")
def idata():
    return fit(bs.var(series() * [1.0, 1e4, 1e-3], lags=2, prior="normal"), draws=20)


def repeated(idata):
    """One posterior draw, many times over."""
    return idata.isel(chain=[0], draw=np.zeros(COPIES, int))


def future_law(idata):
    """The mean and covariance of all future values, from one linear system."""
    coef, past = draws(idata, "coef")[0, 0], idata.observed_data["y"].to_numpy()
    system = np.eye(3 * STEPS) - sum(np.kron(np.eye(STEPS, k=-k - 1), coef[k]) for k in (0, 1))
    known = np.tile(draws(idata, "intercept")[0, 0], (STEPS, 1))
    known[0] += coef[0] @ past[-1] + coef[1] @ past[-2]
    known[1] += coef[1] @ past[-1]
    inverse = linalg.solve_triangular(system, np.eye(3 * STEPS), lower=True)
    errors = np.kron(np.eye(STEPS), bs.covariance(idata).to_numpy()[0, 0])
    return inverse @ known.ravel(), inverse @ errors @ inverse.T


def check_normal(values, mean, covariance):
    z = linalg.solve_triangular(np.linalg.cholesky(covariance), (values - mean).T, lower=True)
    limit = critical_z(mean.size * (mean.size + 1)) / np.sqrt(COPIES)
    assert np.abs(z.mean(axis=1)).max() < limit
    assert np.abs(np.cov(z) - np.eye(mean.size)).max() < np.sqrt(2) * limit


def test_a_forecast_is_a_draw_of_the_future(idata):
    paths = bs.forecast(repeated(idata), STEPS, random_seed=shifted(0))
    assert paths.dims == ("chain", "draw", "time", "variable")
    np.testing.assert_array_equal(paths["time"], series(84).index[80:])
    check_normal(paths.to_numpy().reshape(COPIES, -1), *future_law(idata))


def test_a_conditional_forecast_follows_the_gaussian_formula(idata):
    conditions, wanted = {"b": [3e4, None, -1e4], "c": [np.nan] * 3 + [0.005]}, [3e4, -1e4, 0.005]
    (mean, covariance), fixed = future_law(idata), np.isin(np.arange(12), [1, 7, 11])
    gain = covariance[~fixed][:, fixed] @ np.linalg.inv(covariance[fixed][:, fixed])
    mean = mean[~fixed] + gain @ (wanted - mean[fixed])
    covariance = covariance[~fixed][:, ~fixed] - gain @ covariance[fixed][:, ~fixed]

    paths = bs.forecast(repeated(idata), STEPS, conditions=conditions, random_seed=shifted(0))
    values = paths.to_numpy().reshape(COPIES, -1)
    assert (values[:, fixed] == wanted).all()
    check_normal(values[:, ~fixed], mean, covariance)
    centre = bs.forecast(idata, STEPS, conditions=conditions, kind="mean")
    np.testing.assert_allclose(centre.to_numpy()[0, 0].ravel()[~fixed], mean, rtol=1e-8)


@pytest.mark.parametrize("volatility", ["stochastic", "random_walk"])
def test_future_volatility_follows_its_own_law(volatility):
    idata = fit(bs.var(series(n=1), volatility=volatility), draws=5)
    one = {name: x.to_numpy()[0, 0].ravel()[-1] for name, x in idata.posterior.items()}
    paths = bs.forecast(repeated(idata), 6, random_seed=shifted(0)).to_numpy()[0, ..., 0]
    logs = np.log((paths[:, 5] - one["intercept"] - one["coef"] * paths[:, 4]) ** 2)
    persistence, level = one.get("volatility_persistence", 1.0), one["volatility_level"]
    mean = level + persistence**6 * (one["log_variance"] - level) - np.euler_gamma - np.log(2)
    variance = (
        one["volatility_scale"] ** 2 * np.sum(persistence ** (2 * np.arange(6))) + np.pi**2 / 2
    )
    for values, truth in ((logs, mean), ((logs - mean) ** 2, variance)):
        assert abs(values.mean() - truth) < critical_z(2) * values.std() / np.sqrt(COPIES)


def test_conditions_may_be_dated_or_in_order(idata):
    def forecast(conditions):
        return bs.forecast(idata, 3, conditions=conditions, random_seed=shifted(0))

    quarters = pd.period_range("2010Q2", periods=2, freq="Q")
    expected = forecast({"a": [None, 1.0, 2.0]})
    for given in [
        pd.DataFrame({"a": [1.0, 2.0]}, quarters),
        pd.Series([2.0, 1.0], quarters.to_timestamp()[::-1], name="a"),
        {"a": {"2010Q2": 1, "2010Q3": 2}},
        {"a": {"2010-06-30": 1, "2010-09": 2}},
        {"a": expected.sel(variable="a")[0, 0, 1:]},
        pd.DataFrame({"a": [np.nan, 1.0, 2.0], "b": np.nan}),
    ]:
        xr.testing.assert_equal(forecast(given), expected)
    xr.testing.assert_equal(forecast({"a": 1.0}), forecast({"a": np.ones(3)}))
    xr.testing.assert_equal(forecast({"a": 1.0}), forecast({"a": {2010: 1}}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": 0}, "steps must be at least 1"),
        ({"conditions": {"A": [1]}}, "Did you mean 'a'"),
        ({"conditions": {"a": [1, 2, 3]}}, "3 rows without dates, for 2 steps"),
        ({"conditions": {"a": {"2030Q1": 1}}}, "at 2030Q1 lies outside"),
        ({"conditions": {"a": {2: 1}}}, "at 2 lies outside"),
        ({"conditions": {"a": {"2010-01": 1, "2010-02": 2}}}, "more than one value"),
        ({"conditions": {"a": [np.inf]}}, "infinite"),
        ({"conditions": [1, 2]}, "a dict of paths"),
        ({"exog": [1, 2]}, "no exogenous regressors"),
    ],
)
def test_bad_arguments_are_named(idata, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bs.forecast(idata, **{"steps": 2} | options)
