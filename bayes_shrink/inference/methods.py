"""The choices of ``method=``, and the models that each one applies to."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import xarray as xr

from bayes_shrink.data.options import check_choice
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.inference import advi, gibbs, nuts
from bayes_shrink.inference.blueprint import (
    added_random_variables,
    builders_variables,
    find_blueprint,
    is_as_built,
    set_up_gibbs,
    traits,
)
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.factor.sampler import COMPONENTS
from bayes_shrink.models.regression import algorithms
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.view import pack


class Method(NamedTuple):
    """``algorithms`` are those that it has besides "auto"."""

    run: Callable[[pm.Model, Settings], dict[str, xr.Dataset]]
    default_tune: int
    mcmc: bool = False
    approximate: bool = False
    algorithms: tuple[str, ...] = ()


def _run_directly(method: str, model: pm.Model, settings: Settings) -> dict[str, xr.Dataset]:
    """Run one of `_DIRECT`."""
    with single_threaded_blas():
        if (method, settings.algorithm) == ("cavi", "auto") and _selects_dynamically(model):
            return _module("approximate.dynamic_selection").run(
                model, set_up_gibbs(model), settings
            )
        regression = set_up_directly(model, method, settings.algorithm)
        outcome = _module(method).solve(regression, np.random.default_rng(settings.seed), settings)
        return pack(model, regression, outcome, settings)


METHODS = {
    "gibbs": Method(gibbs.run, 500, mcmc=True, algorithms=(*algorithms.ALGORITHMS[1:], COMPONENTS)),
    "nuts": Method(nuts.run, 1000, mcmc=True),
    "advi": Method(advi.run, 30_000, approximate=True),
    "exact": Method(partial(_run_directly, "exact"), 0),
    "cavi": Method(
        partial(_run_directly, "cavi"),
        2000,
        approximate=True,
        algorithms=("joint_normal", "ormerod", "carbonetto_stephens"),
    ),
    "em": Method(partial(_run_directly, "em"), 2000, approximate=True),
    "rotation": Method(
        partial(_run_directly, "rotation"),
        2000,
        approximate=True,
        algorithms=("van_den_boom", "korobilis_pettenuzzo"),
    ),
}
APPROXIMATE = (*algorithms.APPROXIMATE, COMPONENTS)
"""The Gibbs algorithms that are approximations."""

_DIRECT = ("exact", "cavi", "em", "rotation")
"""These work on a regression's numbers. Each is a module with ``obstacle`` and ``solve``."""


def check_method(method: Any, algorithm: Any) -> Method:
    """Check the two names, and that they go together."""
    owners = {name: owner for owner, chosen in METHODS.items() for name in chosen.algorithms}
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


def set_up_directly(model: pm.Model, method: str, algorithm: str = "auto") -> RegressionGibbs:
    """The model's numbers, or an error that lists the methods that can fit it."""
    regression = _regression(model)
    reason = (
        regression if isinstance(regression, str) else obstacle_to(regression, method, algorithm)
    )
    if isinstance(regression, str) or reason:
        others = applicable_methods(model)
        if method in others:
            raise ValueError(f"{reason}. Leave out algorithm=.")
        raise ValueError(
            f"method={method!r} cannot fit this model: {reason}. "
            + (f"These methods can: {_quoted(others)}." if others else "pm.sample can.")
        )
    return regression


def applicable_methods(model: pm.Model) -> list[str]:
    """Those that would accept the model."""
    found = [x for x in ("nuts", "advi") if not _discrete(model, x) and not traits(model).jumps]
    try:
        find_blueprint(model)
    except ValueError:
        return found
    regression = _regression(model)
    direct = [] if isinstance(regression, str) else _DIRECT
    found += ["cavi"] * _selects_dynamically(model)
    return ["gibbs", *found, *(x for x in direct if not obstacle_to(regression, x))]


def _selects_dynamically(model: pm.Model) -> bool:
    """Whether it has the one dynamics that CAVI is for, and is as its builder left it."""
    return (
        traits(model).selects_dynamically
        and is_as_built(model)
        and not added_random_variables(model)
    )


def _regression(model: pm.Model) -> RegressionGibbs | str:
    """Or the reason why none of `_DIRECT` applies."""
    try:
        added = added_random_variables(model)
    except ValueError:
        return "it needs a model as bs.regression returned it, with a prior from bs.priors"
    if added:
        return f"it cannot follow the added random variable {added[0]!r}"
    regression = set_up_gibbs(model)
    elsewhere = "it is for bs.regression, and CAVI also for dynamics='spike_slab'"
    return regression if isinstance(regression, RegressionGibbs) else elsewhere


def obstacle_to(regression: Any, method: str, algorithm: str = "auto") -> str | None:
    """Why one of `_DIRECT` does not apply, if it does not."""
    if (family := regression.spec.family) != "gaussian":
        return f"it is for Gaussian errors, and this model has family={family!r}"
    reason: str | None = _module(method).obstacle(regression, algorithm)
    return reason


def _module(method: str) -> Any:
    """Imported when needed, as the published samplers are."""
    folder = "" if method == "exact" else "approximate."
    name = "dynamic_selection" in method and "tvp.dynamic_selection"
    return import_module(f"bayes_shrink.models.{name or f'regression.{folder}{method}'}")


def _discrete(model: pm.Model, method: str) -> list[str]:
    names = [model.values_to_rvs[value].name for value in model.discrete_value_vars]
    own = [name for name in names if name in builders_variables(model)]
    return own if method == "nuts" else own or names


def _quoted(names: list[str]) -> str:
    return ", ".join(map(repr, names))
