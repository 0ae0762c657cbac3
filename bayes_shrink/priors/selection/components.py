"""The normal, Student-t and Laplace distributions of unit scale, as spikes and slabs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from numpy.random import Generator

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.variates import laplace_variance
from bayes_shrink.priors.machinery.stored_names import stored_as

KINDS = ("normal", "student_t", "laplace")
_LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)


@stored_as("Component")
@dataclass(frozen=True)
class Component:
    """The distribution of a spike or a slab: a normal whose variance is a draw of `law`."""

    kind: str
    df: float | None = None

    def law(self) -> Vector:
        """The law of the variance."""
        if self.df is not None:
            return laws.inverse_gamma(0.5 * self.df, 0.5 * self.df)
        return laws.gamma(1.0, 0.5) if self.kind == "laplace" else laws.fixed()

    def dist(self, **size: Any) -> Any:
        """The distribution, as an unnamed PyMC variable."""
        family, parameters = self._family()
        return family.dist(**parameters, **size)

    def draw(self, rng: Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Draw values from the distribution, in NumPy."""
        if self.df is not None:
            return rng.standard_t(self.df, shape)
        return rng.laplace(size=shape) if self.kind == "laplace" else rng.standard_normal(shape)

    def build(self, name: str, **size: Any) -> Any:
        """Add a variable to the current model."""
        family, parameters = self._family()
        return family(name, **parameters, **size)

    def log_density(self, x: Any, xp: Any) -> Any:
        """The log density, in NumPy or in PyTensor as ``xp`` says."""
        if self.df is not None:
            half = 0.5 * self.df
            constant = math.lgamma(half + 0.5) - math.lgamma(half) - 0.5 * math.log(half)
            return constant - _LOG_ROOT_TWO_PI - (half + 0.5) * xp.log1p(x**2 / np.float64(self.df))
        if self.kind == "laplace":
            return -xp.abs(x) - math.log(2.0)
        return -0.5 * x**2 - _LOG_ROOT_TWO_PI

    def _family(self) -> tuple[Any, dict[str, Any]]:
        if self.df is not None:
            return pm.StudentT, {"nu": np.float64(self.df)}
        return (pm.Laplace, {"mu": 0.0, "b": 1.0}) if self.kind == "laplace" else (pm.Normal, {})


@inner
def component_log_density(law: Vector, x: float) -> float:
    """The log density of a component at x, given the law of its variance."""
    if law.size == 0:
        return -0.5 * x * x - _LOG_ROOT_TWO_PI
    if law[2] == 0.0:
        return -abs(x) - math.log(2.0)
    shape = 0.5 - law[0]
    value = math.lgamma(shape) - shape * math.log(law[2] + 0.5 * x * x)
    return value - law[laws.CONSTANT] - _LOG_ROOT_TWO_PI


@inner
def component_variance(rng: Generator, law: Vector, x: float) -> float:
    """Draw the variance, given the component's value."""
    if law.size == 0:
        return 1.0
    if law[2] == 0.0:
        return laplace_variance(rng, abs(x))
    return (law[2] + 0.5 * x * x) / rng.standard_gamma(0.5 - law[0])
