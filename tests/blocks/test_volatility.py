"""The stochastic volatility block by itself: invariance move by move, and outside truth."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayes_shrink as bs
from bayes_shrink._compat import ess
from bayes_shrink.blocks.block import pick
from bayes_shrink.blocks.volatility import update
from bayes_shrink.blocks.volatility.update import (
    FLOOR,
    Volatility,
    VolatilityPrior,
    update_volatility,
)
from bayes_shrink.engine.sweep import Sampler
from bayes_shrink.inference.blueprint import attach
from bayes_shrink.priors.machinery.log_variances import floored_sd
from tests.harness import critical_z
from tests.harness.invariance import check_invariance
from tests.seeds import generator

pytestmark = pytest.mark.calibration

UNIT = np.ones(1)
AR1 = bs.priors.volatility.ar1(persistence_prior=(5, 2), scale_sd=1.0, level_sd=1.0)
WALK = bs.priors.volatility.random_walk(scale_sd=0.7, level_sd=1.0)


@dataclass(frozen=True)
class Sweep:
    def __call__(self, rng, state, data):
        given = pick(Volatility, state), pick(VolatilityPrior, data), data["tuning"]
        rng, new = update_volatility(rng, data["shocks"], *given)
        return rng, new._asdict()


class Shocks:
    """The Gibbs side of a model whose y is the shocks themselves."""

    def __init__(self, prior, y):
        self.prior, self.y = prior, y
        self.sampler = Sampler(
            Sweep(), prior.gibbs_data() | {"shocks": y.T}, ("path", "parameters")
        )

    def initial_state(self, rng):
        return self.prior.initial_state(rng, self.y.T)

    def to_variables(self, draws):
        return self.prior.to_variables(draws, UNIT)

    def from_variables(self, values, state):
        return state | self.prior.from_variables(values, UNIT)

    def log_likelihood(self, variables):
        sd = floored_sd(variables["log_variance"], UNIT)
        return -0.5 * (self.y / sd) ** 2 - np.log(sd)

    def draw(self, count):
        rng = generator(0)
        state, _ = self.sampler.run(rng, self.initial_state(rng), 500, tuning=True)
        return self.to_variables(self.sampler.run(rng, state, count)[1])


def shocks_model(prior, dates=6):
    with pm.Model(coords={"time": range(dates), "series": [0]}) as model:
        y = pm.Data("y_data", np.sin(1.0 + np.arange(dates))[:, None])
        pm.Normal("y", 0.0, floored_sd(prior.build(("time", "series"), UNIT), UNIT, pt), observed=y)
    attach(model, lambda model, _: Shocks(prior, model["y_data"].get_value()))
    return model


@pytest.mark.parametrize(
    ("prior", "moves"),
    [
        (AR1, [1, 1, 1]),
        (AR1, [1, 0, 0]),
        (WALK, [1, 0, 0]),
        (WALK, [0, 1, 1]),
        (bs.priors.volatility.ar1(level_sd=12.0), [1, 1, 1]),  # often below the floor
    ],
)
def test_invariance(prior, moves, effort):
    overrides = {"moves": np.array(moves, float)}
    check_invariance(shocks_model(prior), replicates=3000 * effort, overrides=overrides)


def test_the_harness_catches_a_wrong_shape():
    with pytest.raises(AssertionError, match="left the prior"):
        check_invariance(shocks_model(AR1), replicates=3000, overrides={"first_shape": 4.0})


@pytest.mark.parametrize("way", range(3))
def test_each_step_gives_its_own_jacobian(way):
    """It is taken in atanh(persistence) and the scale, in which the prior is written."""

    def step(point):
        persistence, scale, log_ratio = update._step.py_func(way, 0.6, np.tanh(point[0]), point[1])
        return np.array([np.arctanh(persistence), scale, log_ratio])

    point = np.array([0.8, 0.5])
    slopes = np.array([step(point + x) - step(point - x) for x in 1e-5 * np.eye(2)]) / 2e-5
    np.testing.assert_allclose(step(point)[2], np.linalg.slogdet(slopes[:, :2])[1], atol=1e-7)


def test_the_mixture_is_close_to_a_log_chi_squared():
    x = np.linspace(-12, 2.5, 200)
    ours = stats.norm.pdf(x[:, None], update.MEANS, np.sqrt(update.VARIANCES)) @ update.WEIGHTS
    np.testing.assert_allclose(ours, stats.chi2.pdf(np.exp(x), 1) * np.exp(x), atol=1e-3)


@pytest.mark.parametrize("prior", [AR1, WALK])
def test_the_posterior_is_that_of_importance_sampling(prior, effort):
    """The exact zero and the outlier lie where the mixture is far from the true density."""
    y, rng, size = np.array([0.4, 0.0, -1.0, 9.0, 0.7]), generator(1), 1_000_000
    level, scale = rng.normal(0, prior.level_sd, size), np.abs(rng.normal(0, prior.scale_sd, size))
    shapes, path = prior.persistence_prior, rng.standard_normal((y.size, size))
    persistence = 2 * rng.beta(*shapes, size) - 1 if shapes else 1.0
    path[0] /= np.sqrt(1 - persistence**2) if shapes else 1.0
    for t in range(1, y.size):
        path[t] += persistence * path[t - 1]
    logs = level + scale * path
    weights = stats.norm.pdf(y[:, None], 0, np.sqrt(np.exp(logs) + FLOOR)).prod(axis=0)
    weights /= weights.sum()

    drawn = Shocks(prior, y[:, None]).draw(60_000 * effort)
    ours = [*drawn["log_variance"][..., 0].T, drawn["volatility_scale"][:, 0]]
    for sampled, proposed in zip(ours, [*logs, scale], strict=True):
        truth = weights @ proposed
        variance = weights**2 @ (proposed - truth) ** 2 + sampled.var() / ess(sampled[None], "mean")
        assert abs(sampled.mean() - truth) < critical_z(len(ours)) * np.sqrt(variance)
