"""A Gaussian linear model in the form that the kernels read.

    y ~ N(X b, s2 I),    b_j ~ N(0, u * global * local_j),    u = s2 if conjugate, else 1

The first coefficients are unshrunk: they are N(0, 1), with columns scaled to make that wide. Their
prior never involves s2. If it did, each would count as a row fitted without error, and when p > n
that is enough to pull s2 to zero. So the conjugate normal model has the textbook closed form in the
limit of a flat intercept, with n - 1 degrees of freedom.

Observation weights enter by scaling rows: see `weighted`.
"""

from typing import NamedTuple

import numpy as np

from bayes_shrink.engine.kernel import Indices, Matrix, Vector
from bayes_shrink.engine.native import compiled, inner
from bayes_shrink.numerics.linalg import add_multiple, dot

INFINITE_PRECISION = 1e140
"""Stands in for the prior precision of a coefficient whose variance is zero."""


class Problem(NamedTuple):
    """The data of a regression. Only inner products matter, so rows may be rotated and dropped."""

    columns: Matrix  # (p + 1, rows)
    """The columns of X and then y, each stored as a row."""
    extent: Indices  # (p + 1,)
    """Where each column's trailing zeros begin."""
    norms: Vector  # (p,)
    """The squared length of each column of X."""
    gram: Matrix  # (p + 1, p + 1)
    """The inner products of ``columns``; empty if there are more coefficients than rows."""
    n_obs: int
    conjugate: bool


class LinearState(NamedTuple):
    """The likelihood's part of the state."""

    coef: Vector  # (p,)
    residual: Vector  # (rows,)
    """Always y - X coef."""
    noise: float
    """The error variance."""


class Scales(NamedTuple):
    """The prior's part of the state, as the likelihood sees it."""

    global_variance: float
    """The factor that all prior variances share."""
    local: Vector  # (shrunk,)
    """Each shrunk coefficient's own factor. Zero excludes the coefficient."""


@inner
def prior_unit(problem: Problem, noise: float) -> float:
    """What multiplies the prior variance of every shrunk coefficient."""
    return noise if problem.conjugate else 1.0


@inner
def dot_column(problem: Problem, j: int, vector: Vector) -> float:
    """Return the inner product of column j of X with ``vector``."""
    return dot(problem.columns[j, : problem.extent[j]], vector)


@inner
def cross(problem: Problem, j: int, k: int) -> float:
    """Return the inner product of columns j and k of X."""
    return problem.gram[j, k] if problem.gram.size else dot_column(problem, j, problem.columns[k])


@inner
def add_column(vector: Vector, factor: float, problem: Problem, j: int) -> None:
    """Add ``factor`` times column j of X to ``vector``."""
    add_multiple(vector, factor, problem.columns[j, : problem.extent[j]])


@compiled
def residual_of(problem: Problem, coef: Vector) -> Vector:
    """Return y - X coef."""
    residual = np.zeros(problem.columns.shape[1])
    add_column(residual, 1.0, problem, coef.size)
    for j in range(coef.size):
        add_column(residual, -coef[j], problem, j)
    return residual
