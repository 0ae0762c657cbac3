"""Priors on which coefficients are included, for the ``inclusion=`` of every selection prior.

``inclusion=`` takes:

a number
    One fixed probability. 0.5 makes all models equally likely.
a tuple (a, b)
    One learned probability, ``{name}_inclusion`` ~ Beta(a, b).
a dict, Series, list or array
    A fixed probability for each predictor. A dict may name whole terms. Predictors that it leaves
    out get ``expected_nonzero`` / p.
`carvalho` or `yuan_lin`, or their names as text
    See those functions.

By default it is Beta(1, p / m - 1), whose mean model size is m = ``expected_nonzero``: 5, or p / 2
if that is less (Ley and Steel 2009).
"""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from bayes_shrink.data.options import (
    check_choice,
    check_pair,
    check_positive,
    check_probability,
)
from bayes_shrink.priors.machinery.recipe import records_call
from bayes_shrink.priors.selection.indicators import Inclusion, LearnedInclusion, fixed_inclusion

__all__ = ["carvalho", "yuan_lin"]


@records_call
def carvalho(*, nonnull: float = 0.5, shapes: tuple[float, float] | None = None) -> Inclusion:
    """A spike at zero on the inclusion probability itself, after Carvalho et al. (2008).

    pi ~ (1 - rho) delta_0 + rho Beta(a, b), so that the model with no predictors has a share of its
    own. ``{name}_nonnull`` says whether pi is the beta variable ``{name}_inclusion``, or zero.

    Parameters
    ----------
    nonnull
        The probability rho.
    shapes
        The pair (a, b). By default they follow from ``expected_nonzero``.

    Examples
    --------
    >>> bs.priors.spike_slab(inclusion=bs.priors.inclusion.carvalho(nonnull=0.2))
    """
    shapes = None if shapes is None else check_pair("shapes", shapes, "a, b")
    return LearnedInclusion(shapes, check_probability("nonnull", nonnull))


@records_call
def yuan_lin(probability: Any = None, *, power: float = 0.5, X: Any = None) -> Inclusion:
    """Discourage correlated predictors from entering together, after Yuan and Lin (2005).

    The prior of a model is that of independent indicators, times det(R)^power, where R holds the
    correlations of the included predictors. So models are smaller than ``probability`` suggests,
    and one with linearly dependent predictors is impossible.

    Parameters
    ----------
    probability
        The fixed probability q, or one for each predictor. By default ``expected_nonzero`` / p.
    power
        1 gives the determinant itself, as Korobilis and Shimizu print it.
    X
        The predictors, in a model of your own. A builder fills them in.

    Examples
    --------
    >>> bs.priors.spike_slab(inclusion=bs.priors.inclusion.yuan_lin(0.2))
    """
    if X is not None:
        X = np.array(X, dtype=float)
        if X.ndim != 2 or not np.isfinite(X).all() or not np.ptp(X, axis=0).all():
            raise ValueError("X must be a table of finite numbers, with no constant column.")
        X -= X.mean(axis=0)
    return fixed_inclusion("probability", probability, check_positive("power", power), X)


def resolve_inclusion(inclusion: Any, expected_nonzero: float | None) -> Inclusion:
    """Check the two arguments that every selection prior has."""
    named: dict[str, Any] = {"carvalho": carvalho, "yuan_lin": yuan_lin}
    if isinstance(inclusion, str):
        check_choice("inclusion", inclusion, named)
        inclusion = named[inclusion]
    if callable(inclusion) and inclusion in named.values():
        inclusion = inclusion()
    if inclusion is None:
        inclusion = LearnedInclusion(None)
    elif isinstance(inclusion, tuple):
        inclusion = LearnedInclusion(check_pair("inclusion", inclusion, "a, b"))
    elif isinstance(inclusion, list) and len(inclusion) == 2 and _reaches_one(inclusion):
        raise ValueError(
            "A list in inclusion= holds a probability for each predictor. For a beta prior, give "
            f"a tuple: inclusion={tuple(inclusion)}."
        )
    elif not isinstance(inclusion, Inclusion):
        inclusion = fixed_inclusion("inclusion", inclusion)
    chosen: Inclusion = inclusion
    if expected_nonzero is None:
        return chosen
    if not chosen.has_defaults():
        raise ValueError("Give inclusion or expected_nonzero, not both: each sets the other.")
    return replace(chosen, expected_nonzero=check_positive("expected_nonzero", expected_nonzero))


def _reaches_one(values: list[Any]) -> bool:
    return any(isinstance(value, Real) and float(value) >= 1 for value in values)


def __dir__() -> list[str]:
    return __all__  # what a notebook offers to complete
