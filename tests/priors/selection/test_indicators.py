"""Inclusion probabilities against enumeration, and the priors on indicators."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink._compat import ess
from bayes_shrink.blocks.compress import compress
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.blocks.problem import LinearState
from bayes_shrink.blocks.selection import collapsed
from bayes_shrink.blocks.selection.choice import Choice
from bayes_shrink.engine.direct import call
from bayes_shrink.inference.blueprint import set_up_gibbs
from tests.examples import fit, mixed_frame, simulate
from tests.harness import critical_z
from tests.harness.invariance import check_invariance
from tests.harness.references import standardise
from tests.seeds import generator

P = bs.priors
MODELS = (np.arange(1024)[:, None] >> np.arange(10)) % 2 == 1
SIZES, EACH = MODELS.sum(axis=1), np.linspace(0.1, 0.6, 10)


def correlated(n):
    """Ten predictors: neighbours correlate at 0.8, and the last nearly repeats the first."""
    X, y = simulate(n, 10, rho=0.8, noise=2.0)
    X["x9"] = X["x0"] + 0.1 * X["x9"]
    return standardise(X, y + 0.7 * X["x5"])


def beta_binomial(a, b):
    return np.exp(special.betaln(a + SIZES, b + 10 - SIZES) - special.betaln(a, b))


def independent(probability):
    return np.where(MODELS, probability, 1 - probability).prod(axis=1)


def volumes(X):
    return np.array([np.linalg.det(X[:, m].T @ X[:, m] / len(X)) for m in MODELS]).clip(0)


INCLUSION = {
    "fixed": ({"inclusion": 0.3}, lambda X: independent(0.3)),
    "beta": ({"inclusion": (2, 5)}, lambda X: beta_binomial(2, 5)),
    "expected": ({"expected_nonzero": 2}, lambda X: beta_binomial(1, 4)),
    "each": ({"inclusion": EACH}, lambda X: independent(EACH)),
    "Carvalho": (
        {"inclusion": P.inclusion.carvalho(nonnull=0.01, shapes=(1, 2))},
        lambda X: 0.01 * beta_binomial(1, 2) + 0.99 * (SIZES == 0),
    ),
    "Yuan-Lin": (
        {"inclusion": P.inclusion.yuan_lin(0.4)},
        lambda X: independent(0.4) * np.sqrt(volumes(X)),
    ),
}


def enumerate_models(X, y, weights, spike, slab):
    """Under conjugate scaling and sigma^2 ~ IG(2, 1), with a flat intercept."""
    log_evidence = []
    for model in MODELS:
        covariance = np.eye(len(y)) + (X * np.where(model, slab, spike) ** 2) @ X.T
        rss, log_det = y @ np.linalg.solve(covariance, y), np.linalg.slogdet(covariance)[1]
        log_evidence.append(-0.5 * log_det - (2 + (len(y) - 1) / 2) * np.log(1 + rss / 2))
    posterior = weights * special.softmax(log_evidence)
    return posterior @ MODELS / posterior.sum()


@pytest.mark.calibration
@pytest.mark.parametrize("kind", INCLUSION)
@pytest.mark.parametrize(("spike", "n"), [(0.0, 40), (0.05, 40), (0.0, 9)])
def test_inclusion_probabilities_match_enumeration(kind, spike, n, effort):
    (X, y), (options, weights) = correlated(n), INCLUSION[kind]
    function, narrow = (P.ssvs, {"spike_scale": spike}) if spike else (P.spike_slab, {})
    prior = function(slab_scale=0.8, **narrow, **options)
    model = bs.regression(X, y, prior=prior, sigma2_prior=(2, 1))
    idata = fit(model, draws=4000 * effort, log_likelihood=False)
    truth = enumerate_models(X, y, weights(X), spike, 0.8)
    estimates = idata.sample_stats["beta_included_probability"], idata.posterior["beta_included"]
    for estimate in estimates:
        draws = np.moveaxis(estimate.to_numpy().astype(float), -1, 0)
        z = [
            (x.mean() - p) / x.std() * ess(x, "mean") ** 0.5
            for x, p in zip(draws, truth, strict=True)
        ]
        assert np.abs(z).max() < critical_z(20)
    np.testing.assert_allclose(
        bs.inclusion_probabilities(idata), estimates[0].mean(("chain", "draw")), 1e-3
    )


@pytest.mark.calibration
def test_the_scans_alone_match_enumeration(effort):
    """In a whole sweep, the flips in the core hide what the scans did."""
    (X, y), rng = correlated(12), generator(0)
    prior = P.spike_slab(slab_scale=0.8, inclusion=(4, 2))
    gibbs = set_up_gibbs(bs.regression(X, y, prior=prior, sigma2_prior=(2, 1)))
    alone = {"joint_draws": np.asarray(0.0), "core_size": np.asarray(0)}
    sampler = replace(gibbs.sampler, data=gibbs.sampler.data | alone)
    state, _ = sampler.run(rng, gibbs.initial_state(rng), 200, tuning=True)
    included = sampler.run(rng, state, 20_000 * effort)[1]["included"].T.astype(float)
    for x, p in zip(included, enumerate_models(X, y, beta_binomial(4, 2), 0.0, 0.8), strict=True):
        z = (x.mean() - p) / np.sqrt(p * (1 - p) / ess(x[None], "mean"))
        assert abs(z) < critical_z(len(included)), f"an inclusion probability: z = {z:.1f}"


@pytest.mark.calibration
def test_an_exchange_is_the_gibbs_step_that_it_claims_to_be(effort):
    """Wrong weights can cancel between a move and its reverse, so this counts the moves themselves.

    The prior insists on two predictors, so that no single indicator flips.
    """
    rng, count, pairs = generator(0), 5000 * effort, MODELS[:16, :4][SIZES[:16] == 2]
    correlations = np.kron([[1, 0.98], [0.98, 1]], [[1, 0.3], [0.3, 1]])  # two near-duplicates
    X = np.linalg.qr(rng.standard_normal((8, 4)))[0] @ np.linalg.cholesky(correlations).T
    y, slab = X @ [1.0, 0.0, -1.0, 2.0], np.array([9.0, 25.0, 16.0, 36.0])
    own_odds = np.linspace(0, 0.6, 4)
    weights = [stats.multivariate_normal(cov=np.eye(8) + X * slab * m @ X.T).pdf(y) for m in pairs]
    holding = pairs.T * (weights * np.exp(pairs @ own_odds))  # a row for each predictor that stays
    step = 0.5 * pairs @ (holding / holding.sum(axis=1, keepdims=True))
    expected = np.linalg.matrix_power(step, collapsed._EXCHANGES)[0]

    problem = compress(lambda part: np.column_stack([X, y])[part], *X.shape, conjugate=False)
    state = LinearState(np.zeros(4), problem.columns[-1], 1.0)
    models = ModelPrior(own_odds, np.array([100.0, 100.0, -100.0, -100.0]), np.empty((0, 0)), 0.0)
    choice = Choice(pairs[0], np.zeros(4), slab)
    given = problem, state, 1.0, choice, models, np.arange(4), 1, np.zeros(4)
    reached = np.array([call(collapsed.search, rng, *given)[-2] for _ in range(count)])
    shares = (reached[:, None] == pairs).all(axis=2).mean(axis=0)
    z = np.abs((shares - expected) / np.sqrt(expected * (1 - expected) / count)).max()
    assert z < critical_z(len(pairs)), f"the chance of a move: z = {z:.1f}"


@pytest.mark.calibration
@pytest.mark.parametrize("function", [P.spike_slab, P.spike_slab_lasso])
@pytest.mark.parametrize("inclusion", [P.inclusion.yuan_lin(0.6, power=1), [0.2, 0.5, 0.7, 0.4]])
def test_invariance_under_the_other_inclusion_priors(function, inclusion, effort):
    narrow = {} if function is P.spike_slab else {"spike_scale": 0.1}
    prior = function(inclusion=inclusion, slab_variance_prior=(2, 0.6), **narrow)
    model = bs.regression(*simulate(9, 4, rho=0.8), prior=prior, sigma2_prior=(3, 1.5))
    check_invariance(model, replicates=1000 * effort, overrides={"core_size": 3})


def test_yuan_and_lins_density_in_a_users_own_model():
    X, _ = correlated(40)
    with pm.Model() as model:
        P.spike_slab("beta", shape=10, inclusion=P.inclusion.yuan_lin(0.4, X=3 * X + 1))
    logp = model.compile_logp(model["beta_included"], mode="FAST_COMPILE")
    point, expected = model.initial_point(), np.log(INCLUSION["Yuan-Lin"][1](X))
    for k in (0, 1, 513, 700):
        assert logp(point | {"beta_included": MODELS[k] * 1}) == pytest.approx(expected[k])


def prior_probabilities(model):
    return model["beta_included"].owner.inputs[-1].eval(mode="FAST_COMPILE")


def test_probabilities_are_matched_by_name_and_term():
    given = pd.Series({"region": 0.9, "x2": 0.2, "x0": 0.7})
    prior = P.spike_slab(inclusion=given, expected_nonzero=1)
    model = bs.regression("outcome ~ .", mixed_frame(), prior=prior, keep=["x0"])
    np.testing.assert_allclose(prior_probabilities(model), [1 / 4, 0.2, 0.9, 0.9])


def test_kept_columns_leave_the_model_size_alone():
    prior = P.spike_slab(expected_nonzero=2)
    model = bs.regression(*simulate(30, 12), prior=prior, keep=["x0", "x5"])
    logp = pm.logp(model["beta_inclusion"], 0.3).eval(mode="FAST_COMPILE")
    assert logp == pytest.approx(stats.beta(1, 4).logpdf(0.3))
    assert (bs.inclusion_probabilities(fit(model))[["x0", "x5"]] == 1).all()


def test_narisetty_and_hes_settings():
    prior = P.ssvs(settings="narisetty_he").for_size(300, 100)
    assert prior.spike_scale**2 == pytest.approx(1 / 1000)
    assert prior.slab_scale.typical**2 == pytest.approx(300**2.1 / 10_000)
    assert stats.binom(300, prior.inclusion.probabilities[0]).sf(10) == pytest.approx(0.1)


@pytest.mark.parametrize("name", ["spike_slab", "ssvs"])
def test_exact_duplicates_share_one_effect(name):
    X, y = simulate(80, 150, noise=0.3)
    X["x149"] = X["x0"]
    idata = fit(bs.regression(X, y, prior=name), draws=1000, tune=500)
    share = idata.posterior["beta_included"].sel(predictor=["x0", "x149"]).to_numpy()
    difference = share[..., 0] - share[..., 1]
    assert abs(difference.mean()) < critical_z(1) * difference.std() / np.sqrt(
        ess(difference, "mean")
    )
    assert ess(difference, "mean") > 200


def build(**options):
    return bs.regression(*simulate(), prior=P.spike_slab(**options))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: build(inclusion=50), "between 0 and 1, not 50. Did you mean 0.5"),
        (lambda: build(inclusion=[0.5, 0.5]), "2 inclusion probabilities for 4"),
        (lambda: build(inclusion=[1, 9]), r"give a tuple: inclusion=\(1, 9\)"),
        (lambda: bs.select(fit(build()), prob=0.9), "'interval'.*For a threshold"),
        (lambda: build(inclusion={"x7": 0.5}), "'x7', which is not a predictor"),
        (lambda: build(inclusion={"x1": 0}), r"inclusion\['x1'\] must be positive"),
        (lambda: build(inclusion="yuanlin"), "Did you mean 'yuan_lin'"),
        (lambda: build(inclusion=0.5, expected_nonzero=2), "not both"),
        (lambda: build(expected_nonzero=4), "less than the number of shrunk"),
        (lambda: build(slab="t"), "choices are 'normal', 'student_t', 'laplace'"),
        (lambda: build(slab_df=3), "goes with slab='student_t'"),
        (lambda: build(slab_scale=1, slab_variance_prior=(1, 1)), "not both"),
        (lambda: P.ssvs(spike_scale=2, slab_scale=1).for_size(3, 9), "narrower than the slab"),
        (lambda: P.ssvs(settings="narisetty_he").for_size(3, None), "Give n_obs"),
        (lambda: bs.sample(build(), "nuts"), "discrete variable 'beta_included'.*'gibbs'"),
        (lambda: bs.sample(build(), "advi"), "discrete variable 'beta_included'.*'gibbs'"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_yuan_and_lins_prior_asks_for_the_predictors():
    with pm.Model(), pytest.raises(ValueError, match=r"yuan_lin\(X=X\)"):
        P.spike_slab("beta", shape=3, inclusion="yuan_lin")
