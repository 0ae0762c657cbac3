"""The regularised horseshoe."""

from dataclasses import dataclass, replace
from typing import Any

from bayes_shrink.data.options import check_flags, check_positive
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.capped import Capped
from bayes_shrink.priors.continuous.horseshoe import Horseshoe, configure_horseshoe
from bayes_shrink.priors.machinery.base import Prior, build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.scales import Fixed, HalfCauchy, RootInverseGamma, Scale
from bayes_shrink.priors.machinery.stored_names import stored_as


@prior_function
def regularized_horseshoe(
    name: str | None = None,
    *,
    global_scale: float | None = None,
    expected_nonzero: float | None = None,
    n_obs: int | None = None,
    learn_global: bool = True,
    slab_scale: float = 2.0,
    slab_df: float = 4.0,
    learn_slab: bool = True,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The horseshoe with a slab that holds back the largest effects. It suits NUTS and logits.

    beta_j ~ N(0, scale^2 v_j), where 1 / v_j = 1 / (tau lambda_j)^2 + 1 / c^2 and
    lambda_j ~ half-Cauchy(1). The variables ``{name}_global``, ``{name}_local`` and ``{name}_slab``
    are tau, lambda and c. See Piironen and Vehtari (2017), Electronic Journal of Statistics 11.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    global_scale, expected_nonzero, n_obs, learn_global
        The prior of tau, as for `horseshoe`.
    slab_scale, slab_df
        c^2 is inverse gamma, so that large effects are Student-t with this scale s and these
        degrees of freedom nu.
    learn_slab
        If false, c is fixed at ``slab_scale``.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.regularized_horseshoe(slab_scale=1))
    """
    check_flags(learn_slab=learn_slab)
    width, half_df = (
        check_positive("slab_scale", slab_scale),
        check_positive("slab_df", slab_df) / 2,
    )
    prior = RegularizedHorseshoe(
        configure_horseshoe(global_scale, expected_nonzero, n_obs, learn_global),
        RootInverseGamma(half_df, half_df * width**2, width) if learn_slab else Fixed(width),
    )
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("RegularizedHorseshoe")
@dataclass(frozen=True)
class RegularizedHorseshoe(Capped):
    """The configured `regularized_horseshoe` prior."""

    horseshoe: Horseshoe
    slab: Scale

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        return replace(self, horseshoe=self.horseshoe.for_size(size, n_obs))

    def scales(self) -> tuple[Scale, Scale]:
        return self.horseshoe.scales()[0], self.slab

    def local_law(self) -> Vector:
        return laws.half_cauchy(1.0)

    def build_local(self, name: str, ceiling: Any, **size: Any) -> Any:
        return HalfCauchy(1.0).build(name, **size)
