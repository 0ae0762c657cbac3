"""What a builder's ``prior=`` argument means."""

from collections.abc import Callable, Sequence
from typing import Any

from bayes_shrink import priors
from bayes_shrink.data.options import check_choice, listing
from bayes_shrink.priors.dynamics import Dynamics
from bayes_shrink.priors.loadings.matrix import MatrixPrior
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.log_variances import LogVariances
from bayes_shrink.priors.structured.minnesota import Minnesota

CATALOGUE = [
    x for x in priors.__all__ if x not in ("custom", "dynamics", "inclusion", "volatility")
]
"""The priors that a name can stand for."""


def resolve_prior(
    prior: Any,
    option: str = "prior",
    also: Sequence[str] = (),
    matrix: bool = False,
    lags: bool = False,
) -> Prior | Callable[..., Any]:
    """Return the configured prior, or the user's own function. ``also`` are other valid names.

    The priors that choose a number of factors are refused, unless it is for such a ``matrix``, and
    the Minnesota prior unless it is for ``lags``.
    """
    functions = {name: getattr(priors, name) for name in CATALOGUE}
    if isinstance(prior, str):
        check_choice(option, prior, [*also, *functions])
        prior = functions[prior]
    if not callable(prior):
        raise TypeError(
            f"{option} must be a name ({listing(functions)}), a prior from bs.priors, or a "
            f"function, not {prior!r}."
        )
    resolved: Callable[..., Any] = prior() if prior in functions.values() else prior
    if isinstance(resolved, MatrixPrior) and not matrix:
        raise ValueError(
            "This prior chooses a number of factors, so it is for the loadings of bs.factor_model. "
            "Use one such as 'horseshoe' or 'spike_slab'."
        )
    if isinstance(resolved, Minnesota) and not lags:
        raise ValueError(
            "The Minnesota prior is for the lags of a vector autoregression. Use bs.var, or "
            "another prior, such as 'horseshoe'."
        )
    return resolved


def resolve_volatility(volatility: Any, option: str = "volatility") -> LogVariances | None:
    """Return the prior of the log variances, or None if they are constant."""
    named: dict[str, Any] = {
        "constant": None,
        "stochastic": priors.volatility.ar1,
        "random_walk": priors.volatility.random_walk,
    }
    if isinstance(volatility, LogVariances):
        return volatility
    if not (callable(volatility) and volatility in named.values()):
        check_choice(option, volatility, named)
        volatility = named[volatility]
    return None if volatility is None else volatility()


def resolve_dynamics(dynamics: Any) -> Dynamics:
    """Return the configured dynamics."""
    named = {name: getattr(priors.dynamics, name) for name in priors.dynamics.__all__}
    if isinstance(dynamics, Dynamics):
        return dynamics
    if not (callable(dynamics) and dynamics in named.values()):
        if not isinstance(dynamics, str):
            raise TypeError(
                f"dynamics must be a name ({listing(named)}), or come from bs.priors.dynamics, not "
                f"{dynamics!r}."
            )
        check_choice("dynamics", dynamics, named)
        dynamics = named[dynamics]
    configured: Dynamics = dynamics()
    return configured
