"""The sweep of a Gaussian linear model under a spike-and-slab prior."""

from dataclasses import dataclass

import numpy as np

from bayes_shrink.blocks.block import Block, pick, unpack
from bayes_shrink.blocks.linear import joint
from bayes_shrink.blocks.linear.conditionals import draw_global, draw_noise
from bayes_shrink.blocks.linear.sweep import in_prior_units, round_at_random
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.blocks.prior_update import no_change
from bayes_shrink.blocks.problem import Problem, Scales
from bayes_shrink.blocks.selection.active import expand, restrict
from bayes_shrink.blocks.selection.choice import SelectionMoves, SelectionUpdate, chosen_variances
from bayes_shrink.blocks.selection.collapsed import choose_candidates, search
from bayes_shrink.blocks.selection.scan import scan
from bayes_shrink.engine.kernel import Symbolic
from bayes_shrink.engine.sweep import Arrays, Symbols, repeat

_ALL_IN_CORE = 100
_LARGE = 1e6  # entries of X, from which a scan is most of a sweep


@dataclass(frozen=True)
class SelectionSweep(Block):
    """The `Block` for a prior with a `SelectionUpdate`."""

    prior: SelectionUpdate

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        size, rows = problem.norms.size, problem.columns.shape[1]
        shrunk = size - unshrunk
        core = int(np.clip(np.sqrt(size * rows) / 5, 32, 64))  # it costs about what a scan does
        counts = {
            "joint_draws": min(0.5, 50 / size) if problem.gram.size else min(1.0, 40 / rows),
            "walk_steps": 3.0,
            "scans": 2 if size * rows < _LARGE else 1,
            "core_size": shrunk if shrunk <= _ALL_IN_CORE else core,
            # Rounds are cheap beside the scan of a large X, and sharpen the probabilities.
            "core_rounds": int(np.clip(size * rows / 2e5, 4, 32)),
        }
        return {name: np.asarray(value) for name, value in counts.items()}

    def untuned(self, shrunk: int) -> Arrays:
        return {
            "step_sizes": np.full(2, 0.5),
            "activity": np.zeros(shrunk),
            "nearness": np.zeros(shrunk),
            "core": np.empty(0, np.int64),
        }

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, changes = self.prior.begin(rng, state, data, in_prior_units(*unpack(state, data)))
        rng, joint_draws = round_at_random(rng, data["joint_draws"])
        rng, state, _ = repeat(joint_draws, _joint_pass, rng, state | changes, data)
        rng, state, _ = repeat(data["scans"], self._scan_pass, rng, state, data)

        problem, current, scales = unpack(state, data)
        rng, choice = self.prior.choice(rng, state, data)
        models, core = pick(ModelPrior, data), (state["core"], data["core_rounds"])
        rng, current, included, probability = search(
            rng,
            problem,
            current,
            scales.global_variance,
            choice,
            models,
            *core,
            state["probability"],
        )
        state = state | current._asdict() | {"included": included, "probability": probability}
        state["local"] = chosen_variances(choice._replace(included=included))
        rng, state = _draw_variances(rng, state, data)
        rng, state, _ = repeat(data["tuning"], _choose_core, rng, state, data)
        return self.follow_coefficients(rng, state, data)

    def prior_moves(self) -> SelectionMoves:
        return SelectionMoves(self.prior)

    def follow_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols]:
        coef = in_prior_units(*unpack(state, data))
        rng, changes = self.prior.given_coefficients(rng, state, data, coef)
        return rng, state | changes

    def _scan_pass(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        problem, current, scales = unpack(state, data)
        rng, choice = self.prior.choice(rng, state, data)
        rng, current, included, probability = scan(
            rng, problem, current, scales.global_variance, choice, pick(ModelPrior, data)
        )
        state = state | current._asdict() | {"included": included, "probability": probability}
        state["local"] = chosen_variances(choice._replace(included=included))
        return _draw_variances(rng, state, data)


def _joint_pass(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    """Move the variances with the coefficients integrated out, then draw those not excluded."""
    whole, before, scales = unpack(state, data)
    problem, local, places = restrict(whole, scales.local)
    rng, steps = round_at_random(rng, data["walk_steps"])
    walk = joint.Walk(state["step_sizes"], steps, data["tuning"])
    scales = Scales(scales.global_variance, local)
    rng, noise, global_variance, step_sizes, factor = joint.draw_variances(
        rng, problem, before.noise, data["noise_law"], scales, data["global_law"], walk
    )
    rng, current, _ = joint.draw_coefficients(
        rng,
        problem,
        factor,
        noise,
        Scales(global_variance, local),
        no_change(local),
        data["local_law"],
    )
    current = current._replace(coef=expand(current.coef, places, before.coef))
    moved = {"global_variance": global_variance, "step_sizes": step_sizes}
    return rng, state | current._asdict() | moved


def _draw_variances(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    problem, current, scales = unpack(state, data)
    rng, global_variance = draw_global(rng, problem, current, scales, data["global_law"])
    rng, noise, global_variance = draw_noise(
        rng,
        problem,
        current,
        data["noise_law"],
        scales._replace(global_variance=global_variance),
        data["global_law"],
    )
    return rng, state | {"noise": noise, "global_variance": global_variance}


def _choose_core(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    history = state["probability"], state["activity"], state["nearness"]
    rng, activity, nearness, core = choose_candidates(
        rng, pick(Problem, data), *history, data["core_size"]
    )
    return rng, state | {"activity": activity, "nearness": nearness, "core": core}
