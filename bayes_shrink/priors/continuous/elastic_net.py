"""The Bayesian elastic net."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.data.options import (
    check_choice,
    check_pair,
    check_positive,
)
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.capped import Capped
from bayes_shrink.priors.continuous.lasso import Lasso, configure_lasso
from bayes_shrink.priors.machinery.base import Prior, build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.scales import Fixed, RootInverseGamma, Scale
from bayes_shrink.priors.machinery.stored_names import stored_as


@prior_function
def elastic_net(
    name: str | None = None,
    *,
    form: str = "kyung",
    penalty: float | None = None,
    penalty2_prior: tuple[float, float] | None = None,
    ridge_penalty: float | None = None,
    ridge_penalty_prior: tuple[float, float] | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The lasso's and the ridge's penalties together, for correlated predictors.

    With s = ``scale``, the density of beta_j is proportional to

    - ``"kyung"``: exp(-lambda_1 |beta_j| / s - lambda_2 beta_j^2 / (2 s^2)), after Kyung, Gill,
      Ghosh and Casella (2010), Bayesian Analysis 5.
    - ``"li_lin"``: exp(-(lambda_1 |beta_j| + lambda_2 beta_j^2) / (2 s^2)), after Li and Lin (2010)
      in the same volume. Its posterior mode minimises the penalised sum of squares at any sigma.

    The density is normalised, so the penalties have the priors that are stated for them. The
    variables ``{name}_global`` and ``{name}_slab`` are 1 / lambda_1 and 1 / sqrt(lambda_2).

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    form
        ``"kyung"`` or ``"li_lin"``.
    penalty, ridge_penalty
        A fixed lambda_1, and a fixed lambda_2. By default both are learned.
    penalty2_prior
        The shape and rate of the gamma prior on lambda_1^2: by default (1/2, 1 / (4 p)).
    ridge_penalty_prior
        The shape and rate of the gamma prior on lambda_2: by default (1/2, 1 / (2 p)).

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.elastic_net(penalty=5, ridge_penalty=1))
    """
    check_choice("form", form, ["kyung", "li_lin"])
    if ridge_penalty is not None and ridge_penalty_prior is not None:
        raise ValueError("Give ridge_penalty (fixed) or ridge_penalty_prior (learned), not both.")
    if ridge_penalty is not None:
        ridge_penalty = check_positive("ridge_penalty", ridge_penalty)
    if ridge_penalty_prior is not None:
        ridge_penalty_prior = check_pair("ridge_penalty_prior", ridge_penalty_prior, "shape, rate")
    lasso = configure_lasso(penalty, penalty2_prior)
    prior = ElasticNet(form, lasso, ridge_penalty, ridge_penalty_prior)
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("ElasticNet")
@dataclass(frozen=True)
class ElasticNet(Capped):
    """The configured `elastic_net` prior."""

    form: str
    lasso: Lasso
    ridge_penalty: float | None
    ridge_penalty_prior: tuple[float, float] | None
    hints = SweepHints(dense=True)

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        given = self.ridge_penalty_prior or (None if self.ridge_penalty else (0.5, 0.5 / size))
        return replace(self, lasso=self.lasso.for_size(size, n_obs), ridge_penalty_prior=given)

    def scales(self) -> tuple[Scale, Scale]:
        if self.ridge_penalty is not None:
            return self.lasso.scales()[0], Fixed(self.ridge_penalty**-0.5)
        assert self.ridge_penalty_prior is not None, "for_size comes first"
        shape, rate = self.ridge_penalty_prior
        return self.lasso.scales()[0], RootInverseGamma(shape, rate, math.sqrt(rate / shape))

    def follows_unit(self) -> bool:
        return self.form == "li_lin"

    def local_law(self) -> Vector:
        return laws.tilted_exponential()

    def build_local(self, name: str, ceiling: Any, **size: Any) -> Any:
        return pm.CustomDist(
            name,
            ceiling,
            class_name="RootTiltedExponential",
            logp=_local_logp,
            random=_draw_local,
            support_point=_start,
            default_transform=pm.distributions.transforms.log,
            **size,
        )


def _local_logp(root: Any, ceiling: Any) -> Any:
    """The log density of a local scale, whose square has the law `laws.tilted_exponential`."""
    log_total = 0.5 * pt.log(2 * np.pi * ceiling) + pt.log(pt.erfcx(pt.sqrt(ceiling / 2)))
    value = pt.log(2 * root) - 0.5 * root**2 - 0.5 * pt.log1p(root**2 / ceiling) - log_total
    return pt.switch(root > 0, value, -np.inf)


def _draw_local(ceiling: Any, rng: np.random.Generator, size: Any) -> Any:
    """Draw a local scale, the root of t, by inverting a normal's tail.

    The ceiling plus t is the square of a normal that lies beyond the ceiling's root.
    """
    bound = np.sqrt(ceiling)
    log_tail = special.log_ndtr(-bound) - rng.standard_exponential(size or np.shape(ceiling))
    return np.sqrt(special.ndtri_exp(log_tail) ** 2 - ceiling)


def _start(variable: Any, size: Any, ceiling: Any) -> Any:
    return pt.ones_like(variable)
