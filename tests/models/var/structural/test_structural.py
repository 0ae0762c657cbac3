"""Responses, decompositions and stability, against statsmodels and their definitions."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from statsmodels.tsa.api import VAR

import bayes_shrink as bs
from bayes_shrink._compat import from_groups, to_groups
from tests.examples import draws, fit, series, simulate, us_growth
from tests.seeds import shifted

pytestmark = pytest.mark.filterwarnings("ignore:Treating missing")

SIGNS = {"demand": {"a": "+", "b": "+"}, "supply": {"a": 1, "b": -1}}
SCHEMES = [
    {},
    {"order": ["c", "a", "b"]},
    {"identification": "long_run", "order": ["b", "c", "a"]},
    {"identification": "sign", "signs": SIGNS, "random_seed": shifted(0)},
]


@pytest.fixture(scope="module")
def wide():
    return fit(bs.var(us_growth(), lags=2, prior="normal"), draws=2000)


@pytest.fixture(scope="module")
def small():
    return fit(bs.var(series(), lags=2), draws=50)


def with_values(idata, **values):
    """The fit with these variables the same in every draw."""
    groups = to_groups(idata)
    posterior = groups["posterior"]
    changed = {name: 0 * posterior[name] + x for name, x in values.items()}
    return from_groups(groups | {"posterior": posterior.assign(changed)})


def test_at_the_estimates_of_statsmodels_every_result_is_theirs(wide):
    ols = VAR(us_growth()).fit(2)
    root = np.linalg.cholesky(ols.sigma_u)
    slopes = -np.linalg.inv(root / np.diag(root))[np.tril_indices(3, -1)]
    values = {"coef": ols.coefs, "intercept": ols.intercept, "shock_sd": np.diag(root)}
    idata = with_values(wide.isel(draw=[0]), contemporaneous=slopes, **values)
    theirs = ols.irf(10)
    for ours, truth in [
        (bs.covariance(idata), ols.sigma_u),
        (bs.irf(idata, 10), theirs.orth_irfs),
        (bs.irf(idata, 10, cumulative=True), theirs.orth_cum_effects),
        (bs.variance_decomposition(idata, 10), ols.fevd(10).decomp.swapaxes(0, 1)),
        (bs.forecast(idata, 6, kind="mean"), ols.forecast(us_growth().to_numpy(), 6)),
        (bs.stability(idata), 1 / np.abs(ols.roots).min()),
    ]:
        np.testing.assert_allclose(ours[0, 0], truth, rtol=1e-8, atol=1e-12)
    order = ["realinv", "realgdp", "realcons"]
    ours = bs.irf(idata, 10, order=order).sel(response=order, shock=order)
    np.testing.assert_allclose(
        ours[0, 0], VAR(us_growth()[order]).fit(2).irf(10).orth_irfs, atol=1e-9
    )


def test_under_a_wide_prior_statsmodels_lies_in_the_middle_of_the_posterior(wide):
    """They are not linear in the parameters, so the two differ by a term of order 1 / T."""
    ols = VAR(us_growth()).fit(2)
    for ours, theirs in [
        (bs.irf(wide, 4), ols.irf(4).orth_irfs),
        (bs.variance_decomposition(wide, 4), ols.fevd(4).decomp.swapaxes(0, 1)),
    ]:
        low, high = ours.quantile([0.25, 0.75], ("chain", "draw")).to_numpy()
        assert np.all((low - 1e-12 <= theirs) & (theirs <= high + 1e-12))
    assert ours.dims == ("chain", "draw", "horizon", "response", "shock")


@pytest.mark.parametrize("options", SCHEMES[:3])
def test_the_impacts_make_up_the_covariance(small, options):
    impact = bs.irf(small, 0, **options).to_numpy()[:, :, 0]
    np.testing.assert_allclose(impact @ impact.mT, bs.covariance(small), atol=1e-12)


def test_long_run_effects_are_triangular_in_the_chosen_order(small):
    order = ["b", "c", "a"]
    small = with_values(small, coef=0.4 * draws(small, "coef"))  # so that every response dies out
    sums = bs.irf(small, 600, "long_run", order=order, cumulative=True)
    limit = sums.sel(horizon=600, response=order, shock=order).to_numpy()
    np.testing.assert_allclose(np.triu(limit, 1), 0, atol=1e-6)
    assert (np.diagonal(limit, axis1=2, axis2=3) > 0).all()


def test_sign_restrictions_hold_and_their_shocks_are_orthogonal(small):
    responses = bs.irf(small, 3, "sign", signs={"demand": SIGNS["demand"]}, sign_horizons=1)
    assert (responses.sel(horizon=[0, 1], response=["a", "b"]) > 0).all()
    impact = bs.irf(small, 0, "sign", signs=SIGNS).isel(horizon=0)
    assert (np.sign(impact.sel(response=["a", "b"])) == np.array([[1, 1], [1, -1]])).all()
    gram = impact.to_numpy().mT @ np.linalg.solve(
        bs.covariance(small).to_numpy(), impact.to_numpy()
    )
    np.testing.assert_allclose(gram, np.broadcast_to(np.eye(2), gram.shape), atol=1e-10)


def test_rotations_are_uniform_among_those_that_meet_the_signs(wide):
    """With independent unit errors, a coordinate of a uniform point on a sphere is uniform."""
    idata = with_values(wide, contemporaneous=0.0, shock_sd=1.0)
    signs = {"shock": {"realgdp": "+", "realinv": "-"}}
    impact = bs.irf(idata, 0, "sign", signs=signs, random_seed=shifted(0)).to_numpy().reshape(-1, 3)
    for values, law in zip(impact.T, [(0, 1), (-1, 2), (-1, 1)], strict=True):
        assert stats.kstest(values, "uniform", law).pvalue > 1e-4 / 3


def test_draws_that_cannot_meet_the_signs_are_left_out(small):
    coef = np.zeros((50, 2, 3, 3))
    coef[:, 0] = np.where(np.arange(50) < 20, -0.5, 0.5)[:, None, None] * np.eye(3)
    idata, options = with_values(small, coef=coef), {"signs": {"s": {"a": "+"}}, "sign_horizons": 1}
    with pytest.warns(UserWarning, match="40 of 100 draws did not meet"):
        assert bs.irf(idata, 1, "sign", **options).shape[:2] == (1, 60)
    with pytest.raises(ValueError, match="No draw met"):
        bs.irf(idata.isel(draw=slice(20)), 1, "sign", **options)


@pytest.mark.parametrize("options", SCHEMES)
@pytest.mark.parametrize("volatility", ["constant", "stochastic"])
def test_the_baseline_and_the_contributions_add_up_to_the_data(options, volatility):
    Y = series(40)
    Y.iloc[-1, 1] = np.nan
    idata = fit(bs.var(Y, lags=2, exog=np.arange(40) % 3, volatility=volatility), draws=10)
    parts = bs.historical_decomposition(idata, **options)
    expected = np.tile(Y.to_numpy()[2:], (2, 10, 1, 1))
    expected[:, :, -1, 1] = draws(idata, "y_missing")[..., 0]
    np.testing.assert_allclose(
        parts["baseline"] + parts["contribution"].sum("shock"), expected, atol=1e-9
    )
    shares = bs.variance_decomposition(idata, 5, **options)
    np.testing.assert_allclose(shares.sum("shock"), 1)
    assert (shares >= -1e-12).all()
    assert ("other" in shares["shock"]) == ("signs" in options)


@pytest.mark.parametrize("options", SCHEMES[:3])
def test_a_contribution_is_the_responses_to_that_shocks_past(small, options):
    one = small.isel(chain=[0], draw=[7])
    Y, coef = series().to_numpy(), draws(one, "coef")[0, 0]
    errors = Y[2:] - draws(one, "intercept")[0, 0] - Y[1:-1] @ coef[0].T - Y[:-2] @ coef[1].T
    responses = bs.irf(one, len(errors) - 1, **options).to_numpy()[0, 0]
    shocks = np.linalg.solve(responses[0], errors.T).T
    ours = bs.historical_decomposition(one, **options)["contribution"][0, 0, -1]
    np.testing.assert_allclose(ours, np.einsum("hij,hj->ij", responses, shocks[::-1]), atol=1e-10)


def test_under_stochastic_volatility_a_shock_has_the_size_of_its_date():
    Y = series(120)
    Y.iloc[:40] *= 5
    idata = fit(bs.var(Y, volatility="stochastic"))
    early, late = (bs.irf(idata, 0, at=at)[:, :, 0, 0, 0] for at in ("1995Q1", None))
    np.testing.assert_allclose(early, idata.posterior["sigma"].sel(time="1995-01-01", equation="a"))
    assert early.mean() > 2 * late.mean()


def test_explosive_draws_are_reported_and_can_be_left_out(small):
    coef = np.zeros((50, 2, 3, 3))
    coef[:, 0] = np.where(np.arange(50) < 10, 30.0, 0.5)[:, None, None] * np.eye(3)
    idata = with_values(small, coef=coef)
    assert bs.stability(idata).attrs["explosive_share"] == 0.2
    for call in (bs.forecast, bs.irf, bs.variance_decomposition):
        with pytest.warns(UserWarning, match="draws") as caught:
            assert call(idata, 300).attrs["explosive_share"] == 0.2
        assert [str(w.message)[:20] for w in caught] == [
            "20% of the 100 draws",
            "20 of 100 draws over",
        ]
        kept = call(idata, 300, stable_only=True)
        assert kept.shape[:2] == (1, 80)
        assert np.isfinite(kept).all()
    with pytest.raises(ValueError, match="Every draw is explosive"):
        bs.forecast(idata.isel(draw=slice(10)), 1, stable_only=True)


def test_chosen_shocks_are_those_of_the_whole(small):
    xr.testing.assert_allclose(bs.irf(small, 3, shocks="c"), bs.irf(small, 3).sel(shock=["c"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"identification": "longrun"}, "Did you mean 'long_run'"),
        ({"identification": "sign"}, "go together"),
        ({"signs": SIGNS}, "go together"),
        ({"order": ["a", "b"]}, "each series once"),
        ({"order": ["a", "b", "C"]}, "Did you mean 'c'"),
        ({"identification": "sign", "signs": {"a": "+"}}, "dict by shock"),
        ({"identification": "sign", "signs": {"s": {"a": 0}}}, "must be '\\+'"),
        ({"shocks": "d"}, "shocks='d' is not known"),
        ({"at": "1950"}, "not among the dates"),
    ],
)
def test_bad_arguments_are_named(small, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bs.irf(small, 2, **options)


def test_the_wrong_kind_of_fit_is_named(small):
    with pytest.raises(ValueError, match=r"from bs\.var\. Use bs\.forecast"):
        bs.predict(small)
    with pytest.raises(ValueError, match=r"from bs\.regression"):
        bs.irf(fit(bs.regression(*simulate())), 2)
    with pytest.raises(ValueError, match="cut or reordered along 'equation'"):
        bs.irf(small.sel(equation=["b", "a", "c"]), 2)
    with pytest.raises(MemoryError, match="shocks= keeps only some"):
        bs.irf(small, 10**9)
