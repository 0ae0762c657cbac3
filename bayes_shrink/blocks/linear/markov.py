"""The block for a prior that ties each coefficient to the next.

Given its latent variances, the prior's precision is tridiagonal: the log density is

    -(sum_j b_j^2 / level_j + sum_j (b_(j+1) - b_j)^2 / step_j) / (2 global).

That makes b a Markov chain, b_j = carry_j b_(j+1) + e_j, with independent innovations e. In terms
of them the prior is an ordinary scale mixture, and the model is a regression on running sums of the
columns. So the linear block does the work, at its own cost for any shape of X.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bayes_shrink.blocks.block import Block, unpack
from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.blocks.linear.sweep import LinearSweep, in_prior_units
from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.blocks.problem import Problem
from bayes_shrink.engine.kernel import Indices, Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics.linalg import add_multiple, dot

_INNOVATIONS = LinearSweep(PriorUpdate(), SweepHints(dense=True))


class MarkovUpdate(Protocol):
    """The Gibbs side of a Markov prior. Its latent variances last one sweep, and are not kept."""

    def variances(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbolic, Symbolic]:
        """Draw ``level`` and ``step`` given ``coef``. Their prior is free of the global one."""

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        """Draw the prior's state given ``coef``, with the latent variances integrated out."""


@dataclass(frozen=True)
class MarkovSweep(Block):
    """The `Block` of a Markov prior. It leaves the innovations' variances in ``state["local"]``."""

    prior: MarkovUpdate

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        return _INNOVATIONS.plan(problem, unshrunk)

    def untuned(self, shrunk: int) -> Arrays:
        return _INNOVATIONS.untuned(shrunk)

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        problem, current, scales = unpack(state, data)
        coef = in_prior_units(problem, current, scales)
        rng, level, step = self.prior.variances(rng, state, data, coef)
        carry, local = _factorise(level, step)
        columns, extent, norms, gram = _sum_columns(problem, carry)
        summed = {"columns": columns, "extent": extent, "norms": norms, "gram": gram}
        state = state | {"coef": _to_innovations(current.coef, carry), "local": local}
        rng, state = _INNOVATIONS(rng, state, data | summed)
        state = state | {"coef": _from_innovations(state["coef"], carry)}

        coef = in_prior_units(*unpack(state, data))
        rng, changes = self.prior.given_coefficients(rng, state, data, coef)
        return rng, state | changes


@kernel
def _factorise(level: Vector, step: Vector) -> tuple[Vector, Vector]:
    """Return the carries and the innovations' variances.

    This is the bidiagonal Cholesky factor of the precision, found as in a Kalman filter. It never
    subtracts, so it stays accurate when neighbours are all but equal.
    """
    carry, local = np.empty(step.size), np.empty(level.size)
    filtered = level[0]
    for j in range(step.size):
        predicted = filtered + step[j]
        carry[j] = filtered / predicted
        local[j] = carry[j] * step[j]
        filtered = predicted * (level[j + 1] / (predicted + level[j + 1]))
    local[step.size] = filtered
    return carry, local


@kernel
def _sum_columns(problem: Problem, carry: Vector) -> tuple[Matrix, Indices, Vector, Matrix]:
    """Return the columns, extents, norms and Gram matrix of the regression on the innovations."""
    columns, extent = problem.columns.copy(), problem.extent.copy()
    norms, gram = problem.norms.copy(), problem.gram.copy()
    first = norms.size - 1 - carry.size
    for j in range(first + 1, norms.size):
        add_multiple(columns[j], carry[j - 1 - first], columns[j - 1, : extent[j - 1]])
        extent[j] = max(extent[j], extent[j - 1])
        norms[j] = dot(columns[j, : extent[j]], columns[j])
    if gram.size:
        for j in range(first + 1, norms.size):
            add_multiple(gram[j], carry[j - 1 - first], gram[j - 1])
        for j in range(first + 1, norms.size):
            for i in range(gram.shape[0]):
                gram[i, j] += carry[j - 1 - first] * gram[i, j - 1]
    return columns, extent, norms, gram


@kernel
def _to_innovations(coef: Vector, carry: Vector) -> Vector:
    innovations, first = coef.copy(), coef.size - 1 - carry.size
    for k in range(carry.size):
        innovations[first + k] -= carry[k] * coef[first + k + 1]
    return innovations


@kernel
def _from_innovations(innovations: Vector, carry: Vector) -> Vector:
    coef, first = innovations.copy(), innovations.size - 1 - carry.size
    for k in range(carry.size - 1, -1, -1):
        coef[first + k] += carry[k] * coef[first + k + 1]
    return coef
