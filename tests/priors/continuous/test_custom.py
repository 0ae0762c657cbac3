"""``bs.priors.custom``: a user's prior with its Gibbs update."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink.priors.continuous.custom import CustomUpdate
from tests.builders import FACTOR, QUANTILE, REGRESSION, TREATMENT, TVP, VAR, for_each, table
from tests.examples import draws, fit, simulate
from tests.harness.definition import check_definition, check_density
from tests.harness.invariance import check_invariance
from tests.harness.references import standardise, weighted_posterior
from tests.harness.truth import check_truth
from tests.seeds import shifted


def exact(rng, b, v):
    return (3.0 + b * b / 2) / rng.standard_gamma(3.5)


def metropolis(rng, b, v):
    """For a log-normal v."""
    x, new = math.log(v), math.log(v) + 1.5 * rng.standard_normal()
    gain = (x * x - new * new + x - new + b * b * (math.exp(-x) - math.exp(-new))) / 2
    return math.exp(new) if gain > -rng.standard_exponential() else v


def wrong_shape(rng, b, v):
    return (3.0 + b * b / 2) / rng.standard_gamma(3.0)


def student(update=exact, **options):
    variance = pm.InverseGamma.dist(3.0, 3.0)
    return bs.priors.custom(variance=variance, update=update, global_scale=0.3, **options)


def log_normal(**options):
    variance = pm.LogNormal.dist(0.0, 1.0)
    return bs.priors.custom(variance=variance, update=metropolis, global_scale=0.3, **options)


@pytest.mark.calibration
@pytest.mark.parametrize(("prior", "shape"), [(student, (9, 4)), (log_normal, (4, 6))])
def test_invariance(prior, shape, effort):
    model = bs.regression(*simulate(*shape, 0.9), prior=prior(), sigma2_prior=(3, 1.5))
    check_invariance(model, replicates=2000 * effort)


@pytest.mark.thorough
@for_each(QUANTILE, TREATMENT, TVP, VAR, FACTOR)
def test_invariance_in_other_models(builder):
    options = {
        "quantile_regression": {"quantiles": 0.3},
        "treatment_effect": {"approach": "naive"},
        "tvp_regression": {"dynamics": "increments"},
        "var": {"share": "own_other"},
    }.get(builder.name, {})
    model = builder(table(8, 1), prior=log_normal(), sigma2_prior=(3, 1.5), **options)
    check_invariance(model, replicates=2000, largest=1e4)


@pytest.mark.calibration
def test_invariance_catches_an_update_that_skipped_the_check():
    prior = replace(student(), update=CustomUpdate.of(wrong_shape))
    model = bs.regression(*simulate(9, 4), prior=prior, sigma2_prior=(3, 1.5))
    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(model, replicates=2000)


@pytest.mark.calibration
def test_it_is_the_prior_that_was_named_and_has_that_posterior(effort):
    def draw_sds(rng, shape, unit=1.0):
        common = stats.halfcauchy(scale=0.3).rvs((shape[0], 1), rng)
        return common * np.exp(0.5 * rng.standard_normal(shape))

    prior = log_normal()
    check_definition(
        prior, lambda rng, x: rng.normal(0, draw_sds(rng, x)), replicates=4000 * effort
    )
    check_density(prior, replicates=1500 * effort)
    X, y = standardise(*simulate(15, 3, rho=0.85))
    truth = weighted_posterior(X, y, draw_sds, True, 3.0, 1.5, 200_000 * effort)
    model = bs.regression(X, y, prior=prior, sigma2_prior=(3.0, 1.5))
    check_truth(fit(model, draws=10_000 * effort, log_likelihood=False), truth)


def test_a_fit_runs_in_another_process_and_is_saved(tmp_path):
    model = REGRESSION(table(), prior=student(lambda rng, b, v: (3 + b * b / 2) / rng.gamma(3.5)))
    idata = fit(model)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        np.testing.assert_array_equal(
            draws(fit(model, executor=pool), "beta"), draws(idata, "beta")
        )
    idata.to_netcdf(tmp_path / "fit.nc")
    assert 0 < bs.summary(az.from_netcdf(tmp_path / "fit.nc")).loc["x0", "shrinkage"] < 0.2
    with pytest.raises(ValueError, match="These methods can: 'gibbs', 'nuts', 'advi'"):
        bs.sample(model, "cavi")


def test_it_builds_a_matrix_in_a_model_of_your_own():
    with pm.Model(coords={"row": "abc", "column": "de"}) as model:
        student(name="b", dims=("row", "column"), learn_global=False)
    assert [x.name for x in model.free_RVs] == ["b_local_raw", "b_raw"]
    assert (
        np.unique(pm.draw(model["b_local"], mode="FAST_COMPILE", random_seed=shifted(0))).size == 6
    )


@pytest.mark.parametrize(
    ("update", "error", "message"),
    [
        (wrong_shape, ValueError, "not a Gibbs update of this prior"),
        (lambda rng, b, v: 3.0 / rng.standard_gamma(3.0), ValueError, "not a Gibbs update"),
        (lambda rng, b, v: v, ValueError, "hardly ever changes"),
        (lambda rng, b, v: b, ValueError, "not positive and finite"),
        (lambda rng, b, v: special.gammainccinv(3.5, rng.random()), TypeError, "Numba cannot"),
        (lambda b: b, TypeError, "Its three arguments are"),
        (lambda b, v, rng: rng.gamma(3.5), TypeError, "in that order"),
        (lambda rng, b, v: None, TypeError, "as one number, not None"),
        (lambda rng, b, v: (3 + b * b / 2) / np.random.gamma(3.5), ValueError, "rng alone"),  # noqa: NPY002
    ],
    ids=[
        "shape",
        "ignores b",
        "stuck",
        "negative",
        "SciPy",
        "arguments",
        "order",
        "none",
        "np.random",
    ],
)
def test_a_wrong_update_is_refused_at_once(update, error, message):
    with pytest.raises(error, match=message):
        student(update)


def test_an_update_may_have_defaults_and_is_no_prior_by_itself():
    def update(rng, b, v, shape=3.0):
        return (3.0 + b * b / 2) / rng.standard_gamma(shape + 0.5)

    assert "beta_local" in REGRESSION(table(), prior=student(update))
    with pytest.raises(TypeError, match=r"goes in bs\.priors\.custom"):
        REGRESSION(table(), prior=update)


def test_a_wrong_variance_is_refused():
    with pm.Model():
        named = pm.Exponential("rate", 1.0)
    for variance, error, message in [
        (pm.Normal.dist(), ValueError, "positive and finite"),
        (pm.Poisson.dist(3), ValueError, "continuous distribution of one number"),
        (pm.Exponential.dist(1.0, shape=3), ValueError, "of one number"),
        (stats.expon(), TypeError, r"made by \.dist\(\)"),
        (named, TypeError, "fixed parameters"),
        (pm.Exponential.dist(named), TypeError, "fixed parameters"),
    ]:
        with pytest.raises(error, match=message):
            bs.priors.custom(variance=variance, update=exact)
