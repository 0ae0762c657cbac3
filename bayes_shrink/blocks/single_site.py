"""The update of one coefficient's local variance with that coefficient integrated out.

Given the rest, the likelihood of a coefficient b is exp(score b - precision b^2 / 2).
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.native import inner, outlined
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.variates import log_add

INFORMATIVE = 2.0  # the squared z-score from which the likelihood makes a proposal
_STRONG, _LEAP_CHANCE = 16.0, 0.1  # that from which a leap is tried, and how often


class Proposal(NamedTuple):
    """A prior's candidate for each local variance, drawn without sight of the coefficients."""

    local: Vector  # (shrunk,)
    ratio: Vector  # (shrunk,)
    """The Metropolis-Hastings acceptance ratio (not its log), without the likelihood."""


@inner
def update_local(
    rng: Generator,
    precision: float,
    score: float,
    global_variance: float,
    local: float,
    proposed: float,
    ratio: float,
    law: Law,
    k: int,
) -> float:
    """Return the next value of local variance k: the prior's proposal, if that is accepted.

    A prior's own proposals seldom land where a clear signal needs them. So if the local variance
    has a ``law``, and the data speak against zero, a second proposal comes from the likelihood: the
    shrinkage factor 1 / (1 + precision * variance) is exponential with rate z^2 / 2. Neither
    crosses many orders of magnitude, as a column in tiny units needs, so a leap is tried at times.
    """
    before = 1.0 + precision * global_variance * local
    after = 1.0 + precision * global_variance * proposed
    exponent = 0.5 * score * score * global_variance * (proposed - local) / (before * after)
    bound = rng.random() * math.sqrt(after / before)
    # 1 + x <= exp(x) <= 1 / (1 - x) settles most cases without the exponential.
    if bound < ratio * (1.0 + exponent) or (
        bound * (1.0 - exponent) < ratio and bound < ratio * math.exp(exponent)
    ):
        local = proposed
    if law.size and score * score > INFORMATIVE * precision > 0.0:
        factor, rate = laws.factor(law, k), 0.5 * score * score / precision
        unit, old = precision * global_variance * factor, local / factor
        if 0.0 <= law[0] < 0.5:
            new = mixed_step(rng, law, unit, rate, old)
        else:
            new = informed_step(rng, law, unit, rate, old)
        if 2.0 * rate > _STRONG and rng.random() < _LEAP_CHANCE:
            new = _leap(rng, law, unit, rate, new)
        local = local if new == old else factor * new
    return local


# Below, the shrinkage factor at t is 1 / (1 + unit * t), and ``rate`` is z^2 / 2.


@inner
def informed_step(rng: Generator, law: Law, unit: float, rate: float, t: float) -> float:
    """Propose from the likelihood, and judge by the prior."""
    after = rate / rng.standard_exponential()
    if after <= 1.0:
        return t
    proposed, growth = (after - 1.0) / unit, after / (1.0 + unit * t)
    ratio = laws.density_ratio(law, proposed, t) * growth * math.sqrt(growth)
    return proposed if rng.random() * proposed < ratio * t else t


@outlined
def mixed_step(rng: Generator, law: Law, unit: float, rate: float, t: float) -> float:
    """Propose from the prior or from the likelihood, and judge by the mixture of the two.

    A law with a sharp peak at zero needs this: neither proposal alone leads both into the peak and
    out of it.
    """
    if rng.random() < 0.5:
        proposed = laws.draw(rng, law)
    else:
        proposed = (rate / rng.standard_exponential() - 1.0) / unit
    if proposed < 0.0:
        return t
    gain = _log_weight(law, unit, rate, proposed) - _log_weight(law, unit, rate, t)
    return proposed if gain > -rng.standard_exponential() else t


@inner
def _log_weight(law: Law, unit: float, rate: float, t: float) -> float:
    """The log of the likelihood times the prior, over the sum of both proposals' densities."""
    if t == 0.0:
        return -rate
    kappa = 1.0 / (1.0 + unit * t)
    informed = math.log(rate * kappa * kappa * unit * t) - rate * kappa
    prior = laws.log_density(law, t) - law[laws.CONSTANT]
    return _log_marginal(unit, rate, t) - log_add(0.0, informed - prior)


@outlined
def _leap(rng: Generator, law: Law, unit: float, rate: float, t: float) -> float:
    proposed = t * math.exp(laws.LEAP * rng.standard_normal())
    if proposed < laws.FLOOR:
        return t
    gain = _log_marginal(unit, rate, proposed) - _log_marginal(unit, rate, t)
    gain += laws.log_density(law, proposed) - laws.log_density(law, t)
    return proposed if gain > -rng.standard_exponential() else t


@inner
def _log_marginal(unit: float, rate: float, t: float) -> float:
    return -rate / (1.0 + unit * t) - 0.5 * math.log1p(unit * t)


@inner
def draw_coefficient(rng: Generator, precision: float, score: float, variance: float) -> float:
    """Draw the coefficient under a N(0, variance) prior."""
    spread = variance / (1.0 + precision * variance)
    return spread * score + math.sqrt(spread) * rng.standard_normal()
