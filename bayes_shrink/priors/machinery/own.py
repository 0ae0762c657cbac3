"""A prior that a user gives as a function of their own."""

import inspect
from collections.abc import Callable
from typing import Any

NO_GIBBS = "A prior given as your own function has no Gibbs update."


def call_own(prior: Callable[..., Any], name: str, dims: str | tuple[str, ...], scale: Any) -> Any:
    """Build it in the current model, and return the coefficients."""
    try:
        inspect.signature(prior).bind(name, dims=dims, scale=scale)
    except TypeError as error:
        raise TypeError(
            f"A prior function must take (name, *, dims, scale), and this one does not: {error}. A "
            "Gibbs update goes in bs.priors.custom(variance=..., update=...)."
        ) from None
    values = prior(name, dims=dims, scale=scale)
    if getattr(values, "ndim", None) != (1 if isinstance(dims, str) else len(dims)):
        raise TypeError(
            "A prior function must return the coefficients, as a PyMC variable with its dims."
        )
    return values
