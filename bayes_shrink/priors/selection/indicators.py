"""The inclusion priors, each as PyMC variables and as a `ModelPrior` for the Gibbs moves."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from numpy.random import Generator
from scipy import special

from bayes_shrink.blocks.block import as_arrays
from bayes_shrink.blocks.model_space import ModelPrior, count
from bayes_shrink.data.options import check_probability
from bayes_shrink.engine.kernel import Indices, Mask, Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.priors.machinery.base import expected_signals, full_shape
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.stored_names import stored_as
from bayes_shrink.priors.selection.dilution import build_diluted, unit_directions


@dataclass(frozen=True)
class Inclusion(ABC):
    """The part of a selection prior that says which coefficients are in.

    Its state is ``included``; ``inclusion`` and ``nonnull``, which `draw_inclusion` renews once the
    moves are done; and ``probability``, in which the moves leave an unbiased estimate of each
    posterior inclusion probability.
    """

    expected_nonzero: float | None = field(default=None, kw_only=True)

    @abstractmethod
    def has_defaults(self) -> bool:
        """Whether anything is left for ``expected_nonzero`` to set."""

    @abstractmethod
    def for_predictors(self, predictors: Predictors) -> "Inclusion":
        """Settle the defaults, and match names."""

    @abstractmethod
    def build_weights(self, name: str, dims: Any, shape: Any) -> Any:
        """Add variables, given which the indicators are independent. Return their probabilities.

        Under dilution these are the indicators ``{name}_included`` themselves.
        """

    @abstractmethod
    def weights(self, state: Arrays) -> Vector | None:
        """The value of `build_weights` in this state, or None if that is the indicators."""

    @abstractmethod
    def gibbs_data(self) -> Arrays:
        """The fields of `ModelPrior`, and ``inclusion_law`` for `draw_inclusion`."""

    @abstractmethod
    def rearranged(self, positions: Indices) -> "Inclusion":
        """The settled prior, for coefficients that stand at these positions."""

    @property
    def independent(self) -> bool:
        """Whether the indicators are independent, given their probabilities."""
        return True

    def build_indicators(self, name: str, dims: Any, shape: Any) -> Any:
        """Add ``{name}_included`` and all that it depends on, and return it."""
        weights = self.build_weights(name, dims, shape)
        if f"{name}_included" in pm.modelcontext(None):
            return weights
        return pm.Bernoulli(f"{name}_included", weights, dims=dims, shape=shape)

    def initial_state(self, size: int) -> Arrays:
        """The state of the empty model, from which chains start."""
        return self.from_variables({"included": np.zeros(size)})

    def to_variables(self, state: Arrays) -> Arrays:
        """The values of the variables that `build_indicators` made."""
        return {"included": state["included"].astype(np.int8)}

    def from_variables(self, values: Arrays) -> Arrays:
        """Return the state of one draw: the inverse of `to_variables`."""
        return {
            "included": values["included"].astype(bool),
            "probability": values["included"].astype(float),
            "inclusion": np.asarray(values.get("inclusion", 0.5), float),
            "nonnull": np.asarray(values.get("nonnull", True), bool),
        }


@stored_as("LearnedInclusion")
@dataclass(frozen=True)
class LearnedInclusion(Inclusion):
    """One inclusion probability, which is beta with probability ``nonnull``, and else zero."""

    shapes: tuple[float, float] | None
    nonnull: float = 1.0
    size: int = field(default=0, repr=False)

    def has_defaults(self) -> bool:
        return self.shapes is None

    def for_predictors(self, predictors: Predictors) -> Inclusion:
        size = len(predictors.names)
        shapes = self.shapes or (1.0, size / expected_signals(self.expected_nonzero, size) - 1.0)
        return replace(self, shapes=shapes, size=size)

    def rearranged(self, positions: Indices) -> Inclusion:
        return replace(self, size=positions.size)

    def build_weights(self, name: str, dims: Any, shape: Any) -> Any:
        probability = pm.Beta(f"{name}_inclusion", *np.array(self.shapes))
        if self.nonnull == 1.0:
            return probability
        return probability * pm.Bernoulli(f"{name}_nonnull", np.float64(self.nonnull))

    def weights(self, state: Arrays) -> Vector | None:
        return (state["inclusion"] * state["nonnull"])[..., None]

    def gibbs_data(self) -> Arrays:
        assert self.shapes is not None, "for_predictors comes first"
        (a, b), others = self.shapes, np.arange(self.size)
        size_odds = np.log(a + others) - np.log(b + self.size - 1 - others)
        empty = self.nonnull * math.exp(special.betaln(a, b + self.size) - special.betaln(a, b))
        nonnull_if_empty = 1.0 if self.nonnull == 1.0 else empty / (empty + 1.0 - self.nonnull)
        size_odds[0] += math.log(nonnull_if_empty)
        models = ModelPrior(np.zeros(self.size), size_odds, np.empty((0, 0)), 0.0)
        return as_arrays(models) | {"inclusion_law": np.array([a, b, nonnull_if_empty])}

    def to_variables(self, state: Arrays) -> Arrays:
        values = super().to_variables(state) | {"inclusion": state["inclusion"]}
        if self.nonnull < 1.0:
            values["nonnull"] = state["nonnull"].astype(np.int8)
        return values


@stored_as("FixedInclusion")
@dataclass(frozen=True)
class FixedInclusion(Inclusion):
    """Known inclusion probabilities, with a factor for correlations if ``dilution`` is positive."""

    given: float | tuple[float, ...] | dict[str, float] | None
    dilution: float = 0.0
    X: Matrix | None = field(default=None, repr=False, compare=False)
    probabilities: Vector = field(default_factory=lambda: np.empty(0), repr=False, compare=False)

    def has_defaults(self) -> bool:
        return self.given is None or isinstance(self.given, dict)

    def for_predictors(self, predictors: Predictors) -> Inclusion:
        size, X = len(predictors.names), predictors.X if self.X is None else self.X
        if isinstance(self.given, tuple) and len(self.given) != size:
            raise ValueError(
                f"There are {len(self.given)} inclusion probabilities for {size} shrunk "
                "coefficients. Give one for each, or a dict by name."
            )
        if self.dilution and (X is None or X.shape[1] != size):
            raise ValueError(
                f"Yuan and Lin's prior needs the {size} predictors that it is put on. In a model "
                "of your own, give them as bs.priors.inclusion.yuan_lin(X=X)."
            )
        default = expected_signals(self.expected_nonzero, size) / size
        probabilities = np.full(size, default if self.has_defaults() else self.given)
        for name, value in self.given.items() if isinstance(self.given, dict) else ():
            probabilities[predictors.positions([name], "inclusion")] = value
        return replace(self, X=X if self.dilution else None, probabilities=probabilities)

    @property
    def independent(self) -> bool:
        return not self.dilution

    def rearranged(self, positions: Indices) -> Inclusion:
        if self.dilution:
            raise ValueError("Yuan and Lin's prior is for the coefficients of one regression.")
        return replace(self, probabilities=self.probabilities[positions])

    def build_weights(self, name: str, dims: Any, shape: Any) -> Any:
        if self.X is None:
            return self.probabilities.reshape(full_shape(dims, shape))
        if len(full_shape(dims, shape)) != 1:
            raise ValueError("Yuan and Lin's prior is for a vector of coefficients, one a column.")
        directions = unit_directions(self.X)
        return build_diluted(
            f"{name}_included", self.probabilities, directions, self.dilution, dims
        )

    def weights(self, state: Arrays) -> Vector | None:
        return self.probabilities if self.X is None else None

    def gibbs_data(self) -> Arrays:
        directions = np.empty((0, 0)) if self.X is None else unit_directions(self.X)
        own_odds = special.logit(self.probabilities)
        models = ModelPrior(own_odds, np.zeros(own_odds.size), directions, self.dilution)
        return as_arrays(models) | {"inclusion_law": np.empty(0)}


def fixed_inclusion(
    option: str, given: Any, dilution: float = 0.0, X: Matrix | None = None
) -> FixedInclusion:
    """Check one probability, or several by name or by position."""
    if isinstance(given, Mapping | pd.Series):
        given = {str(k): check_probability(f"{option}[{k!r}]", x) for k, x in given.items()}
    elif np.ndim(given):
        given = tuple(check_probability(f"Each part of {option}", x) for x in np.ravel(given))
    elif given is not None:
        given = check_probability(option, given)
    return FixedInclusion(given, dilution, X)


def draw_inclusion(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    """Draw the shared probability, which the moves integrate out, given the indicators."""
    rng, inclusion, nonnull = _draw_inclusion(rng, state["included"], data["inclusion_law"])
    return rng, {"inclusion": inclusion, "nonnull": nonnull}


@kernel
def _draw_inclusion(rng: Generator, included: Mask, law: Vector) -> tuple[Generator, float, bool]:
    if law.size == 0:
        return rng, 0.5, True
    size = count(included)
    nonnull = size > 0 or rng.random() < law[2]
    first = rng.standard_gamma(law[0] + size)
    second = rng.standard_gamma(law[1] + (included.size - size if nonnull else 0))
    return rng, first / (first + second), nonnull
