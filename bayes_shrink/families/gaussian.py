"""``family="gaussian"``: normal errors, so the coefficients' block sees the data unweighted."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from numpy.random import Generator

from bayes_shrink.blocks.block import Block, as_arrays
from bayes_shrink.blocks.problem import Problem
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Arrays, Sweep, Symbols
from bayes_shrink.families.family import Array, Family, ReadRows
from bayes_shrink.families.specification import Specification
from bayes_shrink.numerics.linalg import dot


class Gaussian(Family):
    """Normal errors: y ~ N(linear, sigma^2)."""

    parameters = ("sigma",)
    record = ("rss",)
    normal = True

    def observe(self, spec: Specification, linear: Any, given: Symbols, **observed: Any) -> None:
        pm.Normal("y", linear, given["sigma"], **observed)

    def log_likelihood(self, linear: Array, y: Vector, values: Arrays) -> Array:
        linear -= y
        linear *= linear
        linear *= -0.5 / values["sigma"] ** 2
        linear -= np.log(values["sigma"] * np.sqrt(2 * np.pi))
        return linear

    def information(self, values: Arrays) -> Array:
        return values["sigma"] ** -2.0

    def draw(self, rng: Generator, linear: Array, values: Arrays) -> Array:
        return linear + rng.normal(0.0, values["sigma"], linear.shape)

    def sweep(self, block: Block) -> Sweep:
        return GaussianSweep(block)

    def gibbs_data(self, spec: Specification, problem: Problem, read_rows: ReadRows) -> Arrays:
        return as_arrays(problem)

    def state(self, data: Arrays, coef: Vector, values: Arrays) -> Arrays:
        residual = data["columns"][-1] - coef @ data["columns"][:-1]
        return {"residual": residual, "rss": np.asarray(residual @ residual)}


@dataclass(frozen=True)
class GaussianSweep:
    """A sweep that runs the coefficients' block, then records the residual sum of squares."""

    linear: Block

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state = self.linear(rng, state, data)
        return rng, state | {"rss": _sum_of_squares(state["residual"])}


@kernel
def _sum_of_squares(residual: Vector) -> float:
    return dot(residual, residual)


@inner
def row_height(y: float, linear: float, sigma: float) -> float:
    """The part of one row's log density that depends on ``linear``."""
    return -0.5 * ((y - linear) / sigma) ** 2


@inner
def row_constant(sigma: float) -> float:
    """The rest of one row's log density."""
    return -math.log(sigma * math.sqrt(2.0 * math.pi))
