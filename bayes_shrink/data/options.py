"""Checks of arguments, with errors that say what would be valid."""

import inspect
import math
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import wraps
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")

_ELSEWHERE = {
    "burnin": "tune",
    "burn": "tune",
    "nburn": "tune",
    "nsave": "draws",
    "seed": "random_seed",
}
"""What other packages call our arguments."""


def listing(values: Iterable[Any], most: int = 8) -> str:
    """Quote the first few values."""
    items = [repr(value.item() if isinstance(value, np.generic) else value) for value in values]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def suggestion(value: Any, valid: Iterable[str]) -> str:
    """A sentence that names the nearest valid value, if one is near."""
    lowered = {name.lower(): name for name in valid}
    nearest = get_close_matches(str(value).lower(), lowered, n=1)
    return f" Did you mean {lowered[nearest[0]]!r}?" if nearest else ""


def checks_keywords(function: Callable[P, R]) -> Callable[P, R]:
    """Answer a misspelt keyword with the nearest valid one, which Python does only from 3.13."""
    valid = inspect.signature(function).parameters

    @wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        if unknown := [name for name in kwargs if name not in valid]:
            meant = _ELSEWHERE.get(unknown[0], unknown[0])
            raise TypeError(
                f"{function.__name__}() has no argument {unknown[0]!r}."
                f"{suggestion(meant, valid)} It takes {', '.join(valid)}."
            )
        return function(*args, **kwargs)

    return checked


def check_choice(name: str, value: Any, valid: Iterable[str]) -> None:
    """Require one of the strings in ``valid``."""
    valid = list(valid)
    if not isinstance(value, str) or value not in valid:
        raise ValueError(
            f"{name}={value!r} is not known.{suggestion(value, valid)} "
            f"The choices are {listing(valid, most=40)}."
        )


def check_flags(**flags: Any) -> None:
    """Require True or False: the string "False" would count as true."""
    for name, value in flags.items():
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, not {value!r}.")


def check_positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Require a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not math.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        wanted = "zero or positive" if or_zero else "positive"
        raise ValueError(f"{name} must be {wanted} and finite, not {number:g}.")
    return number


def check_pair(name: str, value: Any, parts: str, *, or_zero: bool = False) -> tuple[float, float]:
    """Require two positive numbers, such as a shape and a rate."""
    if np.shape(value) != (2,):
        raise TypeError(f"{name} must be a pair ({parts}), not {value!r}.")
    first, second = (check_positive(f"Each part of {name}", x, or_zero=or_zero) for x in value)
    return first, second


def check_count(name: str, value: Any, least: int = 1) -> int:
    """Require a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def check_probability(name: str, value: Any) -> float:
    """Require a number strictly between 0 and 1."""
    number = check_positive(name, value)
    if number >= 1:
        hint = f" Did you mean {number / 100:g}?" if 1 < number < 100 else ""
        raise ValueError(f"{name} must be between 0 and 1, not {number:g}.{hint}")
    return number
