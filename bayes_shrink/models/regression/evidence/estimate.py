"""The marginal likelihood of a builder's regression: in closed form, or by simulation."""

from typing import NamedTuple

import numpy as np

from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression import exact
from bayes_shrink.models.regression.evidence import recapture, stand_in, tempering
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.priors.selection.g_prior import GPrior


class Evidence(NamedTuple):
    """A log marginal likelihood in y's units. An improper prior on sigma^2 has the constant 1."""

    log_value: float
    error: float
    method: str


def closed_form(gibbs: RegressionGibbs, settings: Settings) -> Evidence:
    """The exact marginal likelihood of a model that ``method="exact"`` fits."""
    with single_threaded_blas():
        outcome = exact.solve(gibbs, np.random.default_rng(0), settings)
    return Evidence(float(outcome.statistics["log_normalizer"][1]), 0.0, "exact")


def simulate(gibbs: RegressionGibbs, settings: Settings) -> Evidence:
    """Estimate the marginal likelihood of any regression that has a Gibbs sampler."""
    with single_threaded_blas():
        if isinstance(gibbs.prior, GPrior):
            log_value, variance = recapture.estimate(gibbs, settings)
        elif gibbs.family.normal:
            log_value, variance, _ = tempering.estimate(gibbs, settings)
        else:
            log_value, variance = stand_in.estimate(gibbs, settings)
    return Evidence(float(log_value + gibbs.log_jacobian), float(np.sqrt(variance)), "simulation")
