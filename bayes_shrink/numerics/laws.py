"""Priors on a variance as vectors of parameters, so that one compiled move serves them all.

The log density of x = log t is ``a x - b t^r - c / t^r - d log(1 + t / s)``, less a constant. That
covers the gamma, inverse gamma, generalised inverse Gaussian and beta prime distributions, of a
variance (r = 1) or of its root (r = 1/2). The variance is t / (1 + t / ceiling), which is t unless
there is a ceiling.

A `Law` is the vector ``(a, b, c, d, s, r, ceiling, constant)``. An empty vector says that the
variance is fixed. A law of local variances may go on with a known `factor` for each of them.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.native import inner, outlined, reduction
from bayes_shrink.numerics.variates import log_gamma_variate, log_gig_variate, normal_excess

Law = Vector
"""The parameters of the distribution of a variance, laid out as the module describes."""

POWER, CEILING, CONSTANT, LENGTH = 5, 6, 7, 8

LEAP = 15.0
"""The spread of a rare, long step in a log variance: between a prior's scale and the data's."""

FLOOR = 1e-80
"""All draws below this are one state, written as zero: no likelihood can tell them apart.

Small shapes put much of their mass below the smallest float. `below_floor` recovers the log.
"""

_TOP = 1.0 - 2.0**-52


def fixed() -> Law:
    """The empty law, of a variance that is not learned."""
    return np.empty(0)


def gamma(shape: float, rate: float, power: float = 1.0) -> Law:
    """The law under which the variance to this power is gamma."""
    return _law(shape * power, rate, 0.0, 0.0, 1.0, power, _gamma_constant(shape, rate, power))


def inverse_gamma(shape: float, scale: float, power: float = 1.0) -> Law:
    """The law under which the variance to this power is inverse gamma."""
    return _law(-shape * power, 0.0, scale, 0.0, 1.0, power, _gamma_constant(shape, scale, power))


def beta_prime(first: float, second: float, scale: float = 1.0) -> Law:
    """The law of ``scale`` times the ratio of two gamma variables with these shapes."""
    constant = special.betaln(first, second) + first * math.log(scale)
    return _law(first, 0.0, 0.0, first + second, scale, 1.0, constant)


def half_cauchy(scale: float) -> Law:
    """The law of a variance whose root is half-Cauchy."""
    return beta_prime(0.5, 0.5, scale**2)


def log_flat(bound: float) -> Law:
    """The law that is flat in the log variance from about ``bound`` to 1 / ``bound``."""
    return _law(0.0, bound, bound, 0.0, 1.0, 1.0, math.log(2.0 * special.k0(2.0 * bound)))


def tilted_exponential() -> Law:
    """The elastic net's law, exp(-t / 2) / sqrt(1 + t / s), where s is to be set to the ceiling."""
    return _law(1.0, 0.5, 0.0, 0.5, 1.0, 1.0, math.nan)


def _law(a: float, b: float, c: float, d: float, s: float, r: float, constant: float) -> Law:
    return np.array([a, b, c, d, s, r, math.inf, constant])


def _gamma_constant(shape: float, rate: float, power: float) -> float:
    proper = shape > 0 and rate > 0
    return math.lgamma(shape) - shape * math.log(rate) - math.log(power) if proper else math.nan


def log_densities(law: Law, x: Any) -> Any:
    """The log density of log variances x, in NumPy. An improper law lacks its constant."""
    a, b, c, d, s, power, _, constant = law[:LENGTH]
    value = a * x - d * np.logaddexp(0.0, x - math.log(s)) - np.nan_to_num(constant)
    return value - b * np.exp(power * x) - c * np.exp(-power * x)


@inner
def factor(law: Law, k: int) -> float:
    """The known factor by which local variance k exceeds a draw of the law."""
    return law[LENGTH + k] if law.size > LENGTH else 1.0


@inner
def capped(t: float, ceiling: float) -> float:
    """The variance at t. It stays a rounding step below the ceiling, so as to have an inverse."""
    return min(t / (1.0 + t / ceiling), _TOP * ceiling)


