import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_shrink as bs
from bayes_shrink.priors.machinery.scales import RootInverseGamma
from tests.examples import PRIORS, fit, mean, simulate

P = bs.priors
VARIABLES = {
    "normal": {"raw"},
    "ridge": {"raw", "global"},
    "lasso": {"raw", "global", "local"},
    "horseshoe": {"raw", "global", "local"},
}


@pytest.mark.parametrize("name", PRIORS)
def test_the_variables_that_a_prior_adds(name):
    with pm.Model() as model:
        coef = getattr(P, name)("coef", shape=(2, 3))
    assert {rv.name for rv in model.free_RVs} == {f"coef_{part}" for part in VARIABLES[name]}
    assert pm.draw(coef, mode="FAST_COMPILE").shape == (2, 3)


@pytest.mark.thorough
def test_a_prior_in_a_users_own_model_is_fitted_by_nuts():
    X, y = simulate(100, 3, noise=0.3)
    with pm.Model(coords={"predictor": X.columns}) as model:
        sigma = pm.HalfNormal("sigma")
        beta = P.horseshoe("beta", dims="predictor", scale=sigma)
        pm.StudentT("y", nu=5, mu=1 + X.to_numpy() @ beta, sigma=sigma, observed=y)
    idata = fit(model, "nuts", tune=500, nuts_options={"target_accept": 0.9, "max_treedepth": 8})
    assert idata.sample_stats.get("depth", idata.sample_stats.get("tree_depth")).max() <= 8
    assert list(bs.summary(idata).index) == [*X, "sigma"]
    np.testing.assert_allclose(mean(idata, "beta"), [2, -1, 0], atol=4 * 0.3 / np.sqrt(100))
    assert idata.log_likelihood["y"].shape == (2, 200, 100)
    with pytest.raises(ValueError, match="does not come from a bayes_shrink model"):
        bs.predict(idata, X)


def global_median(model):
    return pm.icdf(model["beta_global"], 0.5).eval(mode="FAST_COMPILE")


@pytest.mark.parametrize(
    ("p", "options", "expected"),
    [
        (1000, {}, 5 / 995 / 5),
        (4, {}, 2 / 2 / 5),
        (12, {"prior": P.horseshoe(expected_nonzero=2)}, 2 / 10 / 5),
        (12, {"prior": P.horseshoe(expected_nonzero=2), "keep": ["x0", "x1"]}, 2 / 8 / 5),
        (12, {"prior": P.horseshoe(global_scale=1)}, 1),
        (100, {"prior": "ridge"}, 0.1),
    ],
)
def test_the_global_scale_follows_n_and_the_shrunk_columns(p, options, expected):
    assert global_median(bs.regression(*simulate(25, p), **options)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, 1), ({"expected_nonzero": 2}, 2 / 8), ({"expected_nonzero": 2, "n_obs": 25}, 2 / 8 / 5)],
)
def test_the_global_scale_in_a_users_own_model(options, expected):
    with pm.Model() as model:
        P.horseshoe("beta", shape=(5, 2), **options)
    assert global_median(model) == pytest.approx(expected)


def test_the_root_of_an_inverse_gamma_has_scipys_density():
    with pm.Model():
        root = RootInverseGamma(2.5, 0.7, typical=1.0).build("root")
    x = np.array([0.1, 0.8, 30.0])
    expected = stats.invgamma(2.5, scale=0.7).logpdf(x**2) + np.log(2 * x)
    np.testing.assert_allclose(pm.logp(root, x).eval(mode="FAST_COMPILE"), expected)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: P.normal(sd=0), ValueError, "sd must be positive"),
        (lambda: P.ridge(global_scale=-1), ValueError, "global_scale must be positive"),
        (lambda: P.lasso(penalty=np.nan), ValueError, "penalty must be positive"),
        (lambda: P.lasso(penalty2_prior=1), TypeError, "must be a pair"),
        (lambda: P.lasso(penalty=1, penalty2_prior=(1, 1)), ValueError, "not both"),
        (lambda: P.horseshoe(global_scale=1, expected_nonzero=1), ValueError, "not both"),
        (lambda: P.horseshoe(global_scale="1"), TypeError, "must be a number"),
        (lambda: P.horseshoe(expected_nonzeros=1), TypeError, "Did you mean 'expected_nonzero'"),
        (lambda: P.horseshoe(0.1), TypeError, "by keyword"),
        (lambda: P.horseshoe("beta", shape=3), TypeError, "inside `with pm.Model"),
        (lambda: P.horseshoe(scale=2), TypeError, "need a variable name"),
    ],
)
def test_bad_hyperparameters_are_refused(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_a_bad_scale_or_dimension_is_refused_inside_a_model():
    with pm.Model() as model:
        with pytest.raises(ValueError, match="scale must be positive"):
            P.lasso("beta", shape=2, scale=[1, 0])
        with pytest.raises(ValueError, match="no dimension 'predictor'"):
            P.lasso("beta", dims="predictor")
    assert not model.named_vars
