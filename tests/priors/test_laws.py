"""Each prior's law by itself: its draws against its definition, and its density against those."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

from tests.definitions import PRIORS, P
from tests.harness.definition import SCALE, check_definition, check_density

pytestmark = pytest.mark.calibration


@pytest.mark.parametrize("name", PRIORS)
def test_definition(name, effort):
    prior, draw_sds = PRIORS[name]

    def definition(rng, shape):
        return rng.normal(0, draw_sds(rng, shape, SCALE))

    check_definition(prior, definition, replicates=4000 * effort)


@pytest.mark.parametrize("name", PRIORS)
def test_density(name, effort):
    check_density(PRIORS[name][0], replicates=1500 * effort)


def test_the_lasso_is_laplace(effort):
    def definition(rng, shape):
        return stats.laplace(scale=1 / 3).rvs(shape, rng)

    check_definition(P.lasso(penalty=3.0), definition, replicates=4000 * effort)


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
