"""The horseshoe with the global scale, sigma and the coefficients in one block.

Johndrow, Orenstein and Bhattacharya (2020), "Scalable approximate MCMC algorithms for the horseshoe
prior", JMLR 21: their exact algorithm.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import unpack
from bayes_shrink.blocks.problem import LinearState, Problem, Scales, prior_unit
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.models.regression.published.base import Published
from bayes_shrink.models.regression.published.marginal import (
    Marginal,
    draw_coefficients,
    draw_marginal_noise,
    integrate,
    local_covariance,
    misfit,
)
from bayes_shrink.numerics.laws import Law, log_density

_STEP_SIZE = 0.8  # of the random walk on log tau^2


@dataclass(frozen=True)
class Johndrow(Published):
    """Walks on tau with sigma and the coefficients integrated out, then draws those in turn."""

    learn_global: bool

    @classmethod
    def for_prior(cls, prior: Any) -> Self:
        return cls(prior.update, prior.learn_global)

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        return {"step_size": np.asarray(_STEP_SIZE if self.learn_global else 0.0)}

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        problem, current, scales = unpack(state, data)
        rng, proposed = propose(rng, scales.global_variance, data["step_size"])
        rng, global_variance, noise, marginal = self.draw_variances(
            rng, problem, current, scales, proposed, data
        )
        rng, current = draw_coefficients(rng, problem, marginal, noise)
        rng, local = draw_local(
            rng, problem, current, scales._replace(global_variance=global_variance)
        )
        return rng, state | current._asdict() | {"global_variance": global_variance, "local": local}

    def draw_variances(
        self,
        rng: Symbolic,
        problem: Problem,
        current: LinearState,
        scales: Scales,
        proposed: Symbolic,
        data: Symbols,
    ) -> tuple[Symbolic, Symbolic, Symbolic, Marginal]:
        """Return the global variance, the error variance, and the factorisation at them."""
        covariance, global_variance = local_covariance(problem, scales), scales.global_variance
        marginal = integrate(problem, covariance, current.noise, scales)
        if self.learn_global:
            other = integrate(
                problem, covariance, current.noise, scales._replace(global_variance=proposed)
            )
            rng, global_variance, marginal = _decide(
                rng,
                problem.n_obs,
                current,
                (data["noise_law"], data["global_law"]),
                (global_variance, marginal),
                (proposed, other),
            )
        rng, noise = draw_marginal_noise(rng, problem.n_obs, marginal, current, data["noise_law"])
        return rng, global_variance, noise, marginal


@kernel
def propose(rng: Generator, global_variance: float, step_size: float) -> tuple[Generator, float]:
    """Propose the global variance by one step of the random walk."""
    return rng, global_variance * math.exp(step_size * rng.standard_normal())


@kernel
def _decide(
    rng: Generator,
    n_obs: int,
    current: LinearState,
    laws: tuple[Law, Law],
    old: tuple[float, Marginal],
    new: tuple[float, Marginal],
) -> tuple[Generator, float, Marginal]:
    noise_law, global_law = laws
    gain = log_density(global_law, new[0]) + _log_marginal(new[1], n_obs, current, noise_law)
    gain -= log_density(global_law, old[0]) + _log_marginal(old[1], n_obs, current, noise_law)
    global_variance, kept = new if gain > -rng.standard_exponential() else old
    return (
        rng,
        global_variance,
        Marginal(kept.u.copy(), kept.w.copy(), kept.rows.copy(), kept.log_det),
    )


@inner
def _log_marginal(marginal: Marginal, n_obs: int, current: LinearState, noise_law: Law) -> float:
    half = misfit(marginal, current.coef)
    if noise_law.size == 0:
        return -0.5 * marginal.log_det - half / current.noise
    return -0.5 * marginal.log_det - (0.5 * n_obs - noise_law[0]) * math.log(noise_law[2] + half)


@kernel
def draw_local(
    rng: Generator, problem: Problem, current: LinearState, scales: Scales
) -> tuple[Generator, Vector]:
    """Draw each local variance from its conditional, with no auxiliary variable."""
    local = np.empty(scales.local.size)
    unshrunk = current.coef.size - local.size
    global_variance = scales.global_variance * prior_unit(problem, current.noise)
    for k in range(local.size):
        local[k] = 1.0 / draw_precision(
            rng, 0.5 * current.coef[unshrunk + k] ** 2 / global_variance
        )
    return rng, local


@inner
def draw_precision(rng: Generator, rate: float) -> float:
    """Draw from the density exp(-rate x) / (1 + x).

    The envelope keeps the second factor below a knot, and the first above it.
    """
    knot = 1.0 / rate if rate < 1.0 else 0.0
    below = math.log1p(knot)
    above = math.exp(-rate * knot) / (rate * (1.0 + knot))
    while True:
        if rng.random() * (below + above) < below:
            x = math.expm1(below * rng.random())
            rejected = rate * x > rng.standard_exponential()
        else:
            x = knot + rng.standard_exponential() / rate
            rejected = rng.random() * (1.0 + x) > 1.0 + knot
        if not rejected:
            return x
