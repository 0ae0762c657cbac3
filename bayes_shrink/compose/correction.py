"""Moves under a Gaussian stand-in, made exact for counts by a Metropolis step.

A move that is reversible under the stand-in is accepted by the ratio of the true likelihood to the
stand-in's (Liu 2001, "Monte Carlo Strategies in Scientific Computing", on surrogate transitions).
That ratio costs an exponential for each row. So one ratio judges a whole batch of coordinates,
visited in a random direction to keep the batch reversible. Tuning sets the length of a batch.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import Block, pick, unpack
from bayes_shrink.blocks.linear.conditionals import draw_global
from bayes_shrink.blocks.linear.interweaving import interweave
from bayes_shrink.blocks.prior_moves import ExtendedProposal, PriorMoves
from bayes_shrink.blocks.prior_update import IndependentLocals
from bayes_shrink.blocks.problem import LinearState, Problem, Scales, add_column, dot_column
from bayes_shrink.blocks.single_site import (
    INFORMATIVE,
    draw_coefficient,
    informed_step,
    mixed_step,
    update_local,
)
from bayes_shrink.compose.arrays import Rows, System, add_effects
from bayes_shrink.compose.skyline import unwhiten, whiten
from bayes_shrink.compose.working import WARM_UP, Working
from bayes_shrink.engine.kernel import Indices, Mask, Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner, outlined
from bayes_shrink.engine.sweep import Arrays, Symbols, repeat
from bayes_shrink.families import counts
from bayes_shrink.families.rows import COUNT
from bayes_shrink.numerics import laws

_TARGET_ACCEPTANCE, _ADAPTATION_RATE = 0.8, 0.05
_SCANS = 5


class CountRows(NamedTuple):
    """The rows that are counts, each field (counts,). It is empty while the chain warms up."""

    count_row: Indices
    count_y: Vector
    count_alpha: Vector
    count_response: Vector
    count_sd: Vector
    """The stand-in's standard deviation."""


@kernel
def count_rows(rows: Rows, memory: Vector, working: Working, age: int, tuning: int) -> CountRows:
    """Gather the counts, unless it is too early in tuning for the stand-in to be close."""
    row, size = np.empty(rows.family.size, np.int64), 0
    for i in range(0 if tuning and age < WARM_UP else row.size):
        row[size] = i
        size += rows.family[i] == COUNT
    y, alpha, response, sd = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for k in range(size):
        y[k], alpha[k] = memory[rows.response[row[k]]], memory[rows.first[row[k]]]
        response[k], sd[k] = working.response[row[k]], 1.0 / math.sqrt(working.weights[row[k]])
    return CountRows(row[:size].copy(), y, alpha, response, sd)


@outlined
def _log_ratio(rows: CountRows, residual: Vector, weighted: bool) -> float:
    """The log of the counts' likelihood over the stand-in's."""
    total = 0.0
    for k in range(rows.count_row.size):
        z = (
            residual[rows.count_row[k]]
            if weighted
            else residual[rows.count_row[k]] / rows.count_sd[k]
        )
        linear = rows.count_response[k] - z * rows.count_sd[k]
        total += counts.row_height(rows.count_y[k], linear, rows.count_alpha[k]) + 0.5 * z * z
    return total


@inner
def _adapted(batch: float, accepted: bool, size: int) -> float:
    return min(max(batch * math.exp(_ADAPTATION_RATE * (accepted - _TARGET_ACCEPTANCE)), 1.0), size)


@inner
def _copy(target: Vector, source: Vector) -> None:
    for i in range(source.size):
        target[i] = source[i]


@kernel
def draw_effects(
    rng: Generator,
    system: System,
    memory: Vector,
    working: Working,
    rows: CountRows,
    residual: Vector,
    a: Vector,
    batch: float,
    tuning: int,
) -> tuple[Generator, Vector, Vector, float]:
    """Draw the effects given all else. Returns them, the predictor, and the length of a batch.

    Without counts this is one exact draw. With them, batches of the whitened effects are drawn
    anew, or now and then turned a little towards a new draw, which leaves a tail more surely.
    """
    effects, a, residual = system.effects, a.copy(), residual.copy()
    gap, step, trial = np.empty(a.size), np.empty(a.size), np.empty(residual.size)
    whiten(gap, working.factor, effects, memory, working.weights, residual)
    height, done, first = _log_ratio(rows, residual, False), 0, int(a.size * rng.random())
    length = int(batch) if rows.count_row.size else a.size
    while done < a.size:
        turn = (
            1.0 if rng.random() < 0.8 or not rows.count_row.size else 10.0 ** (-2.0 * rng.random())
        )
        for k in range(a.size):
            step[k] = 0.0
        for k in range(done, min(done + length, a.size)):
            j = (first + k) % a.size
            step[j] = (1.0 - math.sqrt(1.0 - turn * turn)) * gap[j] + turn * rng.standard_normal()
        unwhiten(step, working.factor, effects)
        _copy(trial, residual)
        add_effects(trial, -1.0, effects, memory, step)
        new_height = _log_ratio(rows, trial, False)
        accepted = new_height - height >= -rng.standard_exponential()
        if accepted:
            _copy(residual, trial)
            height = new_height
            for k in range(a.size):
                a[k] += step[k]
        if tuning and rows.count_row.size and turn == 1.0:
            batch = _adapted(batch, accepted, a.size)
        done += length
    for i in range(residual.size):
        residual[i] = working.response[i] - residual[i]
    return rng, a, residual, batch


