"""The regression under the harness. A new case joins `definitions.PRIORS` or MODELS."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import bayes_shrink as bs
from bayes_shrink.blocks.block import unpack
from bayes_shrink.blocks.linear import coordinates
from bayes_shrink.engine.direct import call
from bayes_shrink.inference.blueprint import set_up_gibbs
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.lasso import _draw_global
from tests.definitions import FIRST, PRIORS, P
from tests.examples import fit, simulate
from tests.harness import critical_z
from tests.harness.invariance import check_invariance, paired_z
from tests.harness.references import conjugate_posterior, standardise, weighted_posterior
from tests.harness.truth import check_truth
from tests.marks import thorough, thorough_except
from tests.seeds import generator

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
# The priors share seven sweeps. At ordinary effort, a prior for each sweep and for each path
# through one takes both shapes and scalings. The others bring only their laws, which are tried on
# wide data here, and on tall data under conjugate scaling against outside truth.
SWEEPS = ["normal", "ridge", "lasso", "horseshoe", "normal_gamma", "elastic_net, Li-Lin"]
SWEEPS += ["regularized_horseshoe", "spike_slab", "spike_slab_lasso 2"]
THOROUGH = MODELS.keys() - {
    *(f"{prior}, independent, 4 x 6" for prior in PRIORS),
    *(f"{prior}, conjugate, 9 x 4" for prior in SWEEPS),
    *(case for case in MODELS if case.startswith(("normal,", "horseshoe,"))),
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


@pytest.mark.parametrize("case", thorough_except(MODELS, *MODELS.keys() - THOROUGH))
def test_invariance(case, effort):
    options, overrides = MODELS[case]
    check_invariance(regression(**options), replicates=2000 * effort, overrides=overrides)


def test_the_lassos_own_draw_of_its_penalty_keeps_the_prior(effort):
    """The block moves the penalty too, which hides most of an error in this draw."""
    rng, law = generator(0), laws.inverse_gamma(2, 1)
    before = 1 / rng.standard_gamma(2, 4000 * effort)
    after = [call(_draw_global, rng, x, law, rng.laplace(0, x**0.5, 2))[0] for x in before]
    for moment, z in paired_z(np.column_stack([before, after])).items():
        assert abs(z) < critical_z(2), f"the {moment} of the penalty: z = {z:.1f}"


def test_every_sweep_is_tried_on_both_shapes():
    sweeps = {name: set_up_gibbs(regression(9, 4, name)).sampler.sweep for name in PRIORS}
    assert {sweeps[name] for name in SWEEPS} == set(sweeps.values())


@pytest.mark.parametrize(
    ("name", "scaling"),
    [(name, "conjugate") for name in PRIORS]
    + [
        (name, "independent") if name in FIRST else thorough(name, "independent") for name in PRIORS
    ],
)
def test_outside_truth(name, scaling, effort):
    prior, draw_sds = PRIORS[name]
    X, y = standardise(*simulate(15, 3, rho=0.85))
    model = bs.regression(X, y, prior=prior, scaling=scaling, sigma2_prior=SIGMA2_PRIOR)
    conjugate, samples = scaling == "conjugate", 200_000 * effort
    truth = weighted_posterior(X, y, draw_sds, conjugate, *SIGMA2_PRIOR, samples)
    check_truth(fit(model, draws=10_000 * effort, log_likelihood=False), truth)


@pytest.mark.parametrize("shape", [(40, 6), (12, 20)])
@pytest.mark.parametrize("sigma2_prior", [(0, 0), (2, 1)])
def test_the_conjugate_closed_form(shape, sigma2_prior, effort):
    X, y = standardise(*simulate(*shape, rho=0.6))
    model = bs.regression(X, y, prior=P.normal(sd=0.5), sigma2_prior=sigma2_prior)
    idata = fit(model, draws=10_000 * effort, log_likelihood=False)
    check_truth(idata, conjugate_posterior(X, y, 0.5, *sigma2_prior))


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


def test_truth_catches_one_degree_of_freedom():
    X, y = standardise(*simulate(40, 6))
    idata = fit(bs.regression(X, y, prior=P.normal(sd=0.5), sigma2_prior=(2, 1)), draws=10_000)
    with pytest.raises(AssertionError, match="Monte Carlo errors"):
        check_truth(idata, conjugate_posterior(X, y, 0.5, 2.5, 1))
