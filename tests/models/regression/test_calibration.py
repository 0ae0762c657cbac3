"""Every prior and model under the harness. A new one joins `definitions.PRIORS` or MODELS."""

from dataclasses import dataclass, replace

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_shrink as bs
from bayes_shrink.blocks.block import unpack
from bayes_shrink.blocks.linear import coordinates
from bayes_shrink.numerics import laws
from tests.definitions import FIRST, PRIORS, P
from tests.examples import fit, simulate
from tests.harness.definition import SCALE, check_definition, check_density
from tests.harness.invariance import check_invariance
from tests.harness.references import conjugate_posterior, standardise, weighted_posterior
from tests.harness.truth import check_truth, moments_of

pytestmark = pytest.mark.calibration


SIGMA2_PRIOR = (3.0, 1.5)


def regression(n, p, prior="horseshoe", rho=0.9, **options):
    X, y = simulate(n, p, rho)
    X = X * np.linspace(0.5, 2, p) + 1
    noise = {} if "sigma" in options else {"sigma2_prior": SIGMA2_PRIOR}
    return bs.regression(X, y, prior=PRIORS[prior][0], **noise, **options)


# A later move can hide an earlier one's error, so the moves are also tried apart.
NO_CORE = {"core_size": 0}
SCANS = {"joint_draws": 0.0, "scans": 1, "pairs": np.empty(0, np.int64)} | NO_CORE
JOINT = SCANS | {"joint_draws": 1.0, "walk_steps": 2.0, "scans": 0}
MIXED = {"joint_draws": 0.5, "walk_steps": 1.5, "scans": 1, "core_size": 2}

MODELS = {
    f"{prior}, {scaling}, {n} x {p}": ({"n": n, "p": p, "prior": prior, "scaling": scaling}, MIXED)
    for prior in PRIORS
    for scaling in ("conjugate", "independent")
    for n, p in ((9, 4), (4, 6))
}
for case in ("normal, conjugate, 9 x 4", "normal, conjugate, 4 x 6"):  # one move, and no mix
    MODELS[case] = (MODELS[case][0], {})
# At ordinary effort most priors take each shape with one scaling. The moves are shared.
THOROUGH = {
    case
    for case, (options, _) in MODELS.items()
    if options["prior"] not in FIRST and (options["n"] == 9) != (options["scaling"] == "conjugate")
}
SELECTION_SCANS = {"joint_draws": 0.0, "scans": 1, "core_size": 0}
MODELS |= {
    "the default mix, tall": ({"n": 12, "p": 5}, {}),
    "the default mix, wide": ({"n": 5, "p": 14}, {}),
    "scans alone": ({"n": 9, "p": 4, "rho": 0.3}, SCANS),
    "scans alone, lasso": ({"n": 9, "p": 4, "rho": 0.3, "prior": "lasso"}, SCANS),
    "Rue alone": ({"n": 9, "p": 4}, JOINT),
    "Bhattacharya alone": ({"n": 4, "p": 6}, JOINT),
    "swaps": ({"n": 9, "p": 4, "rho": 0.99}, NO_CORE),
    "the core": ({"n": 9, "p": 4}, SCANS | {"core_size": 4, "core_rounds": 3}),
    "kept columns, tall": ({"n": 9, "p": 5, "keep": ["x3", "x1"]}, MIXED),
    "kept columns, wide": ({"n": 5, "p": 7, "keep": ["x3", "x1"]}, MIXED),
    "all columns kept": ({"n": 9, "p": 2, "keep": ["x0", "x1"]}, {}),
    "no intercept": ({"n": 9, "p": 4, "intercept": False}, MIXED),
    "raw units": ({"n": 9, "p": 4, "standardize": False}, MIXED),
    "strong signals": ({"n": 60, "p": 3, "rho": 0.3}, SCANS),
    "a singular design": ({"n": 9, "p": 4, "rho": 1.0}, {}),
    "known sigma": ({"n": 4, "p": 6, "sigma": 0.8}, MIXED),
    "one predictor": ({"n": 6, "p": 1}, {}),
    "scans alone, a peak": ({"n": 30, "p": 3, "rho": 0.3, "prior": "dirichlet_laplace"}, SCANS),
    "swaps, two factors": ({"n": 9, "p": 4, "rho": 0.99, "prior": "horseshoe_plus"}, NO_CORE),
    "the elastic net's penalties, by scans": (
        {"n": 9, "p": 4, "prior": "elastic_net"},
        SCANS | {"cap_walks": 0.0},
    ),
    "selection, scans alone": ({"n": 9, "p": 4, "prior": "spike_slab"}, SELECTION_SCANS),
    "selection, the core alone": (
        {"n": 9, "p": 5, "prior": "ssvs", "keep": ["x2"]},
        {"joint_draws": 0.0, "scans": 0},
    ),
    "selection, singular": ({"n": 9, "p": 4, "rho": 1.0, "prior": "spike_slab"}, {}),
    "selection, no intercept": ({"n": 3, "p": 6, "prior": "spike_slab", "intercept": False}, {}),
    "selection, one predictor": ({"n": 6, "p": 1, "prior": "spike_slab"}, {}),
}


@pytest.mark.parametrize("case", MODELS)
def test_invariance(case, effort):
    if case in THOROUGH and effort == 1:
        pytest.skip("runs under make calibrate")
    options, overrides = MODELS[case]
    check_invariance(regression(**options), replicates=2000 * effort, overrides=overrides)


