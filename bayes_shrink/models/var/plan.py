"""How much of each move goes into one sweep of a VAR. It depends on the data alone."""

from typing import Any, NamedTuple

import numpy as np

from bayes_shrink.blocks.block import Block, as_arrays
from bayes_shrink.blocks.compress import compress
from bayes_shrink.blocks.problem import Problem
from bayes_shrink.blocks.stack import Stack, with_prefix
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.models.var.moves.group_scales import ScaleGroups, find_directions
from bayes_shrink.models.var.moves.system import VarSystem
from bayes_shrink.models.var.specification import Specification
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.copies import Copies

_SMALL = 400  # coefficients: a model with fewer makes several rounds for each draw
_MOST_DIRECTIONS = 2**23  # numbers


class VarSchedule(NamedTuple):
    """How often a round makes each move. Zero leaves the move out."""

    rounds: int  # in a sweep
    grouped: int  # `move_scales`
    coupled: int  # `by_regressor`
    regressor_passes: int  # within it
    shock_passes: float  # `by_shock`: a fraction is the chance of one more
    passes: int  # of the lags' block, in each equation
    wishart: int
    moves_slopes: int
    moves_variances: int
    moves_volatility: int
    ragged: int  # `draw_unknowns`


def plan_lags(block: Block, prior: Prior, spec: Specification, system: VarSystem) -> Arrays:
    """The block's plan for the last equation, which serves for all."""
    size, first = spec.known.shape[1], spec.unshrunk
    earlier = size + np.arange(0 if spec.reduced else spec.n - 1)
    order = np.r_[:first, earlier, first:size, size + spec.n - 1]
    columns, tall = system.columns[order], order.size - 1 <= system.n_obs
    gram = system.gram[np.ix_(order, order)] if tall else np.empty((0, 0))
    norms = np.einsum("ij,ij->i", columns[:-1], columns[:-1])
    problem = Problem(columns, system.extent[order], norms, gram, system.n_obs, spec.conjugate)
    plan = block.plan(problem, first + earlier.size)

    changes: dict[str, Any] = {}
    if prior.block().independent_locals() and plan["joint_draws"] > 1:
        changes = {"joint_draws": 1.5, "core_rounds": 4}  # other equations must move in between
    elif prior.block().independent_locals() and not plan["keeps_total"]:
        shared = spec.reduced and spec.n > 1  # `by_regressor` makes the other scans
        changes = {"scans": plan["scans"] // (2 if shared or not tall else 1)}
        changes |= {"core_size": 10, "core_rounds": 2} if tall else {}
    if "subset_draws" in plan and earlier.size and plan["joint_draws"] < 1:
        changes |= {"subset_draws": 1, "subset_size": 16 if tall else 40}
    return plan | {name: np.asarray(value) for name, value in changes.items()}


def plan_slopes(copies: Copies, spec: Specification) -> tuple[Stack, Arrays]:
    """The data of the slopes' block, for each equation. They are few, so one plan suits any."""
    size = max(copies.sizes)
    problem = compress(lambda rows: np.eye(4 * size, size + 1)[rows], 4 * size, size, False)
    shared = copies.prior.block().plan(problem, 0) | {"noise_law": laws.fixed()}
    if copies.prior.block().plain_mixture:
        shared |= {"joint_draws": np.asarray(1.0), "core_size": np.asarray(0)}
    rows = [prior.gibbs_data() for prior in copies.each]
    stack = Stack.like("row_data_", rows[0])
    shared |= {name: x for name, x in rows[0].items() if x.ndim == 2}
    return stack, with_prefix("rows_", shared) | stack.pack([rows[0], *rows][: spec.n])


def plan_system(prior: Prior, spec: Specification, system: VarSystem) -> Arrays:
    """The data that say which moves the model has, and how often they are made."""
    sharing, errors, lags = spec.sharing, spec.errors, spec.n * spec.lags
    groups = ScaleGroups(laws.fixed(), False, np.empty((0, 0)), np.empty((0, 0)))
    if sharing is not None:
        principal = _is_fixed_normal(prior) and spec.n * lags**2 <= _MOST_DIRECTIONS
        directions = find_directions(spec, system, principal)
        groups = ScaleGroups(sharing.scale.law(), sharing.pooled, *directions)
    coupled, constant = spec.reduced and spec.n > 1, errors.volatility is None
    drawn_with_lags = not spec.reduced and _is_fixed_normal(errors.prior.prior)
    dense = prior.block().has_fixed_locals()
    schedule = VarSchedule(
        rounds=min(max(_SMALL // (spec.n * lags), 1), 3),
        grouped=int(sharing is not None),
        coupled=int(coupled),
        regressor_passes=3 if prior.block().independent_locals() else 1,
        shock_passes=coupled * (1.0 if dense else 0.02),
        passes=1,
        wishart=int(errors.wishart),
        moves_slopes=int(spec.n > 1 and not errors.wishart and not drawn_with_lags),
        moves_variances=int(spec.reduced and constant and not errors.wishart),
        moves_volatility=0 if constant else 2,
        ragged=int(spec.absent.any()),
    )
    return as_arrays(groups) | as_arrays(schedule) | {"local_laws": np.zeros((1, 1))}


def _is_fixed_normal(prior: Prior) -> bool:
    return prior.block().has_fixed_locals() and not prior.gibbs_data()["global_law"].size
