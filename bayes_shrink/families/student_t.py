"""``family="student_t"``: row i has error variance sigma^2 / w_i, with w_i ~ Gamma(nu/2, nu/2).

Geweke (1993), "Bayesian treatment of the independent Student-t linear model", Journal of Applied
Econometrics 8. Given n weights nu could hardly move, so it is drawn with them integrated out.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from numpy.random import Generator
from scipy import special

from bayes_shrink._warn import warn
from bayes_shrink.blocks.block import Block
from bayes_shrink.blocks.problem import Problem
from bayes_shrink.data.scaling import Moments, robust_moments
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Arrays, Sweep, Symbols
from bayes_shrink.families.family import Array, Family, ReadRows, run_weighted, unweighted_data
from bayes_shrink.families.specification import Specification
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.slicing import slice_step

_FIRST_NU = 4.0  # any will do: a sweep draws nu before it uses it
_LOW_NU = 0.5  # as far as a learned nu readily falls


class StudentT(Family):
    """Student-t errors: y ~ t(nu, linear, sigma)."""

    parameters = ("sigma", "nu")
    record = ("rss", "obs_nu")

    def moments(self, y: Vector, centred: bool) -> Moments:
        return robust_moments(y, centred)

    def warn_if_unsuited(self, y: Vector, known: dict[str, float]) -> None:
        """Warn of ties: a fit through k of n rows has unbounded likelihood if nu < k / (n - k)."""
        values, counts = np.unique(y, return_counts=True)
        share, nu = counts.max() / y.size, known.get("nu", _LOW_NU)
        if counts.max() > 2 and share > nu / (1 + nu):
            warn(
                f"{share:.0%} of y equals {values[counts.argmax()]:g}. With t errors the fit may "
                "collapse onto that value, and take all other rows for outliers. Use "
                f"family='gaussian', or fix nu well above {share / max(1 - share, 0.01):.2g}."
            )

    def observe(self, spec: Specification, linear: Any, given: Symbols, **observed: Any) -> None:
        nu = given["nu"] if spec.nu_prior is None else pm.Gamma("nu", *np.array(spec.nu_prior))
        pm.StudentT("y", nu=nu, mu=linear, sigma=given["sigma"], **observed)

    def log_likelihood(self, linear: Array, y: Vector, values: Arrays) -> Array:
        sigma, nu = values["sigma"], values["nu"]
        linear -= y
        linear /= sigma * np.sqrt(nu)
        linear *= linear
        np.log1p(linear, out=linear)
        linear *= -0.5 * (nu + 1)
        linear -= np.log(sigma * np.sqrt(nu)) + special.betaln(0.5 * nu, 0.5)
        return linear

    def information(self, values: Arrays) -> Array:
        return values["sigma"] ** -2.0 * (1 - 2 / (values["nu"] + 3))

    def draw(self, rng: Generator, linear: Array, values: Arrays) -> Array:
        return linear + values["sigma"] * rng.standard_t(values["nu"], linear.shape)

    def gaussian_stand_in(self, linear: Array, y: Vector, values: Arrays) -> tuple[Vector, Vector]:
        nu, squares = values["nu"], ((y - linear) / values["sigma"]) ** 2
        return np.mean((nu + 1) / (nu + squares), axis=0), y

    def sweep(self, block: Block) -> Sweep:
        return StudentTSweep(block)

    def gibbs_data(self, spec: Specification, problem: Problem, read_rows: ReadRows) -> Arrays:
        law = laws.fixed() if spec.nu_prior is None else laws.gamma(*spec.nu_prior)
        return unweighted_data(problem, read_rows) | {"obs_nu_law": law}

    def state(self, data: Arrays, coef: Vector, values: Arrays) -> Arrays:
        fitted = coef @ data["obs_columns"]
        rss, nu = np.sum((data["obs_y"] - fitted) ** 2), float(values.get("nu", _FIRST_NU))
        return {"obs_fitted": fitted, "rss": np.asarray(rss), "obs_nu": np.asarray(nu)}

    def to_variables(self, draws: Arrays) -> Arrays:
        return {"nu": draws["obs_nu"]}


@dataclass(frozen=True)
class StudentTSweep:
    """A sweep that draws nu and the weights, runs the block, and records the sum of squares."""

    linear: Block

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        y = data["obs_y"]
        rng, nu, weights = _draw_weights(
            rng, y, state["obs_fitted"], state["noise"], state["obs_nu"], data["obs_nu_law"]
        )
        rng, state = run_weighted(self.linear, rng, state, data, y, weights)
        return rng, state | {"obs_nu": nu, "rss": _squared_distance(y, state["obs_fitted"])}


@kernel
def _draw_weights(
    rng: Generator, y: Vector, fitted: Vector, noise: float, nu: float, law: Vector
) -> tuple[Generator, float, Vector]:
    """Draw nu if it has a law, and then the weights."""
    squares, weights = np.empty(y.size), np.empty(y.size)
    for i in range(y.size):
        squares[i] = (y[i] - fitted[i]) ** 2 / noise
    if law.size:
        nu = nu * math.exp(_step_log_nu(rng, (squares, nu, law)))
    for i in range(y.size):
        weights[i] = draw_weight(rng, squares[i], nu)
    return rng, nu, weights


@inner
def draw_weight(rng: Generator, square: float, nu: float) -> float:
    """Draw one row's weight, given its squared residual over sigma^2."""
    return 2.0 * rng.standard_gamma(0.5 * (nu + 1.0)) / (nu + square)


@inner
def row_height(y: float, linear: float, sigma: float, nu: float) -> float:
    """The part of one row's log density that depends on ``linear``."""
    return -0.5 * (nu + 1.0) * math.log1p(((y - linear) / sigma) ** 2 / nu)


@inner
def row_constant(sigma: float, nu: float) -> float:
    """The rest of one row's log density."""
    gammas = math.lgamma(0.5 * (nu + 1.0)) - math.lgamma(0.5 * nu)
    return gammas - math.log(sigma * math.sqrt(math.pi * nu))


@inner
def row_slopes(y: float, linear: float, sigma: float, nu: float) -> tuple[float, float]:
    """One row's score about ``linear``, and its expected weight over sigma^2."""
    weight = (nu + 1.0) / (nu * sigma * sigma + (y - linear) ** 2)
    return weight * (y - linear), weight


@inner
def _height(step: float, given: tuple[Vector, float, Vector]) -> float:
    squares, nu, law = given
    return _log_density(squares, nu * math.exp(step), law)


_step_log_nu = slice_step(_height, width=8.0)


@inner
def _log_density(squares: Vector, nu: float, law: Vector) -> float:
    """The conditional log density of log nu. Multiplying rows' factors is quicker than logs."""
    total, product, inverse = 0.0, 1.0, 1.0 / nu
    for i in range(squares.size):
        product *= 1.0 + squares[i] * inverse
        if product > 1e30:
            total, product = total + math.log(product), 1.0
    constant = math.lgamma(0.5 * (nu + 1.0)) - math.lgamma(0.5 * nu) - 0.5 * math.log(nu)
    total += math.log(product)
    return laws.log_density(law, nu) + squares.size * constant - 0.5 * (nu + 1.0) * total


@kernel
def _squared_distance(y: Vector, fitted: Vector) -> float:
    total = 0.0
    for i in range(y.size):
        total += (y[i] - fitted[i]) ** 2
    return total
