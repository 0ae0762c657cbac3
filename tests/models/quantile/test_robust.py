"""Outliers and long tails in y leave the slopes of a quantile regression alone."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
import xarray as xr

import bayes_shrink as bs
from tests.examples import draws, fit, mean, simulate
from tests.harness import critical_z
from tests.harness.invariance import check_invariance
from tests.seeds import generator

X, Y = simulate(400, 10)
LEVELS = [0.25, 0.5]


def with_outlier(size):
    return Y.where(Y.index > 0, size)


def skewed():
    return 1 + 2 * X["x0"] - X["x1"] + generator(1).lognormal(0.0, 3.0, len(X))


@pytest.mark.parametrize("y", [with_outlier(99_999), with_outlier(-1e9), skewed()], ids=range(3))
def test_the_slopes_are_the_classical_ones(y):
    idata = bs.adjust_intervals(fit(bs.quantile_regression(X, y, quantiles=LEVELS), draws=1000))
    for k, level in enumerate(LEVELS):
        clipped = y.clip(-1e4, 1e4)  # which changes no estimate, and helps statsmodels to converge
        classical = sm.QuantReg(clipped, sm.add_constant(X[["x0", "x1"]])).fit(level)
        gaps = (mean(idata, "beta")[k, :2] - classical.params[1:]) / classical.bse[1:]
        assert np.abs(gaps).max() < 2, "outside the classical 95% interval"


def test_the_size_of_an_outlier_does_not_matter():
    models = (bs.quantile_regression(X, with_outlier(x), quantiles=LEVELS) for x in (1e5, 1e9))
    first, second = (model["sigma_data"].get_value() for model in models)
    np.testing.assert_allclose(first, second)


def test_the_released_model_is_still_reached():
    model = bs.quantile_regression(X, with_outlier(99_999), quantiles=0.5, robust=False)
    loss = 0.5 * 99_999 / len(X)
    assert 0.5 * loss < mean(fit(model), "sigma") < 2 * loss


def test_clean_data_give_the_same_draws_either_way():
    first, second = (
        fit(bs.quantile_regression(X, Y, quantiles=LEVELS, robust=x), draws=20)
        for x in (True, False)
    )
    xr.testing.assert_equal(first.posterior["beta"], second.posterior["beta"])


def test_a_robust_fit_has_the_released_variables_and_is_read_as_any_other():
    plain, robust = (
        fit(bs.quantile_regression(X, y, quantiles=LEVELS)) for y in (Y, with_outlier(99_999))
    )
    assert {k: x.dims for k, x in robust.posterior.items()} == {
        k: x.dims for k, x in plain.posterior.items()
    }
    assert np.ptp(draws(robust, "sigma"), axis=(0, 1)).max() == 0
    assert bs.summary(robust).index.equals(bs.summary(plain).index)
    assert bs.predict(robust, X.head()).shape == bs.predict(plain, X.head()).shape


def test_a_prior_on_sigma_is_kept_with_a_warning():
    with pytest.warns(UserWarning, match="Outliers or a long tail.*sigma2_prior"):
        model = bs.quantile_regression(X, with_outlier(99_999), sigma2_prior=(2, 1))
    assert model["sigma"] in model.free_RVs


@pytest.mark.calibration
def test_invariance_with_a_fixed_sigma_for_each_level(effort):
    prior = bs.priors.horseshoe(global_scale=0.5)
    data = X.iloc[:20, :3], with_outlier(99_999)[:20]
    model = bs.quantile_regression(*data, quantiles=(0.2, 0.6), prior=prior)
    model["sigma_data"].set_value(np.array([0.3, 0.8]))
    check_invariance(model, replicates=800 * effort, constants=["sigma"])


WITHOUT_A_DENSITY = {
    "few values": (X, np.round(2 * X["x0"] + generator(2).standard_normal(len(X))).clip(-7, 7)),
    "few rows": (X[["x0"]][:19], 2 * X["x0"][:19] + 0.1 * generator(2).standard_normal(19)),
    "no noise": (X, 2 * X["x0"]),
}


@pytest.mark.parametrize("kind", WITHOUT_A_DENSITY)
def test_an_outlier_is_resisted_where_no_density_can_be_estimated(kind):
    rows, y = WITHOUT_A_DENSITY[kind]
    assert "sigma_data" not in bs.quantile_regression(rows, y).named_vars
    idata = fit(bs.quantile_regression(rows, y.where(y.index > 0, 99_999), quantiles=0.5))
    slope = draws(idata, "beta")[..., 0, 0]
    assert slope.std() < 1, "the data no longer tell 2 from 0"
    assert abs(slope.mean() - 2) < critical_z(3) * slope.std()


@pytest.mark.parametrize("sign", [1, -1])
def test_an_outlier_beside_an_extreme_level_does_not_set_its_sigma(sign):
    model = bs.quantile_regression(X, with_outlier(sign * 1e6), quantiles=0.5 + sign * 0.495)
    assert model["sigma_data"].get_value()[0] < Y.std()


def test_the_correction_never_narrows_a_robust_fit():
    idata = fit(bs.quantile_regression(X, with_outlier(99_999), quantiles=0.5))
    before, after = (
        np.cov(draws(x, "beta").reshape(-1, X.shape[1]).T)
        for x in (idata, bs.adjust_intervals(idata))
    )
    assert (np.diag(after) >= np.diag(before) * (1 - 1e-9)).all()
    assert np.trace(after) > np.trace(before)


def test_shrunk_intervals_in_a_long_tail_come_with_the_remedy():
    def adjust(y, level, **options):
        bs.adjust_intervals(fit(bs.quantile_regression(X, y, quantiles=level, **options)))

    with pytest.warns(UserWarning, match="long tail.*levels 0.9,.*keep="):
        adjust(skewed(), 0.9)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*long tail")
        adjust(skewed(), 0.9, keep=["x0"])
        adjust(skewed(), 0.25)
        adjust(with_outlier(99_999), 0.9)


def test_the_variables_of_a_scale_mixture_multiply_to_beta():
    posterior = fit(bs.quantile_regression(X, Y, quantiles=LEVELS, prior="student_t")).posterior
    parts = posterior["beta_raw"] * posterior["beta_local"] * posterior["beta_global"]
    units = (posterior["beta"] / parts).stack(sample=["chain", "draw"])
    np.testing.assert_allclose(units.min("sample"), units.max("sample"), rtol=1e-8)
