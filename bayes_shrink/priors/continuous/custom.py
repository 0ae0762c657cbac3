"""A scale mixture of normals that a user defines, with its own Gibbs update."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph.traversal import ancestors

from bayes_shrink.blocks.linear.schedule import Temper
from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.data.options import check_flags, check_positive, checks_keywords
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.custom_update import CHECKED_DRAWS, CustomUpdate
from bayes_shrink.priors.machinery.base import Prior, build_or_return, full_shape
from bayes_shrink.priors.machinery.scales import Fixed, HalfCauchy, Scale
from bayes_shrink.priors.machinery.stored_names import stored_as


@checks_keywords
def custom(
    name: str | None = None,
    *,
    variance: Any,
    update: Callable[[Generator, float, float], float],
    global_scale: float | None = None,
    learn_global: bool = True,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """Your own scale mixture of normals, with its Gibbs update. It goes with every builder.

    beta_j = scale * tau * b_j, where b_j ~ N(0, v_j) and each v_j is a draw of ``variance``. The
    variable ``{name}_global`` is tau, and ``{name}_local`` is the root of v.

    The update is tested at once, on 100,000 simulated pairs of v and b, and refused if it does not
    keep their distribution. A correct one fails less than once in 100,000. A slight error can pass.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`.
    variance
        The prior of one v: a positive, continuous PyMC distribution from ``.dist()``.
    update
        A function ``update(rng, b, v)`` that returns the next v, given b. It is a draw from the
        conditional distribution, or one reversible step from v: a Metropolis step, or an auxiliary
        variable and then v. Numba compiles it, so it may use arithmetic, ``math``, ``numpy``
        and functions under ``@numba.njit``. It must draw from ``rng``, a NumPy generator.
    global_scale
        The median of tau's half-Cauchy prior: by default 1 / sqrt(p).
    learn_global
        If false, tau is fixed at ``global_scale``.

    Examples
    --------
    >>> def update(rng, b, v):
    ...     return (2.0 + b * b / 2) / rng.standard_gamma(2.5)
    >>> prior = bs.priors.custom(variance=pm.InverseGamma.dist(2.0, 2.0), update=update)
    >>> model = bs.regression(X, y, prior=prior)
    """
    check_flags(learn_global=learn_global)
    if global_scale is not None:
        check_positive("global_scale", global_scale)
    variances, own = _draw_variances(variance), CustomUpdate.of(update)
    own.check(variances)
    starts = np.quantile(variances, np.linspace(0.25, 0.75, 51), method="nearest")
    label = f"{variance.owner.op.name}, {getattr(update, '__name__', 'update')}"
    prior = Custom(label, variance, starts, own, global_scale, learn_global)
    return build_or_return(prior, name, dims, shape, scale)


def _draw_variances(variance: Any) -> Vector:
    op = getattr(getattr(variance, "owner", None), "op", None)
    if not hasattr(op, "ndim_supp") or any(x.name and x.owner for x in ancestors([variance])):
        raise TypeError(
            "variance must be a PyMC distribution with fixed parameters, made by .dist(), such as "
            f"pm.InverseGamma.dist(2.0, 2.0), not {variance!r}."
        )
    if variance.ndim or not variance.dtype.startswith("float"):
        raise ValueError("variance must be the continuous distribution of one number.")
    many = change_dist_size(variance, (CHECKED_DRAWS,))
    draws = np.asarray(pm.draw(many, random_seed=0, mode="FAST_COMPILE"), float)
    if (wrong := draws[~((draws > 0) & np.isfinite(draws))]).size:
        raise ValueError(
            f"Every draw of variance must be positive and finite, and one is {wrong[0]:g}."
        )
    return draws


@stored_as("Custom")
@dataclass(frozen=True, eq=False)
class Custom(Prior):
    """See `custom`. Its variable ``local_raw`` is v."""

    label: str
    variance: Any = field(repr=False)
    starts: Vector = field(repr=False)
    update: PriorUpdate = field(repr=False)
    global_scale: float | None = None
    learn_global: bool = True
    temper = Temper(dense=True)

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        return replace(self, global_scale=float(self.global_scale or size**-0.5))

    def split_global(self) -> tuple[Scale, Prior]:
        return self._global, replace(self, global_scale=1.0, learn_global=False)

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        common = self._global.build(f"{name}_global")
        variance = pm.modelcontext(None).register_rv(
            change_dist_size(self.variance, full_shape(dims, shape)),
            f"{name}_local_raw",
            dims=(dims,) if isinstance(dims, str) else dims,
            default_transform=pm.distributions.transforms.log,
        )
        local = pm.Deterministic(f"{name}_local", pt.sqrt(variance), dims=dims)
        return common * local * pm.Normal(f"{name}_raw", dims=dims, shape=shape)

    def gibbs_data(self) -> Arrays:
        return {"common_law": self._global.law(), "local_law": laws.fixed()}

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        spread = rng.lognormal() if self.learn_global else 1.0
        common = np.asarray(self._global.typical**2 * spread)
        return {"common": common, "local": rng.choice(self.starts, size)}

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        common, local = np.sqrt(state["common"]), np.sqrt(state["local"])
        raw = coef / (common[..., None] * local)
        values = {"local_raw": state["local"], "local": local, "raw": raw}
        return {"global": common} | values if self.learn_global else values

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        common, variance = values.get("global", self._global.typical), values["local_raw"]
        state = {"common": np.asarray(common**2), "local": variance}
        return state, values["raw"] * np.sqrt(variance) * common

    @property
    def _global(self) -> Scale:
        assert self.global_scale is not None, "for_size comes first"
        return (HalfCauchy if self.learn_global else Fixed)(self.global_scale)
