"""What a regression asks of the distribution of y, and what all those with latent weights share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.block import Block
from bayes_shrink.blocks.problem import Problem
from bayes_shrink.blocks.weighted import fitted_values, weigh_and_compress
from bayes_shrink.data.scaling import Moments, moments
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector
from bayes_shrink.engine.sweep import Arrays, Sweep, Symbols
from bayes_shrink.families.specification import INTERCEPT_SD, KEPT_SD, Specification

Array = NDArray[np.float64]
ReadRows = Callable[[slice], Matrix]
"""A function that returns a slice of the rows of [X y], in the units of the state."""


class Likelihood(ABC):
    """The distribution of y given its linear predictor, in NumPy: what reading a fit needs.

    ``linear`` is intercept + X beta. Where it is an array, a method may overwrite it, and the
    ``values`` of the parameters broadcast against it.
    """

    parameters: ClassVar[tuple[str, ...]]
    """The likelihood's own variables. Each is positive, and either learned or ``pm.Data``."""
    binary: ClassVar[bool] = False
    normal: ClassVar[bool] = False
    """Whether y is normal about ``linear``, so that least squares and closed forms apply."""
    linear_name: ClassVar[str] = "{}"
    """What the linear predictor measures, with a place for the name of the response."""

    @abstractmethod
    def log_likelihood(self, linear: Array, y: Vector, values: Arrays) -> Array:
        """The log density of each y."""

    @abstractmethod
    def information(self, values: Arrays) -> Array:
        """One row's Fisher information about ``linear``. A binary family gets y's ``mean``."""

    def expect(self, linear: Array) -> Array:
        """The expectation of y."""
        return linear

    def draw(self, rng: Generator, linear: Array, values: Arrays) -> Array:
        """Draw new observations. A working likelihood, which is no model of y, cannot."""
        raise NotImplementedError


class Family(Likelihood):
    """A likelihood with its PyMC variables, and a sweep around a `Block`. It holds no numbers."""

    record: ClassVar[tuple[str, ...]]
    """The entries of the family's state that are recorded in each draw."""
    intercept_sd: ClassVar[float] = INTERCEPT_SD
    kept_sd: ClassVar[float] = KEPT_SD

    def moments(self, y: Vector, centred: bool) -> Moments:
        """The location and the unit of ``linear``, which the priors are scaled to."""
        return moments(y, centred)

    def warn_if_unsuited(self, y: Vector, known: dict[str, float]) -> None:
        """Warn if the family suits ``y`` badly. ``known`` holds the fixed parameters."""
        return

    def effective_rows(self, y: Vector) -> int:
        """How many Gaussian rows hold as much information. Priors set their defaults by it."""
        return len(y)

    def check_response(self, y: Vector) -> None:
        """Refuse finite numbers from ``pm.set_data`` that y cannot take."""
        return

    @abstractmethod
    def observe(self, spec: Specification, linear: Any, given: Symbols, **observed: Any) -> None:
        """Add ``y`` to the model, and any of its parameters that are not ``given``."""

    def gaussian_stand_in(self, linear: Array, y: Vector, values: Arrays) -> tuple[Vector, Vector]:
        """Row weights and a response, under which Gaussian errors give nearly these draws."""
        return np.ones(y.size), y

    @abstractmethod
    def sweep(self, block: Block) -> Sweep:
        """The whole Gibbs sweep: ``block``, with the family's own updates around it."""

    @abstractmethod
    def gibbs_data(self, spec: Specification, problem: Problem, read_rows: ReadRows) -> Arrays:
        """What the sweep reads of the data. ``problem`` has equal weights."""

    @abstractmethod
    def state(self, data: Arrays, coef: Vector, values: Arrays) -> Arrays:
        """The family's part of the state at ``coef``. A new chain has only known ``values``."""

    def to_variables(self, draws: Arrays) -> Arrays:
        """The family's parameters other than sigma, from draws of the state."""
        return {}

    def to_statistics(self, spec: Specification, draws: Arrays, n_obs: int) -> Arrays:
        """A measure of fit, for ``sample_stats``."""
        return {"residual_rms": spec.y_unit * np.sqrt(draws["rss"] / n_obs)}


def unweighted_data(problem: Problem, read_rows: ReadRows) -> Arrays:
    """The data that `run_weighted` reads, and y."""
    rows = read_rows(slice(None))
    return {
        "obs_columns": np.ascontiguousarray(rows[:, :-1].T),
        "obs_y": rows[:, -1].copy(),
        "conjugate": np.asarray(problem.conjugate),
    }


def run_weighted(
    block: Block, rng: Symbolic, state: Symbols, data: Symbols, y: Symbolic, weights: Symbolic
) -> tuple[Symbolic, Symbols]:
    """Run ``block`` on the regression of ``y`` with these weights, and update ``obs_fitted``.

    The weights are not part of the state, so the caller draws them anew just before.
    """
    columns = data["obs_columns"]
    problem, residual = weigh_and_compress(columns, y, weights, data["conjugate"], state["coef"])
    rng, moved = block(rng, state | {"residual": residual}, data | problem._asdict())
    return rng, state | moved | {"obs_fitted": fitted_values(columns, moved["coef"])}
