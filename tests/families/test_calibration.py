"""Student's t and the logistic likelihood under the harness."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import special, stats

import bayes_shrink as bs
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.engine.direct import call
from bayes_shrink.families import logistic
from bayes_shrink.numerics import laws
from tests import definitions
from tests.examples import fit, simulate
from tests.harness import critical_z
from tests.harness.invariance import check_invariance
from tests.harness.truth import Moments, check_truth, weighted_moments
from tests.marks import thorough_except
from tests.seeds import generator

pytestmark = pytest.mark.calibration

PRIORS = {
    "normal": bs.priors.normal(sd=0.7),
    "lasso": bs.priors.lasso(penalty2_prior=(2, 1)),
    "horseshoe": bs.priors.horseshoe(global_scale=0.5),
}
SIGMA2_PRIOR, NU_PRIOR = (3.0, 1.5), (3.0, 0.8)  # a small nu, so that the weights matter
OPTIONS = {"student_t": {"sigma2_prior": SIGMA2_PRIOR, "nu_prior": NU_PRIOR}, "logistic": {}}
TALL, WIDE = {"n": 12, "p": 3}, {"n": 5, "p": 6}


def regression(family, n, p, prior="horseshoe", rho=0.8, **options):
    X, y = simulate(n, p, rho)
    y = y > y.median() if family == "logistic" else y
    X, options = X * np.linspace(0.5, 2, p) + 1, OPTIONS[family] | options
    return bs.regression(X, y, family=family, prior=PRIORS.get(prior, prior), **options)


SHARED = {
    "normal, tall": TALL | {"prior": "normal"},
    "normal, wide": WIDE | {"prior": "normal"},
    "lasso, tall, kept columns": TALL | {"prior": "lasso", "keep": ["x1"]},
    "lasso, wide": WIDE | {"prior": "lasso"},
    "horseshoe, tall": TALL,
    "horseshoe, wide, kept columns": WIDE | {"keep": ["x3", "x1"]},
    "duplicates, no intercept": TALL | {"rho": 1.0, "intercept": False, "standardize": False},
}
CASES = {
    f"{family}, {name}": options | {"family": family}
    for family in OPTIONS
    for name, options in SHARED.items()
} | {
    "independent, wide": WIDE | {"family": "student_t", "scaling": "independent"},
    "independent, tall, known nu": TALL
    | {"family": "student_t", "scaling": "independent", "nu": 2.0, "nu_prior": None},
}


@pytest.mark.parametrize("case", CASES)
def test_invariance(case, effort):
    check_invariance(regression(**CASES[case]), replicates=400 * effort)


# One prior for each block runs at ordinary effort.
BLOCKS = {
    "regularized_horseshoe": definitions.PRIORS["regularized_horseshoe"][0],
    "spike_slab": definitions.PRIORS["spike_slab"][0],
    "group_lasso": bs.priors.group_lasso(groups=[0, 0, 1, 1], penalty2_prior=(2, 1)),
    "fused_lasso": bs.priors.fused_lasso(penalty2_prior=(2, 1)),
    "pimom": bs.priors.pimom(slab_scale=0.4, inclusion=0.5),
}
OTHERS = {name: prior for name, (prior, _) in definitions.PRIORS.items()} | {
    "pmom": bs.priors.pmom(slab_scale=0.4, inclusion=0.5),
    "hyper_pmom": bs.priors.hyper_pmom(slab_variance_prior=(3, 1), inclusion=0.5),
    "clusters": bs.priors.dirichlet_process_spike_slab(slab_scale=0.8, inclusion=0.5),
}


@pytest.mark.parametrize("name", thorough_except(OTHERS | BLOCKS, *BLOCKS))
@pytest.mark.parametrize("family", OPTIONS)
def test_invariance_under_every_prior(family, name, effort):
    model = regression(family, 12, 4, (OTHERS | BLOCKS)[name])
    check_invariance(model, replicates=300 + 100 * effort)


def draw_coefficients(prior, rng, size):
    if prior == "normal":
        return rng.normal(0, 0.7, (size, 2))
    if prior == "lasso":
        return rng.laplace(0, rng.gamma(2, 1, (size, 1)) ** -0.5, (size, 2))
    return 0.5 * rng.standard_cauchy((size, 1)) * rng.normal(0, abs(rng.standard_cauchy((size, 2))))


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("family", OPTIONS)
def test_outside_truth(family, prior, effort):
    """Importance sampling: the intercept from a t distribution, and the rest from the prior."""
    rng, size = generator(1), 200_000 * effort
    X, y = (np.array(part) for part in simulate(14, 2, rho=0.6, noise=2.5))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    proposal = stats.t(4, scale=0.8)
    intercept, beta = proposal.rvs(size, rng), draw_coefficients(prior, rng, size)
    log_weight, others = -proposal.logpdf(intercept), {}
    if family == "logistic":
        y = y > np.median(y)
        log_weight += stats.norm(0, 5).logpdf(intercept)
        linear = intercept[:, None] + beta @ X.T
        log_weight -= np.logaddexp(0, np.where(y, -linear, linear)).sum(axis=1)
    else:
        y[0] += 20
        y -= np.median(y)
        y /= np.quantile(abs(y), 0.75, method="lower") / stats.halfnorm.ppf(0.75)
        sigma = np.sqrt(stats.invgamma(SIGMA2_PRIOR[0], scale=SIGMA2_PRIOR[1]).rvs(size, rng))
        nu = rng.gamma(NU_PRIOR[0], 1 / NU_PRIOR[1], size)
        beta, others = beta * sigma[:, None], {"sigma": sigma, "nu": nu}
        log_weight += stats.norm(0, 10).logpdf(intercept)
        linear = intercept[:, None] + beta @ X.T
        log_weight += stats.t.logpdf(y, nu[:, None], linear, sigma[:, None]).sum(axis=1)
    truth = weighted_moments(log_weight, intercept=intercept, beta=beta, **others)
    model = bs.regression(X, y, family=family, prior=PRIORS[prior], **OPTIONS[family])
    check_truth(fit(model, draws=10_000 * effort, log_likelihood=False), truth)


def test_separation_agrees_with_quadrature(effort):
    x = np.linspace(-1, 1, 20)
    x /= x.std()
    grid = np.linspace(-5, 60, 20_001)
    log_weight = stats.norm(0, 5).logpdf(grid) + special.log_expit(np.outer(grid, abs(x))).sum(1)
    truth = Moments(np.array([grid, grid**2]) @ special.softmax(log_weight))
    model = bs.regression(x, x > 0, family="logistic", keep="x0", intercept=False)
    check_truth(fit(model, draws=10_000 * effort, log_likelihood=False), {"beta": truth})


@dataclass(frozen=True)
class Opaque:
    """A block of which a family knows nothing."""

    block: object
    plain_mixture = False

    def __call__(self, rng, state, data):
        return self.block(rng, state, data)


def test_the_weights_alone_leave_the_logistic_posterior_invariant(effort):
    def hide(sampler):
        return replace(sampler, sweep=replace(sampler.sweep, linear=Opaque(sampler.sweep.linear)))

    model = regression("logistic", **TALL, prior="normal")
    check_invariance(model, replicates=400 * effort, tamper=hide)


@pytest.mark.parametrize("learned", [False, True])
def test_the_rescaling_alone_keeps_the_posterior_along_its_ray(learned, effort):
    """The block draws all coefficients anew after this move, which hides an error in it."""
    rng, count, t = generator(0), 2000 * effort, np.linspace(-12, 4, 8001)
    X, coef, local = rng.standard_normal((6, 3)), rng.standard_normal(3), np.array([0.5, 2.0])
    y, c = 1.0 * (rng.logistic(size=6) < X @ coef), np.exp(t)[:, None]
    scale, law = (c**2, laws.inverse_gamma(2, 1)) if learned else (c**0, laws.fixed())
    heights = special.log_expit((2 * y - 1) * (c * coef @ X.T)).sum(axis=1) + coef.size * t
    heights += stats.norm.logpdf(c * coef, 0, np.sqrt(np.hstack([c**0, scale * local]))).sum(axis=1)
    heights += (stats.invgamma.logpdf(scale[:, 0], 2) + 2 * t) * learned
    chances, moved = special.softmax(heights), []
    for k in rng.choice(t.size, count, p=chances):
        given = c[k] * (X @ coef), c[k] * coef, Scales(scale[k, 0], local), law
        moved.append(np.log(call(logistic.rescale, rng, y, *given)[1][0] / coef[0]))
    ranks = np.interp(moved, t, np.cumsum(chances) - chances / 2) - 0.5
    for z in (
        ranks.mean() * np.sqrt(12 * count),
        (np.mean(ranks**2) - 1 / 12) * np.sqrt(180 * count),
    ):
        assert abs(z) < critical_z(2), f"the length of the coefficients: z = {z:.1f}"


def test_invariance_catches_another_prior_on_nu():
    wrong = {"obs_nu_law": laws.gamma(NU_PRIOR[0] + 1, NU_PRIOR[1])}
    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(regression("student_t", **TALL), replicates=1000, overrides=wrong)
