"""The exact published samplers under the harness."""

from functools import cache

import numpy as np
import pytest

import bayes_shrink as bs
from bayes_shrink.models.regression.algorithms import ALGORITHMS, APPROXIMATE, exact_algorithms
from tests.definitions import PRIORS
from tests.examples import fit, simulate
from tests.harness.invariance import check_invariance
from tests.harness.references import standardise, weighted_posterior
from tests.harness.truth import check_truth
from tests.marks import thorough_except

pytestmark = pytest.mark.calibration

SIGMA2_PRIOR = (3.0, 1.5)
OWN_PRIOR = {
    "three_block": "horseshoe",
    "two_block": "lasso",
    **dict.fromkeys(["park_casella", "hans", "mallick_yi"], "lasso"),
    **dict.fromkeys(["makalic_schmidt", "slice", "johndrow"], "horseshoe"),
    **dict.fromkeys(["kuo_mallick", "orthogonal_augmentation"], "spike_slab"),
}
CONJUGATE_ONLY = ("two_block", "johndrow", "orthogonal_augmentation")
TALL, WIDE = {"n": 9, "p": 5}, {"n": 4, "p": 6}
INDEPENDENT, KEEP = {"scaling": "independent"}, {"keep": ["x3", "x1"]}


def regression(n, p, prior, **options):
    X, y = simulate(n, p, rho=0.7)
    noise = {} if "sigma" in options else {"sigma2_prior": SIGMA2_PRIOR}
    X = X * np.linspace(0.5, 2, p) + 1
    return bs.regression(X, y, prior=PRIORS[prior][0], **noise, **options)


def cases():
    for algorithm, prior in OWN_PRIOR.items():
        yield algorithm, prior, TALL | KEEP
        yield algorithm, prior, WIDE | (KEEP if algorithm in CONJUGATE_ONLY else INDEPENDENT)
    known = INDEPENDENT | {"sigma": 0.8, "intercept": False}
    yield "two_block", "ssvs", WIDE
    yield "three_block", "spike_slab_lasso 2", TALL | INDEPENDENT
    yield "three_block", "normal_gamma", WIDE
    yield "hans", "fixed lasso", WIDE
    yield "mallick_yi", "fixed lasso", WIDE
    yield "johndrow", "horseshoe", WIDE | known
    yield "johndrow", "fixed horseshoe", TALL
    yield "kuo_mallick", "spike_slab, Laplace, Carvalho", WIDE | {"intercept": False}
    yield "orthogonal_augmentation", "spike_slab, t", TALL | known


def test_every_exact_algorithm_is_here():
    assert {"auto", *OWN_PRIOR, *APPROXIMATE} == set(ALGORITHMS)


# Outside truth is on tall data.
ORDINARY = [x for x in cases() if x[2]["n"] < x[2]["p"] and x[1] == OWN_PRIOR[x[0]]]


@pytest.mark.parametrize(
    ("algorithm", "prior", "options"), thorough_except(cases(), *ORDINARY), ids=str
)
def test_invariance(algorithm, prior, options, effort):
    model = regression(prior=prior, **options)
    check_invariance(model, replicates=500 * effort, algorithm=algorithm)


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.thorough
def test_invariance_of_every_pair(prior, effort):
    for options in (TALL | INDEPENDENT, WIDE):
        model = regression(prior=prior, **options)
        for algorithm in exact_algorithms(model)[1:]:
            check_invariance(model, replicates=100 * effort, algorithm=algorithm)


@cache
def reference(name, scaling, effort):
    (prior, draw_sds), (X, y) = PRIORS[name], standardise(*simulate(15, 3, rho=0.85))
    model = bs.regression(X, y, prior=prior, scaling=scaling, sigma2_prior=SIGMA2_PRIOR)
    conjugate = scaling == "conjugate"
    return model, weighted_posterior(X, y, draw_sds, conjugate, *SIGMA2_PRIOR, 200_000 * effort)


@pytest.mark.parametrize(
    ("algorithm", "scaling"),
    [(name, "conjugate") for name in OWN_PRIOR]
    + [(name, "independent") for name in OWN_PRIOR if name not in CONJUGATE_ONLY],
)
def test_outside_truth(algorithm, scaling, effort):
    model, truth = reference(OWN_PRIOR[algorithm], scaling, effort)
    idata = fit(model, algorithm=algorithm, draws=20_000 * effort, log_likelihood=False)
    check_truth(idata, truth)
