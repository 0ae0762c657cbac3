"""Priors that share one total among the coefficients by Dirichlet weights.

A gamma total of shape p * alpha, times Dirichlet(alpha) weights, is p independent gamma variables.
Both priors are built from those, so no update depends on the order of the others.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray

from bayes_shrink.data.options import check_pair, check_positive
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.scale_mixture import LAPLACE, ScaleMixture
from bayes_shrink.priors.machinery.base import Prior, build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.scales import RootInverseGamma, Scale
from bayes_shrink.priors.machinery.stored_names import stored_as


@prior_function
def dirichlet_laplace(
    name: str | None = None,
    *,
    concentration: float | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The Dirichlet-Laplace prior.

    beta_j ~ Laplace(0, scale * lambda * psi_j), psi ~ Dirichlet(alpha) and
    lambda ~ Gamma(p alpha, 1/2). The variable ``{name}_local_raw`` is 2 log(lambda psi_j). See
    Bhattacharya, Pati, Pillai and Dunson (2015), JASA 110.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    concentration
        The shape alpha: by default 1 / p. A few times p alpha coefficients are far from zero.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.dirichlet_laplace(concentration=0.5))
    """
    if concentration is not None:
        concentration = check_positive("concentration", concentration)
    prior = DirichletLaplace(concentration)
    return build_or_return(prior, name, dims, shape, scale)


@prior_function
def r2d2(
    name: str | None = None,
    *,
    r2_prior: tuple[float, float] = (1.0, 1.0),
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """A beta prior on R-squared, shared among the coefficients.

    beta_j is Laplace with variance scale^2 omega phi_j, where omega = R^2 / (1 - R^2),
    R^2 ~ Beta(a, b) and phi ~ Dirichlet(a / p). The variable ``{name}_r2`` is R^2, which has that
    meaning for standardised, uncorrelated predictors under conjugate scaling. See Zhang, Naughton,
    Bondell and Reich (2022), JASA 117.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    r2_prior
        The shapes (a, b). A smaller a also gives fewer effects, and a smaller b heavier tails.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.r2d2(r2_prior=(2, 6)))
    """
    prior = R2D2(check_pair("r2_prior", r2_prior, "a, b"))
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("DirichletLaplace")
@dataclass(frozen=True)
class DirichletLaplace(ScaleMixture):
    """The configured `dirichlet_laplace` prior."""

    concentration: float | None

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        return replace(self, concentration=self.concentration or 1 / size)

    def local_law(self) -> Vector:
        assert self.concentration is not None, "for_size comes first"
        return laws.gamma(self.concentration, 0.5, power=0.5)

    def mixing_law(self) -> Vector:
        return LAPLACE


@stored_as("R2D2")
@dataclass(frozen=True)
class R2D2(ScaleMixture):
    """The configured `r2d2` prior, in which omega phi_j = 2 t_j global^2."""

    r2_prior: tuple[float, float]
    concentration: float | None = None

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        return replace(self, concentration=self.r2_prior[0] / size)

    def global_prior(self) -> Scale:
        return RootInverseGamma(self.r2_prior[1], 1.0, typical=self.r2_prior[1] ** -0.5)

    def local_law(self) -> Vector:
        assert self.concentration is not None, "for_size comes first"
        return laws.gamma(self.concentration, 2.0)

    def mixing_law(self) -> Vector:
        return LAPLACE

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        coef, model = super().build(name, dims, shape), pm.modelcontext(None)
        if (global_scale := model[f"{name}_global"]).ndim == 0:  # copies have no one R-squared
            odds = 2 * global_scale**2 * pt.exp(model[f"{name}_local_raw"]).sum()
            pm.Deterministic(f"{name}_r2", odds / (1 + odds))
        return coef

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        odds = 2 * state["global_variance"] * np.exp(state["log_latent"]).sum(axis=-1)
        return super().to_variables(state, coef) | {"r2": odds / (1 + odds)}
