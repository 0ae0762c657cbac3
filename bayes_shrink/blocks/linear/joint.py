"""The global and error variances with all coefficients integrated out, then the coefficients."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.linear import bhattacharya, rue
from bayes_shrink.blocks.problem import LinearState, Problem, Scales, prior_unit, residual_of
from bayes_shrink.blocks.single_site import Proposal
from bayes_shrink.engine.kernel import Indices, Matrix, Vector, kernel
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.numerics.laws import LEAP, Law, log_density
from bayes_shrink.numerics.linalg import dot

_TARGET_ACCEPTANCE = 0.3  # about the best rate for Bactrian steps (Yang and Rodriguez 2013)
_ADAPTATION_RATE = 0.05
LEAP_CHANCE = 0.15


class Factorisation(NamedTuple):
    """A factorisation at one set of variances, ready for a draw of the coefficients."""

    u: Matrix  # (p + 1, p + 1) from `rue`, or (rows, rows) from `bhattacharya`
    order: Indices  # (p + 1,): the order of the columns in `rue`
    w: Vector  # (p,)
    """The prior variances divided by the error variance."""


class Walk(NamedTuple):
    """A random walk on the logs of the global variance and of the error variance."""

    step_sizes: Vector  # (directions,)
    steps: int
    tuning: int
    keeps_total: bool = False
    """Whether to step along and across the ridge on which errors and effects explain y equally."""


@kernel
def draw_variances(
    rng: Generator,
    problem: Problem,
    noise: float,
    noise_law: Law,
    scales: Scales,
    global_law: Law,
    walk: Walk,
) -> tuple[Generator, float, float, Vector, Factorisation]:
    """Return the error variance, the global variance, the step sizes and the factor at them.

    The steps take turns. Under conjugate scaling, a step of the error variance leaves the prior
    variances as they are where the global variance can make up for it. The coefficients are out of
    date until `draw_coefficients` has run.
    """
    size = problem.norms.size
    global_variance = scales.global_variance
    step_sizes = walk.step_sizes.copy()
    order = rue.random_order(rng, size - scales.local.size, size if problem.gram.size else 0)
    covariance = np.empty((0, 0))
    if not problem.gram.size:
        covariance = bhattacharya.local_covariance(problem, scales.local)

    factor, height = evaluate(problem, order, covariance, scales.local, global_variance, noise)
    height += log_density(global_law, global_variance) + log_density(noise_law, noise)
    keeps_total = walk.keeps_total and global_law.size > 0 and noise_law.size > 0
    first, fixed_global = int(2 * rng.random()), int(global_law.size == 0)
    for step in range(walk.steps if global_law.size or noise_law.size else 0):
        of_noise = (first + step) % 2 if global_law.size and noise_law.size else fixed_global
        leap = not of_noise and rng.random() < LEAP_CHANCE
        length = LEAP * rng.standard_normal() if leap else step_sizes[of_noise] * bactrian(rng)
        change = math.exp(length)
        new_global, new_noise = (
            (global_variance, noise * change) if of_noise else (global_variance * change, noise)
        )
        if keeps_total:
            now = Scales(global_variance, scales.local)
            both = change if of_noise else noise_at_same_total(problem, now, noise, change)
            new_noise = noise * both
            new_global *= 1.0 if problem.conjugate else both
        elif of_noise and problem.conjugate and global_law.size:
            new_global /= change
        candidate, new_height = evaluate(
            problem, order, covariance, scales.local, new_global, new_noise
        )
        new_height += log_density(global_law, new_global) + log_density(noise_law, new_noise)
        accepted = new_height - height > -rng.standard_exponential()
        if accepted:
            global_variance, noise, factor, height = new_global, new_noise, candidate, new_height
        if walk.tuning and not leap:
            step_sizes[of_noise] = adapt(step_sizes[of_noise], accepted)
    return rng, noise, global_variance, step_sizes, factor


@kernel
def draw_coefficients(
    rng: Generator,
    problem: Problem,
    factor: Factorisation,
    noise: float,
    scales: Scales,
    proposal: Proposal,
    law: Law,
) -> tuple[Generator, LinearState, Vector]:
    """Draw all coefficients. Returns the state, and local variances that are new if p <= n."""
    local = scales.local.copy()
    if problem.gram.size:
        global_variance = scales.global_variance * prior_unit(problem, noise)
        coef = rue.draw(
            rng,
            problem,
            factor.order,
            factor.u,
            factor.w,
            noise,
            global_variance,
            local,
            proposal,
            law,
        )
    else:
        coef = bhattacharya.draw(rng, problem, factor.u, factor.w, noise)
    return rng, LinearState(coef, residual_of(problem, coef), noise), local


@inner
def noise_at_same_total(problem: Problem, scales: Scales, noise: float, change: float) -> float:
    """The factor on the error variance that keeps y's, as the signal's ratio to it changes."""
    ratio = dot(scales.local, problem.norms[problem.norms.size - scales.local.size :])
    ratio *= scales.global_variance * prior_unit(problem, noise) / (noise * problem.n_obs)
    return (1.0 + ratio) / (1.0 + ratio * change)


@inner
def adapt(step_size: float, accepted: bool) -> float:
    """The next step size, while tuning."""
    return step_size * math.exp(_ADAPTATION_RATE * (accepted - _TARGET_ACCEPTANCE))


@inner
def bactrian(rng: Generator) -> float:
    """A symmetric step that is seldom near zero, where a factorisation would be wasted."""
    return (0.95 if rng.random() < 0.5 else -0.95) + 0.3 * rng.standard_normal()


@compiled
def evaluate(
    problem: Problem,
    order: Indices,
    covariance: Matrix,
    local: Vector,
    global_variance: float,
    noise: float,
) -> tuple[Factorisation, float]:
    """Return the factorisation at these variances, and the log marginal likelihood."""
    global_variance *= prior_unit(problem, noise) / noise
    w = np.empty(problem.norms.size)
    unshrunk = w.size - local.size
    for j in range(w.size):
        w[j] = 1.0 / noise if j < unshrunk else global_variance * local[j - unshrunk]
    if problem.gram.size:
        u, log_det, quadratic = rue.factorise(problem, order, w)
    else:
        u, log_det, quadratic = bhattacharya.factorise(
            problem, covariance, global_variance, unshrunk, w
        )
    return Factorisation(u, order, w), -0.5 * (
        log_det + problem.n_obs * math.log(noise) + quadratic / noise
    )
