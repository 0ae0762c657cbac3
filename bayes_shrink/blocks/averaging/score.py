"""The marginal likelihood of one model under a g-prior.

The shrunk columns have unit length, and are orthogonal to the unshrunk ones. Those in the model
have correlations R, and coefficients sigma sqrt(g) raw, with raw ~ N(0, R^power).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.native import compiled, inner, outlined
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.linalg import dot
from bayes_shrink.numerics.slicing import slice_step
from bayes_shrink.numerics.variates import log_add

PERFECT = 1e-13
"""A smaller share of the sum of squares is rounding error."""
STEP = 0.02
"""The spacing of tables in the log of a sum of squares."""
_NEGLIGIBLE, _FARTHEST = 32.0, 300.0  # in the log density, and in log g


class Space(NamedTuple):
    """The candidate predictors, and what the search needs of y."""

    candidates: Matrix  # (shrunk, rows)
    """Each predictor as a row of unit length."""
    correlations: Matrix  # (shrunk, shrunk)
    """The candidates' inner products; empty if there are too many to store."""
    lengths: Vector  # (shrunk,)
    scores: Vector  # (shrunk,)
    """The candidates' inner products with y."""
    total: float
    """The sum of squares that the unshrunk columns leave."""
    freedom: int
    """The degrees of freedom that the unshrunk columns leave."""
    power: float
    empirical: bool
    """Whether each model takes the g that suits it best."""


class Noise(NamedTuple):
    """What turns a sum of squares S into a log weight, with sigma^2 integrated out or ``known``."""

    base: float
    """S with no predictors."""
    shape: float
    scale: float
    known: float
    """sigma^2, or zero."""
    table: Vector  # (grid points,)
    """If not empty, what is added at each `STEP` of log(scale + S / 2), from its top down."""
    top: float


class Spectrum(NamedTuple):
    """A model, as independent directions. One entry may stand for all if they are alike."""

    size: int
    heights: Vector  # (size,) or (1,)
    """Each direction's ratio of prior variance to sampling variance, over g."""
    shares: Vector  # (size,) or (1,)
    """The sum of squares that each direction explains."""


@inner
def correlation(space: Space, i: int, j: int) -> float:
    """The correlation of candidates i and j."""
    if space.correlations.size:
        return space.correlations[i, j]
    return dot(space.candidates[i], space.candidates[j])


@inner
def interpolate(table: Vector, position: float) -> float:
    """Read a table by a cubic through the four nearest entries. Beyond its ends it is level."""
    position = min(max(position, 0.0), table.size - 1.0)
    i = min(max(int(position), 1), table.size - 3)
    t = position - i
    outer = t * (t - 1.0) * ((t + 1.0) * table[i + 2] - (t - 2.0) * table[i - 1]) / 6.0
    return outer + (t + 1.0) * (t - 2.0) * ((t - 1.0) * table[i] - t * table[i + 1]) / 2.0


@inner
def log_noise(noise: Noise, squares: float) -> float:
    """The log weight of a sum of squares."""
    if noise.known > 0.0:
        return -0.5 * squares / noise.known
    level = math.log(noise.scale + 0.5 * squares)
    if noise.table.size == 0:
        return -noise.shape * level
    return interpolate(noise.table, (noise.top - level) / STEP) - noise.shape * level


@inner
def left_over(base: float, explained: float) -> float:
    """The residual sum of squares."""
    return max(base - explained, PERFECT * base)


@inner
def empirical_g(space: Space, size: int, explained: float) -> float:
    """The model's F statistic less 1, or zero (Liang et al. 2008)."""
    ratio = explained * (space.freedom - size) / left_over(space.total, explained)
    return max(ratio / size - 1.0, 0.0) if size else 0.0


@inner
def log_zellner(space: Space, noise: Noise, g: float, size: int, explained: float) -> float:
    """The log weight of a model at one g, if the power is -1."""
    if space.empirical:
        g = empirical_g(space, size, explained)
    squares = left_over(noise.base, explained) + explained / (1.0 + g)
    return log_noise(noise, squares) - 0.5 * size * math.log(1.0 + g)


@inner
def shrunk_squares(noise: Noise, model: Spectrum, g: float) -> float:
    """The residual sum of squares at the posterior mean, with the prior's penalty."""
    explained = returned = 0.0
    for i in range(model.heights.size):
        explained += model.shares[i]
        returned += model.shares[i] / (1.0 + g * model.heights[i])
    return left_over(noise.base, explained) + returned


@outlined
def log_given_g(noise: Noise, model: Spectrum, g: float) -> float:
    """The log weight of a model at one g, for any power."""
    volume = 0.0
    for i in range(model.heights.size):
        volume += math.log1p(g * model.heights[i]) * model.size / model.heights.size
    return log_noise(noise, shrunk_squares(noise, model, g)) - 0.5 * volume


@compiled
def zellner_spectrum(size: int, explained: float) -> Spectrum:
    """The `Spectrum` of a model at a power of -1, where all directions are alike."""
    heights, shares = np.empty(1), np.empty(1)
    heights[0], shares[0] = 1.0, explained
    return Spectrum(size, heights, shares)


@inner
def log_over_g(noise: Noise, model: Spectrum, g: float, law: Law) -> float:
    """The log weight of a model, with g integrated out if it has a ``law``."""
    if law.size == 0 or model.size == 0:
        return log_given_g(noise, model, g)
    return sum_over_g(noise, model, g, law, 1.0, math.inf)[0]


@inner
def g_step(size: int, law: Law) -> float:
    """A step in log g that is well within its posterior standard deviation."""
    return 0.6 * math.sqrt(2.0 / (size + 2.0 + 2.0 * law[3]))


@outlined
def sum_over_g(
    noise: Noise, model: Spectrum, start: float, law: Law, roughness: float, enough: float
) -> tuple[float, float]:
    """Integrate over log g by the trapezoid rule, whose error falls exponentially with the step.

    It works outwards from ``start``, and stops early once the log of the sum is ``enough``. Returns
    that log, and the last g.
    """
    step, negligible = roughness * g_step(model.size, law), _NEGLIGIBLE / roughness**1.5
    total, constant = -math.inf, math.log(step) - law[laws.CONSTANT]
    for direction in (step, -step):
        x, last = math.log(start) + min(direction, 0.0), -math.inf
        while abs(x) < _FARTHEST:
            term = _log_density(noise, model, math.exp(x), law) + constant
            total = log_add(total, term) if total > -math.inf else term
            if total >= enough:
                return total, math.exp(x)
            if not (term > total - negligible or term > last):
                break
            x, last = x + direction, term
    return total, start


@outlined
def move_g(rng: Generator, noise: Noise, model: Spectrum, g: float, law: Law) -> float:
    """Move g by a slice step in its log. With no predictors, draw it from its prior."""
    if model.size == 0:
        return laws.draw(rng, law)
    return g * math.exp(_step_log_g(rng, (noise, model, g, law)))


@inner
def _log_density(noise: Noise, model: Spectrum, g: float, law: Law) -> float:
    return log_given_g(noise, model, g) + laws.log_density(law, g)


@inner
def _height(step: float, given: tuple[Noise, Spectrum, float, Vector]) -> float:
    noise, model, g, law = given
    return _log_density(noise, model, g * math.exp(step), law)


_step_log_g = slice_step(_height, width=10.0)
