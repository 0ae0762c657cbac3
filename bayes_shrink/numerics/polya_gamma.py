"""Exact draws of the Pólya-gamma distribution PG(1, z), by Devroye's method of alternating series.

Polson, Scott and Windle (2013), "Bayesian inference for logistic models using Pólya-gamma latent
variables", JASA 108.

With c = |z| / 2, four times a draw has a density proportional to exp(-c^2 x / 2) (a0 - a1 + ...).
The first term is the envelope: inverse Gaussian below a cut, and exponential above it. Here a miss
in the lower part starts the whole draw again, so that the odds of the two parts need no
distribution function, and hold for any z.
"""

import math

from numpy.random import Generator

from bayes_shrink.engine.native import inner

_CUT = 0.64
_UNTILTED_MASS = 2.0 * math.erfc(math.sqrt(0.5 / _CUT))  # of a0 below the cut
_SQUEEZE = 0.994  # 1 - a1 / a0 is above this everywhere


@inner
def draw(rng: Generator, z: float) -> float:
    """Draw from PG(1, z), whose mean is tanh(z / 2) / (2 z)."""
    c = 0.5 * abs(z)
    if not c < math.inf:
        return 1.0 / c  # the limit, or NaN: never an endless loop
    rate, small = 0.125 * math.pi**2 + 0.5 * c * c, c * _CUT < 1.0
    if small:
        upper_odds = 0.5 * math.pi / _UNTILTED_MASS * math.exp(-rate * _CUT) / rate
    else:  # the whole inverse Gaussian has mass 2 exp(-c)
        upper_odds = 0.25 * math.pi * math.exp(c - rate * _CUT) / rate
    while True:
        if rng.random() * (1.0 + upper_odds) < upper_odds:
            x = _CUT + rng.standard_exponential() / rate
        elif small:
            x = _levy_below_cut(rng)
            if rng.standard_exponential() < 0.5 * c * c * x:
                continue
        else:
            x = _inverse_gaussian(rng, c)
            if x > _CUT:
                continue
        height = rng.random()
        if height < _SQUEEZE or is_under_density(x, height):
            return 0.25 * x


@inner
def is_under_density(x: float, height: float) -> bool:
    """Whether ``height`` times the envelope is below the density. Partial sums bracket that."""
    decay = 2.0 / x if x <= _CUT else 0.5 * math.pi**2 * x
    total, k = 1.0, 1
    while True:
        total -= (2 * k + 1) * math.exp(-k * (k + 1) * decay)
        if height <= total:
            return True
        total += (2 * k + 3) * math.exp(-(k + 1) * (k + 2) * decay)
        if height > total:
            return False
        k += 2


@inner
def _levy_below_cut(rng: Generator) -> float:
    """One over the square of a draw from the normal's tail."""
    while True:
        excess = rng.standard_exponential()
        if excess * excess * _CUT <= 2.0 * rng.standard_exponential():
            return _CUT / (1.0 + _CUT * excess) ** 2


@inner
def _inverse_gaussian(rng: Generator, c: float) -> float:
    """Mean 1 / c and shape 1, in a form that does not subtract."""
    half = 0.5 * rng.standard_normal() ** 2 / c
    ratio = 1.0 + half + math.sqrt(half * (2.0 + half))
    return (1.0 / ratio if rng.random() * (1.0 + ratio) < ratio else ratio) / c
