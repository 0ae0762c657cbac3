"""The sweep of a Gaussian linear model under any prior: the block that models are made of."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import Block, as_arrays, unpack
from bayes_shrink.blocks.linear import coordinates, joint
from bayes_shrink.blocks.linear.conditionals import draw_global, draw_noise
from bayes_shrink.blocks.linear.core import choose_core, update_core
from bayes_shrink.blocks.linear.interweaving import interweave
from bayes_shrink.blocks.linear.schedule import SweepHints, choose_schedule
from bayes_shrink.blocks.linear.swap import find_pairs, swap
from bayes_shrink.blocks.prior_moves import PriorMoves
from bayes_shrink.blocks.prior_update import IndependentLocals, PriorUpdate
from bayes_shrink.blocks.problem import LinearState, Problem, Scales, prior_unit
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols, repeat


@dataclass(frozen=True)
class LinearSweep(Block):
    """The `Block` for a prior that is a scale mixture of independent normals."""

    prior: PriorUpdate
    hints: SweepHints = field(default=SweepHints(), compare=False)
    plain_mixture = True

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        moves = self.independent_locals() is not None
        pairs = find_pairs(problem.columns[unshrunk:-1]) if moves else np.empty(0, np.int64)
        return as_arrays(choose_schedule(problem, moves, self.hints)) | {"pairs": pairs}

    def untuned(self, shrunk: int) -> Arrays:
        return {
            "step_sizes": np.full(2, 0.5),
            "activity": np.zeros(shrunk),
            "core": np.empty(0, np.int64),
        }

    def has_fixed_locals(self) -> bool:
        return self.prior == PriorUpdate()

    def independent_locals(self) -> IndependentLocals | None:
        return self.prior if isinstance(self.prior, IndependentLocals) else None

    def prior_moves(self) -> PriorMoves:
        return PriorMoves(self.prior)

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        given, data = data, data | {"local_law": self.prior.local_law(state, data)}
        rng, joint_draws = round_at_random(rng, data["joint_draws"])
        rng, state, _ = repeat(joint_draws, self._joint_pass, rng, state, data)
        rng, state, _ = repeat(data["scans"], self._coordinate_pass, rng, state, data)

        problem, current, scales = unpack(state, data)
        if self.independent_locals():
            rng, current, local = swap(
                rng, problem, current, scales, data["local_law"], data["pairs"]
            )
            scales = scales._replace(local=local)
            rng, current, local = update_core(
                rng, problem, current, scales, data["local_law"], state["core"], data["core_rounds"]
            )
            state = state | current._asdict() | {"local": local}
            rng, state, _ = repeat(data["tuning"], _choose_core, rng, state, data)
        coef = in_prior_units(problem, current, scales)
        rng, changes = self.prior.given_coefficients(rng, state, given, coef)
        return rng, state | changes

    def _joint_pass(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        problem, current, scales = unpack(state, data)
        rng, steps = round_at_random(rng, data["walk_steps"])
        walk = joint.Walk(state["step_sizes"], steps, data["tuning"], data["keeps_total"])
        rng, noise, global_variance, step_sizes, factor = joint.draw_variances(
            rng, problem, current.noise, data["noise_law"], scales, data["global_law"], walk
        )
        state = state | {"global_variance": global_variance, "step_sizes": step_sizes}
        scales = scales._replace(global_variance=global_variance)
        rng, proposal = self.prior.propose(rng, state, data)
        rng, *outcome = joint.draw_coefficients(
            rng, problem, factor, noise, scales, proposal, data["local_law"]
        )
        return self._interweave(rng, state, data, *outcome)

    def _coordinate_pass(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols]:
        problem, current, scales = unpack(state, data)
        rng, proposal = self.prior.propose(rng, state, data)
        rng, *outcome = coordinates.scan(rng, problem, current, scales, proposal, data["local_law"])
        return self._interweave(rng, state, data, *outcome)

    def _interweave(
        self, rng: Symbolic, state: Symbols, data: Symbols, current: LinearState, local: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        state = state | current._asdict() | {"local": local}
        problem, current, scales = unpack(state, data)
        global_law = data["global_law"]
        if self.independent_locals():
            rng, current, scales = interweave(
                rng, problem, current, scales, global_law, data["local_law"]
            )
        else:
            rng, global_variance = draw_global(rng, problem, current, scales, global_law)
            scales = scales._replace(global_variance=global_variance)
        rng, noise, global_variance = draw_noise(
            rng, problem, current, data["noise_law"], scales, global_law
        )
        moved = {"noise": noise, "global_variance": global_variance}
        return rng, state | current._asdict() | scales._asdict() | moved


def _choose_core(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    problem, current, _ = unpack(state, data)
    activity, core = choose_core(
        problem, current, state["activity"], data["pairs"], data["core_size"]
    )
    return rng, state | {"activity": activity, "core": core}


@kernel
def round_at_random(rng: Generator, mean: float) -> tuple[Generator, int]:
    """Round ``mean`` up or down at random, so that the count has that mean."""
    return rng, int(mean + rng.random())


@kernel
def in_prior_units(problem: Problem, current: LinearState, scales: Scales) -> Vector:
    """The shrunk coefficients, divided by sigma if their prior is scaled by it."""
    unshrunk = current.coef.size - scales.local.size
    factor = 1.0 / math.sqrt(prior_unit(problem, current.noise))
    coef = np.empty(scales.local.size)
    for k in range(coef.size):
        coef[k] = factor * current.coef[unshrunk + k]
    return coef
