"""The choices of ``method=``, and the models that each one applies to."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import pymc as pm
import xarray as xr

from bayes_shrink.data.description import description_of
from bayes_shrink.data.options import check_choice
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.inference import advi, gibbs, nuts
from bayes_shrink.inference.blueprint import (
    added_random_variables,
    builders_variables,
    find_blueprint,
    has_own_sweep,
    set_up_gibbs,
    traits,
)
from bayes_shrink.inference.plan import composed_plan
from bayes_shrink.inference.registry import MODELS, OwnMethod, either
from bayes_shrink.inference.settings import Settings


class Method(NamedTuple):
    """One choice of ``method=``."""

    run: Callable[[pm.Model, Settings], dict[str, xr.Dataset]]
    default_tune: int
    mcmc: bool = False
    approximate: bool = False


def _run_own(method: str, model: pm.Model, settings: Settings) -> dict[str, xr.Dataset]:
    """Run the model's own version of ``method``, or list the methods that can fit it."""
    with single_threaded_blas():
        if not (reason := _why_not_own(model, method)):
            own, numbers = _own_methods(model)[method], set_up_gibbs(model)
            if not (reason := own.obstacle(numbers, settings.algorithm)):
                return own.run(model, numbers, settings)
        others = applicable_methods(model)
    if method in others:
        raise ValueError(f"{reason}. Leave out algorithm=.")
    raise ValueError(
        f"method={method!r} cannot fit this model: {reason}. "
        + (f"These methods can: {_quoted(others)}." if others else "pm.sample can.")
    )


METHODS = {
    "gibbs": Method(gibbs.run, 500, mcmc=True),
    "nuts": Method(nuts.run, 1000, mcmc=True),
    "advi": Method(advi.run, 30_000, approximate=True),
    "exact": Method(partial(_run_own, "exact"), 0),
    "cavi": Method(partial(_run_own, "cavi"), 2000, approximate=True),
    "em": Method(partial(_run_own, "em"), 2000, approximate=True),
    "rotation": Method(partial(_run_own, "rotation"), 2000, approximate=True),
}


def is_approximate(method: str, algorithm: str) -> bool:
    """Whether the result only approximates the posterior, however long the method runs."""
    exact = all(entry.algorithms.get(algorithm, True) for entry in MODELS.values())
    return METHODS[method].approximate or not exact


def check_method(method: Any, algorithm: Any) -> Method:
    """Check the two names, and that they go together."""
    owners = {name: "gibbs" for entry in MODELS.values() for name in entry.algorithms}
    for entry in MODELS.values():
        owners |= {name: owner for owner, own in entry.methods.items() for name in own.algorithms}
    if isinstance(method, str) and method in ("auto", *owners):
        owner = owners.get(method, "gibbs")
        also = "" if owner == "gibbs" else f" with method={owner!r}"
        raise ValueError(
            f"{method!r} is an algorithm, not a method: give algorithm={method!r}{also}."
        )
    check_choice("method", method, METHODS)
    check_choice("algorithm", algorithm, ["auto", *owners])
    if (owner := owners.get(algorithm, method)) != method:
        kind = "a Gibbs sampler" if owner == "gibbs" else "an approximation"
        raise ValueError(
            f"algorithm={algorithm!r} names {kind}, so it works with method={owner!r}, not "
            f"{method!r}. Leave out one of the two, or change it."
        )
    return METHODS[method]


def check_continuous(model: pm.Model, method: str) -> None:
    """Raise if ``method`` follows gradients, and some variable has none.

    In a model written by hand, NUTS leaves discrete variables to PyMC's Metropolis steps.
    """
    if method in ("nuts", "advi") and (jumps := traits(model).jumps):
        others = applicable_methods(model)
        raise ValueError(
            f"method={method!r} follows gradients, which miss that {jumps}. "
            + (f"These methods can fit it: {_quoted(others)}." if others else "pm.sample can.")
        )
    if method not in ("nuts", "advi") or not (discrete := _discrete(model, method)):
        return
    others = applicable_methods(model)
    raise ValueError(
        f"method={method!r} follows gradients, so it cannot move the discrete variable "
        f"{discrete[0]!r}. A point mass at zero needs one. "
        + (f"These methods can fit it: {_quoted(others)}. " if "gibbs" in others else "")
        + "pm.sample gives such variables a Metropolis step. The priors 'ssvs' and "
        "'spike_slab_lasso' select without them, unless their inclusion prior is Carvalho's or "
        "Yuan and Lin's."
    )


def takes_gibbs(model: pm.Model) -> bool:
    """Whether Gibbs can take all of the model's priors."""
    if (plan := composed_plan(model)) is None:
        return has_own_sweep(model)
    return 0 < len(plan.part.priors) == len(plan.part.marked)


def applicable_methods(model: pm.Model) -> list[str]:
    """The names of the methods that can fit ``model``."""
    found = [x for x in ("nuts", "advi") if not _discrete(model, x) and not traits(model).jumps]
    try:
        find_blueprint(model)
    except ValueError:
        return ["gibbs"] * takes_gibbs(model) + found
    own = {k: x for k, x in _own_methods(model).items() if not _why_not_own(model, k)}
    numbers = set_up_gibbs(model) if own else None
    return ["gibbs", *found, *(k for k, x in own.items() if not x.obstacle(numbers, "auto"))]


def _own_methods(model: pm.Model) -> Mapping[str, OwnMethod]:
    return MODELS[description_of(model)["model"]].methods


def _why_not_own(model: pm.Model, method: str) -> str | None:
    """Why the model has no version of ``method`` that can read it, if it has none."""
    suited = [x.methods[method].suits for x in MODELS.values() if method in x.methods]
    try:
        added = added_random_variables(model)
    except ValueError:
        return f"it needs a model as {suited[0]} returned it, with a prior from bs.priors"
    if added:
        return f"it cannot follow the added random variable {added[0]!r}"
    return None if method in _own_methods(model) else f"it is for {either(suited)}"


def _discrete(model: pm.Model, method: str) -> list[str]:
    names = [model.values_to_rvs[value].name for value in model.discrete_value_vars]
    own = [name for name in names if name in builders_variables(model)]
    return own if method == "nuts" else own or names


def _quoted(names: list[str]) -> str:
    return ", ".join(map(repr, names))
