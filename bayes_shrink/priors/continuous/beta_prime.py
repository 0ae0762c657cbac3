"""Normals whose variances are ratios of two gamma variables."""

from dataclasses import dataclass
from typing import Any

from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.data.options import check_positive
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.scale_mixture import HalfCauchyGlobalMixture
from bayes_shrink.priors.machinery.base import build_or_return
from bayes_shrink.priors.machinery.log_scales import RootBetaPrime
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.scales import Scale
from bayes_shrink.priors.machinery.stored_names import stored_as


@prior_function
def three_parameter_beta(
    name: str | None = None,
    *,
    concentration: float = 1.0,
    tail: float = 0.5,
    global_scale: float | None = None,
    learn_global: bool = True,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The generalised beta mixture of normals.

    beta_j ~ N(0, (scale * tau)^2 v_j), where v_j is beta prime (a, b). The variable
    ``{name}_global`` is tau, the root of phi. The default shapes give the Strawderman-Berger prior,
    and a = b = 1/2 the horseshoe. See Armagan, Clyde and Dunson (2011), NIPS 24.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    concentration
        The shape a. Smaller values put more mass near zero.
    tail
        The shape b. Smaller values give heavier tails, which fall as |beta|^-(2 b + 1).
    global_scale
        The median of tau's half-Cauchy prior: by default 1 / p.
    learn_global
        If false, tau is fixed at ``global_scale``.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.three_parameter_beta(concentration=0.25))
    """
    shapes = check_positive("concentration", concentration), check_positive("tail", tail)
    prior = ThreeParameterBeta(global_scale, learn_global, *shapes)
    return build_or_return(prior, name, dims, shape, scale)


@prior_function
def adaptive_lasso(
    name: str | None = None,
    *,
    tail: float = 1.0,
    global_scale: float | None = None,
    learn_global: bool = True,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The lasso with a penalty for each coefficient, or normal-exponential-gamma prior.

    beta_j ~ Laplace(0, scale / lambda_j) and lambda_j^2 ~ Gamma(a, b), with rate b = tau^2 / 2. The
    penalties are integrated out, which leaves beta prime (1, a) variances. The variable
    ``{name}_global`` is tau. See Leng, Tran and Nott (2014), AISM 66.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    tail
        The shape a. Smaller values give heavier tails, which fall as |beta|^-(2 a + 1).
    global_scale
        The median of tau's half-Cauchy prior: by default 1 / p.
    learn_global
        If false, tau is fixed at ``global_scale``.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.adaptive_lasso(tail=0.5))
    """
    prior = AdaptiveLasso(global_scale, learn_global, 1.0, check_positive("tail", tail))
    return build_or_return(prior, name, dims, shape, scale)


@prior_function
def triple_gamma(
    name: str | None = None,
    *,
    concentration: float = 1 / 6,
    tail: float = 1 / 6,
    global_scale: float | None = None,
    learn_global: bool = True,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The triple gamma prior. With small shapes it acts like model averaging.

    beta_j ~ N(0, (scale * tau)^2 v_j), where v_j is beta prime (a, c) and (tau / global_scale)^2 is
    beta prime (c, a). With a = c = 1/2 it is the horseshoe. The variable ``{name}_global`` is tau.
    See Cadonna, Fruhwirth-Schnatter and Knaus (2020), Econometrics 8.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    concentration
        The shape a. Smaller values put more mass near zero.
    tail
        The shape c. Smaller values give heavier tails, which fall as |beta|^-(2 c + 1).
    global_scale
        By default 1 / p. The paper's prior has 1.
    learn_global
        If false, tau is fixed at ``global_scale``.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.triple_gamma(concentration=0.1, tail=0.1))
    """
    shapes = check_positive("concentration", concentration), check_positive("tail", tail)
    prior = TripleGamma(global_scale, learn_global, *shapes)
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("ThreeParameterBeta")
@dataclass(frozen=True)
class ThreeParameterBeta(HalfCauchyGlobalMixture):
    """The configured `three_parameter_beta` prior."""

    concentration: float
    tail: float

    def local_law(self) -> Vector:
        return laws.beta_prime(self.concentration, self.tail)


@stored_as("AdaptiveLasso")
class AdaptiveLasso(ThreeParameterBeta):
    """The configured `adaptive_lasso` prior."""

    hints = SweepHints(dense=True, passes=2)


@stored_as("TripleGamma")
class TripleGamma(ThreeParameterBeta):
    """The configured `triple_gamma` prior."""

    hints = SweepHints(passes=7)

    def global_prior(self) -> Scale:
        usual = super().global_prior()
        shapes = self.tail, self.concentration
        return RootBetaPrime(*shapes, usual.typical) if self.learn_global else usual
