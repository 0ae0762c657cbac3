"""``dynamics="increments"`` and ``"levels"``: a prior of the catalogue on a cell for each date."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator

from bayes_shrink.blocks.block import pick
from bayes_shrink.blocks.prior_moves import PriorMoves
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.blocks.stack import with_prefix, within
from bayes_shrink.blocks.statespace.kalman import smooth
from bayes_shrink.data.calendar import spell
from bayes_shrink.engine.kernel import Kernel, Mask, Matrix, Symbolic, Vector
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.models.tvp.constants import Constants, ConstantSweep, less_constants
from bayes_shrink.models.tvp.form import (
    Form,
    Moves,
    Past,
    Projection,
    Setting,
    StateMatrices,
    walk_on,
)
from bayes_shrink.models.tvp.moves import cells
from bayes_shrink.models.tvp.moves.noise import move_level, noise_of
from bayes_shrink.models.tvp.shrunk import PartPrior
from bayes_shrink.models.tvp.terms import Array, Terms
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.predictors import Predictors

PREFIX = "cell_"
_GLOBAL_STEPS = 3


class Cells(Form):
    """A shrinkage prior on *cells*: one change or one level for each date and term.

    Under a scale mixture, ``state_sd`` is each cell's standard deviation.
    """

    level_steps = 2
    memory: ClassVar[int]
    """1 for changes, which begin at the second date, and 0 for levels."""
    scan: ClassVar[Kernel]

    def __init__(self, setting: Setting, chosen: Prior, name: str, where: Mask) -> None:
        super().__init__(setting)
        self.constants, self.where, self.unit = Constants(setting), where, self.terms.unit[where]
        self.cells = PartPrior(
            chosen, name, PREFIX, _over_dates(setting, where, self.memory), setting.n_obs
        )
        self.obstacle = chosen.obstacle or self.constants.part.prior.obstacle
        self.integrates = chosen.scale_mixture
        if not chosen.obstacle and chosen.block().prior_moves() is None:
            raise ValueError(
                "This prior cannot go on every date: given its hyperparameters the coefficients "
                "are not independent normals, which the filter needs. Use a scale mixture such as "
                "'horseshoe', or 'spike_slab' or 'ssvs'."
            )

    def build_cells(self, dims: tuple[str, str]) -> Any:
        """Add the prior's variables, and return the cells."""
        values = self.cells.build(dims)
        if self.integrates:
            sd = self.cells.standard_deviations(values)
            pm.Deterministic("state_sd", sd * self.unit, dims=dims)
        return values

    def moves(self) -> Moves:
        prior = self.cells.prior.block().prior_moves()
        assert prior is not None
        return CellMoves(self.constants.sweep(), prior, type(self).scan)

    def data(self, x: Matrix, y: Vector) -> Arrays:
        own = {"x": x[:, self.where], "memory": np.asarray(float(self.memory))}
        own["global_steps"] = np.asarray(_GLOBAL_STEPS)
        return own | self.cells.data() | self.constants.data(x, y)

    def initial_state(self, rng: Generator, variance: float) -> Arrays:
        each = 0.1 * variance / (self.cells.size if self.memory else self.unit.size)
        own = self.cells.initial_state(rng, each) | {f"{PREFIX}coef": np.zeros(self.cells.size)}
        return own | self.constants.initial_state(rng, variance)

    def record(self) -> list[str]:
        return [f"{PREFIX}coef", *self.cells.record(), *self.constants.record()]

    def to_variables(self, draws: Arrays) -> tuple[Array, Arrays]:
        constant, values = self.constants.to_variables(draws)
        flat = draws[f"{PREFIX}coef"]
        shape = (*flat.shape[:-1], -1, self.unit.size)
        values |= self.cells.to_variables(draws, flat)
        values[self.cells.name] = flat.reshape(shape) * self.unit
        if self.integrates:
            variances = draws[f"{PREFIX}global_variance"][..., None] * draws[f"{PREFIX}local"]
            values["state_sd"] = np.sqrt(variances).reshape(shape) * self.unit
        paths, own = np.repeat(constant[..., None, :], self.shape[0], -2), flat.reshape(shape)
        paths[..., self.memory :, self.where] += np.cumsum(own, axis=-2) if self.memory else own
        return paths, values

    def from_variables(self, values: Arrays) -> Arrays:
        state, flat = self.cells.from_variables(values)
        return state | {f"{PREFIX}coef": flat} | self.constants.from_variables(values)


