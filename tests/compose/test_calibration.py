"""Models that are written by hand, under the invariance harness."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayes_shrink as bs
from bayes_shrink.compose import sampler
from bayes_shrink.compose.plan import Plan
from tests import definitions
from tests.harness.composed import check_composed
from tests.marks import thorough_except
from tests.seeds import generator

pytestmark = pytest.mark.calibration

P, N = bs.priors, 9
X, W = generator(0).normal(0.5, 0.7, (N, 3)), np.linspace(-1, 1, N)
GROUP, ONES = np.arange(N) % 3, np.ones(N)
HORSESHOE = P.horseshoe(global_scale=0.5)
SPIKE_SLAB = P.spike_slab(slab_variance_prior=(4, 2), inclusion=(2, 2))
LIGHT = P.regularized_horseshoe(global_scale=0.5, slab_scale=0.7, slab_df=20)


def positive(name, mean=1.0):
    return pm.Gamma(name, 4.0, 4.0 / mean)


def groups(centred=True):
    spread, mean = positive("spread", 0.5), pm.Normal("mean", 0.3, 0.6)
    if centred:
        return pm.Normal("level", mean, spread, shape=3)[GROUP]
    return mean + (spread * pm.Normal("z", shape=3))[GROUP]


FAMILIES = {
    "normal by row": lambda mu: pm.Normal(
        "y", mu, pt.exp(pm.Normal("c", 0, 0.7) * W), observed=ONES
    ),
    "student_t": lambda mu: pm.StudentT(
        "y", nu=positive("nu", 4), mu=mu, sigma=positive("sigma"), observed=ONES
    ),
    "lognormal": lambda mu: pm.LogNormal("y", mu, positive("sigma"), observed=ONES),
    "laplace": lambda mu: pm.Laplace("y", mu, positive("b"), observed=ONES),
    "asymmetric": lambda mu: pm.AsymmetricLaplace(
        "y", mu=mu, b=positive("b"), q=pm.Beta("q", 4, 8), observed=ONES
    ),
    "logit": lambda mu: pm.Bernoulli("y", logit_p=mu, observed=ONES),
    "binomial": lambda mu: pm.Binomial("y", 1 + GROUP, pm.math.invlogit(mu), observed=ONES),
    "probit": lambda mu: pm.Bernoulli("y", pm.math.invprobit(mu), observed=ONES),
    "binomial probit": lambda mu: pm.Binomial("y", 1 + GROUP, pm.math.invprobit(mu), observed=ONES),
    "poisson": lambda mu: pm.Poisson("y", (1 + GROUP) * pt.exp(mu), observed=ONES),
    "negative binomial": lambda mu: pm.NegativeBinomial(
        "y", mu=pt.exp(mu), alpha=positive("alpha", 3), observed=ONES
    ),
}
COUNTS = "poisson", "negative binomial"


def in_family(family, prior, centred=True):
    with pm.Model() as model:
        FAMILIES[family](groups(centred) + X @ prior("beta", shape=3))
    return model


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_with_group_effects(family, effort):
    prior = LIGHT if family in COUNTS else P.lasso(penalty2_prior=(6, 2))
    check_composed(in_family(family, prior, centred=len(family) % 2), replicates=800 * effort)


def test_selection_among_counts(effort):
    check_composed(in_family("negative binomial", SPIKE_SLAB), replicates=1000 * effort)


AMONG_COUNTS = {
    "lasso": P.lasso(penalty2_prior=(20, 2)),
    "a sharp peak": P.normal_gamma(concentration=0.3, global_scale=0.4, learn_global=False),
    "fixed local variances": P.normal(sd=0.5),
    "ssvs": P.ssvs(spike_scale=0.1, slab_scale=0.6, inclusion=(2, 2)),
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", AMONG_COUNTS)
def test_other_priors_among_counts(name, effort):
    check_composed(in_family("poisson", AMONG_COUNTS[name]), replicates=1500 * effort)


def scaled(prior):
    """Sigma scales the prior, unevenly, and a column of the design depends on a scalar."""
    with pm.Model() as model:
        sigma, rate = positive("sigma"), pm.Normal("rate", 0, 0.7)
        beta = prior("beta", shape=4, scale=sigma ** np.array([1.0, 1.0, 0.5, 1.0]))
        mu = X @ beta[:3] + beta[3] * pt.exp(rate * W) + pm.StudentT("a", nu=4, mu=0, sigma=sigma)
        pm.Normal("y", mu, sigma, observed=ONES)
    return model


OTHERS = {
    name: prior for name, (prior, _) in definitions.PRIORS.items() if "Li-Lin" not in name
} | {
    "group_lasso": P.group_lasso(groups=[0, 0, 1, 1], penalty2_prior=(2, 1)),
    "fused_lasso": P.fused_lasso(penalty2_prior=(2, 1)),
    "pmom": P.pmom(slab_scale=0.4, inclusion=0.5),
    "pimom": P.pimom(slab_scale=0.4, inclusion=0.5),
    "hyper_pmom": P.hyper_pmom(slab_variance_prior=(3, 1), inclusion=0.5),
    "clusters": P.dirichlet_process_spike_slab(slab_scale=0.8, inclusion=0.5),
}


@pytest.mark.parametrize("name", thorough_except(OTHERS, "lasso", "spike_slab", "pmom"))
def test_every_prior_under_a_learned_scale(name, effort):
    check_composed(scaled(OTHERS[name]), replicates=1000 * effort)


def test_a_global_variance_that_takes_up_a_change_of_scale(effort):
    """Only the two priors tell the scale from the global variance, and one of them is tight."""
    with pm.Model() as model:
        beta = P.lasso("beta", shape=3, scale=pm.LogNormal("scale"), penalty2_prior=(20, 10))
        pm.Normal("y", X @ beta, observed=ONES)
    check_composed(model, replicates=500 * effort)


def two_priors():
    """Both enter y, and one enters a second likelihood and the mean of the group effects."""
    with pm.Model() as model:
        beta, gamma = HORSESHOE("beta", shape=3), SPIKE_SLAB("gamma", shape=2)
        level = pm.Normal("level", X[:3, :2] @ gamma, positive("spread"))
        bend = pm.Normal("height") * pt.tanh(positive("rate") * W)
        pm.Normal("y", (X * beta).sum(-1) + level[GROUP] + bend, 0.8, observed=ONES)
        pm.Bernoulli("z", logit_p=gamma[0] * W - beta[GROUP], observed=ONES)
    return model


def test_two_priors_without_a_gram_matrix(effort, monkeypatch):
    monkeypatch.setattr(sampler, "wants_gram", lambda *_: False)
    check_composed(two_priors(), replicates=1000 * effort)


def test_variables_that_pymc_moves_are_read_from_its_point(effort):
    with pm.Model() as model:
        noise = pm.Gamma("noise", 4.0, 4.0, shape=18)
        beta = P.lasso(penalty2_prior=(6, 2))("beta", shape=3, scale=noise[-1])
        shift = pm.Bernoulli("switched", 0.5) * W
        pm.Normal("y", (X * noise[N:, None]) @ beta + shift + groups(), noise[:N], observed=ONES)
    assert [rv.name for rv in Plan.of(model).left] == ["noise", "switched"]
    check_composed(model, replicates=800 * effort)


@pytest.mark.parametrize(
    ("entry", "wrong"),
    [("rows_stands_for", lambda x: x * 1.1), ("slopes_fixed", lambda x: 0 * x)],
    ids=["a row too many", "no data"],
)
def test_the_harness_catches_a_planted_error(entry, wrong):
    def tamper(own):
        return replace(own, data=own.data | {entry: wrong(own.data[entry])})

    with pytest.raises(AssertionError, match="left the prior"):
        check_composed(scaled(OTHERS["lasso"]), replicates=1000, tamper=tamper)
