"""``method="cavi"``: coordinate ascent variational inference, in one of three factorisations."""

from typing import Any

import numpy as np
from numpy.random import Generator

from bayes_shrink.data.memory import check_fits
from bayes_shrink.inference.ascent import Ascent, Monitor, ascend, best_of
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression.approximate.carbonetto_stephens import CarbonettoStephens
from bayes_shrink.models.regression.approximate.densities import Density
from bayes_shrink.models.regression.approximate.gaussian import Gaussian
from bayes_shrink.models.regression.approximate.joint_normal import JointNormal
from bayes_shrink.models.regression.approximate.mixtures import mixture_obstacle, mixture_of
from bayes_shrink.models.regression.approximate.ormerod import Ormerod
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.view import Linear, Outcome, record_trace, to_states
from bayes_shrink.priors.machinery.mixture import Mixture

_TOLERANCE = 1e-3  # nats
_MOST_FOR_ORMEROD = 500  # predictors, under algorithm="auto"


def obstacle(gibbs: RegressionGibbs, algorithm: str) -> str | None:
    """Why CAVI does not apply to this model, or None if it does."""
    if reason := mixture_obstacle(gibbs):
        return reason
    mixture = mixture_of(gibbs)
    if algorithm == "ormerod" and not _suits_ormerod(mixture):
        return "algorithm='ormerod' is for prior='spike_slab' with a normal slab"
    if algorithm == "joint_normal" and mixture.spike is not None:
        return "algorithm='joint_normal' is for scale mixtures, and not for a spike and slab"
    return None


def solve(gibbs: RegressionGibbs, rng: Generator, settings: Settings) -> Outcome:
    """Maximise the ELBO, and draw from the variational factors."""
    linear, mixture, algorithm = Linear.of(gibbs), mixture_of(gibbs), settings.algorithm
    if algorithm == "auto":
        algorithm = choose(linear, mixture)
    with Monitor(settings) as monitor:
        family, ascent = climb(linear, mixture, algorithm, monitor)
        if algorithm == "ormerod":
            remedy = "Use algorithm='carbonetto_stephens'."
            check_fits(8 * linear.norms.size**2, "Ormerod's covariance matrices", remedy)
            family, found = Ormerod(linear, mixture), ascent.last.result
            starts = (
                family.start(np.round(found.included), 1 / found.noise.precision),
                family.start(np.ones(linear.shrunk), linear.first_noise()),
            )
            ascent = best_of([ascend(family.step, x, monitor, _TOLERANCE) for x in starts])

    factors, count = ascent.last.result, settings.chains * settings.draws
    linear.warn_if_interpolating(1 / factors.noise.precision)
    coef, latent = family.draw(rng, factors, count)
    states = to_states(gibbs, rng, coef, factors.noise.draw(rng, count), latent)
    outcome = Outcome(states, attrs={"algorithm": algorithm})
    if mixture.spike is not None:
        outcome.statistics["inclusion_probability"] = ("shrunk",), np.clip(factors.included, 0, 1)
    elbo = np.add(ascent.trace, gibbs.log_jacobian)
    return record_trace(outcome, "elbo", elbo, ascent.converged, monitor)


def climb(
    linear: Linear, mixture: Mixture, algorithm: str, monitor: Monitor
) -> tuple[Any, Ascent[Any]]:
    """Maximise the ELBO by ``"joint_normal"``, or else by factorisation (B), (C)'s start."""
    if algorithm == "joint_normal":
        joint = JointNormal(linear, mixture)
        return joint, ascend(joint.step, joint.start(), monitor, _TOLERANCE)
    family = CarbonettoStephens(linear, mixture)
    return family, _from_sparse_and_dense(family, monitor)


def choose(linear: Linear, mixture: Mixture) -> str:
    """Choose a factorisation. A sharp peak needs a coefficient and its variance in one factor."""
    if mixture.spike is None and Density(mixture.slab).grid is None:
        return "joint_normal"
    small = linear.shrunk <= min(linear.n_obs, _MOST_FOR_ORMEROD)
    return "ormerod" if small and _suits_ormerod(mixture) else "carbonetto_stephens"


def _suits_ormerod(mixture: Mixture) -> bool:
    return mixture.spike is not None and mixture.spike.variance == 0 and mixture.slab.normal


def _from_sparse_and_dense(family: CarbonettoStephens, monitor: Monitor) -> Ascent[Any]:
    """The better ascent from zero and from a ridge regression, as the ELBO has local maxima."""
    linear = family.linear
    variances = linear.y @ linear.y / family.norms / linear.shrunk
    ridge = Gaussian(linear, variances, linear.first_noise()).mean[linear.unshrunk :]
    starts = family.start(), family.start(ridge)
    return best_of([ascend(family.step, start, monitor, _TOLERANCE) for start in starts])
