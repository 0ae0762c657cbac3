"""How a PyMC model carries its Gibbs sampler, and the check that the two still agree."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pymc as pm
import xarray as xr
from numpy.random import Generator
from numpy.typing import NDArray
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.traversal import ancestors

from bayes_shrink.engine.sweep import Arrays, Sampler

_ATTRIBUTE = "_bayes_shrink_blueprint"


class GibbsModel(Protocol):
    """A model's Gibbs side, set up for the data that the model holds now."""

    sampler: Sampler

    def initial_state(self, rng: Generator) -> Arrays:
        """A random state to start a chain from."""

    def to_variables(self, draws: Arrays) -> Arrays:
        """The model's free and deterministic variables, from a state or from recorded draws."""

    def to_statistics(self, draws: Arrays) -> Arrays:
        """What goes in ``sample_stats``. ``x_probability`` has the dimensions of ``x``."""

    def from_variables(self, values: Arrays, state: Arrays) -> Arrays:
        """The state at these values of the free variables, tuned as ``state`` is."""

    def log_likelihood(self, variables: Arrays) -> NDArray[np.float64]:
        """The pointwise log-likelihood of ``y``, with the leading axes of ``variables``."""


class Completion(Protocol):
    """What a fit gains after any method has run, such as draws of what the model integrates out."""

    @property
    def size(self) -> int:
        """How many numbers the completion adds to each draw."""

    def __call__(
        self, model: pm.Model, groups: dict[str, xr.Dataset], rng: Generator, algorithm: str
    ) -> xr.Dataset:
        """Change ``groups``. Returns the part of the posterior whose R-hat and ESS matter."""


@dataclass(frozen=True)
class Traits:
    """What methods other than Gibbs need to know of a builder's model."""

    jumps: str = ""
    """Why the model's density has no useful gradient although no variable is discrete, if so."""
    log_likelihood: Callable[[pm.Model, Arrays], NDArray[np.float64]] | None = None
    """What `GibbsModel.log_likelihood` gives, if that is not the density of the model's ``y``."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """Attributes for the log-likelihood."""
    completion: Completion | None = None


@dataclass(frozen=True)
class Blueprint:
    """The record that a builder leaves on its model: its Gibbs sampler and variables as built."""

    set_up: Callable[[pm.Model, str], GibbsModel] | str
    """Makes a `GibbsModel` from the model and an algorithm's name. A string says why none can."""
    variables: dict[str, Any]
    """The builder's named variables. Any others were added by the user."""
    roles: dict[str, tuple[Any, Any]]
    """The value and the transform of each of the builder's random variables."""
    traits: Traits
    data: dict[str, NDArray[Any]]
    """What each data container held at first. These arrays are not copies."""


def attach(
    model: pm.Model, set_up: Callable[[pm.Model, str], GibbsModel] | str, own: Traits | None = None
) -> None:
    """Record the finished ``model``, with its Gibbs side or the reason that it has none."""
    roles = {rv.name: _role(model, rv) for rv in model.basic_RVs}
    data = {x.name: x.get_value(borrow=True) for x in model.data_vars}
    blueprint = Blueprint(set_up, dict(model.named_vars), roles, own or Traits(), data)
    setattr(model, _ATTRIBUTE, blueprint)


def traits(model: pm.Model) -> Traits:
    """The `Traits` that a builder gave ``model``, or the defaults if it has none."""
    blueprint: Blueprint | None = vars(model).get(_ATTRIBUTE)
    return blueprint.traits if blueprint else Traits()


def first_data(model: pm.Model) -> dict[str, NDArray[Any]]:
    """The data that a builder scaled the priors to. A model written by hand has none."""
    blueprint: Blueprint | None = vars(model).get(_ATTRIBUTE)
    return blueprint.data if blueprint else {}


def find_blueprint(model: pm.Model) -> Blueprint:
    """Return the blueprint, or raise if its sweep would not sample ``model`` as it is now."""
    blueprint: Blueprint | None = vars(model).get(_ATTRIBUTE)
    if blueprint is None:
        raise ValueError(
            "This needs a model as a builder such as bs.regression returned it. This one "
            "was written by hand, copied, or changed by pm.do or pm.observe. "
            + _other_methods(model)
        )
    if isinstance(blueprint.set_up, str):
        raise ValueError(f"{blueprint.set_up} {_other_methods(model)}")
    if change := _change(model, blueprint):
        raise ValueError(f"{change} {_other_methods(model)}")
    return blueprint


def is_as_built(model: pm.Model) -> bool:
    """Whether ``model`` is a builder's, and nothing has changed its variables' distribution."""
    blueprint: Blueprint | None = vars(model).get(_ATTRIBUTE)
    return blueprint is not None and not _change(model, blueprint)


def has_own_sweep(model: pm.Model) -> bool:
    """Whether a builder gave ``model`` a Gibbs sampler, even if the model has changed since."""
    blueprint: Blueprint | None = vars(model).get(_ATTRIBUTE)
    return blueprint is not None and callable(blueprint.set_up)


def _change(model: pm.Model, blueprint: Blueprint) -> str:
    own = {blueprint.variables[name] for name in blueprint.roles}
    for name, (value, transform) in blueprint.roles.items():
        rv = blueprint.variables[name]
        now = _role(model, rv)
        if rv not in model.basic_RVs or now[0] is not value or now[1] is not transform:
            return (
                f"The variable {name!r} was changed after the model was built, and the Gibbs "
                "sampler cannot follow that."
            )
    for term in (*model.basic_RVs, *model.potentials):
        if term not in own and own.intersection(ancestors([term])):
            return (
                f"{term.name!r} was added to the model and depends on its variables, so it changes "
                "their conditional distributions, which the Gibbs sampler cannot follow."
            )
    return ""


def set_up_gibbs(model: pm.Model, algorithm: str = "auto") -> GibbsModel:
    """Check ``model``, and read its data as they are now."""
    set_up = find_blueprint(model).set_up
    assert callable(set_up)
    return set_up(model, algorithm)


def added_random_variables(model: pm.Model) -> list[str]:
    """The names of the random variables that a user added. Raises as `find_blueprint` does."""
    built = find_blueprint(model).variables
    return [rv.name for rv in model.basic_RVs if rv.name not in built]


def builders_variables(model: pm.Model) -> dict[str, Any]:
    """The named variables that a builder made. A model written by hand has none."""
    blueprint: Blueprint | None = vars(model).get(_ATTRIBUTE)
    return blueprint.variables if blueprint else {}


def named_shapes(model: pm.Model) -> dict[str, tuple[int, ...]]:
    """The `variable_shape` of each variable that a draw holds."""
    return {x.name: variable_shape(model, x) for x in model.free_RVs + model.deterministics}


def _other_methods(model: pm.Model) -> str:
    if model.discrete_value_vars or traits(model).jumps:
        return "pm.sample can fit it, with Metropolis steps where there is no gradient."
    return "These methods can fit it: 'nuts', 'advi'."


def _role(model: pm.Model, rv: Any) -> tuple[Any, Any]:
    return model.rvs_to_values.get(rv), model.rvs_to_transforms.get(rv)


def variable_shape(model: pm.Model, variable: Any) -> tuple[int, ...]:
    """The shape of a model's variable, read from its dimensions where that spares compiling."""
    dims = model.named_vars_to_dims.get(variable.name, ())
    lengths = [model.dim_lengths.get(dim) for dim in dims]
    if len(dims) == variable.ndim and all(isinstance(n, SharedVariable) for n in lengths):
        return tuple(int(length.get_value()) for length in lengths)
    return tuple(variable.shape.eval(mode="FAST_COMPILE"))
