"""Gaussian priors: one variance for all coefficients, fixed or learned."""

from dataclasses import dataclass, replace
from typing import Any

from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.data.options import check_flags, check_positive
from bayes_shrink.priors.continuous.global_local import GlobalLocal
from bayes_shrink.priors.machinery.base import Prior, build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.scales import Fixed, Scale, half_cauchy_or_fixed
from bayes_shrink.priors.machinery.stored_names import FIXED_NORMAL, stored_as


@prior_function
def normal(
    name: str | None = None,
    *,
    sd: float = 10.0,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The normal prior with a fixed variance: beta_j ~ N(0, (scale * sd)^2).

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    sd
        The standard deviation. On standardised data the default hardly shrinks. Under conjugate
        scaling it is in units of sigma.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.normal(sd=0.5))
    """
    return build_or_return(Normal(check_positive("sd", sd)), name, dims, shape, scale)


@prior_function
def ridge(
    name: str | None = None,
    *,
    global_scale: float | None = None,
    learn_global: bool = True,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The normal prior with a learned variance, for many small effects.

    beta_j ~ N(0, (scale * tau)^2) and tau ~ half-Cauchy(global_scale). The variable
    ``{name}_global`` is tau. Under conjugate scaling, 1 / tau^2 is the ridge penalty.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    global_scale
        The prior median of tau. The default, 1 / sqrt(p), expects as much signal as noise.
    learn_global
        If false, tau is fixed at ``global_scale``.

    Examples
    --------
    >>> model = bs.regression(X, y, prior="ridge")
    """
    check_flags(learn_global=learn_global)
    if global_scale is not None:
        global_scale = check_positive("global_scale", global_scale)
    return build_or_return(Ridge(global_scale, bool(learn_global)), name, dims, shape, scale)


@stored_as(FIXED_NORMAL)
@dataclass(frozen=True)
class Normal(GlobalLocal):
    """The configured `normal` prior."""

    sd: float
    update = PriorUpdate()

    def scales(self) -> tuple[Scale, Scale]:
        return Fixed(self.sd), Fixed(1.0)


@stored_as("Ridge")
@dataclass(frozen=True)
class Ridge(GlobalLocal):
    """The configured `ridge` prior."""

    global_scale: float | None
    learn_global: bool
    update = PriorUpdate()
    hints = SweepHints(dense=True)

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        return replace(self, global_scale=self.global_scale or size**-0.5)

    def scales(self) -> tuple[Scale, Scale]:
        return half_cauchy_or_fixed(self.global_scale, self.learn_global), Fixed(1.0)