@pytest.mark.parametrize("name", PRIORS)
def test_definition(name, effort):
    prior, draw_sds = PRIORS[name]

    def definition(rng, shape):
        return rng.normal(0, draw_sds(rng, shape, SCALE))

    check_definition(prior, definition, replicates=4000 * effort)


@pytest.mark.parametrize("name", [name for name in PRIORS if name not in FIRST])
def test_density(name, effort):
    check_density(PRIORS[name][0], replicates=1500 * effort)


@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize("scaling", ["conjugate", "independent"])
def test_outside_truth(name, scaling, effort):
    if name not in FIRST and scaling == "independent" and effort == 1:
        pytest.skip("runs under make calibrate")
    prior, draw_sds = PRIORS[name]
    X, y = standardise(*simulate(15, 3, rho=0.85))
    model = bs.regression(X, y, prior=prior, scaling=scaling, sigma2_prior=SIGMA2_PRIOR)
    conjugate, samples = scaling == "conjugate", 200_000 * effort
    truth = weighted_posterior(X, y, draw_sds, conjugate, *SIGMA2_PRIOR, samples)
    check_truth(fit(model, draws=10_000 * effort, log_likelihood=False), truth)


def test_the_lasso_is_laplace(effort):
    def definition(rng, shape):
        return stats.laplace(scale=1 / 3).rvs(shape, rng)

    check_definition(P.lasso(penalty=3.0), definition, replicates=4000 * effort)


@pytest.mark.parametrize("shape", [(40, 6), (12, 20)])
@pytest.mark.parametrize("sigma2_prior", [(0, 0), (2, 1)])
def test_the_conjugate_closed_form(shape, sigma2_prior, effort):
    X, y = standardise(*simulate(*shape, rho=0.6))
    model = bs.regression(X, y, prior=P.normal(sd=0.5), sigma2_prior=sigma2_prior)
    idata = fit(model, draws=10_000 * effort, log_likelihood=False)
    check_truth(idata, conjugate_posterior(X, y, 0.5, *sigma2_prior))


@pytest.mark.parametrize(
    "options",
    [
        {"prior": "horseshoe", "keep": ["x2"]},
        {"prior": "lasso", "scaling": "independent", "sigma2_prior": (0, 0)},
        {"prior": "ridge", "standardize": False},
    ],
    ids=lambda options: options["prior"],
)
def test_gibbs_agrees_with_nuts(options, effort):
    X, y = simulate(30, 4, rho=0.5, noise=3.0)
    model = bs.regression(X * [1, 10, 0.1, 2] + 3, y, **options)
    nuts = fit(model, "nuts", draws=3000 * effort, tune=1000, log_likelihood=False)
    truth = {name: moments_of(nuts, name) for name in ("beta", "intercept", "sigma")}
    check_truth(fit(model, draws=5000 * effort, log_likelihood=False), truth)


@dataclass(frozen=True)
class WrongOrder:
    """Draws the coefficients first, and then the scales with the coefficients integrated out."""

    sweep: object

    def __call__(self, rng, state, data):
        rng, state = self.sweep(rng, state, data)
        rng, proposal = self.sweep.linear.prior.propose(rng, state, data)
        rng, _, local = coordinates.scan(rng, *unpack(state, data), proposal, data["local_law"])
        return rng, state | {"local": local}


@pytest.mark.parametrize(
    ("planted", "complaint"),
    [
        ({"overrides": {"noise_law": laws.inverse_gamma(3.5, 1.5)}}, "left the prior"),
        ({"overrides": {"global_law": laws.half_cauchy(0.45)}}, "left the prior"),
        ({"overrides": {"local_law": laws.half_cauchy(1.3)}}, "left the prior"),
        ({"overrides": {"conjugate": False}}, "left the prior"),
        ({"overrides": {"global_law": laws.fixed()}}, "beta_global.0. did not move"),
        ({"tamper": lambda s: replace(s, sweep=WrongOrder(s.sweep))}, "left the prior"),
    ],
    ids=["shape off by a half", "global scale", "local scale", "scaling", "no update", "order"],
)
def test_invariance_catches_a_planted_error(planted, complaint):
    with pytest.raises(AssertionError, match=complaint):
        check_invariance(regression(9, 4), replicates=2000, **planted)


def test_definition_catches_another_prior():
    def laplace(rng, shape):
        return rng.laplace(0, 0.7 / np.sqrt(2), shape)

    with pytest.raises(AssertionError, match="not as defined"):
        check_definition(P.normal(sd=0.7), laplace, replicates=4000)


def test_density_catches_a_missing_normalising_constant():
    def prior(name, *, shape, scale):
        width = pm.LogNormal("width", 0, 0.5)
        pm.CustomDist(
            name,
            width,
            dist=lambda width, size: pm.Normal.dist(0, width, size=size),
            logp=lambda value, width: -0.5 * (value / width) ** 2,
            shape=shape,
        )

    with pytest.raises(AssertionError, match="density of width"):
        check_density(prior, replicates=1500)


def test_truth_catches_one_degree_of_freedom():
    X, y = standardise(*simulate(40, 6))
    idata = fit(bs.regression(X, y, prior=P.normal(sd=0.5), sigma2_prior=(2, 1)), draws=10_000)
    with pytest.raises(AssertionError, match="Monte Carlo errors"):
        check_truth(idata, conjugate_posterior(X, y, 0.5, 2.5, 1))
