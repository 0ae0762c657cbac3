"""The block for priors whose local variances have a ceiling (see `laws`).

tau^2 is ``global_variance / multiplier``, and the slab's variance is ``global_variance * ceiling``.
Changing their ratio changes every prior variance by a factor of its own, which `LinearSweep` cannot
do. So a walk with all coefficients integrated out comes first.

The elastic net's two penalties also move given the coefficients, with the local variances
integrated out. Either penalty can do the shrinking alone, so their posterior is a long, bent ridge.
Given the coefficients it depends on two sums (Hans 2011), and a step along it costs nothing in p.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator

from bayes_shrink.blocks.block import Block, pick, unpack
from bayes_shrink.blocks.linear import bhattacharya, joint, rue
from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.blocks.linear.sweep import LinearSweep, in_prior_units, round_at_random
from bayes_shrink.blocks.prior_moves import PriorMoves
from bayes_shrink.blocks.prior_update import IndependentLocals
from bayes_shrink.blocks.problem import Problem, Scales, prior_unit
from bayes_shrink.engine.kernel import Indices, Symbolic, Vector, kernel
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.engine.sweep import Arrays, Symbols, repeat
from bayes_shrink.numerics import laws, tilted
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.variates import laplace_variance

_LINEAR = LinearSweep(IndependentLocals())

_STEPS, _CAP_STEPS = 24, 4
_ALONG = 3.0  # the spread of a step in the log ceiling, which the coefficients say little about


class Hyperpriors(NamedTuple):
    """The laws of the global variance, of the slab's, and of an uncapped local variance."""

    tau_law: Law
    slab_law: Law
    local_law: Law
    follows_unit: bool
    """Whether the multiplier is four times the prior's unit of variance. If not, it is 1."""


class CappedState(NamedTuple):
    """The variances that the walk moves."""

    global_variance: float
    local: Vector  # (shrunk,)
    ceiling: float
    multiplier: float
    noise: float


@dataclass(frozen=True)
class CappedSweep(Block):
    """The `Block` that walks on the ceiling, and then makes the moves of `LinearSweep` under it."""

    hints: SweepHints = field(compare=False)

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        plan = replace(_LINEAR, hints=self.hints).plan(problem, unshrunk)
        walks = float(plan["joint_draws"])
        if problem.gram.size:  # a dense prior has `draw_penalties` too
            walks = 0.1 if self.hints.dense else np.clip((100 / problem.norms.size) ** 2, 0.25, 1)
        if plan["scans"] and not plan["keeps_total"]:
            plan["joint_draws"] = np.asarray(0.0)  # the walk ends in one
        return plan | {"cap_walks": np.asarray(walks), "cap_steps": np.asarray(4)}

    def untuned(self, shrunk: int) -> Arrays:
        return _LINEAR.untuned(shrunk) | {"cap_step_sizes": np.full(4, 0.5)}

    def prior_moves(self) -> PriorMoves:
        return _CappedMoves(IndependentLocals())

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        # Where the multiplier follows the error variance, the walk alone can move that.
        rng, walks = round_at_random(rng, pt.maximum(data["cap_walks"], data["follows_unit"]))
        rng, state, _ = repeat(walks, _walk_pass, rng, state, data)
        rng, state = _LINEAR(rng, state, _at_ceiling(state, data))
        return update_penalties(rng, state, data, in_prior_units(*unpack(state, data)))


def update_penalties(
    rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
) -> tuple[Symbolic, Symbols]:
    """Apply `draw_penalties` to the state."""
    given = pick(Scales, state), state["ceiling"], state["multiplier"]
    rng, scales, ceiling = draw_penalties(rng, coef, *given, *pick(Hyperpriors, data)[:3])
    return rng, state | scales._asdict() | {"ceiling": ceiling}


