"""What every prior offers to models: a PyMC builder, and a Gibbs update of the same variables.

A prior is *configured* by its public function, and *settled* once `Prior.for_predictors` and
`Prior.for_size` have filled in the defaults that depend on the data.
"""

import math
from abc import ABC, abstractmethod
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from numpy.random import Generator
from numpy.typing import NDArray
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Variable

from bayes_shrink.blocks.block import Block
from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.blocks.linear.sweep import LinearSweep
from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.engine.kernel import Indices
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.priors.machinery.marks import build_marked
from bayes_shrink.priors.machinery.mixture import Latent, Mixture
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.recipe import recipe_of
from bayes_shrink.priors.machinery.scales import Scale

_DEFAULT_NONZERO = 5.0


class ConfiguredPrior(ABC):
    """Anything that a builder's ``prior=`` resolves to. Subclasses are frozen dataclasses."""

    obstacle: ClassVar[str] = ""
    """Why a model with this prior has no Gibbs sampler. It is empty if the model has one."""
    refusal: ClassVar[str] = ""
    """The error from every other builder, if this prior is for one model alone."""
    sets_own_scales: ClassVar[bool] = False
    """Whether the prior is built once for a whole array, and not copied for each row or column."""

    @abstractmethod
    def __call__(self, name: str, *, dims: Any = None, shape: Any = None, scale: Any = None) -> Any:
        """Build the prior in the current model, and return the coefficients."""

    @property
    def stored_text(self) -> str:
        """The text by which a saved fit names the prior. See `stored_names`."""
        return repr(self)

    @property
    def matrix_obstacle(self) -> str:
        """Why the prior cannot go on a matrix whose entries are moved one by one, if it cannot."""
        return ""

    @property
    def description(self) -> dict[str, Any] | str:
        """The call that configured the prior, or `stored_text` if no call was recorded."""
        return recipe_of(self) or self.stored_text


class Prior(ConfiguredPrior):
    """A prior on an array of coefficients, which any builder can take.

    In the Gibbs methods, coefficients are flattened and divided by ``scale``, and variables are
    named by their suffix. Arrays may have a leading axis of draws.
    """

    update: PriorUpdate = PriorUpdate()
    """The Gibbs update of the prior's state, given the coefficients."""
    hints: ClassVar[SweepHints] = SweepHints()
    scale_mixture: ClassVar[bool] = True
    """Whether each coefficient is a standard normal ``raw`` times its prior standard deviation."""
    follows_design: ClassVar[bool] = False
    """Whether the prior is built on the covariance of least squares.

    Such a prior needs Gaussian errors, conjugate scaling, and columns from which the kept ones have
    been taken out.
    """
    conditionally_normal: ClassVar[bool] = True
    """Whether, given its state, the coefficients are independent normals (see `PriorUpdate`)."""
    needs_vector: ClassVar[str] = ""
    """Why the prior cannot be copied for each row of a matrix. It is empty if it can."""
    grouped: ClassVar[bool] = False
    """Whether the local scales belong to groups of coefficients, and not to single ones."""

    def __call__(self, name: str, *, dims: Any = None, shape: Any = None, scale: Any = None) -> Any:
        check_call(name, scale)
        predictors = name_predictors(dims, shape)
        prior = self.for_predictors(predictors).for_size(len(predictors.names), n_obs=None)
        coef = prior.build_scaled(name, dims, shape, 1.0 if scale is None else scale, scale)
        return pm.Deterministic(name, coef, dims=dims)

    def for_predictors(self, predictors: Predictors) -> "Prior":
        """Settle what depends on the names or the correlations. This comes before `for_size`."""
        return self

    def for_size(self, size: int, n_obs: int | None) -> "Prior":
        """Settle the defaults that depend on the number of coefficients and of rows."""
        return self

    def rearranged(self, positions: Indices, copies: Indices) -> "Prior":
        """The settled prior, for coefficients that stand at these positions in these copies."""
        return self

    @property
    def copies_at_once(self) -> bool:
        """Whether `Copies` can build the settled prior as one set of variables."""
        return not self.needs_vector

    @property
    def matrix_obstacle(self) -> str:
        mixture = "" if self.conditionally_normal else "it is not a mixture of independent normals"
        return self.needs_vector or mixture

    def split_global(self) -> tuple[Scale | None, "Prior"]:
        """The prior of the factor that all coefficients share, and this prior with that at 1.

        Where no such factor can be taken out, it is None, and the prior is unchanged.
        """
        return None, self

    def block(self) -> Block:
        """The sampler that ``algorithm="auto"`` means."""
        return LinearSweep(self.update, self.hints)

    def mixture(self) -> Mixture | None:
        """The prior as the methods without MCMC read it, if it has that form."""
        return None

    def state_of(self, rng: Generator, coef: NDArray[np.float64], latent: Latent) -> Arrays:
        """Turn draws of the `mixture`'s latent values into the state that `to_variables` reads."""
        raise NotImplementedError

    def follows_unit(self) -> bool:
        """Whether the prior's shape depends on the ``unit`` of `build_in_units`."""
        return False

    def build_scaled(self, name: str, dims: Any, shape: Any, unit: Any, scale: Any) -> Any:
        """Build the coefficients times ``scale``, marked so that Gibbs finds them in any model."""
        build = partial(self.build_in_units, name, dims, shape, unit)
        return build_marked(self, name, build, scale, unit)

    def build_in_units(self, name: str, dims: Any, shape: Any, unit: Any) -> Any:
        """Build as `build` does, given ``unit``: the sigma that scales the coefficients.

        Only a prior whose shape depends on that sigma overrides this.
        """
        return self.build(name, dims, shape)

    @abstractmethod
    def build(self, name: str, dims: Any, shape: Any) -> Any:
        """Add the free variables to the model; return the coefficients at unit scale, unnamed."""

    @abstractmethod
    def gibbs_data(self) -> Arrays:
        """The hyperparameters that `update` reads, with ``global_law`` and ``local_law``."""

    @abstractmethod
    def initial_state(self, rng: Generator, size: int) -> Arrays:
        """A random state to start a chain from, with ``global_variance`` and ``local``."""

    @abstractmethod
    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        """The values of the variables that `build` made."""

    @abstractmethod
    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        """Return the state and the coefficients of one draw: the inverse of `to_variables`.

        ``values`` holds the free variables, and ``unit`` as in `build_in_units`.
        """


