"""Inclusion probabilities against enumeration, and the approximations against their definitions."""

import numpy as np
import pytest
from scipy import special

import bayes_shrink as bs
from bayes_shrink._compat import ess
from bayes_shrink.inference.blueprint import set_up_gibbs
from tests.examples import fit, simulate
from tests.harness import critical_z
from tests.harness.invariance import check_invariance
from tests.harness.references import standardise
from tests.seeds import generator

pytestmark = pytest.mark.calibration

X, Y = standardise(*simulate(30, 10, rho=0.7, noise=2.0))
SPIKE, SLAB, PROBABILITY, SHAPE, SCALE = 0.12, 0.8, 0.3, 3.0, 1.5


def enumerate_models(spike, power=0.0, skinny=False):
    """Inclusion probabilities under a flat intercept. ``power`` is Yuan and Lin's."""
    n, p = X.shape
    models = (np.arange(2**p)[:, None] >> np.arange(p)) % 2 == 1
    heights = []
    for model in models:
        variances = np.where(model, SLAB**2, 0.0 if skinny else spike**2)
        covariance = np.eye(n) + (X * variances) @ X.T
        misfit = SCALE + Y @ np.linalg.solve(covariance, Y) / 2
        heights.append(
            model.sum() * special.logit(PROBABILITY)
            + power * np.linalg.slogdet(X[:, model].T @ X[:, model] / n)[1]
            - np.linalg.slogdet(covariance)[1] / 2
            - (SHAPE + (n - 1) / 2) * np.log(misfit)
            - skinny * np.sum(~model) * np.log1p(n * spike**2) / 2
        )
    return special.softmax(heights) @ models


def errors(algorithm, spike, power, truth, effort):
    """How far the sampler's inclusion probabilities are from ``truth``, in Monte Carlo errors."""
    inclusion = bs.priors.inclusion.yuan_lin(PROBABILITY, power=power) if power else PROBABILITY
    shared = {"slab_scale": SLAB, "inclusion": inclusion}
    prior = bs.priors.ssvs(spike_scale=spike, **shared) if spike else bs.priors.spike_slab(**shared)
    model = bs.regression(X, Y, prior=prior, sigma2_prior=(SHAPE, SCALE))
    idata = fit(model, algorithm=algorithm, draws=15_000 * effort, log_likelihood=False)
    draws = idata.sample_stats["beta_included_probability"].to_numpy().astype(float)
    error = [x.std() / np.sqrt(ess(x, "mean")) for x in np.moveaxis(draws, -1, 0)]
    variance = truth * (1 - truth)  # of an indicator. A run may never see a rare one flip.
    error = np.maximum(error, (variance < 1e-3) * np.sqrt(variance / draws[..., 0].size))
    return np.abs(draws.mean(axis=(0, 1)) - truth) / error


@pytest.mark.parametrize("power", [0.0, 1.0])
@pytest.mark.parametrize(
    ("algorithm", "spike"),
    [
        ("kuo_mallick", 0.0),
        ("orthogonal_augmentation", 0.0),
        ("three_block", SPIKE),
        ("two_block", SPIKE),
        ("skinny", SPIKE),
    ],
)
def test_inclusion_probabilities(algorithm, spike, power, effort):
    truth = enumerate_models(spike, power, skinny=algorithm == "skinny")
    assert errors(algorithm, spike, power, truth, effort).max() < critical_z(truth.size)


def test_skinny_gibbs_is_not_exact():
    assert errors("skinny", SPIKE, 0.0, enumerate_models(SPIKE), 1).max() > critical_z(X.shape[1])


def test_the_thresholded_sampler_is_exact_at_a_threshold_of_zero(effort):
    prior = bs.priors.horseshoe(global_scale=0.3)
    check_invariance(
        bs.regression(*simulate(4, 6), prior=prior, sigma2_prior=(SHAPE, SCALE)),
        replicates=500 * effort,
        algorithm="johndrow_thresholded",
        overrides={"threshold": 0.0},
    )


@pytest.mark.parametrize("shape", [(6, 12), (4, 12), (20, 9)])
def test_the_thresholded_draw_is_the_papers(shape, effort):
    """Their b = u + D X'M^-1 (y - X u - e), with the small variances zero in D and M, not in u."""
    rng, (n, p) = generator(0), shape
    X, y = simulate(n, p, rho=0.6)
    X, y = X.to_numpy(), y.to_numpy()
    prior = bs.priors.horseshoe(global_scale=1.0, learn_global=False)
    model = bs.regression(X, y, prior=prior, sigma=1.0, intercept=False, standardize=False)
    gibbs = set_up_gibbs(model, "johndrow_thresholded")
    gibbs.sampler.data["threshold"] = np.asarray(2.0)
    variances = np.resize([5.0, 1.5], p) / np.sum(X**2, axis=0)
    state = gibbs.initial_state(rng) | {"local": variances}
    draws = np.array([gibbs.sampler.run(rng, state, 1)[0]["coef"] for _ in range(3000 * effort)])

    kept = variances * np.resize([1.0, 0.0], p)
    gain = (X * kept).T @ np.linalg.inv(np.eye(n) + (X * kept) @ X.T)
    rest = np.eye(p) - gain @ X
    root = np.linalg.cholesky((rest * variances) @ rest.T + gain @ gain.T)
    z = np.linalg.solve(root, (draws - gain @ y).T).T
    products = (z[:, :, None] * z[:, None, :] - np.eye(p)) / np.sqrt(1 + np.eye(p))
    worst = max(np.abs(x.sum(axis=0)).max() for x in (z, products)) / np.sqrt(len(z))
    assert worst < critical_z(p + p * p)
