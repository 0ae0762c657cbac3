"""The public call that configured a prior, as plain JSON, so that a saved fit can repeat it.

Calls are stored, and not the private classes that they return, because only calls are promised to
keep working.
"""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from bayes_shrink.data.options import checks_keywords

P = ParamSpec("P")
R = TypeVar("R")

_LARGEST = 100_000  # numbers in one argument
FUNCTIONS: dict[str, Callable[..., Any]] = {}
"""Every function under `records_call`, by its name."""


def records_call(function: Callable[P, R]) -> Callable[P, R]:
    """Check a function's keywords, and leave each call on the configured prior that it returns."""
    checked = checks_keywords(function)

    @wraps(function)
    def recorded(*args: P.args, **kwargs: P.kwargs) -> R:
        result = checked(*args, **kwargs)
        if hasattr(result, "__dataclass_fields__"):
            try:
                arguments = {"args": _encode(list(args)), "kwargs": _encode(kwargs)}
            except TypeError:
                return result
            object.__setattr__(result, "recipe", {"call": function.__name__, **arguments})
        return result

    FUNCTIONS[function.__name__] = recorded
    return recorded


def recipe_of(prior: Any) -> dict[str, Any] | None:
    """The call that made a prior. None for a user's function, or an argument that is no JSON."""
    return getattr(prior, "recipe", None) if hasattr(prior, "__dataclass_fields__") else None


def follow(recipe: Any) -> Any:
    """Repeat a recorded call, and return the configured prior."""
    if isinstance(recipe, list):
        return [follow(item) for item in recipe]
    if not isinstance(recipe, dict):
        return recipe
    if "call" in recipe:
        return FUNCTIONS[recipe["call"]](*follow(recipe["args"]), **follow(recipe["kwargs"]))
    return tuple(follow(recipe["tuple"])) if "tuple" in recipe else dict(follow(recipe["dict"]))


def _encode(value: Any) -> Any:
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if recipe := recipe_of(value):
        return recipe
    if any(value is function for function in FUNCTIONS.values()):
        return _encode(value())
    if isinstance(value, Mapping | pd.Series):
        return {"dict": [[_encode(key), _encode(item)] for key, item in value.items()]}
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value))}
    if isinstance(value, list | range):
        return [_encode(item) for item in value]
    if isinstance(value, np.ndarray | np.generic | pd.Index) and value.size <= _LARGEST:
        return _encode(value.tolist())
    raise TypeError(f"{type(value).__name__} cannot be stored.")
