"""Normals with gamma variances."""

from dataclasses import dataclass
from typing import Any

from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.data.options import check_positive
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.scale_mixture import HalfCauchyGlobalMixture
from bayes_shrink.priors.machinery.base import build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.stored_names import stored_as


@prior_function
def normal_gamma(
    name: str | None = None,
    *,
    concentration: float = 0.1,
    global_scale: float | None = None,
    learn_global: bool = True,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The normal-gamma prior: a peak at zero as sharp as you like, and exponential tails.

    beta_j ~ N(0, (scale * tau)^2 v_j), where v_j is gamma with shape lambda and mean 1. A
    variance that is gamma with rate gamma^2 / 2 has tau^2 = 2 lambda / gamma^2. The variable
    ``{name}_global`` is tau. See Griffin and Brown (2010), Bayesian Analysis 5.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    concentration
        The shape lambda. 1 gives the lasso, and smaller values put more mass near zero.
    global_scale
        The median of tau's half-Cauchy prior: by default 1 / sqrt(p).
    learn_global
        If false, tau is fixed at ``global_scale``.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.normal_gamma(concentration=0.01))
    """
    prior = NormalGamma(global_scale, learn_global, check_positive("concentration", concentration))
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("NormalGamma")
@dataclass(frozen=True)
class NormalGamma(HalfCauchyGlobalMixture):
    """The configured `normal_gamma` prior."""

    concentration: float
    sparsity = 0.5
    hints = SweepHints(dense=True, passes=2)

    def local_law(self) -> Vector:
        return laws.gamma(self.concentration, self.concentration)