@dataclass(frozen=True)
class CorrectedSweep(Block):
    """The `Block` for rows among which are counts. Its data also hold the `CountRows`."""

    moves: PriorMoves

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        return {"scans": np.asarray(_SCANS)}

    def untuned(self, shrunk: int) -> Arrays:
        return {"batch": np.asarray(min(8.0, shrunk), float)}

    def prior_moves(self) -> PriorMoves:
        return self.moves

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state, _ = repeat(data["scans"], self._pass, rng, state, data)
        if self.moves.selects:
            state["probability"] = _as_numbers(state["included"])
        return self.moves.finish(rng, state, data, state["coef"])

    def _pass(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        moves, rows = self.moves, pick(CountRows, data)
        rng, proposal = moves.propose(rng, state, data)
        rng, current, local, included, batch = _scan(
            rng, *unpack(state, data), proposal, rows, state["batch"], data["tuning"]
        )
        state = moves.accept(state, local, included) | current._asdict() | {"batch": batch}

        problem, current, scales = unpack(state, data)
        law = moves.global_law(state, data)
        if not isinstance(moves.update, IndependentLocals):
            rng, global_variance = draw_global(rng, problem, current, scales, law)
            return rng, state | {"global_variance": global_variance}
        rng, *moved = interweave(rng, problem, current, scales, law, moves.local_law(state, data))
        rng, current, scales = _correct(rng, rows, current, scales, *moved)
        return rng, state | current._asdict() | scales._asdict()


@kernel
def _scan(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    scales: Scales,
    proposal: ExtendedProposal,
    rows: CountRows,
    batch: float,
    tuning: int,
) -> tuple[Generator, LinearState, Vector, Mask, float]:
    """Visit each local variance with its coefficient integrated out, then that coefficient."""
    coef, residual, local = current.coef.copy(), current.residual.copy(), scales.local.copy()
    included, before = proposal.included.copy(), residual.copy()
    height, size, length = _log_ratio(rows, residual, True), coef.size, int(batch)
    done, first = 0, int(size * rng.random())
    while done < size:
        stop, forwards = min(done + length, size), rng.random() < 0.5
        for k in range(done, stop):
            j = (first + (k if forwards else done + stop - 1 - k)) % size
            precision = problem.norms[j]
            score = dot_column(problem, j, residual) + precision * coef[j]
            local[j] = _move_local(rng, proposal, j, precision, score, scales, local[j])
            if included.size and local[j] != scales.local[j]:
                included[j] = not included[j]
            b = draw_coefficient(rng, precision, score, scales.global_variance * local[j])
            if b != coef[j]:
                add_column(residual, coef[j] - b, problem, j)
                coef[j] = b
        new_height = _log_ratio(rows, residual, True)
        accepted = new_height - height >= -rng.standard_exponential()
        if accepted:
            _copy(before, residual)
            height = new_height
        else:
            _copy(residual, before)
            for k in range(done, stop):
                j = (first + k) % size
                coef[j], local[j] = current.coef[j], scales.local[j]
                if included.size:
                    included[j] = proposal.included[j]
        if tuning and rows.count_row.size:
            batch = _adapted(batch, accepted, size)
        done = stop
    return rng, LinearState(coef, residual, current.noise), local, included, batch


@inner
def _move_local(
    rng: Generator,
    proposal: ExtendedProposal,
    j: int,
    precision: float,
    score: float,
    scales: Scales,
    local: float,
) -> float:
    """The prior's proposal, between two from the likelihood. The order reads the same backwards."""
    law, global_variance = proposal.law, scales.global_variance
    informed = law.size > 0 and score * score > INFORMATIVE * precision > 0.0
    for turn in range(0 if informed else 1, 3 if informed else 2):
        if turn == 1:
            new, ratio = proposal.proposed[j], proposal.ratio[j]
            local = update_local(
                rng, precision, score, global_variance, local, new, ratio, law[:0], j
            )
        else:
            factor, rate = laws.factor(law, j), 0.5 * score * score / precision
            unit = precision * global_variance * factor
            if 0.0 <= law[0] < 0.5:
                local = factor * mixed_step(rng, law, unit, rate, local / factor)
            else:
                local = factor * informed_step(rng, law, unit, rate, local / factor)
    return local


@kernel
def _correct(
    rng: Generator,
    rows: CountRows,
    current: LinearState,
    scales: Scales,
    proposed: LinearState,
    proposed_scales: Scales,
) -> tuple[Generator, LinearState, Scales]:
    """Accept the outcome of a move that is reversible under the stand-in, or go back."""
    gain = _log_ratio(rows, proposed.residual, True) - _log_ratio(rows, current.residual, True)
    if gain >= -rng.standard_exponential():
        current, scales = proposed, proposed_scales
    kept = LinearState(current.coef.copy(), current.residual.copy(), current.noise)
    return rng, kept, Scales(scales.global_variance, scales.local.copy())


@kernel
def _as_numbers(included: Mask) -> Vector:
    numbers = np.empty(included.size)
    for j in range(numbers.size):
        numbers[j] = included[j]
    return numbers
