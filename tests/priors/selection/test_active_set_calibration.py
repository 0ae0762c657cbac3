"""The non-local and Dirichlet process priors under the three checks of the harness."""

from functools import partial

import numpy as np
import pymc as pm
import pytest
from numpy.random import Generator
from scipy import stats

import bayes_shrink as bs
from bayes_shrink._compat import ess
from bayes_shrink.blocks.active import moment_slab
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Vector, kernel
from tests.examples import draws, fit, simulate
from tests.harness import FALSE_ALARM, batches, critical_z
from tests.harness.invariance import check_invariance
from tests.harness.references import standardise
from tests.priors.selection import active_set_references as references
from tests.seeds import generator

pytestmark = pytest.mark.calibration

P, DP = bs.priors, bs.priors.dirichlet_process_spike_slab
SIGMA2_PRIOR, SHAPES, VARIANCE_PRIOR, CONCENTRATION_PRIOR = (3.0, 1.5), (2, 3), (3, 1), (2, 1.5)
PRIORS = {
    "pmom": partial(P.pmom, order=2, slab_scale=0.4),
    "pimom": partial(P.pimom, slab_scale=0.4),
    "hyper_pmom": partial(P.hyper_pmom, slab_variance_prior=VARIANCE_PRIOR),
    "dp": partial(DP, slab_variance_prior=VARIANCE_PRIOR, concentration_prior=CONCENTRATION_PRIOR),
    "fixed dp": partial(DP, slab_scale=0.8, concentration=0.7),
}
TALL, WIDE, OTHER = {"n": 9, "p": 5}, {"n": 4, "p": 6}, {"scaling": "independent"}
KEPT = {"n": 5, "p": 7, "keep": ["x3", "x1"]}
EACH = [0.2, 0.7, 0.4, 0.6, 0.3]
CASES = {
    "pmom, tall, beta": ("pmom", SHAPES, TALL),
    "pmom, wide, Yuan-Lin": ("pmom", P.inclusion.yuan_lin(0.6), WIDE | OTHER),
    "pimom, wide, Carvalho": ("pimom", P.inclusion.carvalho(nonnull=0.7, shapes=(2, 2)), WIDE),
    "pimom, tall, one each": ("pimom", EACH, TALL | OTHER),
    "hyper_pmom, wide, kept": ("hyper_pmom", 0.5, KEPT),
    "hyper_pmom, tall, duplicates": ("hyper_pmom", SHAPES, TALL | OTHER | {"rho": 1.0}),
    "dp, tall, one each": ("dp", EACH, TALL),
    "dp, wide, kept": ("dp", P.inclusion.carvalho(nonnull=0.8, shapes=(3, 2)), KEPT | OTHER),
    "fixed dp, tall, Yuan-Lin": ("fixed dp", P.inclusion.yuan_lin(0.7), TALL | OTHER),
}


def regression(prior, n, p, rho=0.9, **options):
    X, y = simulate(n, p, rho)
    X = X * np.linspace(0.5, 2, p) + 1
    return bs.regression(X, y, prior=prior, sigma2_prior=SIGMA2_PRIOR, **options)


@pytest.mark.parametrize("case", CASES)
def test_invariance(case, effort):
    name, inclusion, options = CASES[case]
    model = regression(PRIORS[name](inclusion=inclusion), **options)
    check_invariance(model, replicates=600 * effort, sweeps=3, overrides={"passes": 2})


def test_invariance_catches_a_missing_double_factorial():
    model = regression(PRIORS["pmom"](inclusion=SHAPES), **TALL)
    planted = {"slab_log_constant": stats.norm.logpdf(0.0)}
    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(model, replicates=300, sweeps=3, overrides=planted)


@kernel
def proposal_weights(
    rng: Generator, slab: moment_slab.MomentSlab, precision: float, score: float, count: int
) -> tuple[Generator, Vector]:
    humps, logs = moment_slab.fit_humps(slab, precision, score), np.empty(count)
    for i in range(count):
        z = moment_slab.draw_from(rng, slab, humps)
        logs[i] = moment_slab.log_weight(slab, humps, precision, score, z)
    return rng, logs


@pytest.mark.parametrize(
    "constants",
    [(stats.norm.logpdf(0.0), 1.0, 1.0, 0.0), (-0.5 * np.log(np.pi), -1.0, 0.0, 1.0)],
    ids=["pmom", "pimom"],
)
def test_the_weights_of_the_proposals_average_to_the_evidence(constants, effort):
    """They do so only if the density in the weights is that of the draws."""
    slab, z = moment_slab.MomentSlab(*constants), np.linspace(-12, 12, 4000)
    factors = slab.slab_log_constant + slab.slab_power * np.log(z**2) - slab.slab_gap / z**2
    evidence = np.exp(1.5 * z - z**2 + factors).sum() * (z[1] - z[0])
    weights = np.exp(call(proposal_weights, generator(0), slab, 2.0, 1.5, 20_000 * effort)[0])
    error = (weights.mean() - evidence) / stats.sem(weights)
    assert abs(error) < critical_z(1), f"the evidence is off by {error:.1f} Monte Carlo errors"