@inner
def uncapped(variance: float, ceiling: float) -> float:
    """The t that gives this variance: the inverse of `capped`."""
    return variance * ceiling / (ceiling - variance) if ceiling < math.inf else variance


@inner
def log_density(law: Law, variance: float) -> float:
    """The log density of the log of ``variance``, without ``law[CONSTANT]``."""
    if law.size == 0:
        return 0.0
    t, value = variance, 0.0
    if law[CEILING] < math.inf:
        if variance >= law[CEILING]:
            return -math.inf
        t = uncapped(variance, law[CEILING])
        value = math.log(t / variance)
    raised = t if law[POWER] == 1.0 else math.sqrt(t)
    value += law[0] * math.log(t) - law[1] * raised - law[2] / raised
    return value - law[3] * math.log1p(t / law[4]) if law[3] != 0.0 else value


@inner
def density_ratio(law: Law, new: float, old: float) -> float:
    """The ratio of the densities of log ``new`` and log ``old``."""
    if _is_half_cauchy(law) and law[CEILING] == math.inf:  # needs no logarithm
        return math.sqrt(new / old) * (law[4] + old) / (law[4] + new)
    return math.exp(log_density(law, new) - log_density(law, old))


@inner
def slopes(law: Law, variance: float) -> tuple[float, float]:
    """The first two derivatives of `log_density` in the log of ``variance``, with no ceiling."""
    r = law[POWER]
    raised = variance if r == 1.0 else math.sqrt(variance)
    up, down, share = r * law[1] * raised, r * law[2] / raised, variance / (law[4] + variance)
    return law[0] - up + down - law[3] * share, -r * (up + down) - law[3] * share * (1.0 - share)


@reduction
def total_slopes(law: Law, variances: Vector, factor: float) -> tuple[float, float]:
    """The sum of `slopes` at ``factor`` times each of ``variances``."""
    first = second = 0.0
    for i in range(variances.size):
        one, two = slopes(law, factor * variances[i])
        first, second = first + one, second + two
    return first, second


@inner
def draw(rng: Generator, law: Law) -> float:
    """Draw a variance from a law that one of the functions above made. A fixed one is 1."""
    if law.size == 0:
        return 1.0
    t = law[4] * _squared_cauchy(rng) if _is_half_cauchy(law) else _draw_other(rng, law)
    return t if law[CEILING] == math.inf else capped(t, law[CEILING])


@inner
def below_floor(rng: Generator, law: Law) -> float:
    """Draw log t given that t is below `FLOOR`, where only the term in ``a`` is left."""
    return math.log(FLOOR) - rng.standard_exponential() / law[0]


@inner
def _squared_cauchy(rng: Generator) -> float:
    """The squared slope of a point in the unit disc, which is quicker than a tangent."""
    while True:
        x, y = rng.random() ** 2, (1.0 - rng.random()) ** 2
        if x + y <= 1.0:
            return x / y


@inner
def _is_half_cauchy(law: Law) -> bool:
    return bool(law[0] == 0.5 and law[1] == 0.0 and law[2] == 0.0 and law[3] == 1.0)


@outlined
def _draw_other(rng: Generator, law: Law) -> float:
    a, b, c, d, s = law[0] / law[POWER], law[1], law[2], law[3], law[4]
    if d != 0.0 and b != 0.0:
        excess = normal_excess(rng, math.sqrt(s))
        t = excess * (excess + 2.0 * math.sqrt(s))
    elif d != 0.0:
        t = s * math.exp(log_gamma_variate(rng, a) - log_gamma_variate(rng, d - a))
    elif b == 0.0:
        t = c / rng.standard_gamma(-a)
    elif c == 0.0:
        t = rng.standard_gamma(a) / b
    else:
        t = math.exp(log_gig_variate(rng, a, math.log(b), math.log(c)))
    t = t if law[POWER] == 1.0 else t * t
    return t if t >= FLOOR else 0.0
