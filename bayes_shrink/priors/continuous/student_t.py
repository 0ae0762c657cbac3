"""Normals with inverse gamma variances, and their limit."""

from dataclasses import dataclass
from typing import Any

from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.data.options import check_positive
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.scale_mixture import HalfCauchyGlobalMixture, ScaleMixture
from bayes_shrink.priors.machinery.base import build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.stored_names import stored_as

_LEAST_EPSILON = 1e-70  # variances stay above `laws.FLOOR`


@prior_function
def student_t(
    name: str | None = None,
    *,
    df: float = 3.0,
    global_scale: float | None = None,
    learn_global: bool = True,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The Student-t prior, also called sparse Bayesian learning.

    beta_j = scale * tau * t_j, where t_j has ``df`` degrees of freedom. An inverse gamma (rho, xi)
    prior on each variance is df = 2 rho with tau fixed at sqrt(xi / rho). The variable
    ``{name}_global`` is tau. See Tipping (2001), JMLR 1.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    df
        The degrees of freedom. 1 gives the Cauchy prior.
    global_scale
        The median of tau's half-Cauchy prior: by default 1 / sqrt(p).
    learn_global
        If false, tau is fixed at ``global_scale``.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.student_t(df=1))
    """
    prior = StudentT(global_scale, learn_global, check_positive("df", df))
    return build_or_return(prior, name, dims, shape, scale)


@prior_function
def normal_jeffreys(
    name: str | None = None,
    *,
    epsilon: float = 1e-30,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """A proper approximation to the normal-Jeffreys prior.

    beta_j ~ N(0, scale^2 v_j). Jeffreys' density 1 / v gives an improper posterior, with infinite
    mass at zero. Here it is exp(-epsilon (v + 1 / v)) / v: Jeffreys' from v = epsilon to
    1 / epsilon. The samplers are exact for this prior. See Figueiredo (2003), IEEE PAMI 25.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    epsilon
        Results depend on it, and have no limit as it falls. The prior odds against an effect are
        about log(1 / epsilon) to a few, so only a tiny value gives sparse fits.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.normal_jeffreys(epsilon=1e-10))
    """
    if not _LEAST_EPSILON <= check_positive("epsilon", epsilon) < 1:
        raise ValueError(f"epsilon must be from {_LEAST_EPSILON:g} to below 1, not {epsilon:g}.")
    prior = NormalJeffreys(float(epsilon))
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("StudentT")
@dataclass(frozen=True)
class StudentT(HalfCauchyGlobalMixture):
    """The configured `student_t` prior."""

    df: float
    sparsity = 0.5
    hints = SweepHints(dense=True, passes=2)

    def local_law(self) -> Vector:
        return laws.inverse_gamma(0.5 * self.df, 0.5 * self.df)


@stored_as("NormalJeffreys")
@dataclass(frozen=True)
class NormalJeffreys(ScaleMixture):
    """The configured `normal_jeffreys` prior."""

    epsilon: float

    def local_law(self) -> Vector:
        return laws.log_flat(self.epsilon)
