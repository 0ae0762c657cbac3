"""What each choice of ``dynamics=`` provides: its PyMC variables, its moves, and its forecasts."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from bayes_shrink.data.design import Design
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.models.tvp.terms import Array, Terms
from bayes_shrink.priors.machinery.base import Prior


class Moves(Protocol):
    """A `Sweep` of the coefficients. Its data hold ``y`` and the fields of `ErrorVariance`."""

    def __call__(
        self, rng: Symbolic, state: Symbols, data: Symbols, /
    ) -> tuple[Symbolic, Symbols, Symbolic]:
        """Return the generator, the state and the residuals."""


class Setting(NamedTuple):
    """The terms, data and options that a `Form` is built for."""

    terms: Terms
    design: Design
    options: Mapping[str, Any]
    """The arguments of the function in ``bs.priors.dynamics``, with ``prior`` filled in."""
    prior: Prior | None

    @property
    def n_obs(self) -> int:
        """The number of dates at which y was seen."""
        return int(np.sum(~np.isnan(self.design.y)))


class Past(NamedTuple):
    """Draws that a forecast starts from. Coefficients are those of `Terms.columns`."""

    values: Mapping[str, Array]
    last: Array
    """The coefficients at the last date, as (draw, term)."""
    terms: Terms
    options: Mapping[str, Any]

    @property
    def constant(self) -> Array:
        """The constant parts."""
        return self.terms.constants(self.values, len(self.last))


class Projection(NamedTuple):
    """Future coefficients and the moments of the normals they came from, as (draw, step, term)."""

    paths: Array
    mean: Array
    variance: Array


StateMatrices = Iterator[tuple[Matrix, Matrix, Matrix]]
"""For each draw, the regressors, the persistence and the variance of a `StateSpace`."""


class Form(ABC):
    """One choice of ``dynamics=``.

    Coefficients are in the sampler's units, with the axes (..., date, term), unless said otherwise.
    """

    default_prior: ClassVar[str | None] = "horseshoe"
    """None if the dynamics are a prior by themselves."""
    selects: ClassVar[bool] = False
    """Whether the form is pointless without a shrunk predictor."""
    jumps: ClassVar[str] = ""
    """Where the density jumps, if it does: see `Traits`."""
    rounds: ClassVar[int] = 1
    """How often the moves are made for one draw, which is costly to store."""
    level_steps: ClassVar[int] = 0
    """Steps of the error variance in a round, with the states integrated out."""
    volatility_moves: ClassVar[int] = 3
    """Updates of a stochastic volatility for each draw of the states."""
    obstacle = ""
    """Why there is no Gibbs sampler, if there is none."""
    integrates = False
    """Whether the states are normal given the model's other variables, as `state_matrices` says."""

    def __init__(self, setting: Setting) -> None:
        self.terms, self.options = setting.terms, setting.options
        self.shape = len(setting.design.y), len(self.terms.names)

    @abstractmethod
    def build(self) -> Any:
        """Add the variables to the model, and return the coefficients."""

    @abstractmethod
    def moves(self) -> Moves:
        """The form's part of the sweep."""

    @abstractmethod
    def data(self, x: Matrix, y: Vector) -> Arrays:
        """The data that the moves read, given x and y in the sampler's units."""

    @abstractmethod
    def initial_state(self, rng: Generator, variance: float) -> Arrays:
        """A random state. ``variance`` is that of a coefficient that would explain y alone."""

    @abstractmethod
    def record(self) -> list[str]:
        """The entries of the state that `to_variables` reads."""

    @abstractmethod
    def to_variables(self, draws: Arrays) -> tuple[Array, Arrays]:
        """The coefficients, and the variables that `build` made. Their last axes may be flat."""

    @abstractmethod
    def from_variables(self, values: Arrays) -> Arrays:
        """The state of one draw, without what tuning sets: the inverse of `to_variables`."""

    def held(self, known: Arrays) -> Arrays:
        """The part of the state that follows from ``known`` standard deviations."""
        return {}

    @staticmethod
    def state_matrices(terms: Terms, columns: Matrix, values: Mapping[str, Array]) -> StateMatrices:
        """The changing parts' model in the user's units, if the form `integrates`."""
        raise NotImplementedError

    @staticmethod
    @abstractmethod
    def project(rng: Generator, past: Past, steps: int) -> Projection:
        """Simulate the coefficients ``steps`` dates ahead."""


def walk_on(rng: Generator, last: Array, sd: Array) -> Projection:
    """Random walks from ``last``, with steps of this standard deviation."""
    paths = last[:, None] + np.cumsum(sd * rng.standard_normal(sd.shape), axis=1)
    return Projection(paths, np.broadcast_to(last[:, None], sd.shape), np.cumsum(sd**2, axis=1))


def at_zero(paths: Any, size: Any, zeros: Any) -> Any:
    """The support point of a path's ``pm.CustomDist``."""
    return zeros
