"""The horseshoe+ prior."""

from dataclasses import dataclass, replace
from typing import Any

from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.horseshoe import Horseshoe, configure_horseshoe
from bayes_shrink.priors.continuous.scale_mixture import ScaleMixture
from bayes_shrink.priors.machinery.base import Prior, build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.scales import Scale
from bayes_shrink.priors.machinery.stored_names import stored_as


@prior_function
def horseshoe_plus(
    name: str | None = None,
    *,
    global_scale: float | None = None,
    expected_nonzero: float | None = None,
    n_obs: int | None = None,
    learn_global: bool = True,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The horseshoe with a sharper peak and heavier tails, for very sparse effects.

    beta_j ~ N(0, (scale * tau * lambda_j * eta_j)^2), where lambda_j and eta_j are half-Cauchy(1).
    The variables ``{name}_global`` and ``{name}_local`` are tau and lambda eta. See Bhadra, Datta,
    Polson and Willard (2017), Bayesian Analysis 12.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    global_scale, expected_nonzero, n_obs, learn_global
        The prior of tau, as for `horseshoe`.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.horseshoe_plus(expected_nonzero=3))
    """
    prior = HorseshoePlus(configure_horseshoe(global_scale, expected_nonzero, n_obs, learn_global))
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("HorseshoePlus")
@dataclass(frozen=True)
class HorseshoePlus(ScaleMixture):
    """The configured `horseshoe_plus` prior."""

    horseshoe: Horseshoe
    hints = SweepHints(passes=3)

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        return replace(self, horseshoe=self.horseshoe.for_size(size, n_obs))

    def global_prior(self) -> Scale:
        return self.horseshoe.scales()[0]

    def local_law(self) -> Vector:
        return laws.half_cauchy(1.0)

    def mixing_law(self) -> Vector:
        return laws.half_cauchy(1.0)
