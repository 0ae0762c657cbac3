"""The generalised double Pareto prior."""

from dataclasses import dataclass
from typing import Any

from bayes_shrink.data.options import check_positive
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.scale_mixture import LAPLACE, HalfCauchyGlobalMixture
from bayes_shrink.priors.machinery.base import build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.stored_names import stored_as


@prior_function
def double_pareto(
    name: str | None = None,
    *,
    tail: float = 1.0,
    global_scale: float | None = None,
    learn_global: bool = True,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """A peak like the Laplace's, and tails like the Student-t's.

    The density of beta_j is proportional to (1 + |beta_j| / (scale * tau * r))^-(r + 1). That is
    Laplace(0, scale / lambda_j) with lambda_j ~ Gamma(r, delta) and rate delta = r tau. The
    variable ``{name}_global`` is tau. See Armagan, Dunson and Lee (2013), Statistica Sinica 23.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    tail
        The shape r. Smaller values give heavier tails.
    global_scale
        The median of tau's half-Cauchy prior: by default 1 / p.
    learn_global
        If false, tau is fixed at ``global_scale``.

    Examples
    --------
    >>> prior = bs.priors.double_pareto(global_scale=1, learn_global=False)
    >>> model = bs.regression(X, y, prior=prior)
    """
    prior = DoublePareto(global_scale, learn_global, check_positive("tail", tail))
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("DoublePareto")
@dataclass(frozen=True)
class DoublePareto(HalfCauchyGlobalMixture):
    """The configured `double_pareto` prior."""

    tail: float

    def local_law(self) -> Vector:
        return laws.inverse_gamma(self.tail, self.tail, power=0.5)

    def mixing_law(self) -> Vector:
        return LAPLACE
