"""The block under a g-prior: the search, and then all that it integrated out.

The search holds the unshrunk coefficients still. They are independent of the others given sigma,
so that costs little, and it leaves sigma^2 inverse gamma.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.averaging.factorisation import draw_raw, factorise, g_of
from bayes_shrink.blocks.averaging.powered import search_powered
from bayes_shrink.blocks.averaging.score import Noise, Space, shrunk_squares
from bayes_shrink.blocks.averaging.tableau import search_zellner
from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.blocks.problem import LinearState, Problem, add_column, dot_column, residual_of
from bayes_shrink.engine.kernel import Mask, Symbolic, Vector, kernel
from bayes_shrink.engine.native import compiled
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import absorb_row, back_solve, dot, forward_solve


@dataclass(frozen=True)
class AveragingSweep(Block):
    """The g-prior's `Block`, less its `plan`, which gives the fields of `Space` and ``passes``."""

    powered: bool

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        problem, space, current = pick(Problem, data), pick(Space, data), pick(LinearState, state)
        noise = _noise(problem, space, current, data["noise_law"])
        rng, included, probability, g = (search_powered if self.powered else search_zellner)(
            rng,
            space,
            pick(ModelPrior, data),
            noise,
            state["included"],
            state["global_variance"],
            data["global_law"],
            data["passes"],
        )
        rng, current, g, raw = _complete(rng, problem, space, noise, included, g)
        moved = {"included": included, "probability": probability, "global_variance": g, "raw": raw}
        return rng, state | current._asdict() | moved


@kernel
def _noise(problem: Problem, space: Space, current: LinearState, law: Law) -> Noise:
    residual = np.zeros(problem.columns.shape[1])
    add_column(residual, 1.0, problem, current.coef.size)
    for j in range(current.coef.size - space.scores.size):
        add_column(residual, -current.coef[j], problem, j)
    base, no_table = dot(residual, residual), np.empty(0)
    if law.size == 0:
        return Noise(base, 0.0, 0.0, current.noise, no_table, 0.0)
    return Noise(base, 0.5 * problem.n_obs - law[0], law[2], 0.0, no_table, 0.0)


@kernel
def _complete(
    rng: Generator, problem: Problem, space: Space, noise: Noise, included: Mask, g: float
) -> tuple[Generator, LinearState, float, Vector]:
    """Draw sigma^2 and all the coefficients. Also returns g and raw."""
    factor = factorise(space, included)
    g, variance = g_of(space, factor, g), noise.known
    if variance == 0.0:
        squares = shrunk_squares(noise, factor.spectrum, g)
        variance = (noise.scale + 0.5 * squares) / rng.standard_gamma(noise.shape)
    centre, raw = np.empty(included.size), np.empty(included.size)
    draw_raw(rng, space, factor, g, centre, raw)
    coef, sigma = np.zeros(problem.norms.size), math.sqrt(variance)
    unshrunk = coef.size - raw.size
    for j in factor.members:
        raw[j] += centre[j] / sigma
        coef[unshrunk + j] = sigma * math.sqrt(g) * raw[j] / space.lengths[j]
    _draw_unshrunk(rng, problem, sigma, coef[:unshrunk])
    return rng, LinearState(coef, residual_of(problem, coef), variance), g, raw


@compiled
def _draw_unshrunk(rng: Generator, problem: Problem, sigma: float, coef: Vector) -> None:
    u, row = np.zeros((coef.size, coef.size)), np.empty(coef.size)
    for j in range(coef.size):
        u[j, j], coef[j] = sigma, dot_column(problem, j, problem.columns[-1])
    for i in range(problem.extent[coef.size - 1] if coef.size else 0):
        for j in range(coef.size):
            row[j] = problem.columns[j, i]
        absorb_row(u, row)
    forward_solve(u, coef)
    for j in range(coef.size):
        coef[j] += sigma * rng.standard_normal()
    back_solve(u, coef)
