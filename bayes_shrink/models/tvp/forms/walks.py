"""What the two forms share whose coefficients are a constant part plus a scaled random walk.

The state's ``drift_coef`` is sqrt(T) times the scale, and ``shocks`` are the walk's standard steps.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator

from bayes_shrink.blocks.prior_moves import ExtendedProposal
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.blocks.statespace.kalman import smooth
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.models.tvp.constants import Constants, ConstantSweep, less_constants
from bayes_shrink.models.tvp.form import Form, Past, Projection, Setting, StateMatrices, walk_on
from bayes_shrink.models.tvp.moves.noise import noise_of, update_noise
from bayes_shrink.models.tvp.moves.scales import (
    scan_scales,
    trade_scales,
    walk_residual,
    walk_system,
)
from bayes_shrink.models.tvp.terms import Array, Terms

PREFIX = "drift_"
SCALE = f"{PREFIX}coef"
_WINDOW = 20  # dates
_SMALL = 20  # terms, up to which a run of the filter costs less than a scan of the scales


class Walks(Form):
    """A constant part plus a scaled random walk. Subclasses give the scales their prior."""

    rounds, volatility_moves = 3, 1
    integrates = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.constants, self.step = Constants(setting), 1 / math.sqrt(self.shape[0])
        self.obstacle = self.constants.part.prior.obstacle

    def walks(self, scale: Any) -> Any:
        """Add the rest of the variables, and return the coefficients."""
        shocks = pm.Normal("state_raw", dims=("time", "term"))
        return self.constants.build() + scale * self.step * pt.cumsum(shocks, axis=0)

    def data(self, x: Matrix, y: Vector) -> Arrays:
        likeness = _likeness(x)
        trades = min(0.7 * likeness.sum(), 6.0 * min(1.0, _SMALL / x.shape[1]))
        own = {"x": x * self.step, "trades": np.asarray(round(trades)), "scans": np.asarray(1)}
        own["likeness"] = likeness / max(1.0, 1.5 * likeness.sum(axis=1).max())
        return own | self.constants.data(x, y)

    def initial_state(self, rng: Generator, variance: float) -> Arrays:
        return self.constants.initial_state(rng, variance) | {"shocks": np.zeros(self.shape)}

    def record(self) -> list[str]:
        return ["shocks", SCALE, *self.constants.record()]

    def to_variables(self, draws: Arrays) -> tuple[Array, Arrays]:
        constant, values = self.constants.to_variables(draws)
        scale, paths = self.step * draws[SCALE], np.cumsum(draws["shocks"], axis=-2)
        paths *= scale[..., None, :]
        paths += constant[..., None, :]
        values |= {"state_raw": draws["shocks"], "state_scale": scale * self.terms.unit}
        return paths, values | {"state_sd": np.abs(values["state_scale"])}

    def from_variables(self, values: Arrays) -> Arrays:
        return self.constants.from_variables(values) | {"shocks": values["state_raw"]}

    @staticmethod
    def state_matrices(terms: Terms, columns: Matrix, values: Mapping[str, Array]) -> StateMatrices:
        ones = np.ones((1, columns.shape[1]))
        return ((columns, ones, sd[None] ** 2) for sd in values["state_sd"])

    @staticmethod
    def project(rng: Generator, past: Past, steps: int) -> Projection:
        return walk_on(rng, past.last, np.repeat(past.values["state_sd"][:, None], steps, axis=1))


def _likeness(x: Matrix) -> Matrix:
    """How well one term's walk can stand in for another's: by their angle within short windows."""
    total, windows = np.zeros((x.shape[1],) * 2), np.array_split(x, max(1, len(x) // _WINDOW))
    for rows in windows:
        lengths = np.linalg.norm(rows, axis=0)
        directions = rows / np.where(lengths > 0, lengths, 1.0)
        total += (directions.T @ directions) ** 2
    np.fill_diagonal(total, 0.0)
    return (total / len(windows)) ** 2


def scan_walks(
    rng: Symbolic, state: Symbols, data: Symbols, scales: Scales, proposal: ExtendedProposal
) -> tuple[Symbolic, Symbols, Symbolic, Symbolic]:
    """Make a light round: `scan_scales`, and then the error variance, on which the scales depend.

    Also returns the local variances and the indicators.
    """
    rest, before = less_constants(state, data), (state["shocks"], state[SCALE])
    rng, scale, shocks, local, included = scan_scales(
        rng, data["x"], rest, noise_of(state, data), *before, scales, proposal
    )
    rng, state = update_noise(rng, state, data, walk_residual(data["x"], scale, shocks, rest))
    return rng, state | {SCALE: scale, "shocks": shocks}, local, included


def trade_walks(
    rng: Symbolic, state: Symbols, data: Symbols, scales: Scales, law: Symbolic
) -> tuple[Symbolic, Symbols, Symbolic]:
    """Apply `trade_scales`, which leaves the shocks stale. Also returns the local variances."""
    given = data["x"], less_constants(state, data), noise_of(state, data), state[SCALE]
    rng, scale, local = trade_scales(rng, *given, scales, law, data["likeness"], data["trades"])
    return rng, state | {SCALE: scale}, local


def draw_walks(
    constants: ConstantSweep, rng: Symbolic, state: Symbols, data: Symbols
) -> tuple[Symbolic, Symbols]:
    """Draw the constant parts with the walks integrated out, and then the walks.

    The shocks are for the scales' absolute values.
    """
    system = walk_system(data["x"], state[SCALE], noise_of(state, data))
    rng, state, gains = constants(rng, state, data, system)
    rng, shocks = smooth(rng, system, gains, less_constants(state, data))
    return rng, state | {"shocks": shocks}