def _at_ceiling(state: Symbols, data: Symbols) -> Symbols:
    """The data, with the laws that hold while the ceiling stays as it is."""
    global_law, local_law = at_ceiling(pick(Hyperpriors, data), state["ceiling"])
    noise_law = _unless_held(data["noise_law"], data["follows_unit"], data["conjugate"])
    return data | {"global_law": global_law, "local_law": local_law, "noise_law": noise_law}


def _walk_pass(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    problem, hyperpriors = pick(Problem, data), pick(Hyperpriors, data)
    walk = joint.Walk(
        state["cap_step_sizes"], data["cap_steps"], data["tuning"], data["keeps_total"]
    )
    rng, point, step_sizes, factor = _walk(
        rng, problem, pick(CappedState, state), hyperpriors, data["noise_law"], walk
    )
    state = state | point._asdict() | {"cap_step_sizes": step_sizes}
    data = _at_ceiling(state, data)
    rng, proposal = _LINEAR.prior.propose(rng, state, data)
    rng, current, local = joint.draw_coefficients(
        rng, problem, factor, point.noise, pick(Scales, state), proposal, data["local_law"]
    )
    return rng, state | current._asdict() | {"local": local}


@kernel
def at_ceiling(hyperpriors: Hyperpriors, ceiling: float) -> tuple[Law, Law]:
    """The laws of ``global_variance``, which takes the slab along, and of a local variance."""
    global_law = np.empty(0)
    local_law = hyperpriors.local_law.copy()
    slab_law = hyperpriors.slab_law
    if hyperpriors.tau_law.size and slab_law.size and not hyperpriors.follows_unit:
        global_law = hyperpriors.tau_law.copy()
        global_law[0] += slab_law[0]
        global_law[2] += slab_law[2] / ceiling
    local_law[laws.CEILING] = ceiling
    if tilted.is_tilted(local_law):
        local_law[4] = ceiling
    return global_law, local_law


@kernel
def _unless_held(noise_law: Law, follows_unit: bool, conjugate: bool) -> Law:
    return np.empty(0) if follows_unit and conjugate else noise_law.copy()


@kernel
def _walk(
    rng: Generator,
    problem: Problem,
    start: CappedState,
    hyperpriors: Hyperpriors,
    noise_law: Law,
    walk: joint.Walk,
) -> tuple[Generator, CappedState, Vector, joint.Factorisation]:
    """Step the global, the slab's and the error variance in turns, at fixed latent values.

    These are the uncapped local variances, or their `tilted.to_hazard` if their law moves with the
    ceiling.
    """
    size, step_sizes = problem.norms.size, walk.step_sizes.copy()
    order = rue.random_order(rng, size - start.local.size, size if problem.gram.size else 0)
    latent = np.empty(start.local.size)
    for k in range(latent.size):
        latent[k] = laws.uncapped(start.local[k], start.ceiling)
        if tilted.is_tilted(hyperpriors.local_law):
            latent[k] = tilted.to_hazard(latent[k], start.ceiling)
    learned = (hyperpriors.tau_law.size > 0, hyperpriors.slab_law.size > 0, noise_law.size > 0)
    here = (
        start.global_variance / start.multiplier,
        start.global_variance * start.ceiling,
        start.noise,
    )
    axes = 4 if walk.keeps_total and learned[0] and learned[1] and learned[2] else 3

    point, factor, height = _visit(problem, order, hyperpriors, noise_law, latent, here)
    axis = int(axes * rng.random())
    for _ in range(walk.steps):
        axis = (axis + 1) % axes
        if axis < 3 and not learned[axis]:
            continue
        leap = axis < 2 and rng.random() < joint.LEAP_CHANCE
        length = laws.LEAP * rng.standard_normal() if leap else joint.bactrian(rng)
        change = math.exp(length if leap else step_sizes[axis] * length)
        overall, slab, noise = _changes(problem, point, axis, change, axes == 4)
        if hyperpriors.follows_unit and problem.conjugate:
            overall /= noise
        there = (
            here[0] * overall if learned[0] else here[0],
            here[1] * slab if learned[1] else here[1],
            here[2] * noise,
        )
        new_point, new_factor, new_height = _visit(
            problem, order, hyperpriors, noise_law, latent, there
        )
        accepted = new_height - height > -rng.standard_exponential()
        if accepted:
            here, point, factor, height = there, new_point, new_factor, new_height
        if walk.tuning and not leap:
            step_sizes[axis] = joint.adapt(step_sizes[axis], accepted)
    return rng, point, step_sizes, factor


@inner
def _changes(
    problem: Problem, point: CappedState, axis: int, change: float, keeps_total: bool
) -> tuple[float, float, float]:
    """The factors of one step on the global, the slab's and the error variance.

    The last two axes leave the ceiling alone, and are those of `joint.draw_variances`.
    """
    if axis < 2:
        return (change, 1.0, 1.0) if axis == 0 else (1.0, change, 1.0)
    prior, noise = 1.0, change
    if axis == 3:
        noise = joint.noise_at_same_total(
            problem, Scales(point.global_variance, point.local), point.noise, change
        )
        prior = change * noise
    elif keeps_total:
        prior = change
    prior /= noise if problem.conjugate else 1.0
    return prior, prior, noise


@compiled
def _visit(
    problem: Problem,
    order: Indices,
    hyperpriors: Hyperpriors,
    noise_law: Law,
    latent: Vector,
    variances: tuple[float, float, float],
) -> tuple[CappedState, joint.Factorisation, float]:
    """The state at these global, slab and error variances, its factor, and its log density."""
    overall, slab, noise = variances
    multiplier = 4.0 * prior_unit(problem, noise) if hyperpriors.follows_unit else 1.0
    global_variance = overall * multiplier
    ceiling, local = slab / global_variance, np.empty(latent.size)
    log_prior, moves = 0.0, tilted.is_tilted(hyperpriors.local_law)
    for k in range(latent.size):
        t, log_density = tilted.from_hazard(latent[k], ceiling) if moves else (latent[k], 0.0)
        local[k], log_prior = laws.capped(t, ceiling), log_prior + log_density
    if moves:
        log_prior -= latent.size * tilted.log_total(ceiling)
    covariance = np.empty((0, 0))
    if not problem.gram.size:
        covariance = bhattacharya.local_covariance(problem, local)
    factor, height = joint.evaluate(problem, order, covariance, local, global_variance, noise)
    height += log_prior + laws.log_density(hyperpriors.tau_law, overall)
    height += laws.log_density(hyperpriors.slab_law, slab) + laws.log_density(noise_law, noise)
    return CappedState(global_variance, local, ceiling, multiplier, noise), factor, height


@kernel
def draw_penalties(
    rng: Generator,
    coef: Vector,
    scales: Scales,
    ceiling: float,
    multiplier: float,
    tau_law: Law,
    slab_law: Law,
    local_law: Law,
) -> tuple[Generator, Scales, float]:
    """Move the elastic net's scales and ceiling, given ``coef``. Other priors keep theirs."""
    if not tilted.is_tilted(local_law):
        return rng, Scales(scales.global_variance, scales.local.copy()), ceiling
    sums = (float(coef.size), 0.0, 0.0)
    for k in range(coef.size):
        sums = (sums[0], sums[1] + abs(coef[k]), sums[2] + coef[k] ** 2)
    global_variance = scales.global_variance
    slab = scales.global_variance * ceiling
    across = 4.0 / math.sqrt(coef.size + 1)
    height = _log_density(sums, global_variance, slab, multiplier, tau_law, slab_law)
    for step in range(_STEPS):
        change = math.exp((_ALONG if step % 2 else across) * rng.standard_normal())
        new_global = global_variance * change if tau_law.size else global_variance
        new_slab = slab * change if slab_law.size else slab
        if step % 2 and tau_law.size and slab_law.size:
            # The ceiling changes, and the precision 1 / (2 global) + 1 / slab stays.
            new_ceiling = change * slab / global_variance
            new_global = (0.5 + 1.0 / new_ceiling) / (0.5 / global_variance + 1.0 / slab)
            new_slab = new_global * new_ceiling
        new_height = _log_density(sums, new_global, new_slab, multiplier, tau_law, slab_law)
        if new_height - height > -rng.standard_exponential():
            global_variance, slab, height = new_global, new_slab, new_height

    local, root = np.empty(coef.size), math.sqrt(global_variance)
    for k in range(coef.size):
        local[k] = laws.capped(laplace_variance(rng, abs(coef[k]) / root), slab / global_variance)
    return rng, Scales(global_variance, local), slab / global_variance


@inner
def _log_density(
    sums: tuple[float, float, float],
    global_variance: float,
    slab: float,
    multiplier: float,
    tau_law: Law,
    slab_law: Law,
) -> float:
    """The log density of the logs of both variances. ``sums`` are of |b| to the powers 0 to 2."""
    value = -sums[0] * (0.5 * math.log(global_variance) + tilted.log_total(slab / global_variance))
    value -= sums[1] / math.sqrt(global_variance) + 0.5 * sums[2] / slab
    return (
        value
        + laws.log_density(tau_law, global_variance / multiplier)
        + laws.log_density(slab_law, slab)
    )


@dataclass(frozen=True)
class _CappedMoves(PriorMoves):
    """The moves of a capped prior. The ceiling moves given the coefficients, and nowhere else."""

    def local_law(self, state: Symbols, data: Symbols) -> Symbolic:
        return at_ceiling(pick(Hyperpriors, data), state["ceiling"])[1]

    def global_law(self, state: Symbols, data: Symbols) -> Symbolic:
        return at_ceiling(pick(Hyperpriors, data), state["ceiling"])[0]

    def finish(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        rng, state = update_penalties(rng, state, data, coef)
        given = pick(Scales, state), state["ceiling"], pick(Hyperpriors, data)
        rng, scales, ceiling = _move_cap(rng, coef, *given)
        return rng, state | scales._asdict() | {"ceiling": ceiling}


@kernel
def _move_cap(
    rng: Generator, coef: Vector, scales: Scales, ceiling: float, hyperpriors: Hyperpriors
) -> tuple[Generator, Scales, float]:
    """Step the global and the slab's variance in turns, at fixed uncapped local variances."""
    local = scales.local.copy()
    if tilted.is_tilted(hyperpriors.local_law):  # `update_penalties` has done it
        return rng, Scales(scales.global_variance, local), ceiling
    for k in range(local.size):
        local[k] = laws.uncapped(local[k], ceiling)
    global_variance, slab = scales.global_variance, scales.global_variance * ceiling
    height = _capped_density(coef, local, global_variance, slab, hyperpriors)
    for _ in range(_CAP_STEPS):
        length = rng.standard_normal()
        new_global, new_slab = global_variance, slab
        if hyperpriors.slab_law.size and rng.random() < 0.5:
            new_slab *= math.exp(length)
        elif hyperpriors.tau_law.size:
            new_global *= math.exp(3.0 * length / math.sqrt(coef.size))
        new_height = _capped_density(coef, local, new_global, new_slab, hyperpriors)
        if new_height - height > -rng.standard_exponential():
            global_variance, slab, height = new_global, new_slab, new_height
    for k in range(local.size):
        local[k] = laws.capped(local[k], slab / global_variance)
    return rng, Scales(global_variance, local), slab / global_variance


@inner
def _capped_density(
    coef: Vector, latent: Vector, global_variance: float, slab: float, hyperpriors: Hyperpriors
) -> float:
    total = 0.0
    for k in range(coef.size):
        precision = 1.0 / (global_variance * latent[k]) + 1.0 / slab
        total += math.log(precision) - precision * coef[k] ** 2
    prior = laws.log_density(hyperpriors.tau_law, global_variance)
    return 0.5 * total + prior + laws.log_density(hyperpriors.slab_law, slab)
