"""Which priors the approximations take."""

from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.priors.machinery.mixture import Mixture


def mixture_obstacle(gibbs: RegressionGibbs) -> str | None:
    """Why this prior is no `Mixture`, if it is not."""
    mixture = gibbs.prior.mixture()
    if not gibbs.shrunk:
        return "keep= leaves no column under a prior, so there is nothing to approximate"
    if mixture is None:
        return (
            "it needs a prior under which the coefficients are independent mixtures of normals, "
            "given one shared scale"
        )
    return None if mixture.independent else "it needs a fixed or a beta inclusion prior"


def mixture_of(gibbs: RegressionGibbs) -> Mixture:
    """The prior as a `Mixture`, once `mixture_obstacle` has found no obstacle."""
    mixture = gibbs.prior.mixture()
    assert mixture is not None
    return mixture
