"""The elastic net's law of a local variance, exp(-t / 2) / sqrt(1 + t / s), as s changes.

Under that law, s + t is the square of a standard normal beyond sqrt(s).
"""

import math

from bayes_shrink.engine.native import inner
from bayes_shrink.numerics.laws import Law


@inner
def is_tilted(law: Law) -> bool:
    """Whether ``law`` is `laws.tilted_exponential`."""
    return bool(law[1] != 0.0 and law[3] != 0.0)


@inner
def to_hazard(t: float, s: float) -> float:
    """Roughly the cumulative hazard of t: nearly exponential at any s, so it leaves s free."""
    excess = t / (math.sqrt(s + t) + math.sqrt(s))
    return excess * (0.5 * excess + _first_rate(s))


@inner
def from_hazard(hazard: float, s: float) -> tuple[float, float]:
    """The inverse of `to_hazard`, and the exact log density of ``hazard`` before `log_total`."""
    rate = math.sqrt(_first_rate(s) ** 2 + 2.0 * hazard)
    excess = 2.0 * hazard / (rate + _first_rate(s))
    t = excess * (excess + 2.0 * math.sqrt(s))
    return t, math.log(2.0 * math.sqrt(s) / rate) - 0.5 * t


@inner
def log_total(s: float) -> float:
    """The log of the law's integral over t. For a large s, by its asymptotic series."""
    if s < 500.0:
        return 0.5 * (s + math.log(2.0 * math.pi * s)) + math.log(math.erfc(math.sqrt(0.5 * s)))
    total = term = 1.0
    for k in range(8):
        term *= -(2 * k + 1) / s
        total += term
    return math.log(2.0 * total)


@inner
def _first_rate(s: float) -> float:
    return 0.5 * (math.sqrt(s) + math.sqrt(s + 2.0))
