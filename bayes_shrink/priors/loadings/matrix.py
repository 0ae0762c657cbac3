"""What a prior on a whole matrix of loadings offers to a factor model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from numpy.random import Generator

from bayes_shrink.blocks.loadings.tiles import MatrixUpdate
from bayes_shrink.engine.kernel import Matrix
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.priors.machinery.base import ConfiguredPrior, check_call, full_shape

PREFIX = "prior_"
"""The prefix of every name in the state of a `LoadingsPrior`, except ``loadings``."""


class MatrixSetting(NamedTuple):
    """What a prior on loadings may know of the data."""

    series: Sequence[str]
    factors: Sequence[str]
    n_obs: int | None = None
    noise: float = 1.0
    """The typical variance of an error, in the units of the loadings."""


class LoadingsPrior(ABC):
    """A prior on a matrix of loadings whose shape is known, with its PyMC and Gibbs sides.

    The PyMC variables are (series, factor), and are named by their suffix here. In the state,
    ``loadings`` is (factor, series). Arrays may have leading axes of draws.
    """

    @property
    def relabels(self) -> bool:
        """Whether the prior's variables can be put in another order of the factors."""
        return False

    @abstractmethod
    def build(self, name: str, dims: tuple[str, str]) -> Any:
        """Add the free variables to the model, and return the matrix, unnamed."""

    @abstractmethod
    def update(self) -> MatrixUpdate:
        """The Gibbs update of the prior's state."""

    @abstractmethod
    def gibbs_data(self) -> Arrays:
        """The hyperparameters that `update` reads, with ``tiling``."""

    @abstractmethod
    def initial_state(self, rng: Generator, loadings: Matrix) -> Arrays:
        """Draw a starting state that suits these loadings. It does not include them."""

    def record(self, state: Arrays) -> list[str]:
        """The names in the state that `to_variables` reads."""
        return list(state)

    @abstractmethod
    def to_variables(self, state: Arrays) -> Arrays:
        """The values of the variables that `build` made."""

    @abstractmethod
    def from_variables(self, values: Arrays) -> Arrays:
        """Return the state of one draw, with ``loadings``: the inverse of `to_variables`."""


class FactorCountPrior(ConfiguredPrior):
    """A configured prior on loadings that chooses the number of factors."""

    sets_own_scales = True
    refusal = (
        "This prior chooses a number of factors, so it is for the loadings of bs.factor_model. Use "
        "one such as 'horseshoe' or 'spike_slab'."
    )

    def __call__(self, name: str, *, dims: Any = None, shape: Any = None, scale: Any = None) -> Any:
        """Build the prior in the current model, and return the loadings."""
        check_call(name, scale)
        if len(lengths := full_shape(dims, shape)) != 2:
            raise ValueError(
                "This prior is for a matrix with a row for each series and a column for each "
                f"factor, and dims= or shape= gives the shape {lengths}."
            )
        labels = [list(map(str, range(length))) for length in lengths]
        if dims is None:
            dims = f"{name}_row", f"{name}_column"
            pm.modelcontext(None).add_coords(dict(zip(dims, map(np.arange, lengths), strict=True)))
        loadings = self.for_matrix(MatrixSetting(labels[0], labels[1])).build(name, tuple(dims))
        return pm.Deterministic(name, loadings if scale is None else loadings * scale, dims=dims)

    @abstractmethod
    def for_matrix(self, setting: MatrixSetting) -> LoadingsPrior:
        """Fix the defaults that depend on the size of the data."""