class Increments(Cells):
    """The form whose cells are the changes ``state_change``, of every term."""

    memory, scan = 1, cells.scan_changes

    def __init__(self, setting: Setting) -> None:
        everywhere = np.ones(len(setting.terms.names), bool)
        super().__init__(setting, setting.options["prior"], "state_change", everywhere)

    def build(self) -> Any:
        changes = self.build_cells(("later_time", "term"))
        pm.Deterministic("state_change", changes * self.unit, dims=("later_time", "term"))
        return self.constants.build() + pt.zeros(self.shape)[1:].set(pt.cumsum(changes, axis=0))

    @staticmethod
    def state_matrices(terms: Terms, columns: Matrix, values: Mapping[str, Array]) -> StateMatrices:
        ones = np.ones((1, columns.shape[1]))
        return ((columns, ones, np.vstack([0 * ones, sd**2])) for sd in values["state_sd"])

    @staticmethod
    def project(rng: Generator, past: Past, steps: int) -> Projection:
        if "state_sd" in past.values:
            return walk_on(rng, past.last, _resample(rng, past.values["state_sd"], steps))
        changes = _resample(rng, past.values["state_change"], steps)
        paths = past.last[:, None] + np.cumsum(changes * rng.choice([-1, 1], changes.shape), axis=1)
        return Projection(paths, paths, np.zeros(paths.shape))


class Levels(Cells):
    """The form whose cells are the shrunk predictors' ``beta``, or their ``beta_departure``."""

    memory, scan = 0, cells.scan_levels
    selects = True

    def __init__(self, setting: Setting) -> None:
        chosen = setting.prior
        assert chosen is not None
        name = "beta_departure" if setting.options["constant"] else "beta"
        setting = setting if setting.options["constant"] else setting._replace(prior=None)
        super().__init__(setting, chosen, name, setting.terms.shrunk)

    def build(self) -> Any:
        values = self.build_cells(dims := ("time", self.terms.shrunk_dim))
        if self.options["constant"]:
            pm.Deterministic("beta_departure", values * self.unit, dims=dims)
        return self.constants.build() + pt.zeros(self.shape)[:, np.flatnonzero(self.where)].set(
            values
        )

    @staticmethod
    def state_matrices(terms: Terms, columns: Matrix, values: Mapping[str, Array]) -> StateMatrices:
        own = np.ascontiguousarray(columns[:, terms.shrunk])
        return ((own, np.zeros((1, own.shape[1])), sd**2) for sd in values["state_sd"])

    @staticmethod
    def project(rng: Generator, past: Past, steps: int) -> Projection:
        shrunk, mean = past.terms.shrunk, np.repeat(past.constant[:, None], steps, axis=1)
        sd = np.zeros(mean.shape)
        if "state_sd" in past.values:
            sd[..., shrunk] = _resample(rng, past.values["state_sd"], steps)
        else:
            own = _resample(rng, past.values["beta"], steps)[..., shrunk[past.terms.first :]]
            mean[..., shrunk] += (own - mean[..., shrunk]) * rng.choice([-1, 1], own.shape)
        return Projection(mean + sd * rng.standard_normal(sd.shape), mean, sd**2)


def _resample(rng: Generator, values: Array, steps: int) -> Array:
    """Take (draw, step, column) values, each from a random date of the same draw and column."""
    dates = rng.integers(values.shape[1], size=(len(values), steps, values.shape[2]))
    return np.take_along_axis(values, dates, axis=1)


def _over_dates(setting: Setting, where: Mask, first: int) -> Predictors:
    """Name the cells. A predictor's name, or a whole formula term's, stands for all its cells."""
    names, dates = np.array(setting.terms.names), list(map(spell, setting.design.rows[first:]))
    own = {str(name): [f"{name} at {date}" for date in dates] for name in names[where]}
    whole = {
        term: [cell for name in members for cell in own.get(name, [])]
        for term, members in setting.design.terms.items()
    }
    flat = [cell for row in zip(*own.values(), strict=True) for cell in row]
    return Predictors(flat, own | whole, names[~where].tolist())


@dataclass(frozen=True)
class CellMoves:
    """The moves of all variances and of the constant parts, with the cells integrated out."""

    constants: ConstantSweep
    prior: PriorMoves
    scan: Kernel

    def __call__(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols, Symbolic]:
        prior, x, memory = self.prior, data["x"], data["memory"]
        own, given = within(PREFIX, state), within(PREFIX, data)
        rest, noise = less_constants(state, data), noise_of(state, data)
        rng, own = prior.begin(rng, own, given, own["coef"])
        rng, proposal = prior.propose(rng, own, given)
        rng, *decided = self.scan(rng, x, rest, noise, own["coef"], pick(Scales, own), proposal)
        own = prior.accept(own, *decided)
        laws = prior.global_law(own, given), proposal.law, data["global_steps"]
        rng, scales = cells.walk_global(rng, x, rest, noise, memory, pick(Scales, own), *laws)

        system = cells.cell_system(x, scales, memory, noise)
        rng, state, system = move_level(rng, state, data, system, rest)
        rng, state, gains = self.constants(rng, state, data, system)
        rng, shocks = smooth(rng, system, gains, rest := less_constants(state, data))
        flat = cells.cells_of(shocks, scales)
        rng, own = prior.finish(rng, own | scales._asdict() | {"coef": flat}, given, flat)
        return rng, state | with_prefix(PREFIX, own), cells.cell_residual(x, flat, memory, rest)
