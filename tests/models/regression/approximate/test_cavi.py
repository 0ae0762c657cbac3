"""``method="cavi"``."""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink.inference.blueprint import set_up_gibbs
from bayes_shrink.models.regression.approximate.densities import Density
from bayes_shrink.models.regression.approximate.ormerod import Ormerod
from bayes_shrink.models.regression.view import Linear
from tests.definitions import PRIORS
from tests.examples import draws, fit, mean, orthogonal, simulate, solve
from tests.harness import batches, critical_z
from tests.harness.references import standardise
from tests.harness.truth import check_truth, moments_of
from tests.seeds import shifted

P = bs.priors
JOINT, C, B = "joint_normal", "ormerod", "carbonetto_stephens"
CASES = [
    *((prior, JOINT) for prior in ("student_t", "lasso", "horseshoe", "ridge")),
    *((prior, B) for prior in ("spike_slab", "ssvs", "spike_slab_lasso", "horseshoe", "r2d2")),
    ("spike_slab", C),
]


def elbo(idata):
    return idata.sample_stats["elbo"].to_numpy()


@pytest.mark.parametrize(("prior", "algorithm"), CASES)
@pytest.mark.parametrize("shape", [(60, 12), (25, 70)])
@pytest.mark.filterwarnings("error:The fit has not converged", "error::RuntimeWarning")
def test_the_elbo_never_falls_and_converges(prior, algorithm, shape):
    for seed, options in enumerate(
        [{}, {"scaling": "independent", "keep": ["x3", "x5"]}, {"sigma": 0.8, "intercept": False}]
    ):
        model = bs.regression(*simulate(*shape, rho=0.8, seed=seed), prior=prior, **options)
        idata = solve(model, "cavi", algorithm=algorithm, draws=5)
        assert np.diff(elbo(idata)).min() >= 0
        assert elbo(idata)[-1] > elbo(idata)[0]
        labels = [idata.attrs[name] for name in ("method", "algorithm", "approximate", "converged")]
        assert labels == ["cavi", algorithm, 1, 1]


@pytest.mark.parametrize("shape", [(30, 5), (10, 20)])
def test_it_is_exact_for_the_normal_prior_with_a_known_sigma(shape):
    model = bs.regression(*simulate(*shape, rho=0.8), prior=P.normal(sd=0.5), sigma=0.9, keep="x1")
    cavi, exact = (solve(model, x, draws=10_000) for x in ("cavi", "exact"))
    np.testing.assert_allclose(elbo(cavi)[-1], exact.sample_stats["log_normalizer"])
    check_truth(cavi, {name: moments_of(exact, name) for name in ("beta", "intercept")})


@pytest.mark.parametrize(
    "prior",
    [
        P.spike_slab(slab_scale=0.7, inclusion=0.3),
        P.ssvs(slab_scale=0.7, inclusion=[0.2, 0.6] * 2 + [0.5]),
    ],
)
def test_factorisation_b_is_exact_under_an_orthogonal_design(prior):
    model = bs.regression(*orthogonal(), prior=prior, sigma=0.9, keep=[])
    cavi, exact = (
        solve(model, "cavi", algorithm=B, draws=10_000),
        solve(model, "exact", draws=10_000),
    )
    np.testing.assert_allclose(elbo(cavi)[-1], exact.sample_stats["log_normalizer"])
    np.testing.assert_allclose(*map(bs.inclusion_probabilities, (cavi, exact)))
    check_truth(cavi, {name: moments_of(exact, name) for name in exact.posterior.data_vars})


@pytest.mark.parametrize("algorithm", [JOINT, B, C])
@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
def test_with_learned_scales_the_elbo_is_a_close_lower_bound(algorithm, scaling):
    """With many rows and clear effects, the posterior all but factorises."""
    X, y = orthogonal(4000, (1.0, -0.8, 0.6))
    prior = (
        P.lasso(penalty2_prior=(50, 50))
        if algorithm == JOINT
        else P.spike_slab(slab_variance_prior=(3, 2))
    )
    model = bs.regression(X, y, prior=prior, scaling=scaling)
    found = bs.marginal_likelihood(model, draws=500, random_seed=shifted(0), progressbar=False)
    gap = found["log_marginal_likelihood"] - elbo(solve(model, "cavi", algorithm=algorithm))[-1]
    assert gap > -1e-6 - critical_z(1) * found["error"]
    assert gap < 0.1 + critical_z(1) * found["error"]


