"""A scale mixture of normals that a user defines, with its Gibbs update and a test of that."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from numbers import Real
from typing import Any

import cloudpickle
import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph.traversal import ancestors

from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.blocks.single_site import Proposal
from bayes_shrink.data.options import check_flags, check_positive, checks_keywords
from bayes_shrink.engine import direct
from bayes_shrink.engine.kernel import Kernel, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.base import Prior, build_or_return, full_shape
from bayes_shrink.priors.machinery.scales import Scale, half_cauchy_or_fixed
from bayes_shrink.priors.machinery.stored_names import stored_as

CHECKED_DRAWS = 100_000
_LIMIT = 5.5  # by Hoeffding's bound, a correct update exceeds it with probability under 6e-7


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


@stored_as("Custom")
@dataclass(frozen=True, eq=False)
class Custom(Prior):
    """The configured `custom` prior. The variable ``local_raw`` is v."""

    label: str
    variance: Any = field(repr=False)
    starts: Vector = field(repr=False)
    update: PriorUpdate = field(repr=False)
    global_scale: float | None = None
    learn_global: bool = True
    hints = SweepHints(dense=True)

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        return replace(self, global_scale=float(self.global_scale or size**-0.5))

    def split_global(self) -> tuple[Scale, Prior]:
        return self._global, replace(self, global_scale=1.0, learn_global=False)

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        global_scale = self._global.build(f"{name}_global")
        variance = pm.modelcontext(None).register_rv(
            change_dist_size(self.variance, full_shape(dims, shape)),
            f"{name}_local_raw",
            dims=(dims,) if isinstance(dims, str) else dims,
            default_transform=pm.distributions.transforms.log,
        )
        local = pm.Deterministic(f"{name}_local", pt.sqrt(variance), dims=dims)
        return global_scale * local * pm.Normal(f"{name}_raw", dims=dims, shape=shape)

    def gibbs_data(self) -> Arrays:
        return {"global_law": self._global.law(), "local_law": laws.fixed()}

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        spread = rng.lognormal() if self.learn_global else 1.0
        global_variance = np.asarray(self._global.typical**2 * spread)
        return {"global_variance": global_variance, "local": rng.choice(self.starts, size)}

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        global_scale, local = np.sqrt(state["global_variance"]), np.sqrt(state["local"])
        raw = coef / (global_scale[..., None] * local)
        values = {"local_raw": state["local"], "local": local, "raw": raw}
        return {"global": global_scale} | values if self.learn_global else values

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        global_scale, variance = values.get("global", self._global.typical), values["local_raw"]
        state = {"global_variance": np.asarray(global_scale**2), "local": variance}
        return state, values["raw"] * np.sqrt(variance) * global_scale

    @property
    def _global(self) -> Scale:
        return half_cauchy_or_fixed(self.global_scale, self.learn_global)


@dataclass(frozen=True)
class CustomUpdate(PriorUpdate):
    """A user's update of one local variance, applied to each coefficient.

    The function is held as a pickle, which can go to a worker and equals its copies there.
    """

    code: bytes

    @classmethod
    def of(cls, update: Any) -> "CustomUpdate":
        """Check and pickle a function, with the present values of the variables that it reads."""
        function = getattr(update, "py_func", update)  # it may be Numba's already
        if not inspect.isfunction(function):
            raise TypeError(f"update must be a plain function of (rng, b, v), not {update!r}.")
        _try_in_python(function)
        return cls(cloudpickle.dumps(function))

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        rng, local = _compiled(self.code)(rng, coef, state["global_variance"], state["local"])
        return rng, {"local": local}

    def propose(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Proposal]:
        """Propose each v by an update given a coefficient drawn from the prior.

        That step is reversible under the prior of v.
        """
        rng, coef, one = _from_prior(rng, state["local"])
        rng, local = _compiled(self.code)(rng, coef, one, state["local"])
        return rng, _at_even_odds(local)

    def check(self, variances: Vector) -> None:
        """Raise unless v and its update are exchangeable given b, for these draws of its prior."""
        coef = np.sqrt(variances) * np.random.default_rng(1).standard_normal(variances.size)
        try:
            moved, again = (self._move(coef, variances) for _ in range(2))
        except numba.core.errors.NumbaError as error:
            raise TypeError(
                "update runs in Python, but Numba cannot compile it, for the reason above. It may "
                "use arithmetic, math, numpy and the methods of rng, but not SciPy or PyMC. Put "
                "@numba.njit on any function of your own that it calls."
            ) from error
        if not np.array_equal(moved, again):
            raise ValueError(
                "update gives other results from the same seed. Draw from its argument rng alone, "
                "and not from np.random or random."
            )
        if np.mean(moved != variances) < 0.01:
            raise ValueError("update hardly ever changes the variance, so a chain would not move.")
        if (z := _asymmetry(coef, variances, moved)) > _LIMIT:
            raise ValueError(
                "update is not a Gibbs update of this prior: from draws of v and b ~ N(0, v), it "
                f"changes their joint distribution by {z:.0f} standard errors. The conditional "
                "density of v is its prior density times exp(-b^2 / (2 v)) / sqrt(v)."
            )

    def _move(self, coef: Vector, variances: Vector) -> Vector:
        rng = np.random.default_rng(2)
        return np.asarray(direct.call(_compiled(self.code), rng, coef, 1.0, variances)[0])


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


def _try_in_python(update: Callable[..., Any]) -> None:
    """Call the update once without compiling it, as Python's errors are clearer than Numba's."""
    try:
        result = update(np.random.default_rng(0), 0.5, 1.0)
    except (ArithmeticError, ValueError):
        return  # v = 1 may lie outside its prior
    except (AttributeError, NameError, TypeError) as error:
        raise TypeError(
            f"update(rng, b, v) failed at b = 0.5 and v = 1: {error}. Its three arguments are a "
            "NumPy generator, the coefficient and its variance, in that order."
        ) from error
    if not isinstance(result, Real):
        raise TypeError(f"update must return the next variance, as one number, not {result!r}.")


def _asymmetry(coef: Vector, before: Vector, after: Vector) -> float:
    """The largest z-score among nine differences that change sign if the two change places."""
    from scipy.stats import rankdata

    def ranks(*values: Vector) -> Any:
        return rankdata(values).reshape(len(values), -1) / (len(values) * coef.size) - 0.5

    v, standard = ranks(before, after), ranks(coef**2 / before, coef**2 / after)
    changes = [x[1] ** power - x[0] ** power for x in (v, standard) for power in (1, 2)]
    size = ranks(np.abs(coef))[0]
    differences = [*changes, *(size * x for x in changes), v[0] * v[1] * changes[0]]
    return max(float(abs(x.sum()) / math.sqrt(x @ x)) for x in differences)


@cache
def _compiled(code: bytes) -> Kernel:
    update: Callable[..., float] = numba.njit(cloudpickle.loads(code), error_model="numpy")

    def redraw(
        rng: Generator, coef: Vector, global_variance: float, local: Vector
    ) -> tuple[Generator, Vector]:
        new = np.empty(local.size)
        for j in range(new.size):
            new[j] = update(rng, coef[j] / math.sqrt(global_variance), local[j])
            if not 0.0 < new[j] < math.inf:
                raise ValueError("update returned a variance that is not positive and finite.")
        return rng, new

    return Kernel(redraw, cached=False)


@kernel
def _from_prior(rng: Generator, local: Vector) -> tuple[Generator, Vector, float]:
    """Draw coefficients at a global variance of 1. Return them and that variance."""
    coef = np.empty(local.size)
    for j in range(coef.size):
        coef[j] = math.sqrt(local[j]) * rng.standard_normal()
    return rng, coef, 1.0


@kernel
def _at_even_odds(local: Vector) -> Proposal:
    return Proposal(local.copy(), np.ones(local.size))
