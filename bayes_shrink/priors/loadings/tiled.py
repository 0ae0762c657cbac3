"""A prior of the catalogue on a matrix: a copy for each column or row, or one for the whole."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.loadings.copies import CopiesUpdate, room_for_proposals
from bayes_shrink.blocks.loadings.tiles import BY_FACTOR, BY_SERIES, WHOLE, MatrixUpdate
from bayes_shrink.blocks.stack import Stack
from bayes_shrink.engine.kernel import Matrix
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.priors.loadings.matrix import PREFIX, LoadingsPrior, MatrixSetting
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.copies import Copies
from bayes_shrink.priors.machinery.predictors import Predictors

SHARES = {"factor": BY_FACTOR, "variable": BY_SERIES, "all": WHOLE}


class Tiled(LoadingsPrior):
    """A `Prior` on loadings, copied for each tile: a factor, a series, or the whole matrix.

    The prior's options by name refer to the series, or to the factors if a tile is one series.
    """

    def __init__(self, prior: Prior, share: str, setting: MatrixSetting) -> None:
        series, factors, n_obs, _ = setting
        self.tiling, self.shape = SHARES[share], (len(series), len(factors))
        over = Predictors(series if self.tiling == BY_FACTOR else factors)
        if self.tiling == WHOLE:
            cells = {name: [f"{name}:{factor}" for factor in factors] for name in series}
            over = Predictors([cell for row in cells.values() for cell in row], cells)
        self.size = len(over.names)
        self.prior = prior.for_predictors(over).for_size(self.size, n_obs)
        self.count = len(series) * len(factors) // self.size

    @property
    def relabels(self) -> bool:
        return not (self.prior.grouped or self.prior.sets_own_scales)

    @cached_property
    def copies(self) -> Copies:
        """A copy of the prior for each tile."""
        return Copies(self.prior, [self.size] * self.count)

    @cached_property
    def stack(self) -> Stack:
        """The layout of the copies' states."""
        state = self.prior.initial_state(np.random.default_rng(0), self.size)
        return Stack.like(PREFIX, state | room_for_proposals(self.size))

    def build(self, name: str, dims: tuple[str, str]) -> Any:
        if self.tiling == WHOLE:
            return self.prior.build_in_units(name, dims, None, 1.0)
        return self.copies.build(name, dims, dims[self.tiling == BY_FACTOR])

    def update(self) -> MatrixUpdate:
        moves = self.prior.block().prior_moves()
        assert moves is not None, "the builder refuses other priors"
        return CopiesUpdate(moves, self.stack)

    def gibbs_data(self) -> Arrays:
        return self.prior.gibbs_data() | {"tiling": np.asarray(self.tiling)}

    def initial_state(self, rng: Generator, loadings: Matrix) -> Arrays:
        """A learned global variance starts at the size of the loadings, and not at the prior's."""
        states = self.copies.initial_states(rng)
        if self.prior.gibbs_data()["global_law"].size:
            for state, values in zip(states, self._tiles(loadings), strict=True):
                state["global_variance"] = np.asarray(
                    np.mean(values**2) / np.median(state["local"])
                )
        return self._pack(states)

    def record(self, state: Arrays) -> list[str]:
        return [name for name in state if name.removeprefix(PREFIX) not in room_for_proposals(0)]

    def to_variables(self, state: Arrays) -> Arrays:
        coef = self._tiles(state["loadings"])
        values = self.prior.to_variables(self.stack.unpack(state, slice(None)), coef)
        lead = coef.shape[:-2]
        for name, x in values.items():
            if x.shape == coef.shape and (self.relabels or name == "raw"):
                values[name] = x.mT if self.tiling == BY_FACTOR else x.reshape(*lead, *self.shape)
        return values

    def from_variables(self, values: Arrays) -> Arrays:
        flat = {k: x.T if self.tiling == BY_FACTOR else np.asarray(x) for k, x in values.items()}
        states, coefs = self.copies.from_variables(flat, np.ones(self.count))
        tiles = np.array(coefs, float)
        loadings = tiles if self.tiling == BY_FACTOR else tiles.reshape(self.shape).T
        return self._pack(states) | {"loadings": loadings}

    def _tiles(self, loadings: Matrix) -> Matrix:
        if self.tiling == BY_FACTOR:
            return loadings
        return loadings.mT.reshape(*loadings.shape[:-2], self.count, self.size)

    def _pack(self, states: Sequence[Arrays]) -> Arrays:
        room = room_for_proposals(self.size)
        return self.stack.pack([state | room for state in states])
