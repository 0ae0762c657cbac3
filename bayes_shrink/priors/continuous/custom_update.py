"""A user's update of one local variance, as a `PriorUpdate`, and the test that it is right."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any

import cloudpickle
import numba
import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.evidence import Proposal
from bayes_shrink.blocks.prior_update import PriorUpdate
from bayes_shrink.engine import direct
from bayes_shrink.engine.kernel import Kernel, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Symbols

CHECKED_DRAWS = 100_000
_LIMIT = 5.5  # by Hoeffding's bound, a correct update exceeds it with probability under 6e-7


@dataclass(frozen=True)
class CustomUpdate(PriorUpdate):
    """It holds the function as a pickle, which can go to a worker and equals its copies there."""

    code: bytes

    @classmethod
    def of(cls, update: Any) -> "CustomUpdate":
        """The values of the variables that the function reads are taken as they are now."""
        function = getattr(update, "py_func", update)  # it may be Numba's already
        if not inspect.isfunction(function):
            raise TypeError(f"update must be a plain function of (rng, b, v), not {update!r}.")
        _try_in_python(function)
        return cls(cloudpickle.dumps(function))

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        rng, local = _compiled(self.code)(rng, coef, state["common"], state["local"])
        return rng, {"local": local}

    def propose(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Proposal]:
        """An update given a coefficient from the prior is reversible under the prior of v."""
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


def _try_in_python(update: Callable[..., Any]) -> None:
    """Python's own errors are far clearer than Numba's."""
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
        rng: Generator, coef: Vector, common: float, local: Vector
    ) -> tuple[Generator, Vector]:
        new = np.empty(local.size)
        for j in range(new.size):
            new[j] = update(rng, coef[j] / math.sqrt(common), local[j])
            if not 0.0 < new[j] < math.inf:
                raise ValueError("update returned a variance that is not positive and finite.")
        return rng, new

    return Kernel(redraw, cached=False)


@kernel
def _from_prior(rng: Generator, local: Vector) -> tuple[Generator, Vector, float]:
    """Coefficients, and the common variance that they have."""
    coef = np.empty(local.size)
    for j in range(coef.size):
        coef[j] = math.sqrt(local[j]) * rng.standard_normal()
    return rng, coef, 1.0


@kernel
def _at_even_odds(local: Vector) -> Proposal:
    return Proposal(local.copy(), np.ones(local.size))
