"""A joint draw of the unshrunk coefficients with the most active others.

Where many correlated columns are unshrunk, one coefficient at a time crawls. This does the work of
a full joint draw at a small part of its cost. The set is chosen while tuning and then fixed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import Block, unpack
from bayes_shrink.blocks.linear import rue
from bayes_shrink.blocks.linear.core import choose_core
from bayes_shrink.blocks.problem import (
    LinearState,
    Problem,
    Scales,
    add_column,
    cross,
    prior_unit,
    residual_of,
)
from bayes_shrink.blocks.single_site import Proposal
from bayes_shrink.engine.kernel import Indices, Symbolic, Vector, kernel
from bayes_shrink.engine.native import compiled
from bayes_shrink.engine.sweep import Arrays, Symbols, repeat
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import add_multiple, dot


@dataclass(frozen=True)
class WithSubset(Block):
    """A `Block` that makes the joint draw of the subset, and then the moves of ``block``.

    The prior must be conditionally normal, and the state's local variances up to date.
    """

    block: Block

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        own = {"subset_draws": 0, "subset_size": 0, "subset_law": laws.fixed()}
        own |= {"subset_pairs": np.empty(0, np.int64)}
        return self.block.plan(problem, unshrunk) | {k: np.asarray(x) for k, x in own.items()}

    def untuned(self, shrunk: int) -> Arrays:
        own = {"subset": np.empty(0, np.int64), "subset_activity": np.zeros(shrunk)}
        return self.block.untuned(shrunk) | own

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state, _ = repeat(data["subset_draws"], self._move, rng, state, data, optional=True)
        return self.block(rng, state, data)

    def _move(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state, _ = repeat(data["tuning"], _choose, rng, state, data)
        prior = self.block.independent_locals()
        law = prior.local_law(state, data) if prior else data["subset_law"]
        rng, current, local = draw_subset(rng, *unpack(state, data), law, state["subset"])
        return rng, state | current._asdict() | {"local": local}


def _choose(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    problem, current, _ = unpack(state, data)
    given = state["subset_activity"], data["subset_pairs"], data["subset_size"]
    activity, subset = choose_core(problem, current, *given)
    return rng, state | {"subset_activity": activity, "subset": subset}


@kernel
def draw_subset(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    scales: Scales,
    law: Law,
    subset: Indices,
) -> tuple[Generator, LinearState, Vector]:
    """Draw the unshrunk coefficients with the shrunk ``subset``, and its variances given a law."""
    coef, local = current.coef.copy(), scales.local.copy()
    unshrunk = coef.size - local.size
    global_variance = scales.global_variance * prior_unit(problem, current.noise)
    places = np.arange(unshrunk + subset.size)
    w = np.full(unshrunk + subset.size, 1.0 / current.noise)
    own, own_law = np.empty(subset.size), np.empty(laws.LENGTH + subset.size if law.size else 0)
    proposal = Proposal(np.zeros(subset.size), np.zeros(subset.size))
    for j in range(laws.LENGTH if law.size else 0):
        own_law[j] = law[j]
    for a in range(subset.size):
        k = subset[a]
        places[unshrunk + a], own[a] = unshrunk + k, local[k]
        w[unshrunk + a] = global_variance * local[k] / current.noise
        if law.size:
            own_law[laws.LENGTH + a] = laws.factor(law, k)
            proposal.local[a], proposal.ratio[a] = laws.factor(law, k) * laws.draw(rng, law), 1.0

    part, order = _given_the_rest(problem, current, places), rue.random_order(rng, unshrunk, w.size)
    u = rue.factorise(part, order, w)[0]
    drawn = rue.draw(rng, part, order, u, w, current.noise, global_variance, own, proposal, own_law)
    for a in range(places.size):
        coef[places[a]] = drawn[a]
    for a in range(subset.size):
        local[subset[a]] = own[a]
    return rng, LinearState(coef, residual_of(part, drawn), current.noise), local


@compiled
def _given_the_rest(problem: Problem, current: LinearState, places: Indices) -> Problem:
    size, rows = places.size, problem.columns.shape[1]
    columns, extent = np.zeros((size + 1, rows)), np.full(size + 1, rows)
    gram, norms, y = np.empty((size + 1, size + 1)), np.empty(size), columns[size]
    add_multiple(y, 1.0, current.residual)
    for a in range(size):
        j = places[a]
        add_column(columns[a], 1.0, problem, j)
        add_column(y, current.coef[j], problem, j)
        extent[a], norms[a] = problem.extent[j], problem.norms[j]
        for b in range(a + 1):
            gram[a, b] = gram[b, a] = cross(problem, j, places[b])
    for a in range(size + 1):
        gram[a, size] = gram[size, a] = dot(columns[a, : extent[a]], y)
    return Problem(columns, extent, norms, gram, problem.n_obs, problem.conjugate)
