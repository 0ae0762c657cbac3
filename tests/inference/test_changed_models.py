"""The step method, and models that a user has changed: Gibbs honours the change or refuses."""

import numpy as np
import pymc as pm
import pytest

import bayes_shrink as bs
from tests.examples import draws, fit, mean, simulate
from tests.harness.truth import Moments, check_truth, moments_of
from tests.seeds import shifted

X, Y = simulate()
MAIN = ("beta", "intercept", "sigma")
pytestmark = pytest.mark.each_stack


def through_pymc(model, step=None, **options):
    defaults = {"draws": 1500, "tune": 300, "chains": 2, "cores": 1, "random_seed": shifted(0)}
    with model:
        step = step or bs.gibbs_step()
        return pm.sample(
            step=step, quiet=True, compute_convergence_checks=False, **defaults | options
        )


@pytest.mark.compiled
def test_the_step_method_samples_the_same_posterior_and_its_result_is_a_fit():
    model = bs.regression("outcome ~ x0 * x1 + x2", X.assign(outcome=Y), keep=["x2"])
    idata, ours = through_pymc(model), fit(model, draws=5000)
    check_truth(idata, {name: moments_of(ours, name) for name in MAIN})
    assert list(bs.summary(idata).index) == list(bs.summary(ours).index)
    assert bs.predict(idata, X.head(3)).shape == (2, 1500, 3)


@pytest.mark.parametrize("mp_ctx", [None, "spawn"])
def test_the_step_method_gives_the_same_draws_on_several_cores(mp_ctx):
    model = bs.regression(X, Y)
    serial = draws(through_pymc(model, draws=50), "beta")
    parallel = draws(through_pymc(model, draws=50, cores=2, mp_ctx=mp_ctx), "beta")
    np.testing.assert_array_equal(parallel, serial)
    assert not np.array_equal(*serial)


@pytest.mark.compiled
@pytest.mark.parametrize("run", [through_pymc, lambda model: fit(model, draws=1500, tune=300)])
def test_added_variables_are_sampled_by_nuts_beside_gibbs(run):
    model = bs.regression(X, Y)
    alone = fit(model, draws=5000)
    with model:
        pm.Normal("signal", pm.Normal("level"), observed=[1.0, 2.0, 3.0])
    idata = run(model)
    level = Moments(np.array([1.5, 1.5**2 + 0.25]))
    check_truth(idata, {name: moments_of(alone, name) for name in MAIN} | {"level": level})
    assert "diverging" in idata.sample_stats


def test_the_step_method_is_not_trapped_by_pymcs_starting_point():
    X, y = simulate(200, 10, noise=0.5)
    idata = through_pymc(bs.regression(X * 1e-6, y, prior="ridge", standardize=False), draws=100)
    assert mean(idata, "sigma") == pytest.approx(0.5, rel=4 / np.sqrt(2 * 200))


def test_an_added_deterministic_is_computed():
    with bs.regression(X, Y) as model:
        pm.Deterministic("total", model["beta"].sum())
    idata = fit(model)
    np.testing.assert_allclose(draws(idata, "total"), draws(idata, "beta").sum(axis=-1))


def test_new_data_are_honoured_even_by_a_step_made_before():
    model = bs.regression(X, Y)
    step = bs.gibbs_step(model)
    X_new, y_new = simulate(400, seed=1)
    pm.set_data({"X": X_new + 2, "y_data": -y_new}, model=model, coords={"obs": range(400)})
    for idata in (fit(model), through_pymc(model, step, draws=200)):
        np.testing.assert_allclose(mean(idata, "beta"), [-2, 1, 0, 0], atol=4 / np.sqrt(400))
        assert mean(idata, "intercept") == pytest.approx(1, abs=4 * np.sqrt(17 / 400))
        np.testing.assert_array_equal(idata.observed_data["y"], -y_new)


def add_potential(model):
    pm.Potential("tilt", -(model["beta"] ** 2).sum())


def add_likelihood(model):
    pm.Normal("survey", model["intercept"], observed=0.0)


def add_child(model):
    pm.Normal("future", model["y"][0])


def drop_transform(model):
    model.rvs_to_transforms[model["sigma"]] = None


def shorten_x(model):
    pm.set_data({"X": X[:5]}, coords={"obs": range(5)})


def spoil_y(model):
    model["y_data"].set_value(np.full(60, np.inf))


@pytest.mark.parametrize(
    ("change", "step"),
    [
        (add_potential, "NUTS"),
        (add_likelihood, "Gibbs"),
        (add_child, "Gibbs"),
        (drop_transform, "Gibbs"),
    ],
)
def test_a_change_to_the_density_takes_the_model_from_its_builders_sweep(change, step):
    with bs.regression(X, Y) as model:
        change(model)
    plan = bs.sampling_plan(model)
    assert plan.loc["beta", "step"] == step
    assert "builder" not in " ".join(plan["reason"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (shorten_x, r"X has shape \(5, 4\) and y_data has length 60"),
        (spoil_y, "'y_data' has 60 infinite"),
    ],
)
def test_data_that_do_not_fit_are_refused(change, message):
    with bs.regression(X, Y) as model:
        change(model)
    for attempt in (bs.sample, bs.gibbs_step):
        with pytest.raises(ValueError, match=message):
            attempt(model)


def test_a_change_after_the_step_was_made_is_refused():
    with bs.regression(X, Y) as model:
        step = bs.gibbs_step()
        add_potential(model)
    with pytest.raises(ValueError, match="'tilt' was added"):
        through_pymc(model, step)


@pytest.mark.thorough
def test_nuts_fits_an_intervention():
    model = pm.do(bs.regression(X, Y, prior="ridge"), {"sigma": 0.5})
    idata = fit(model, "nuts", draws=1500, tune=500, log_likelihood=False)
    known = fit(bs.regression(X, Y, prior="ridge", sigma=0.5), draws=5000)
    check_truth(idata, {"beta": moments_of(known, "beta")})
    assert bs.summary(idata).loc["sigma", "mean"] == 0.5


@pytest.mark.filterwarnings("ignore:ADVI has not")
def test_the_fit_of_an_intervention_is_still_a_fit():
    model = pm.do(bs.regression(X, Y, prior="ridge"), {"sigma": 0.5})
    assert bs.summary(fit(model, "advi", draws=10)).loc["sigma", "mean"] == 0.5