def check_call(name: Any, scale: Any) -> None:
    """Check a call that is to build a prior in the current model."""
    if not isinstance(name, str):
        raise TypeError(
            f"A prior's first argument is a variable name, not {name!r}. Give hyperparameters "
            "by keyword."
        )
    if pm.Model.get_context(error_if_none=False) is None:
        raise TypeError(
            f"A prior with a name ({name!r}) must be called inside `with pm.Model():`. For a "
            "builder's prior=, leave the name out, and give any option by keyword."
        )
    fixed_scale = scale is not None and not isinstance(scale, Variable)
    if fixed_scale and not np.all(np.isfinite(scale) & (np.asarray(scale) > 0)):
        raise ValueError(f"scale must be positive and finite, not {scale!r}.")


def build_or_return(prior: Any, name: str | None, dims: Any, shape: Any, scale: Any) -> Any:
    """Build the prior in the current model if it is given a name, and otherwise return it."""
    if name is not None:
        return prior(name, dims=dims, shape=shape, scale=scale)
    if any(argument is not None for argument in (dims, shape, scale)):
        raise TypeError(
            "dims=, shape= and scale= need a variable name, inside a PyMC model. A builder sets "
            "them itself."
        )
    return prior


def expected_signals(expected_nonzero: float | None, size: int) -> float:
    """The number of clear effects that is expected among ``size``: by default 5, or half."""
    nonzero = expected_nonzero or min(_DEFAULT_NONZERO, size / 2)
    if nonzero >= size:
        raise ValueError(
            f"expected_nonzero={nonzero:g} must be less than the number of shrunk "
            f"coefficients, which is {size}."
        )
    return nonzero


def full_shape(dims: Any, shape: Any) -> tuple[int, ...]:
    """The shape of a variable with these ``dims`` or this ``shape`` in the current model."""
    if shape is None:
        lengths = pm.modelcontext(None).dim_lengths
        if unknown := [name for name in _dim_names(dims) if name not in lengths]:
            raise ValueError(f"The model has no dimension {unknown[0]!r}. Add it to its coords.")
        shape = [lengths[name] for name in _dim_names(dims)]
    parts = shape if isinstance(shape, tuple | list) else [shape]
    return tuple(int(length) for part in parts for length in np.ravel(_value(part)))


def _value(length: Any) -> Any:
    if isinstance(length, SharedVariable):  # spares compiling
        return length.get_value()
    return length.eval(mode="FAST_COMPILE") if isinstance(length, Variable) else length


def _dim_names(dims: Any) -> list[str]:
    return [dims] if isinstance(dims, str) else list(dims or ())


def name_predictors(dims: Any, shape: Any) -> Predictors:
    """Name a vector of coefficients by its coordinates, and any other array by position."""
    size, names = math.prod(full_shape(dims, shape)), _dim_names(dims)
    labels = pm.modelcontext(None).coords.get(names[0]) if len(names) == 1 else None
    return Predictors([str(label) for label in labels or range(size)])
