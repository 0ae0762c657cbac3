"""``method="rotation"``."""

import numpy as np
import pytest
from scipy import stats

import bayes_shrink as bs
from bayes_shrink.inference.blueprint import set_up_gibbs
from bayes_shrink.models.regression.approximate.cavities import Cavities
from bayes_shrink.models.regression.view import Linear
from tests.examples import draws, fit, mean, orthogonal, simulate, solve
from tests.harness.references import standardise
from tests.harness.truth import check_truth, moments_of

P = bs.priors
ALGORITHMS = ["van_den_boom", "korobilis_pettenuzzo"]


@pytest.mark.parametrize("shape", [(20, 5), (8, 12)])
def test_a_cavity_is_what_an_explicit_rotation_gives(shape):
    X, y = standardise(*simulate(*shape, rho=0.7))
    model = bs.regression(X, y, intercept=False, sigma=0.8)
    cavities = Cavities(Linear.of(set_up_gibbs(model)))
    variance = 1 / cavities.precisions[0]
    for j in range(shape[1]):
        turn = np.linalg.qr(X[:, [j]], mode="complete")[0].T
        z, length, others = turn @ y, turn[0] @ X[:, j], turn @ np.delete(X, j, axis=1)
        covariance = np.linalg.inv(
            others[1:].T @ others[1:] / 0.64 + np.eye(shape[1] - 1) / variance
        )
        centre = others[0] @ covariance @ others[1:].T @ z[1:] / 0.64
        spread = 0.64 + others[0] @ covariance @ others[0]
        expected = length**2 / spread, length * (z[0] - centre) / spread
        np.testing.assert_allclose([cavities.information[j], cavities.scores[j]], expected)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_it_is_exact_under_an_orthogonal_design(algorithm):
    model = bs.regression(
        *orthogonal(), prior=P.spike_slab(slab_scale=0.7, inclusion=0.3), sigma=0.9
    )
    rotation = solve(model, "rotation", algorithm=algorithm, draws=10_000)
    exact = solve(model, "exact", draws=10_000)
    np.testing.assert_allclose(*map(bs.inclusion_probabilities, (rotation, exact)))
    check_truth(rotation, {name: moments_of(exact, name) for name in exact.posterior.data_vars})


@pytest.mark.calibration
@pytest.mark.parametrize(
    "prior",
    [
        P.horseshoe(global_scale=0.2, learn_global=False),
        P.double_pareto(global_scale=0.2, learn_global=False),
        P.normal_gamma(global_scale=0.5, learn_global=False),
        P.spike_slab_lasso(spike_scale=0.05, slab_scale=1, inclusion=0.3),
    ],
)
def test_any_priors_marginals_are_then_those_of_gibbs(prior, effort):
    model = bs.regression(*orthogonal(), prior=prior, sigma=0.9)
    run = {"draws": 10_000 * effort, "log_likelihood": False}
    rotation, gibbs = solve(model, "rotation", **run), fit(model, **run)
    names = [name for name in ("beta", "beta_raw", "beta_mixing_raw") if name in gibbs.posterior]
    check_truth(rotation, {name: moments_of(gibbs, name) for name in names})


@pytest.mark.parametrize("prior", ["lasso", "horseshoe", "spike_slab"])
@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
@pytest.mark.filterwarnings("error:The fit has not converged")
def test_correlated_predictors_stay_close_to_gibbs(prior, scaling):
    X, y = simulate(100, 12, rho=0.8)
    model = bs.regression(X, y, prior=prior, scaling=scaling, keep="x1")
    gibbs, rotation = fit(model, draws=4000), solve(model, "rotation", draws=4000)
    assert (rotation.attrs["algorithm"], rotation.attrs["approximate"]) == ("van_den_boom", 1)
    assert rotation.sample_stats["change"][-1] < 1e-3
    for name in ("beta", "intercept", "sigma"):
        spread = draws(gibbs, name).std(axis=(0, 1))
        assert np.all(np.abs(mean(rotation, name) - mean(gibbs, name)) < 0.5 * spread)
    ranks = [stats.spearmanr(draws(x, "beta")[0, :, :2]).statistic for x in (rotation, gibbs)]
    assert max(ranks) < -0.3, "the draws must keep the dependence, or predictions are too wide"
