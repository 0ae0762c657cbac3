"""A user's update of one local variance, as a `PriorUpdate`, and the test that it is right."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import cloudpickle
import numba
import numpy as np
from numpy.random import Generator

from bayes_shrink.gibbs import direct
from bayes_shrink.gibbs.evidence import Proposal
from bayes_shrink.gibbs.kernel import Kernel, Symbolic, Vector, kernel
from bayes_shrink.gibbs.prior import PriorUpdate
from bayes_shrink.gibbs.sweep import Symbols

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
        if not inspect.isfunction(function) or len(inspect.signature(function).parameters) != 3:
            raise TypeError(
                f"update must be a plain function of three arguments, (rng, b, v), not {update!r}."
            )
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
        rng = np.random.default_rng(1)
        coef = np.sqrt(variances) * rng.standard_normal(variances.size)
        try:
            (moved,) = direct.call(_compiled(self.code), rng, coef, 1.0, variances)
        except numba.core.errors.NumbaError as error:
            raise TypeError(
                "Numba cannot compile update, for the reason above. It must return one number, and "
                "may use arithmetic, math, numpy and the methods of rng, but not SciPy or PyMC."
            ) from error
        if np.mean(moved != variances) < 0.01:
            raise ValueError("update hardly ever changes the variance, so a chain would not move.")
        if (z := _asymmetry(coef, variances, moved)) > _LIMIT:
            raise ValueError(
                "update is not a Gibbs update of this prior: from draws of v and b ~ N(0, v), it "
                f"changes their distribution by {z:.0f} standard errors. The median of v goes "
                f"from {np.median(variances):.3g} to {np.median(moved):.3g}. The conditional "
                "density of v is its prior density times exp(-b^2 / (2 v)) / sqrt(v)."
            )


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