def test_a_step_of_factorisation_c_is_the_published_one():
    """Ormerod, You and Müller's updates, as the monograph gives them, hold at the fixed point."""
    X, y = standardise(*simulate(40, 5, rho=0.6, noise=3.0))
    prior = P.spike_slab(slab_scale=0.3, inclusion=0.6)
    options = {"intercept": False, "scaling": "independent", "sigma2_prior": (2, 1)}
    gibbs = set_up_gibbs(bs.regression(X, y, prior=prior, **options))
    family = Ormerod(Linear.of(gibbs), gibbs.prior.mixture())
    point = family.start(np.ones(5), 1.0)
    for _ in range(2000):
        point, bound, found, _ = family.step(point)
    w, kappa, gram = found.included, found.noise.precision, X.T @ X
    assert np.any((w > 0.05) & (w < 0.95))
    omega = np.outer(w, w) + np.diag(w * (1 - w))
    V = np.linalg.inv(kappa * gram * omega + np.eye(5) / 0.09)
    mu = kappa * V @ (w * (X.T @ y))
    moments = np.outer(mu, mu) + V
    b = 1 + (y @ y - 2 * y @ X @ (w * mu) + np.sum(gram * omega * moments)) / 2
    others = (gram - np.diag(np.diag(gram))) * moments @ w
    eta = special.logit(0.6) + kappa * (mu * (X.T @ y) - np.diag(gram * moments) / 2 - others)
    np.testing.assert_allclose([*found.mean, *w, kappa], [*mu, *special.expit(eta), 22 / b], 1e-6)
    published = 2.5 - 20 * np.log(2 * np.pi) - 2.5 * np.log(0.09) + special.gammaln(22)
    published += -22 * np.log(b) + np.linalg.slogdet(V)[1] / 2 - np.trace(moments) / 0.18
    published -= np.sum(special.rel_entr(w, 0.6) + special.rel_entr(1 - w, 0.4))
    np.testing.assert_allclose(bound, published)


NOT_PLAIN = ("regularized_horseshoe", "elastic_net", "spike_slab", "ssvs")


@pytest.mark.parametrize("name", [name for name in PRIORS if not name.startswith(NOT_PLAIN)])
def test_a_mixtures_density_is_the_priors(name):
    prior = PRIORS[name][0]
    gibbs = set_up_gibbs(bs.regression(*simulate(), prior=prior))
    mixture = gibbs.prior.mixture()
    with pm.Model() as model:
        beta = prior("beta", shape=4)
    values = batches.draw(
        beta / model.named_vars.get("beta_global", mixture.scale.typical), 1000, 0
    )
    density, logs = Density(mixture.slab), np.linspace(np.log(0.05), np.log(3.0), 400)
    terms = density(np.exp(2 * logs))
    share = 2 * np.trapezoid(np.exp(terms.log_density + logs), logs)
    inside = np.sum((np.abs(values) > 0.05) & (np.abs(values) < 3.0))
    assert abs(stats.norm.isf(stats.binomtest(inside, values.size, share).pvalue / 2)) < critical_z(
        30
    )
    slopes = np.gradient(terms.log_density, logs, edge_order=2)
    np.testing.assert_allclose(slopes, -terms.precision * np.exp(2 * logs), 1e-3)


@pytest.mark.parametrize("prior", ["student_t", "lasso", "horseshoe", "spike_slab"])
def test_on_diabetes_every_mean_is_within_two_posterior_sds_of_gibbs(prior):
    data = bs.datasets.diabetes(quadratic=True)
    model = bs.regression(data.drop(columns="progression"), data["progression"], prior=prior)
    gibbs, cavi = fit(model, draws=3000, tune=500), solve(model, "cavi", draws=3000)
    assert cavi.attrs["algorithm"] == {"horseshoe": B, "spike_slab": C}.get(prior, JOINT)
    for name in ("beta", "sigma"):
        spread = draws(gibbs, name).std(axis=(0, 1))
        assert np.all(np.abs(mean(cavi, name) - mean(gibbs, name)) < 2 * spread)


def test_very_wide_data_take_factorisation_b():
    X, y = simulate(100, 5000, noise=0.5, clean=True)
    idata = solve(bs.regression(X, y, prior="spike_slab"), "cavi", draws=20)
    assert idata.attrs["algorithm"] == B
    assert bs.select(idata) == ["x0", "x1"]
