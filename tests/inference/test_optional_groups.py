"""``posterior_predictive=`` and ``log_prior=`` add the right groups, and cost no draws."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import bayes_shrink as bs
from bayes_shrink._compat import to_groups
from bayes_shrink.data import memory
from bayes_shrink.inference import optional_groups
from tests.builders import REGRESSION, table
from tests.examples import draws, fit
from tests.seeds import generator, shifted

BOTH = {"posterior_predictive": True, "log_prior": True}
pytestmark = pytest.mark.each_stack


@pytest.fixture(scope="module")
def model():
    return REGRESSION(table())


@pytest.fixture(scope="module")
def idata(model):
    return fit(model, **BOTH)


def assert_standard_normal(z):
    assert stats.kstest(np.ravel(z), "norm").pvalue > 1e-5


def test_each_replicate_follows_its_own_draw(idata):
    posterior = idata.posterior
    mean = posterior["intercept"] + xr.dot(
        posterior["beta"], idata.constant_data["X"], dim="predictor"
    )
    assert idata.posterior_predictive["y"].dims == ("chain", "draw", "obs")
    assert_standard_normal((idata.posterior_predictive["y"] - mean) / posterior["sigma"])


def test_the_log_prior_is_that_of_pymc(model, idata):
    some = idata.isel(draw=slice(5))
    expected = pm.stats.compute_log_prior(
        some, model=model, extend_inferencedata=False, progressbar=False
    )
    xr.testing.assert_allclose(to_groups(some)["log_prior"], expected)


def test_the_seed_sets_the_replicates_and_the_draws_stay(model, idata):
    plain, lean = fit(model), fit(model, store="main", **BOTH)
    assert not BOTH.keys() & to_groups(plain).keys()
    assert plain.attrs.keys() == idata.attrs.keys()
    xr.testing.assert_equal(to_groups(plain)["posterior"], to_groups(idata)["posterior"])
    assert "beta_raw" not in lean.posterior
    for name in BOTH:
        xr.testing.assert_equal(to_groups(lean)[name], to_groups(idata)[name])
    assert bs.summary(lean)["mean"].equals(bs.summary(plain)["mean"])


def test_a_model_written_by_hand_may_have_initial_values_and_chained_observations():
    x = generator(0).normal(size=30)
    with pm.Model() as model:
        scale = pm.HalfNormal("scale", initval=0.5)
        level = pm.Normal("level", 0, scale)
        first = pm.Normal("first", level, observed=x)
        pm.Normal("second", pm.Deterministic("twice", 2 * first), observed=2 * x)
    idata = fit(model, "advi", tune=100, **BOTH)
    scale, level = draws(idata, "scale"), draws(idata, "level")
    np.testing.assert_allclose(idata.log_prior["scale"], stats.halfnorm.logpdf(scale))
    np.testing.assert_allclose(idata.log_prior["level"], stats.norm.logpdf(level, 0, scale))
    first, second = (idata.posterior_predictive[k].to_numpy() for k in ("first", "second"))
    assert_standard_normal([first - level[..., None], second - 2 * first])


def test_a_variable_without_draws_is_not_taken_from_its_prior(model, idata):
    posterior = to_groups(idata)["posterior"].drop_vars("sigma")
    with pytest.raises(ValueError, match="no draws of 'sigma'"):
        optional_groups._replicates(model, posterior, shifted(0))


@pytest.mark.parametrize("error", [MemoryError, KeyboardInterrupt])
def test_a_failure_costs_only_its_own_group(model, idata, monkeypatch, error):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(optional_groups, "_replicates", fail)
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        kept = fit(model, **BOTH)
    assert any("not their posterior predictive" in str(x.message) for x in caught)
    assert BOTH.keys() & to_groups(kept).keys() == {"log_prior"}
    np.testing.assert_array_equal(draws(kept, "beta"), draws(idata, "beta"))


def test_the_groups_count_towards_the_memory(model, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 8 * 400 * 130)
    fit(model)  # 76 numbers for each of 400 draws, to which the replicates add 60
    with pytest.raises(MemoryError, match="posterior_predictive=False would save 44%"):
        fit(model, posterior_predictive=True)


def test_bad_requests_are_refused(model):
    for name in BOTH:
        with pytest.raises(TypeError, match=f"{name} must be True or False"):
            fit(model, **{name: "no"})
    with pm.Model():
        pm.Normal("x")
        with pytest.raises(ValueError, match="needs a model with an observed variable"):
            bs.sample(method="nuts", posterior_predictive=True)


@pytest.mark.filterwarnings("error:log_prior leaves")
def test_a_potential_is_said_to_be_left_out():
    with pm.Model():
        pm.Potential("pull", -(pm.Normal("x") ** 2))
        with pytest.raises(UserWarning, match="leaves out the potentials 'pull'"):
            bs.sample(method="nuts", log_prior=True)
