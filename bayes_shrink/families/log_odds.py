"""Rescale all the log odds of a logistic regression at once, with the weights integrated out.

Where the classes are nearly separated, as they always are when p > n, the data say little about the
length of the coefficients. The weights pin it, so that a sweep alone moves it in tiny steps.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.problem import Scales
from bayes_shrink.engine.kernel import Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.slicing import slice_step


@kernel
def rescale(
    rng: Generator, y: Vector, fitted: Vector, coef: Vector, scales: Scales, common_law: Vector
) -> tuple[Generator, Vector, Vector, float]:
    """Multiply the coefficients by some c, and the common variance by c^2 if it is learned.

    Returns the log odds, the coefficients and the common variance. The shrunk coefficients must be
    independent normals given ``scales``. This is a slice step on a group move (Liu and Sabatti
    2000, "Generalised Gibbs sampler and multigrid Monte Carlo", Biometrika 87).
    """
    unshrunk, count, squares = coef.size - scales.local.size, 0, 0.0
    for j in range(unshrunk if common_law.size else coef.size):  # those whose variance stays
        variance = 1.0 if j < unshrunk else scales.common * scales.local[j - unshrunk]
        if variance > 0.0:
            count, squares = count + 1, squares + coef[j] ** 2 / variance

    c = math.exp(_step_log_c(rng, (y, fitted, scales.common, common_law, count, squares)))
    new_fitted, new_coef = np.empty(fitted.size), np.empty(coef.size)
    for i in range(fitted.size):
        new_fitted[i] = c * fitted[i]
    for j in range(coef.size):
        new_coef[j] = c * coef[j]
    return rng, new_fitted, new_coef, scales.common * (c * c if common_law.size else 1.0)


@inner
def _height(step: float, given: tuple[Vector, Vector, float, Vector, int, float]) -> float:
    y, fitted, common, common_law, count, squares = given
    c = math.exp(step)
    prior = laws.log_density(common_law, c * c * common) + count * step - 0.5 * c * c * squares
    return _log_likelihood(y, fitted, c) + prior


_step_log_c = slice_step(_height, width=5.0)


@kernel
def deviance(y: Vector, fitted: Vector) -> float:
    """Minus twice the log-likelihood."""
    return -2.0 * _log_likelihood(y, fitted, 1.0)


@inner
def _log_likelihood(y: Vector, fitted: Vector, c: float) -> float:
    """At c times ``fitted``. Factors of at most 2 are multiplied, to spare their logs."""
    total, product = 0.0, 1.0
    for i in range(y.size):
        total += max((1.0 - 2.0 * y[i]) * c * fitted[i], 0.0)
        product *= 1.0 + math.exp(-abs(c * fitted[i]))
        if product > 1e300:
            total, product = total + math.log(product), 1.0
    return -total - math.log(product)
