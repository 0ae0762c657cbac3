"""The two general samplers take weighted rows. The others are for Gaussian errors."""

import pytest

import bayes_shrink as bs
from bayes_shrink.models.regression.algorithms import exact_algorithms
from tests.examples import simulate
from tests.harness.invariance import check_invariance

OPTIONS = {"student_t": {"sigma2_prior": (3.0, 1.5), "nu_prior": (3.0, 0.8)}, "logistic": {}}


def regression(family, n, p):
    X, y = simulate(n, p, rho=0.7)
    y, prior = y > y.median() if family == "logistic" else y, bs.priors.horseshoe(global_scale=0.5)
    return bs.regression(X, y, family=family, prior=prior, **OPTIONS[family])


@pytest.mark.calibration
@pytest.mark.parametrize(
    ("algorithm", "family", "shape"),
    [("three_block", "logistic", (12, 3)), ("two_block", "student_t", (5, 6))],
)
def test_invariance(algorithm, family, shape, effort):
    check_invariance(regression(family, *shape), replicates=500 * effort, algorithm=algorithm)


@pytest.mark.parametrize("family", OPTIONS)
def test_the_others_refuse(family):
    model = regression(family, 12, 3)
    assert exact_algorithms(model) == ["auto", "three_block", "two_block"]
    with pytest.raises(ValueError, match=f"for Gaussian errors.*family='{family}'"):
        bs.sample(model, algorithm="johndrow")
