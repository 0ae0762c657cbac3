"""The Minnesota prior, for the coefficients of a vector autoregression."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from numpy.typing import NDArray

from bayes_shrink.data.options import (
    check_choice,
    check_flags,
    check_positive,
    listing,
    suggestion,
)
from bayes_shrink.priors.continuous.gaussian import Normal
from bayes_shrink.priors.machinery.base import (
    ConfiguredPrior,
    Prior,
    build_or_return,
    full_shape,
    name_predictors,
)
from bayes_shrink.priors.machinery.lookup import prior_function, resolve_prior
from bayes_shrink.priors.machinery.scales import Fixed, Scale, half_cauchy_or_fixed
from bayes_shrink.priors.machinery.stored_names import stored_as

KINDS = ["own", "other"]
_MEANS = {"random_walk": 1.0, "zero": 0.0}


@prior_function
def minnesota(
    name: str | None = None,
    *,
    mean: Any = "random_walk",
    tightness: float = 0.2,
    learn_tightness: bool = True,
    cross: float = 0.5,
    decay: float = 1.0,
    local: Any = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """The Minnesota prior: distant lags, and lags of other series, matter less.

    Lag l of series j in equation i has standard deviation tightness / l^decay if i = j, and
    tightness * cross * (s_i / s_j) / l^decay if not. `bayes_shrink.var` sets s to the residual
    standard deviation of each series' own autoregression. In a model of your own, the coefficients
    must be (lag, equation, variable), and s_i / s_j goes in ``scale``.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    mean
        The prior mean of each series' own first lag: ``"random_walk"`` (1) for levels, ``"zero"``
        for growth rates, a number, or a dict of these by series, in which any that are left out get
        zero. All other coefficients have mean zero.
    tightness
        The prior median of the half-Cauchy ``{name}_tightness``, often written lambda_1. Own lags
        and other lags each learn theirs.
    learn_tightness
        If false, both are fixed at ``tightness``.
    cross, decay
        Often written lambda_2 and lambda_3.
    local
        Another prior, such as ``"horseshoe"``, whose shape takes the place of the normal's. The
        standard deviations above then stand in for its global scale, so that single coefficients
        can escape them.

    Examples
    --------
    >>> model = bs.var(Y, lags=4, prior="minnesota")
    >>> prior = bs.priors.minnesota(mean="zero", local="horseshoe")
    >>> model = bs.var(Y.diff().dropna(), lags=4, prior=prior)
    """
    check_flags(learn_tightness=learn_tightness)
    shaped = Normal(1.0) if local is None else resolve_prior(local)
    if shaped.needs_vector or not shaped.conditionally_normal:
        raise ValueError(
            "local must be a prior from bs.priors that is a mixture of independent normals, such "
            f"as 'horseshoe', 'normal_gamma' or 'ssvs', not {local!r}."
        )
    prior = Minnesota(
        {str(k): _check_mean(x) for k, x in mean.items()}
        if isinstance(mean, Mapping | pd.Series)
        else _check_mean(mean),
        half_cauchy_or_fixed(check_positive("tightness", tightness), learn_tightness),
        check_positive("cross", cross),
        check_positive("decay", decay, or_zero=True),
        shaped,
    )
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("Minnesota")
@dataclass(frozen=True)
class Minnesota(ConfiguredPrior):
    """The configured `minnesota` prior."""

    mean: float | dict[str, float]
    tightness: Scale
    cross: float
    decay: float
    local: Prior
    sets_own_scales = True
    refusal = (
        "The Minnesota prior is for the lags of a vector autoregression. Use bs.var, or another "
        "prior, such as 'horseshoe'."
    )

    def __call__(self, name: str, *, dims: Any = None, shape: Any = None, scale: Any = None) -> Any:
        lengths, model = full_shape(dims, shape), pm.modelcontext(None)
        if len(lengths) != 3 or lengths[1] != lengths[2]:
            raise ValueError(
                "The Minnesota prior is for the (lag, equation, variable) coefficients of a vector "
                f"autoregression, and these have shape {lengths}. Use bs.var, or another prior."
            )
        lags, count, _ = lengths
        names = name_predictors(dims, shape)
        local = self.local.for_predictors(names).for_size(len(names.names), None)
        sd = self.relative_sds(lags, count) * (1.0 if scale is None else scale)
        if isinstance(self.tightness, Fixed):
            sd *= self.tightness.typical
        else:
            model.add_coord("kind", KINDS)
            sd *= self.tightness.build(f"{name}_tightness", dims="kind")[
                1 - np.eye(count, dtype=int)
            ]
        mean, labels = np.zeros(lengths), model.coords.get(dims[1]) if dims else None
        mean[0] = np.diag(self.own_means([str(x) for x in labels or range(count)]))
        return pm.Deterministic(
            name, mean + sd * local.split_global()[1].build(name, dims, shape), dims=dims
        )

    def relative_sds(self, lags: int, count: int) -> NDArray[np.float64]:
        """The prior sds (lag, equation, variable), at a tightness of 1, for series of one size."""
        by_lag = np.arange(1.0, lags + 1) ** -self.decay
        return np.asarray(by_lag[:, None, None] * np.where(np.eye(count), 1.0, self.cross))

    def own_means(self, series: Sequence[str]) -> NDArray[np.float64]:
        """The prior mean of each series' own first lag."""
        if not isinstance(self.mean, dict):
            return np.full(len(series), self.mean)
        if unknown := [name for name in self.mean if name not in series]:
            raise ValueError(
                f"mean names {unknown[0]!r}, which is not a series."
                f"{suggestion(unknown[0], series)} The series are {listing(series)}."
            )
        return np.array([self.mean.get(name, 0.0) for name in series])


def _check_mean(mean: Any) -> float:
    if isinstance(mean, str):
        check_choice("mean", mean, _MEANS)
        return _MEANS[mean]
    if not isinstance(mean, Real) or not np.isfinite(float(mean)):
        raise TypeError(
            f"mean must be 'random_walk', 'zero', a number, or a dict by series, not {mean!r}."
        )
    return float(mean)
