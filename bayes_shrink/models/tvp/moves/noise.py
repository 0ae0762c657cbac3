"""The error variance of a time-varying regression: known, constant or stochastic.

All three are held as a `Volatility` of one series. The first two have a scale of zero and no floor.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import pick
from bayes_shrink.blocks.linear.joint import bactrian
from bayes_shrink.blocks.statespace.kalman import StateSpace, log_likelihood
from bayes_shrink.blocks.volatility.update import (
    LEVEL,
    SCALE,
    Volatility,
    VolatilityPrior,
    update_volatility,
)
from bayes_shrink.engine.kernel import Mask, Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.engine.sweep import Symbols, repeat
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law


class ErrorVariance(NamedTuple):
    """The fixed parts of the variance error_unit * (exp(level + scale * path) + error_floor)."""

    seen: Mask  # (dates,)
    error_unit: float
    error_floor: float
    error_law: Law
    """The inverse gamma law of exp(level), if the variance is constant and learned."""
    level_sd: float
    """The standard deviation of the level's normal prior, if the variance is stochastic."""


def noise_of(state: Symbols, data: Symbols) -> Symbolic:
    """The variance at each date, as a `StateSpace` takes it."""
    return _noise(pick(ErrorVariance, data), state["path"], state["parameters"])


def move_level(
    rng: Symbolic, state: Symbols, data: Symbols, system: StateSpace, y: Symbolic
) -> tuple[Symbolic, Symbols, StateSpace]:
    """Move all variances together, with the states integrated out, which are then out of date."""
    given = pick(ErrorVariance, data), state["path"], state["parameters"], data["level_steps"]
    rng, parameters = _move_level(rng, system, y, *given)
    state = state | {"parameters": parameters}
    return rng, state, system._replace(noise=noise_of(state, data))


def update_noise(
    rng: Symbolic, state: Symbols, data: Symbols, residual: Symbolic
) -> tuple[Symbolic, Symbols]:
    """Draw the variances given the residuals."""
    errors, own = pick(ErrorVariance, data), {name: state[name] for name in Volatility._fields}
    rng, own["parameters"] = _draw_constant(rng, residual, errors, state["parameters"])
    given = data | {"residual": residual}
    rng, own, _ = repeat(
        data["volatility_moves"], _update_stochastic, rng, own, given, optional=True
    )
    return rng, state | own


def _update_stochastic(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    given = pick(ErrorVariance, data), state["path"], state["parameters"]
    rng, shocks = _complete(rng, data["residual"], *given)
    rng, new = update_volatility(
        rng, shocks, pick(Volatility, state), pick(VolatilityPrior, data), data["tuning"]
    )
    return rng, new._asdict()


@inner
def _variance(errors: ErrorVariance, path: Matrix, parameters: Matrix, t: int) -> float:
    return math.exp(parameters[0, LEVEL] + parameters[0, SCALE] * path[0, t]) + errors.error_floor


@compiled
def _variances(errors: ErrorVariance, path: Matrix, parameters: Matrix) -> Vector:
    noise = np.full(errors.seen.size, math.inf)
    for t in range(noise.size):
        if errors.seen[t]:
            noise[t] = errors.error_unit * _variance(errors, path, parameters, t)
    return noise


@kernel
def _noise(errors: ErrorVariance, path: Matrix, parameters: Matrix) -> Vector:
    return _variances(errors, path, parameters)


@kernel
def _complete(
    rng: Generator, residual: Vector, errors: ErrorVariance, path: Matrix, parameters: Matrix
) -> tuple[Generator, Matrix]:
    """The residuals in their unit, with a draw wherever y was not seen."""
    shocks = np.empty(path.shape)
    for t in range(residual.size):
        shocks[0, t] = residual[t] / math.sqrt(errors.error_unit)
        if not errors.seen[t]:
            shocks[0, t] = math.sqrt(_variance(errors, path, parameters, t)) * rng.standard_normal()
    return rng, shocks


@kernel
def _draw_constant(
    rng: Generator, residual: Vector, errors: ErrorVariance, parameters: Matrix
) -> tuple[Generator, Matrix]:
    new = parameters.copy()
    if errors.error_law.size:
        shape, scale = -errors.error_law[0], errors.error_law[2]
        for t in range(residual.size):
            if errors.seen[t]:
                shape, scale = shape + 0.5, scale + 0.5 * residual[t] ** 2 / errors.error_unit
        new[0, LEVEL] = math.log(scale / rng.standard_gamma(shape))
    return rng, new


@kernel
def _move_level(
    rng: Generator,
    system: StateSpace,
    y: Vector,
    errors: ErrorVariance,
    path: Matrix,
    parameters: Matrix,
    steps: int,
) -> tuple[Generator, Matrix]:
    """Walk on the level, by steps of 1 to 20 times its standard error under known states."""
    own = parameters.copy()
    if steps == 0:
        return rng, own
    height = log_likelihood(system, y) + _log_prior(errors, own[0, LEVEL])
    for _ in range(steps):
        level = own[0, LEVEL]
        own[0, LEVEL] += 3.0 / math.sqrt(y.size) * math.exp(3.0 * rng.random() ** 2) * bactrian(rng)
        other = StateSpace(
            system.x, system.persistence, system.variance, _variances(errors, path, own)
        )
        new_height = log_likelihood(other, y) + _log_prior(errors, own[0, LEVEL])
        if new_height - height > -rng.standard_exponential():
            height = new_height
        else:
            own[0, LEVEL] = level
    return rng, own


@inner
def _log_prior(errors: ErrorVariance, level: float) -> float:
    if errors.error_law.size:
        return laws.log_density(errors.error_law, math.exp(level))
    return -0.5 * (level / errors.level_sd) ** 2