def correlated_data(p):
    return standardise(*simulate(15, p, rho=0.85, noise=1.5))


def check_means(idata, truth, **others):
    """The truth is exact. The estimates of inclusion are held to it as the indicators are."""
    beta, posterior = draws(idata, "beta"), idata.posterior
    ours = {name.removeprefix("beta_"): draws(idata, name) for name in posterior.data_vars}
    ours |= others | {"beta^2": beta**2}
    ours["estimate"] = idata.sample_stats["beta_included_probability"].to_numpy()
    truth = truth | {"estimate": truth["included"]}
    limit = critical_z(sum(np.size(value) for value in truth.values()))
    scores = []
    for name, values in truth.items():
        series = ours[name].astype(float).reshape(*beta.shape[:2], -1).transpose(2, 0, 1)
        for x, value in zip(series, np.ravel(values), strict=True):
            scores.append((abs(x.mean() - value) / x.std() * np.sqrt(ess(x, "mean")), name))
    for z, name in sorted(scores, reverse=True):  # so that a failure shows its margin
        assert z < limit, f"{name} is off by {z:.1f} Monte Carlo errors"


@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
@pytest.mark.parametrize(
    ("name", "density"),
    [
        ("pmom", partial(references.pmom_density, tau=0.4, order=2)),
        ("pimom", partial(references.pimom_density, tau=0.4, order=1)),
        ("hyper_pmom", partial(references.hyper_pmom_density, a=3, b=1)),
    ],
    ids=["pmom", "pimom", "hyper_pmom"],
)
def test_nonlocal_enumeration(name, density, scaling, effort):
    X, y = correlated_data(3)
    prior = PRIORS[name](inclusion=SHAPES)
    model = bs.regression(X, y, prior=prior, scaling=scaling, sigma2_prior=SIGMA2_PRIOR)
    conjugate = scaling == "conjugate"
    truth = references.nonlocal_posterior(X, y, density, conjugate, SIGMA2_PRIOR, SHAPES)
    check_means(fit(model, draws=2500 * effort, log_likelihood=False), truth)


@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
def test_enumeration_of_partitions(scaling, effort):
    X, y = correlated_data(4)
    prior = PRIORS["dp"](inclusion=SHAPES)
    model = bs.regression(X, y, prior=prior, scaling=scaling, sigma2_prior=SIGMA2_PRIOR)
    idata = fit(model, draws=2500 * effort, log_likelihood=False)
    truth = references.cluster_posterior(
        X, y, scaling == "conjugate", SIGMA2_PRIOR, SHAPES, VARIANCE_PRIOR, CONCENTRATION_PRIOR
    )
    beta = draws(idata, "beta")[..., None]
    together = np.isclose(beta, beta.swapaxes(-1, -2), rtol=1e-12, atol=0) & (beta != 0)
    check_means(idata, truth, together=together)
    np.testing.assert_allclose(bs.clusters(idata, kind="probability"), together.mean(axis=(0, 1)))


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("name", ["pmom", "pimom"])
def test_nonlocal_definition(name, order, effort):
    with pm.Model() as model:
        prior = getattr(P, name)
        beta = prior("beta", order=order, slab_scale=0.7, inclusion=0.3, shape=4, scale=2.0)
    density = partial(getattr(references, f"{name}_density"), order=order)
    z = np.array([0.3, 1.0, 2.5, 4.0])
    logp = pm.logp(model["beta_magnitude_raw"], z).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(np.exp(logp) / 2, density(z[:, None], 1.0))

    values = batches.draw(beta, 1500 * effort, 0).ravel()
    slab, grid = values[values != 0], np.geomspace(1e-3, 1e7, 20_000)
    mass = np.cumsum(density(grid[:, None], 1.4) * grid) * np.log(grid[1] / grid[0])

    def cdf(x):
        return 0.5 + np.sign(x) * np.interp(np.abs(x), grid, mass)

    assert stats.kstest(slab, cdf).pvalue > FALSE_ALARM / 2
    assert stats.binomtest(slab.size, values.size, 0.3).pvalue > FALSE_ALARM / 2


def test_the_labels_follow_the_chinese_restaurant(effort):
    with pm.Model() as model:
        DP("beta", concentration=0.7, shape=3)
    label, labels = model["beta_label_raw"], np.indices((3, 3, 3)).reshape(3, -1).T
    # Of each partition into 1, 2 or 3 clusters, shared among the ways to label it.
    chances = np.array([2 * 0.7 / 3, 0.7**2 / 6, 0.7**3 / 6]) / (0.7 * 1.7 * 2.7)
    expected = chances[[len(set(row)) - 1 for row in labels]]
    logp = model.compile_fn(
        model.logp(label), inputs=[model.rvs_to_values[label]], mode="FAST_COMPILE"
    )
    np.testing.assert_allclose([np.exp(logp({label.name: row})) for row in labels], expected)
    assert logp({label.name: np.array([0, 3, 1])}) == -np.inf

    drawn = batches.draw(label, 3000 * effort, 0)
    counts = np.bincount(drawn @ [9, 3, 1], minlength=27)
    assert stats.chisquare(counts, expected * len(drawn)).pvalue > FALSE_ALARM
