"""Slice steps on the scalars, with the rows' latent variables integrated out.

What a step holds fixed decides how far it can go. Three changes of variables lengthen it:

- A coefficient with a normal prior keeps its value, and not its value over its prior's scale.
- A learned global variance takes up a change in that scale, so that their product stays.
- The effects keep their distance from their conditional mean, in standard deviations, under the
  stand-in. For normal rows that integrates them out, whether they were written centred or not.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.compose.arrays import System, add_effects, multiply_slopes
from bayes_shrink.compose.skyline import factorise, unwhiten, whiten
from bayes_shrink.compose.tape import Tape, run
from bayes_shrink.compose.working import StandIn, log_density, stand_in_row
from bayes_shrink.engine.kernel import Indices, Mask, Matrix, Vector, kernel
from bayes_shrink.engine.native import outlined
from bayes_shrink.numerics import laws

_USUAL_MISSES, _ADAPTATION_RATE = 1.5, 0.15
_WIDE_CHANCE, _WIDE = 0.05, 20.0  # how often a window is far wider than the tuned one, and how far
_MOST_TRIES = 100


class Reach(NamedTuple):
    """The scalars' cells, and the bits of those that each part of the density depends on."""

    cells: Indices  # (scalars,)
    log_prior: int
    """The cell of their own densities, and of any others outside the rows."""
    predictors: int
    """Those that move a predictor, or a normal row's weight."""
    slopes: int
    """Those that move X b."""
    scales: int
    parameters: int


class Shrunk(NamedTuple):
    """The coefficients of all K priors, in units of their scales."""

    unit: Vector  # (P,)
    variance: Vector  # (P,)
    """Zero where the prior is not normal given its state. Then ``unit`` is held fixed."""
    global_variance: Vector  # (K,)
    bounds: Indices  # (K + 1,)
    global_law: Matrix  # (K, laws.LENGTH)
    compensates: Mask  # (K,)


class Moved(NamedTuple):
    """The outcome of `move_scalars`."""

    memory: Vector
    scalars: Vector
    widths: Vector
    effects: Vector
    unit: Vector
    global_variance: Vector
    linear: Vector


@kernel
def move_scalars(
    rng: Generator,
    system: System,
    tape: Tape,
    reach: Reach,
    stand_in: StandIn,
    shrunk: Shrunk,
    memory: Vector,
    effects: Vector,
    widths: Vector,
    tuning: int,
) -> tuple[Generator, Moved]:
    """Give each scalar one slice step, in a window whose width is tuned (Neal 2003)."""
    rows, design, size = system.rows, system.effects, system.rows.family.size
    memory, a, widths = memory.copy(), effects.copy(), widths.copy()
    now = Shrunk(
        shrunk.unit.copy(), shrunk.variance.copy(), shrunk.global_variance.copy(), *shrunk[3:]
    )
    b, scale, growth = (
        np.empty(now.unit.size),
        np.empty(now.unit.size),
        np.empty(now.compensates.size),
    )
    fitted, linear, residual, weights = (
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
    )
    factor, gap, shift = np.empty(design.begin[a.size]), np.empty(a.size), np.zeros(a.size)
    scalars = np.empty(reach.cells.size)
    for j in range(b.size):
        b[j] = memory[system.slopes.scale[j]] * now.unit[j]
    multiply_slopes(fitted, system.slopes, memory, b)

    for k in range(scalars.size):
        bit, start = 1 << k, memory[reach.cells[k]]
        for j in range(b.size):
            scale[j] = memory[system.slopes.scale[j]]
        wide = rng.random() < _WIDE_CHANCE
        width = widths[k] * (_WIDE if wide else 1.0)
        low, step, level, tries = -width * rng.random(), 0.0, 0.0, 0
        high = low + width
        while True:  # the first round finds the height at the start
            memory[reach.cells[k]] = start + step
            run(tape, memory, bit)
            height = memory[reach.log_prior]
            if bit & reach.scales:
                height += _rescale(now, system.slopes.scale, memory, scale, b, growth)
            if bit & reach.slopes:
                multiply_slopes(fitted, system.slopes, memory, b)
            if bit & reach.predictors or tries == 0:
                _predict(linear, system, memory, fitted, a)
            if bit & reach.predictors and a.size:
                for i in range(size):
                    response, weights[i] = stand_in_row(rows, memory, stand_in, i)
                    residual[i] = response - linear[i]
                height -= factorise(factor, design, memory, weights)
                whiten(shift, factor, design, memory, weights, residual)
                for i in range(a.size):
                    gap[i] = gap[i] if tries else shift[i]
                    shift[i] -= gap[i]
                unwhiten(shift, factor, design)
                add_effects(linear, 1.0, design, memory, shift)
            height += log_density(rows, memory, linear, bit & reach.parameters != 0)

            if tries == 0:
                level = height - rng.standard_exponential() if height < math.inf else -math.inf
            elif step == 0.0 or level < height < math.inf:
                break
            else:
                low, high = (step, high) if step < 0.0 else (low, step)
            tries += 1
            step = low + (high - low) * rng.random() if tries < _MOST_TRIES else 0.0

        scalars[k] = start + step
        for i in range(a.size if step != 0.0 and bit & reach.predictors else 0):
            a[i] += shift[i]
        if bit & reach.scales:
            _commit(now, system.slopes.scale, memory, scale, growth)
        if tuning and not wide:
            widths[k] *= math.exp(_ADAPTATION_RATE * (_USUAL_MISSES - min(tries - 1, 10)))
    _predict(linear, system, memory, fitted, a)
    return rng, Moved(memory, scalars, widths, a, now.unit, now.global_variance, linear)


@outlined
def _predict(linear: Vector, system: System, memory: Vector, fitted: Vector, a: Vector) -> None:
    for i in range(linear.size):
        linear[i] = fitted[i] + memory[system.rows.offset[i]]
    add_effects(linear, 1.0, system.effects, memory, a)


@outlined
def _rescale(
    shrunk: Shrunk, cells: Indices, memory: Vector, before: Vector, b: Vector, growth: Vector
) -> float:
    """The priors' log density at their new scales. It sets b, and the global variances' factors."""
    height = 0.0
    for k in range(growth.size):
        first, ratio = shrunk.bounds[k], 1.0
        if shrunk.compensates[k] and memory[cells[first]] != before[first]:
            ratio = memory[cells[first]] / before[first]
        growth[k] = 1.0 / (ratio * ratio)
        if shrunk.compensates[k]:
            height += laws.log_density(shrunk.global_law[k], growth[k] * shrunk.global_variance[k])
        product = 1.0
        for j in range(first, shrunk.bounds[k + 1]):
            new = memory[cells[j]]
            if shrunk.variance[j] > 0.0:
                narrowing = ratio * (1.0 if new == before[j] else before[j] / new)
                height -= 0.5 * (shrunk.unit[j] * narrowing) ** 2 / shrunk.variance[j]
                product *= abs(narrowing)
                if not 1e-100 < product < 1e100:
                    height, product = height + math.log(product), 1.0
            else:
                b[j] = new * shrunk.unit[j]
        height += math.log(product)
    return height


@outlined
def _commit(shrunk: Shrunk, cells: Indices, memory: Vector, before: Vector, growth: Vector) -> None:
    for k in range(growth.size):
        shrunk.global_variance[k] *= growth[k]
        for j in range(shrunk.bounds[k], shrunk.bounds[k + 1]):
            if shrunk.variance[j] > 0.0 and memory[cells[j]] != before[j]:
                shrunk.unit[j] *= before[j] / memory[cells[j]]
            shrunk.variance[j] *= growth[k]
