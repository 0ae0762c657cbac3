"""Random variates for variances. Most come as logs: small shapes leave the range of floats."""

import math

from numpy.random import Generator

from bayes_shrink.engine.native import inner, outlined


@inner
def log_add(first: float, second: float) -> float:
    """Return log(exp(first) + exp(second))."""
    high, low = max(first, second), min(first, second)
    return high + math.log1p(math.exp(low - high)) if high - low < 40.0 else high


@inner
def log_gamma_variate(rng: Generator, shape: float) -> float:
    """The log of a gamma variate with unit rate."""
    if shape >= 1.0:
        return math.log(rng.standard_gamma(shape))
    return math.log(rng.standard_gamma(shape + 1.0)) - rng.standard_exponential() / shape


@inner
def laplace_variance(rng: Generator, size: float) -> float:
    """The variance of a standard Laplace's normal component, given a value of this absolute size.

    Its reciprocal is inverse Gaussian with mean 1 / size and shape 1. This is the method of
    Michael, Schucany and Haas (1976), turned over so that it neither divides by a tiny size nor
    subtracts.
    """
    half_chi2 = 0.5 * rng.standard_normal() ** 2
    root = size + half_chi2 + math.sqrt(half_chi2 * (2.0 * size + half_chi2))
    return root if rng.random() * (root + size) < root else size * size / root


@inner
def normal_excess(rng: Generator, bound: float) -> float:
    """By how much a standard normal exceeds ``bound`` >= 0, given that it does (Robert 1995)."""
    shift = 2.0 / (bound + math.sqrt(bound * bound + 4.0))
    while True:
        excess = rng.standard_exponential() / (bound + shift)
        if 0.5 * (excess - shift) ** 2 < rng.standard_exponential():
            return excess


@inner
def modified_half_normal(rng: Generator, shape: float, square: float, linear: float) -> float:
    """Draw from the density x^(shape - 1) exp(-square x^2 - linear x), with ``linear`` >= 0.

    The envelope is the gamma density that replaces x^2 by its tangent at that gamma's own mean.
    """
    mean = 2.0 * shape / (linear + math.sqrt(linear**2 + 8.0 * square * shape))
    while True:
        x = mean * rng.standard_gamma(shape) / shape
        if not square * (x - mean) ** 2 > rng.standard_exponential():
            return x


@outlined
def log_gig_variate(rng: Generator, a: float, log_b: float, log_c: float) -> float:
    """The log of a generalised inverse Gaussian variate: density t^(a - 1) exp(-b t - c / t).

    One of b and c may be zero where that leaves a gamma or an inverse gamma. The log is
    log-concave. As in Devroye (2014), the envelope is flat near the mode and exponential beyond,
    here along the chords from the mode.
    """
    if log_b == -math.inf:
        return log_c - log_gamma_variate(rng, -a)
    if log_c == -math.inf:
        return log_gamma_variate(rng, a) - log_b
    sign = 1.0 if a >= 0.0 else -1.0
    if a < 0.0:
        a, log_b, log_c = -a, log_c, log_b
    # At the mode, b t = a + c / t. The log of c / t there is `weight`.
    log_half = math.log(0.5 * a) if a > 0.0 else -math.inf
    log_up = log_add(log_half, 0.5 * log_add(2.0 * log_half, log_b + log_c))
    weight = log_b + log_c - log_up

    # Each term of `_fall` reaches about 1 at these distances.
    reach = -weight if weight < -30.0 else 2.0 * math.asinh(0.5 * math.exp(-0.5 * weight))
    gap = 1.0 / a + math.sqrt(2.0 / a)
    left, right = min(reach, gap), min(reach, math.log1p(gap))
    left_fall, right_fall = _fall(-left, a, weight), _fall(right, a, weight)
    left_area = left / left_fall * math.exp(-left_fall)
    right_area = right / right_fall * math.exp(-right_fall)
    while True:
        x, envelope = rng.random() * (left_area + left + right + right_area) - left_area - left, 0.0
        if x > right:
            envelope = right_fall + rng.standard_exponential()
            x = right * envelope / right_fall
        elif x < -left:
            envelope = left_fall + rng.standard_exponential()
            x = -left * envelope / left_fall
        if not _fall(x, a, weight) - envelope > rng.standard_exponential():
            return sign * (log_up - log_b + x)


@inner
def _fall(x: float, a: float, weight: float) -> float:
    """How far the log density lies below its top, at distance x from the mode."""
    fall = math.exp(weight + abs(x)) * math.expm1(-abs(x)) ** 2
    return fall + a * (math.expm1(x) - x) if a > 0.0 else fall
