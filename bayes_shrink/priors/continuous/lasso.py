"""The Bayesian lasso."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import Block
from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.blocks.linear.sweep import LinearSweep
from bayes_shrink.blocks.prior_update import IndependentLocals
from bayes_shrink.data.options import check_pair, check_positive
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.numerics.variates import laplace_variance
from bayes_shrink.priors.continuous.global_local import GlobalLocal
from bayes_shrink.priors.machinery.base import build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.norm_penalty import draw_given_norm
from bayes_shrink.priors.machinery.scales import Fixed, Rayleigh, RootInverseGamma, Scale
from bayes_shrink.priors.machinery.stored_names import stored_as


@prior_function
def lasso(
    name: str | None = None,
    *,
    penalty: float | None = None,
    penalty2_prior: tuple[float, float] | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The Laplace prior, whose posterior mode is the lasso.

    beta_j ~ Laplace(0, scale / lambda) and lambda^2 ~ Gamma(r, delta). The variable
    ``{name}_global`` is 1 / lambda, and ``{name}_local`` holds the scales that make the Laplace a
    mixture of normals. See Park and Casella (2008), JASA 103.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    penalty
        A fixed lambda. By default it is learned.
    penalty2_prior
        The shape r and the rate delta of the gamma prior on lambda^2. The default,
        (1/2, 1 / (4 p)), has mean 2 p, at which there is as much signal as noise.

    Examples
    --------
    >>> model = bs.regression(X, y, prior=bs.priors.lasso(penalty=5.0))
    """
    return build_or_return(configure_lasso(penalty, penalty2_prior), name, dims, shape, scale)


def configure_lasso(penalty: float | None, penalty2_prior: tuple[float, float] | None) -> "Lasso":
    """Check the arguments that fix a lasso penalty or learn it."""
    if penalty is not None and penalty2_prior is not None:
        raise ValueError("Give penalty (fixed) or penalty2_prior (learned), not both.")
    if penalty is not None:
        penalty = check_positive("penalty", penalty)
    if penalty2_prior is not None:
        penalty2_prior = check_pair("penalty2_prior", penalty2_prior, "shape, rate")
    return Lasso(penalty, penalty2_prior)


class LassoUpdate(IndependentLocals):
    """The conditional update of Park and Casella."""

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        rng, local = _draw_local(rng, state["global_variance"], coef)
        return rng, {"local": local}


class PenaltyFirst(LassoUpdate):
    """Park and Casella's update, after a draw of the penalty given the coefficients alone.

    The local variances are integrated out of that draw, because they would pin the penalty.
    """

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        rng, global_variance = _draw_global(rng, state["global_variance"], data["global_law"], coef)
        drawn = {"global_variance": global_variance}
        rng, changes = super().given_coefficients(rng, state | drawn, data, coef)
        return rng, changes | drawn


@stored_as("Lasso")
@dataclass(frozen=True)
class Lasso(GlobalLocal):
    """The configured `lasso` prior."""

    penalty: float | None
    penalty2_prior: tuple[float, float] | None
    update = LassoUpdate()
    hints = SweepHints(dense=True)

    def block(self) -> Block:
        return LinearSweep(PenaltyFirst(), self.hints)

    def for_size(self, size: int, n_obs: int | None) -> "Lasso":
        if self.penalty is None and self.penalty2_prior is None:
            return replace(self, penalty2_prior=(0.5, 0.25 / size))
        return self

    def scales(self) -> tuple[Scale, Scale]:
        if self.penalty is not None:
            return Fixed(1.0 / self.penalty), Rayleigh()
        assert self.penalty2_prior is not None, "for_size comes first"
        shape, rate = self.penalty2_prior
        return RootInverseGamma(shape, rate, typical=math.sqrt(rate / shape)), Rayleigh()


@kernel
def _draw_global(
    rng: Generator, global_variance: float, law: Vector, coef: Vector
) -> tuple[Generator, float]:
    norm = 0.0
    for j in range(coef.size):
        norm += abs(coef[j])
    return rng, draw_given_norm(rng, global_variance, law, coef.size, norm)


@kernel
def _draw_local(rng: Generator, global_variance: float, coef: Vector) -> tuple[Generator, Vector]:
    local = np.empty(coef.size)
    for j in range(coef.size):
        local[j] = laplace_variance(rng, abs(coef[j]) / math.sqrt(global_variance))
    return rng, local
