"""The non-local and Dirichlet process priors on awkward data, and in users' models."""

import numpy as np
import pymc as pm
import pytest

import bayes_shrink as bs
from bayes_shrink._compat import ess
from bayes_shrink.inference.blueprint import set_up_gibbs
from tests.examples import draws, fit, mean, simulate
from tests.harness import critical_z
from tests.seeds import generator, shifted

NAMES = ["pmom", "pimom", "hyper_pmom", "dirichlet_process_spike_slab"]
SAMPLERS = ["pimom", "hyper_pmom", "dirichlet_process_spike_slab"]
P = bs.priors

pytestmark = pytest.mark.filterwarnings("ignore:The draws may not be reliable")


@pytest.mark.parametrize("name", NAMES)
def test_the_signals_are_found_among_more_predictors_than_rows(name):
    X, y = simulate(40, 100, noise=0.5, clean=True)
    included = mean(fit(bs.regression(X, y, prior=name), draws=100), "beta_included")
    assert np.flatnonzero(included > 0.5).tolist() == [0, 1]


@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
@pytest.mark.parametrize("name", SAMPLERS)
def test_duplicates_share_an_effect_in_a_nearly_perfect_fit(name, scaling):
    X, y = simulate(200, 4, noise=0.05)
    idata = fit(bs.regression(X.assign(twin=X["x0"]), y, prior=name, scaling=scaling), draws=500)
    beta = draws(idata, "beta")
    error = 0.05 / np.sqrt(200)
    assert np.mean(beta[..., 0] + beta[..., 4]) == pytest.approx(2.0, abs=4 * error)
    alone = (beta[..., [0, 4]] == 0).mean(axis=1)
    assert alone.min() > 0.1, "every chain must visit both single-column models"


@pytest.mark.parametrize("name", SAMPLERS)
def test_one_predictor_and_kept_columns(name):
    X, y = simulate(60, 2)
    idata = fit(bs.regression(X, y, prior=name, keep=["x1"]))
    assert idata.posterior["beta_included"]["shrunk_predictor"].to_numpy().tolist() == ["x0"]
    assert draws(idata, "beta").all()
    assert mean(idata, "beta") == pytest.approx([2, -1], abs=4 / np.sqrt(60))


@pytest.mark.parametrize(
    "prior",
    [P.pmom(inclusion=0.5), P.dirichlet_process_spike_slab(concentration=1e3)],
    ids=["pmom", "dp"],
)
def test_the_active_set_outgrows_its_first_slots(prior):
    rng = generator(0)
    X, beta = rng.standard_normal((400, 40)), np.linspace(1, 3, 40)
    model = bs.regression(X, X @ beta + rng.standard_normal(400), prior=prior, sigma=1.0)
    gibbs = set_up_gibbs(model)
    state, _ = gibbs.sampler.run(rng, gibbs.initial_state(rng), 20)
    np.testing.assert_allclose(gibbs.to_variables(state)["beta"], beta, atol=5 / np.sqrt(360))
    np.testing.assert_allclose(state["probability"], 1.0)


@pytest.mark.parametrize("name", ["hyper_pmom", "dirichlet_process_spike_slab"])
def test_the_step_method(name):
    with bs.regression(*simulate(), prior=name) as model:
        step = bs.gibbs_step()
    point = {}
    start = set_up_gibbs(model)
    values = start.to_variables(start.initial_state(generator(0)))
    for rv in model.free_RVs:
        value, transform = model.rvs_to_values[rv], model.rvs_to_transforms[rv]
        point[value.name] = np.asarray(
            0.0 * values[rv.name] if transform else values[rv.name], value.dtype
        )
    step.set_rng(generator(0))
    for _ in range(20):
        point, _ = step.step(point)
    assert point["beta_included"][:2].all()
    assert all(np.isfinite(x).all() for x in point.values())


@pytest.mark.parametrize("shape", [(), (2, 3)])
@pytest.mark.parametrize("name", SAMPLERS)
def test_any_rank_in_a_model_of_ones_own(name, shape):
    with pm.Model() as model:
        beta = getattr(P, name)("b", shape=shape, scale=pm.HalfNormal("s"))
    drawn, included = pm.draw([beta, model["b_included"]], 20, shifted(0), mode="FAST_COMPILE")
    assert drawn.shape == (20, *shape)
    np.testing.assert_array_equal(drawn != 0, included)


def test_the_default_scales_are_johnson_and_rossells():
    scales = [prior.slab_scale.typical**2 for prior in (P.pmom(), P.pmom(order=2), P.pimom())]
    assert scales == pytest.approx([0.348, 0.072, 0.133], abs=5e-4)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pmom", {"order": 0}, "order must be at least 1"),
        ("pimom", {"order": 1.5}, "order must be a whole number"),
        ("pimom", {"slab_scale": 0}, "slab_scale must be positive"),
        ("pmom", {"inclusion": 0.2, "expected_nonzero": 3}, "not both"),
        ("hyper_pmom", {"slab_variance_prior": 2}, "must be a pair"),
        ("hyper_pmom", {"oder": 2}, "Did you mean 'order'"),
        (NAMES[3], {"concentration": -1}, "concentration must be positive"),
        (NAMES[3], {"concentration": 1, "concentration_prior": (1, 1)}, "not both"),
        (NAMES[3], {"slab_scale": 1, "slab_variance_prior": (1, 1)}, "not both"),
    ],
)
def test_bad_arguments(name, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(P, name)(**options)


@pytest.mark.parametrize("name", ["hyper_pmom", "dirichlet_process_spike_slab"])
def test_a_scale_that_overflows_in_the_empty_model_leaves_the_rest_finite(name):
    X, _ = simulate()
    prior = getattr(P, name)(slab_variance_prior=(0.001, 0.001))
    rng = generator(1)
    gibbs = set_up_gibbs(bs.regression(X, rng.standard_normal(len(X)), prior=prior))
    _, run = gibbs.sampler.run(rng, gibbs.initial_state(rng), 200)
    assert np.isinf(run["global_variance"]).any()
    assert all(np.isfinite(run[part]).all() for part in ("coef", "noise", "probability"))


def test_a_small_twin_beside_a_huge_coefficient_comes_and_goes():
    X, y = simulate(50, 2, noise=1e-3)
    twins = X.assign(twin=X["x0"])
    idata = fit(bs.regression(twins, y, prior=P.pimom(inclusion=0.3)), draws=500)
    both = draws(idata, "beta_included")[..., [0, 2]].all(axis=-1)
    # Far in the tail, the sum of two has twice the density of one: either may be the large one.
    expected = 0.3**2 / (0.3**2 + 0.3 * 0.7)
    error = np.sqrt(expected * (1 - expected) / ess(both.astype(float), "mean"))
    assert abs(both.mean() - expected) < critical_z(1) * error
    assert np.diff(both, axis=1).mean() > 0.1
