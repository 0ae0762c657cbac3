"""Exact draws from truncated distributions, in a few tries however far out or narrow the interval.

Bounds may be infinite. A draw in a tail is made as its distance from the nearer bound, so that it
keeps its digits. The ``min`` and ``max`` of a result only undo rounding. Every loop ends on NaN.
"""

import math

from numpy.random import Generator

from bayes_shrink.engine.native import compiled, inner

_FLAT = 1e-17  # a change of the log density that rounding cannot see
_WIDE = math.sqrt(2.0 * math.pi)  # from this width on, a normal proposal beats a uniform one


@inner
def exponential(rng: Generator, rate: float, lower: float, upper: float) -> float:
    """Draw from the density exp(-rate x). On a finite interval the rate may have any sign."""
    width, size = upper - lower, abs(rate)
    if size * width < _FLAT:
        distance = width * rng.random()
    else:
        distance = -math.log1p(rng.random() * math.expm1(-size * width)) / size
    return max(upper - distance, lower) if rate < 0.0 else min(lower + distance, upper)


@compiled
def normal(rng: Generator, mean: float, sd: float, lower: float, upper: float) -> float:
    """Draw from N(mean, sd^2) between the bounds. See Robert (1995), Statistics and Computing 5."""
    a, b, width = (lower - mean) / sd, (upper - mean) / sd, (upper - lower) / sd
    if a >= 0.0:
        return min(lower + sd * _normal_excess(rng, a, width), upper)
    if b <= 0.0:
        return max(upper - sd * _normal_excess(rng, -b, width), lower)
    while True:
        if width < _WIDE:
            z = a + width * rng.random()
            rejected = 0.5 * z * z > rng.standard_exponential()
        else:
            z = rng.standard_normal()
            rejected = z < a or z > b
        if not rejected:
            return min(max(mean + sd * z, lower), upper)


@compiled
def gamma(rng: Generator, shape: float, rate: float, lower: float, upper: float) -> float:
    """Draw from the density x^(shape - 1) exp(-rate x) between the bounds, with ``lower`` >= 0.

    For every shape the density of t = log(x / peak) is log-concave. The envelope is flat until
    that has fallen by about 1 on each side, and follows the tangents from there.
    """
    mode = shape / rate
    peak = min(max(mode, lower), upper)
    bend = shape if peak == mode else rate * peak
    slope = shape - bend
    first, last = _log_ratio(lower, peak), _log_ratio(upper, peak)
    reach = 1.0 / bend + math.sqrt(2.0 / bend)
    left = max(-reach, -1.0 / abs(slope), first)
    right = min(math.log1p(reach), 1.0 / abs(slope), last)
    left_rate, right_rate = slope - bend * math.expm1(left), bend * math.expm1(right) - slope
    left_height, right_height = _log_gamma(left, slope, bend), _log_gamma(right, slope, bend)
    left_mass = _tail_mass(left_height, left_rate, left - first)
    right_mass = _tail_mass(right_height, right_rate, last - right)
    while True:
        piece = rng.random() * (left_mass + right_mass + (right - left))
        if piece < left_mass:
            beyond = exponential(rng, left_rate, 0.0, left - first)
            t, envelope = left - beyond, left_height - left_rate * beyond
        elif piece < left_mass + right_mass:
            beyond = exponential(rng, right_rate, 0.0, last - right)
            t, envelope = right + beyond, right_height - right_rate * beyond
        else:
            t, envelope = left + (right - left) * rng.random(), 0.0
        if not envelope - _log_gamma(t, slope, bend) > rng.standard_exponential():
            return min(max(peak * math.exp(t), lower), upper)


@inner
def _normal_excess(rng: Generator, bound: float, width: float) -> float:
    """By how much, up to ``width``, a standard normal exceeds ``bound`` >= 0."""
    rate = 0.5 * (bound + math.hypot(bound, 2.0))
    while True:
        excess = exponential(rng, rate, 0.0, width)
        if not 0.5 * (excess - 1.0 / rate) ** 2 > rng.standard_exponential():
            return excess


@inner
def _log_gamma(t: float, slope: float, bend: float) -> float:
    return slope * t - bend * (math.expm1(t) - t)


@inner
def _log_ratio(x: float, peak: float) -> float:
    if 0.5 * peak < x < 2.0 * peak:
        return math.log1p((x - peak) / peak)
    return math.log(x) - math.log(peak)


@inner
def _tail_mass(height: float, rate: float, length: float) -> float:
    return -math.exp(height) * math.expm1(-rate * length) / rate if length > 0.0 else 0.0
