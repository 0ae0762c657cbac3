"""Priors on a variance that changes over time, for a builder's ``volatility=``.

The log variance of a shock is h_t = level + scale * x_t, where x has standard normal innovations.
``volatility="stochastic"`` means `ar1` and ``"random_walk"`` means `random_walk`, at their
defaults. The level's prior is centred on the log variance of the series' own forecast errors. A
millionth of that variance is added to exp(h_t), which keeps the posterior proper when a series
stands still.
"""

from typing import Any

from bayes_shrink.data.options import check_choice, check_pair, check_positive, checks_keywords
from bayes_shrink.priors.machinery.log_variances import LogVariances

__all__ = ["ar1", "random_walk"]


@checks_keywords
def ar1(
    *,
    persistence_prior: tuple[float, float] = (20.0, 1.5),
    scale_sd: float = 0.5,
    level_sd: float = 3.0,
) -> LogVariances:
    """A stationary log variance: x_t = persistence * x_(t-1) + N(0, 1).

    Parameters
    ----------
    persistence_prior
        The shapes of the beta prior on (1 + persistence) / 2. The mean persistence is then 0.86.
    scale_sd
        The standard deviation of the half-normal prior on the scale.
    level_sd
        The standard deviation of the normal prior on the level.

    Examples
    --------
    >>> bs.var(Y, lags=4, volatility=bs.priors.volatility.ar1(scale_sd=0.2))
    """
    shapes = check_pair("persistence_prior", persistence_prior, "a, b")
    return LogVariances(
        shapes, check_positive("scale_sd", scale_sd), check_positive("level_sd", level_sd)
    )


@checks_keywords
def random_walk(*, scale_sd: float = 0.5, level_sd: float = 3.0) -> LogVariances:
    """A log variance that wanders from ``level``: x_t = x_(t-1) + N(0, 1), from x_0 = 0.

    Parameters
    ----------
    scale_sd, level_sd
        As in `ar1`.
    """
    return LogVariances(
        None, check_positive("scale_sd", scale_sd), check_positive("level_sd", level_sd)
    )


def resolve_volatility(volatility: Any, option: str = "volatility") -> LogVariances | None:
    """Return the prior of the log variances, or None if they are constant."""
    named: dict[str, Any] = {
        "constant": None,
        "stochastic": ar1,
        "random_walk": random_walk,
    }
    if isinstance(volatility, LogVariances):
        return volatility
    if not (callable(volatility) and volatility in named.values()):
        check_choice(option, volatility, named)
        volatility = named[volatility]
    return None if volatility is None else volatility()


def __dir__() -> list[str]:
    return __all__  # what a notebook offers to complete
