"""The horseshoe prior."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.prior_update import IndependentLocals
from bayes_shrink.data.options import check_count, check_flags, check_positive
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.priors.continuous.global_local import GlobalLocal
from bayes_shrink.priors.machinery.base import build_or_return, expected_signals
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.scales import HalfCauchy, Scale, half_cauchy_or_fixed
from bayes_shrink.priors.machinery.stored_names import stored_as


@prior_function
def horseshoe(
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
    """The horseshoe, for a few large effects among many near zero.

    beta_j ~ N(0, (scale * tau * lambda_j)^2), lambda_j ~ half-Cauchy(1) and
    tau ~ half-Cauchy(global_scale). The variables ``{name}_global`` and ``{name}_local`` are tau
    and lambda. See Carvalho, Polson and Scott (2010), Biometrika 97.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    global_scale
        The prior median of tau (tau_0). Give this or ``expected_nonzero``. With neither, a builder
        expects 5 nonzero coefficients, or p / 2 if that is fewer. In a model of your own with no
        ``n_obs``, it is 1.
    expected_nonzero
        A guess p_0 at the number of clear effects. It sets tau_0 = p_0 / (p - p_0) / sqrt(n_obs),
        after Piironen and Vehtari (2017).
    n_obs
        The number of rows, which a builder fills in. Without it, it counts as 1, which is right if
        ``scale`` is the standard error of a coefficient.
    learn_global
        If false, tau is fixed at tau_0.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.horseshoe(expected_nonzero=3))
    >>> with pm.Model(coords={"predictor": X.columns}):
    ...     beta = bs.priors.horseshoe("beta", dims="predictor", expected_nonzero=3, n_obs=len(X))
    """
    prior = configure_horseshoe(global_scale, expected_nonzero, n_obs, learn_global)
    return build_or_return(prior, name, dims, shape, scale)


def configure_horseshoe(
    global_scale: float | None,
    expected_nonzero: float | None,
    n_obs: int | None,
    learn_global: bool,
) -> "Horseshoe":
    """Check the arguments that all horseshoes have."""
    check_flags(learn_global=learn_global)
    if global_scale is not None and expected_nonzero is not None:
        raise ValueError("Give global_scale or expected_nonzero, not both: each sets the other.")
    return Horseshoe(
        None if global_scale is None else check_positive("global_scale", global_scale),
        None if expected_nonzero is None else check_positive("expected_nonzero", expected_nonzero),
        None if n_obs is None else check_count("n_obs", n_obs),
        bool(learn_global),
    )


class HorseshoeUpdate(IndependentLocals):
    """The conditional update of Makalic and Schmidt (2016)."""

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        rng, local = _draw_local(rng, state["local"], state["global_variance"], coef)
        return rng, {"local": local}


@stored_as("Horseshoe")
@dataclass(frozen=True)
class Horseshoe(GlobalLocal):
    """The configured `horseshoe` prior."""

    global_scale: float | None
    expected_nonzero: float | None
    n_obs: int | None
    learn_global: bool
    update = HorseshoeUpdate()

    def for_size(self, size: int, n_obs: int | None) -> "Horseshoe":
        n_obs = self.n_obs or n_obs
        if self.global_scale is not None or (n_obs is None and self.expected_nonzero is None):
            return replace(self, global_scale=self.global_scale or 1.0)
        nonzero = expected_signals(self.expected_nonzero, size)
        global_scale = nonzero / (size - nonzero) / (n_obs or 1) ** 0.5
        return replace(self, global_scale=global_scale, expected_nonzero=nonzero, n_obs=n_obs)

    def scales(self) -> tuple[Scale, Scale]:
        return half_cauchy_or_fixed(self.global_scale, self.learn_global), HalfCauchy(1.0)


@kernel
def _draw_local(
    rng: Generator, local: Vector, global_variance: float, coef: Vector
) -> tuple[Generator, Vector]:
    """Draw the local variances given the coefficients.

    A squared half-Cauchy is an inverse gamma with a gamma scale, so that scale is drawn first.
    """
    new = np.empty(local.size)
    for j in range(local.size):
        mixing = rng.standard_exponential() * local[j] / (1.0 + local[j])
        new[j] = (mixing + 0.5 * coef[j] ** 2 / global_variance) / rng.standard_exponential()
    return rng, new
