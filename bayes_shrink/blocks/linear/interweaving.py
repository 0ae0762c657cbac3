"""Move the global variance, rescaling the small coefficients and leaving the large ones alone.

This interweaves the centred and the non-centred form (Yu and Meng 2011, "To center or not to
center", JCGS 20), coefficient by coefficient. It costs less than one coordinate scan.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.problem import LinearState, Problem, Scales, add_column, prior_unit
from bayes_shrink.engine.kernel import Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics.laws import Law, density_ratio, factor, slopes, total_slopes
from bayes_shrink.numerics.linalg import add_multiple, dot

KAPPA = 0.2
_NEWTON_STEPS, _NEWTON_TOLERANCE = 12, 1e-6  # the error after the last step is its square


class ScaleDensity(NamedTuple):
    """The conditional density of a factor c on the global variance.

    With t = log c, its log is linear e^(t/2) - quadratic e^t, plus the terms of the two priors.
    """

    linear: float
    quadratic: float
    global_variance: float
    global_law: Law
    large: Vector  # (large coefficients,): their local variances, which c divides
    local_law: Law


@kernel
def interweave(
    rng: Generator,
    problem: Problem,
    current: LinearState,
    scales: Scales,
    global_law: Law,
    local_law: Law,
) -> tuple[Generator, LinearState, Scales]:
    """Multiply the global variance by some c.

    Small coefficients grow by sqrt(c). Large ones keep their value and their variance, so their
    local variance is divided by c. Which are small is an auxiliary draw, with probability
    exp(-kappa * prior variance * data precision), and that probability is part of the target of c.
    The local variances must be independent draws of ``local_law``.
    """
    coef, residual, local = current.coef.copy(), current.residual.copy(), scales.local.copy()
    if global_law.size == 0:
        return (
            rng,
            LinearState(coef, residual, current.noise),
            Scales(scales.global_variance, local),
        )

    unshrunk = coef.size - local.size
    rate = KAPPA * scales.global_variance * prior_unit(problem, current.noise) / current.noise
    small, large = np.empty(local.size, np.bool_), np.empty(local.size)
    fitted, hazard, count = np.zeros(residual.size), 0.0, 0
    for k in range(local.size):
        own = rate * local[k] * problem.norms[unshrunk + k]
        small[k] = own < rng.standard_exponential()
        if small[k]:
            hazard += own
            add_column(fitted, coef[unshrunk + k], problem, unshrunk + k)
        else:
            large[count] = local[k] / factor(local_law, k)
            count += 1
    precision, score = dot(fitted, fitted) / current.noise, dot(fitted, residual) / current.noise
    linear, quadratic = score + precision, hazard + 0.5 * precision
    root = math.exp(
        0.5
        * move_along(
            rng,
            ScaleDensity(
                linear, quadratic, scales.global_variance, global_law, large[:count], local_law
            ),
        )
    )

    for k in range(local.size):
        coef[unshrunk + k] *= root if small[k] else 1.0
        local[k] /= 1.0 if small[k] else root * root
    add_multiple(residual, 1.0 - root, fitted)
    return (
        rng,
        LinearState(coef, residual, current.noise),
        Scales(scales.global_variance * root * root, local),
    )


@inner
def move_along(rng: Generator, line: ScaleDensity) -> float:
    """Return log c: mostly a reflection about the mode, which goes twice as far as a draw.

    The reflection is its own inverse if the same mode is found from the far side, so it is accepted
    only then. Now and then a random step takes its place, to reach where no mode is found.
    """
    if rng.random() < 0.9:
        mode = _find_mode(line, 0.0)
        t = 2.0 * mode
        if not abs(_find_mode(line, t) - mode) < _NEWTON_TOLERANCE:
            return 0.0
    else:
        t = 2.0 * rng.standard_normal() / math.sqrt(1.0 + line.large.size)

    root = math.exp(0.5 * t)
    c = root * root
    gain = line.linear * (root - 1.0) - line.quadratic * (c - 1.0)
    ratio = density_ratio(line.global_law, line.global_variance * c, line.global_variance)
    for i in range(line.large.size):
        ratio *= density_ratio(line.local_law, line.large[i] / c, line.large[i])
        if not 1e-100 < ratio < 1e100:
            gain, ratio = gain + math.log(ratio), 1.0
    return t if gain + math.log(ratio) > -rng.standard_exponential() else 0.0


@inner
def _find_mode(line: ScaleDensity, t: float) -> float:
    """Find the mode by Newton steps of at most 2 from t. Returns NaN if they do not converge."""
    for _ in range(_NEWTON_STEPS):
        root = math.exp(0.5 * t)
        c = root * root
        first, second = slopes(line.global_law, line.global_variance * c)
        local_first, local_second = total_slopes(line.local_law, line.large, 1.0 / c)
        first += 0.5 * line.linear * root - line.quadratic * c - local_first
        second += 0.25 * line.linear * root - line.quadratic * c + local_second
        step = first / max(-second, 0.5 * abs(first))
        t += step
        if abs(step) < _NEWTON_TOLERANCE:
            return t
    return math.nan
