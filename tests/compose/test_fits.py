"""Models that are written by hand: their fits are right, and the shared results read them."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import bayes_shrink as bs
from bayes_shrink._compat import from_groups, to_groups
from tests.compose.gallery import GALLERY
from tests.examples import draws, fit, mean, series, simulate
from tests.harness import nuts
from tests.harness.truth import check_truth, moments_of
from tests.seeds import shifted

X, Y = simulate(60, 4, noise=0.5, clean=True)
FIRM = np.arange(60) % 3
LASSO = bs.priors.lasso(penalty2_prior=(2, 1))


@pytest.mark.calibration
@pytest.mark.parametrize("name", GALLERY)
def test_gibbs_agrees_with_a_long_run_of_nuts(name, effort):
    model = nuts.stored_model(name)
    assert not {"NUTS", "Metropolis"} & set(bs.sampling_plan(model)["step"])
    assert nuts.is_current(name, model), "run make nuts-runs"
    idata = fit(model, draws=4000 * effort, tune=300, log_likelihood=False)
    check_truth(nuts.quantities(idata, name), nuts.stored_moments(name))


def firms(prior=LASSO):
    with pm.Model(coords={"predictor": X.columns, "firm": list("abc"), "row": range(60)}) as model:
        sigma, beta = pm.HalfNormal("sigma"), prior("beta", dims="predictor")
        level = pm.Normal("level", 0, pm.HalfNormal("spread"), dims="firm")
        mu = pm.Deterministic("mu", level[FIRM] + pm.Data("X", X) @ beta, dims="row")
        pm.Normal("y", mu, sigma, observed=Y, dims="row")
    return model


@pytest.fixture(scope="module")
def idata():
    return fit(firms(), posterior_predictive=True, log_prior=True)


@pytest.mark.each_stack
def test_a_fit_has_pymcs_variables_and_log_likelihood(idata):
    model, few = firms(), to_groups(idata)["posterior"].isel(draw=slice(5))
    derived = pm.compute_deterministics(few, model=model, progressbar=False)
    assert set(few) == {x.name for x in model.free_RVs + model.deterministics}
    xr.testing.assert_allclose(few[list(derived)], derived)
    theirs = pm.compute_log_likelihood(
        from_groups({"posterior": few}), model=model, progressbar=False
    )
    xr.testing.assert_allclose(idata.log_likelihood["y"][:, :5], theirs.log_likelihood["y"])
    assert idata.posterior_predictive["y"].shape == (2, 200, 60)
    np.testing.assert_array_equal(idata.observed_data["y"], Y)
    steps = json.loads(idata.posterior.attrs["sampling_plan"])
    assert steps == {name: list(row) for name, row in bs.sampling_plan(model).iterrows()}


@pytest.mark.each_stack
def test_a_saved_fit_is_summarised_selected_from_and_plotted(idata, tmp_path):
    idata.to_netcdf(tmp_path / "fit.nc")
    saved = az.from_netcdf(tmp_path / "fit.nc")
    table = bs.summary(saved)
    assert set(table.index) == {*X, "sigma", "spread", "level[a]", "level[b]", "level[c]"}
    np.testing.assert_allclose(table.loc[list(X), "mean"], mean(idata, "beta"))
    assert list(bs.summary(saved, var_name="level").index) == list("abc")
    assert bs.select(saved) == ["x0", "x1"]
    assert [x.get_text() for x in bs.plot.coefficients(saved).get_yticklabels()] == list(X)
    for refused in (
        lambda: bs.select(saved, "two_means"),
        lambda: bs.plot.coefficients(saved, standardize=True),
    ):
        with pytest.raises(ValueError, match="predictors' units"):
            refused()


def test_var_name_picks_among_several_priors():
    """Draws of the prior stand in for a fit from any sampler."""
    with pm.Model(coords={"predictor": X.columns, "lag": [1, 2]}):
        bs.priors.horseshoe("beta", dims="predictor")
        bs.priors.spike_slab("gamma", dims=("lag", "predictor"), inclusion=0.9)
        prior = pm.sample_prior_predictive(40, random_seed=shifted(0))
    both = from_groups({"posterior": to_groups(prior)["prior"]})
    with pytest.raises(ValueError, match=r"several priors.*var_name="):
        bs.select(both)
    with pytest.raises(ValueError, match=r"var_name.*'gamma'"):
        bs.summary(both, var_name="gama")
    with pytest.raises(ValueError, match=r"no inclusion indicators .'beta_included'"):
        bs.inclusion_probabilities(both, var_name="beta")
    chances = bs.inclusion_probabilities(both, var_name="gamma")
    assert chances["2, x1"] == draws(both, "gamma_included")[..., 1, 1].mean()
    assert bs.summary(both).loc["gamma[2, x1]", "inclusion"] == chances["2, x1"]
    assert len(bs.select(both, var_name="gamma")) == 8
    assert len(bs.plot.inclusion_probabilities(both, var_name="gamma").get_yticks()) == 8


@pytest.mark.filterwarnings("ignore:Data in y contains missing")
def test_priors_are_found_whatever_is_stored_and_whatever_the_names():
    with pm.Model() as model:
        first = bs.priors.lasso("b", shape=3, penalty=1.0)
        mu = X.to_numpy()[:, 1:] @ first + X["x0"].to_numpy() * bs.priors.lasso("c", penalty=1.0)
        mu += pm.Normal("b_global", 0, 5)
        pm.Normal("y", mu, 0.5, observed=Y.mask(Y.index < 2).to_numpy())
    with pytest.warns(UserWarning, match="store='main' drops variables that PyMC predicts from"):
        lean = fit(model, store="main")
    with pytest.raises(ValueError, match="several priors: 'b', 'c'"):
        bs.select(lean)
    assert bs.select(lean, var_name="c") == ["c"]
    assert list(bs.summary(lean).index) == ["b[0]", "b[1]", "b[2]", "c", "b_global"]


def test_a_point_mass_is_sampled():
    found = fit(firms(bs.priors.spike_slab()), draws=500)
    assert bs.select(found) == ["x0", "x1"]
    assert found.sample_stats["beta_included_probability"].dims == ("chain", "draw", "predictor")


def test_new_data_are_read_and_any_executor_gives_the_same_draws():
    model = firms()
    pm.set_data({"X": -X}, model=model)
    here = fit(model, draws=50)
    assert mean(here, "beta")[0] < -1.5
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        np.testing.assert_array_equal(
            draws(fit(model, draws=50, executor=pool), "beta"), draws(here, "beta")
        )


@pytest.mark.each_stack
def test_the_step_method_runs_beside_pymcs_own():
    """Sigma is small or large, and a Metropolis step says which."""

    def build(switch):
        with pm.Model() as model:
            beta = LASSO("beta", shape=4)
            mu = pm.Normal("a", 0, 5) + X.to_numpy() @ beta
            pm.Normal("y", mu, 0.5 + 5 * switch(), observed=Y)
        return model

    with build(lambda: pm.Bernoulli("wide", 0.5)):
        options = {"chains": 2, "cores": 1, "quiet": True, "compute_convergence_checks": False}
        stepped = pm.sample(500, tune=100, step=bs.gibbs_step(), random_seed=shifted(0), **options)
    assert not draws(stepped, "wide").any()
    known = fit(build(lambda: 0), draws=3000)
    check_truth(stepped, {name: moments_of(known, name) for name in ("beta", "a")})
    assert bs.select(stepped) == ["beta[0]", "beta[1]"]


@pytest.mark.calibration
@pytest.mark.parametrize(
    "build",
    [
        lambda: bs.regression(X, Y, prior="lasso", keep="x2"),
        lambda: bs.regression(X, Y > 1, prior="lasso", family="logistic"),
        pytest.param(
            lambda: bs.quantile_regression(X, Y, prior="lasso", quantiles=[0.3, 0.6]),
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            lambda: bs.treatment_effect(X, Y, prior="lasso", treatment="x1", approach="naive"),
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            lambda: bs.treatment_effect(X, Y, treatment="x1", approach="antonelli"),
            marks=pytest.mark.thorough,
        ),
    ],
    ids=["regression", "logistic", "quantile", "treatment", "antonelli"],
)
def test_a_copy_of_a_builders_model_has_the_same_posterior(build, effort):
    model = build()
    own, copied = (fit(x, draws=4000 * effort, tune=300) for x in (model, model.copy()))
    assert set(bs.sampling_plan(model.copy())["step"]) <= {"Gibbs", "slice"}
    assert {k: x.dims for k, x in copied.posterior.items()} == {
        k: x.dims for k, x in own.posterior.items()
    }
    names = {"beta", "intercept", "beta_global", "effect"}.intersection(own.posterior)
    check_truth(copied, {name: moments_of(own, name) for name in names})
    assert bs.summary(copied).index.equals(bs.summary(own).index)


@pytest.mark.each_stack
def test_the_plan_of_a_changed_var_says_that_it_fell_to_nuts():
    model = bs.var(series())
    assert set(bs.sampling_plan(model)["step"]) == {"Gibbs"}
    assert set(bs.sampling_plan(model.copy())["step"]) == {"NUTS"}
    assert bs.gibbs_step(model.copy()) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nuts_options": 0.99}, "must be a dict"),
        ({"nuts_options": {"target_accept": 99}}, "target_accept"),
        ({"nuts_options": {"target_acept": 0.9}}, "no option 'target_acept'.*'target_accept'"),
        ({"nuts_options": {}, "method": "advi"}, "works with method='gibbs' or 'nuts'"),
        ({"algorithm": "park_casella"}, "leave out algorithm="),
    ],
)
def test_options_that_cannot_apply_are_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        bs.sample(firms(), **options)
