"""``method="rotation"``: each coefficient's marginal posterior, with the others approximated.

Korobilis and Pettenuzzo (2019) give the others a conjugate normal prior. van den Boom, Reeves and
Dunson (2021) leave them their own prior, and approximate their posterior by message passing.
"""

import numpy as np
from numpy.random import Generator

from bayes_shrink._warn import warn
from bayes_shrink.engine.kernel import Matrix
from bayes_shrink.inference.ascent import Monitor
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression.approximate.cavities import Cavities
from bayes_shrink.models.regression.approximate.mixtures import mixture_obstacle, mixture_of
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.view import Linear, Outcome, record_trace, to_states

_CHECKED = 200  # draws
_WORST_FIT = 1.5  # in sigmas


def obstacle(gibbs: RegressionGibbs, algorithm: str) -> str | None:
    """Why rotation does not apply to this model, or None if it does."""
    return mixture_obstacle(gibbs)


def solve(gibbs: RegressionGibbs, rng: Generator, settings: Settings) -> Outcome:
    """Find the marginals, and draw from them."""
    algorithm = "van_den_boom" if settings.algorithm == "auto" else settings.algorithm
    mixture = mixture_of(gibbs)
    with Monitor(settings) as monitor:
        cavities = Cavities(Linear.of(gibbs))
        trace, converged = cavities.fit(mixture, monitor, others=algorithm == "van_den_boom")
    coef, noise, latent = cavities.draw(rng, settings.chains * settings.draws)
    cavities.linear.warn_if_interpolating(cavities.noise)
    _warn_if_inconsistent(cavities.linear, coef[:_CHECKED], cavities.noise)
    states = to_states(gibbs, rng, coef, noise, latent)
    outcome = Outcome(states, attrs={"algorithm": algorithm})
    if mixture.spike is not None:
        included = np.clip(cavities.marginals.shares @ cavities.nodes.slab, 0, 1)
        outcome.statistics["inclusion_probability"] = ("shrunk",), included
    return record_trace(outcome, "change", trace, converged, monitor)


def _warn_if_inconsistent(linear: Linear, coef: Matrix, noise: float) -> None:
    """Warn if the draws leave residuals well above sigma, which the true posterior's do not."""
    squares = np.mean(np.sum((linear.y - coef @ linear.X.T) ** 2, axis=1))
    if (ratio := np.sqrt(squares / linear.n_obs / noise)) > _WORST_FIT:
        warn(
            f"These marginal posteriors do not fit together: their draws leave residuals of "
            f"{ratio:.2g} sigma. That happens when predictors are nearly collinear, or outnumber "
            "the rows. Do not predict from this fit, and check it with method='gibbs'."
        )
