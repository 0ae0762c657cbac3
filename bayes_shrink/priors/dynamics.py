"""How coefficients change over time, for the ``dynamics=`` of ``bs.tvp_regression``.

A function's name as a string means its defaults. Unless said otherwise, scales are those of
coefficients on standardised data. The terms that change are the baseline, which is the mean of y at
the predictors' means, and the slopes. The baseline and kept predictors are never shrunk towards
zero, but their changes are.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_shrink.data.options import (
    check_choice,
    check_flags,
    check_pair,
    check_positive,
    check_probability,
    checks_keywords,
    listing,
)

__all__ = [
    "increments",
    "latent_threshold",
    "levels",
    "noncentered",
    "normal_gamma_ar",
    "random_walk",
    "spike_slab",
]

_LEAST_CONCENTRATION = 0.05  # below it, a relevance can be too small for a float


@dataclass(frozen=True)
class Dynamics:
    """A configured choice of dynamics: the name of its function, and the checked arguments."""

    name: str
    options: dict[str, Any]


@checks_keywords
def noncentered(*, prior: Any = None) -> Dynamics:
    """Random walks whose constant parts and signed scales are both shrunk.

    beta_t = beta_constant + state_scale * z_t, where z is a standard random walk from z_0 = 0. The
    prior acts on sqrt(T) * state_scale, the typical change over the whole sample. The lasso gives
    Belmonte, Koop and Korobilis (2014), and the normal-gamma prior Bitto and Frühwirth-Schnatter
    (2019).

    Parameters
    ----------
    prior
        The prior of the scales. By default it is a separate copy of the builder's ``prior``.

    Examples
    --------
    >>> dynamics = bs.priors.dynamics.noncentered(prior="triple_gamma")
    >>> model = bs.tvp_regression(X, y, prior="ridge", dynamics=dynamics)
    """
    return Dynamics("noncentered", {"prior": prior})


@checks_keywords
def random_walk(
    *, variance_prior: tuple[float, float] | None = None, state_sd: Any = None
) -> Dynamics:
    """Random walks with inverse gamma variances: beta_t = beta_(t-1) + N(0, state_sd^2).

    They start from ``beta_constant``, which has the builder's ``prior``: by default a wide normal.

    Parameters
    ----------
    variance_prior
        The shape and scale of the prior on each variance. The default is (1, 0.05 / T).
    state_sd
        Known standard deviations, in the units of your coefficients: a number, a dict by name, or
        one for the ``"baseline"`` and then each predictor. Zero holds a term constant.
    """
    if variance_prior is not None and state_sd is not None:
        raise ValueError("Give state_sd (known) or variance_prior (learned), not both.")
    if variance_prior is not None:
        variance_prior = check_pair("variance_prior", variance_prior, "shape, scale")
    if isinstance(state_sd, Mapping | pd.Series):
        state_sd = {
            str(k): check_positive(f"state_sd[{k!r}]", x, or_zero=True) for k, x in state_sd.items()
        }
    elif np.ndim(state_sd):
        state_sd = [check_positive("Each state_sd", x, or_zero=True) for x in state_sd]
    elif state_sd is not None:
        state_sd = check_positive("state_sd", state_sd, or_zero=True)
    return Dynamics("random_walk", {"variance_prior": variance_prior, "state_sd": state_sd})


@checks_keywords
def increments(*, prior: Any = None) -> Dynamics:
    """A prior on every change, beta_t - beta_(t-1). A sparse one finds breaks.

    Parameters
    ----------
    prior
        The prior of the changes. By default it is the builder's ``prior``, which ``beta_constant``,
        the value at the first date, has in any case.
    """
    return Dynamics("increments", {"prior": prior})


@checks_keywords
def levels(*, constant: bool = False) -> Dynamics:
    """The builder's ``prior`` on every coefficient at every date, with no link between the dates.

    A group prior takes all dates of one predictor as a group. The baseline and kept predictors are
    constant. See Korobilis (2021).

    Parameters
    ----------
    constant
        Whether each coefficient has a constant part too, under a copy of the prior. The dates'
        own values are then departures from it.
    """
    check_flags(constant=constant)
    return Dynamics("levels", {"constant": bool(constant)})


@checks_keywords
def latent_threshold(
    *,
    reach: float = 3.0,
    mean_sd: float = 1.0,
    persistence_prior: tuple[float, float] = (20.0, 1.5),
    variance_prior: tuple[float, float] = (3.0, 0.01),
) -> Dynamics:
    """A latent AR(1) that counts only while its size exceeds a threshold (Nakajima and West 2013).

    Parameters
    ----------
    reach
        Their K. The threshold is uniform from zero to |mean| + K stationary standard deviations.
    mean_sd
        The standard deviation of the normal prior on each mean.
    persistence_prior
        The shapes of the beta prior on (1 + persistence) / 2.
    variance_prior
        The shape and scale of the inverse gamma prior on the variance of an innovation.
    """
    options = {
        "reach": check_positive("reach", reach),
        "mean_sd": check_positive("mean_sd", mean_sd),
        "persistence_prior": check_pair("persistence_prior", persistence_prior, "a, b"),
        "variance_prior": check_pair("variance_prior", variance_prior, "shape, scale"),
    }
    return Dynamics("latent_threshold", options)


@checks_keywords
def spike_slab(
    *,
    inclusion: float = 0.1,
    spike_scale: float = 0.02,
    state_sd: float = 0.05,
    persistence: float = 0.99,
) -> Dynamics:
    """At each date, a spike at zero or an AR(1) slab (Ročková and McAlinn 2021).

    The further the last value lies from zero, the likelier the slab. The baseline and kept
    predictors stay in the slab, about a constant part. ``method="cavi"`` gives the variational
    dynamic selection of Koop and Korobilis.

    Parameters
    ----------
    inclusion
        Their Theta: the share of dates in the slab, in the long run.
    spike_scale, state_sd
        The standard deviations of the spike and of the slab's innovation: the roots of their
        lambda_0 and lambda_1.
    persistence
        The slab's autoregressive coefficient, phi_1.
    """
    options = {
        "inclusion": check_probability("inclusion", inclusion),
        "spike_sd": check_positive("spike_scale", spike_scale),  # the key that saved fits have
        "state_sd": check_positive("state_sd", state_sd),
        "persistence": check_probability("persistence", persistence),
    }
    if spike_scale >= (slab := state_sd / math.sqrt(1 - persistence**2)):
        raise ValueError(
            f"spike_scale={spike_scale:g} must be less than the slab's stationary standard "
            f"deviation, which is {slab:.3g}."
        )
    return Dynamics("spike_slab", options)


@checks_keywords
def normal_gamma_ar(
    *,
    concentration: float = 0.5,
    relevance_persistence: float = 0.97,
    variance_prior: tuple[float, float] = (0.25, 1.0),
    persistence_prior: tuple[float, float] = (77.6, 2.4),
) -> Dynamics:
    """An AR(1) whose variance is a gamma autoregression (Kalli and Griffin 2014).

    At each date a coefficient is normal-gamma. Its standard deviation there is ``state_sd``, the
    root of their psi.

    Parameters
    ----------
    concentration
        Their lambda. Smaller values keep a coefficient near zero for more of the time.
    relevance_persistence
        Their rho, the autocorrelation of psi.
    variance_prior
        The shape and rate of the gamma prior on each predictor's mean of psi, their mu.
    persistence_prior
        The shapes of the beta prior on each AR coefficient, their phi.
    """
    options = {
        "concentration": check_positive("concentration", concentration),
        "relevance_persistence": check_probability("relevance_persistence", relevance_persistence),
        "variance_prior": check_pair("variance_prior", variance_prior, "shape, rate"),
        "persistence_prior": check_pair("persistence_prior", persistence_prior, "a, b"),
    }
    if concentration < _LEAST_CONCENTRATION:
        raise ValueError(
            f"concentration must be at least {_LEAST_CONCENTRATION}, not {concentration:g}."
        )
    return Dynamics("normal_gamma_ar", options)


def resolve_dynamics(dynamics: Any) -> Dynamics:
    """Return the configured dynamics."""
    named = {name: globals()[name] for name in __all__}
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


def __dir__() -> list[str]:
    return __all__  # what a notebook offers to complete
