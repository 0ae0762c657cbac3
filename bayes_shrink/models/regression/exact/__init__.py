"""``method="exact"``: closed forms, enumeration, and independent draws.

The prior is read as a `Mixture`, or as the g-prior's space of models. Every case builds on
`errors`, which integrates out sigma and the unshrunk coefficients.
"""

from numpy.random import Generator

from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression.exact import averaging, normal, orthogonal
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.view import Linear, Outcome
from bayes_shrink.priors.selection.g_prior import GPrior


def obstacle(gibbs: RegressionGibbs, algorithm: str) -> str | None:
    """Why this model has no exact posterior here, or None if it has one."""
    if isinstance(gibbs.prior, GPrior):
        return averaging.obstacle(gibbs)
    mixture = gibbs.prior.mixture()
    if mixture is None or (mixture.spike is None and not normal.applies(mixture)):
        return (
            "it needs prior='normal', prior='g_prior', or a spike and slab under an orthogonal "
            "design"
        )
    if mixture.spike is not None:
        return orthogonal.obstacle(Linear.of(gibbs), mixture)
    if not gibbs.spec.conjugate and gibbs.known_sigma is None and gibbs.shrunk:
        return "the normal prior has a closed form under scaling='conjugate' or a known sigma"
    return None


def solve(gibbs: RegressionGibbs, rng: Generator, settings: Settings) -> Outcome:
    """Draw exactly. ``log_normalizer`` is the log marginal likelihood, if the prior is proper."""
    mixture = gibbs.prior.mixture()
    if mixture is None:
        outcome, log_total = averaging.solve(gibbs, rng, settings)
    else:
        method = normal if mixture.spike is None else orthogonal
        outcome, log_total = method.solve(gibbs, mixture, rng, settings.chains * settings.draws)
    outcome.statistics["log_normalizer"] = (), log_total + gibbs.log_jacobian
    return outcome
