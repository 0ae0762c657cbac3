"""The moment and inverse moment densities, and the conditionals that they give.

Under both, a value z in units of the slab's scale has the log density

    log_constant + power log z^2 - tail z^2 / 2 - gap / z^2

and one of ``tail`` and ``gap`` is zero. The standard normal is the moment density of order zero.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.native import inner, outlined
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.variates import log_gig_variate

_NEWTON_STEPS = 4
# The share of proposals that come from an inverse moment slab itself. Beside a duplicate column the
# likelihood is flat, and the humps would follow the faint normal part, far from the slab's modes.
_DEFENSIVE = 0.1
_WIDTH = 0.8  # of a t with 2 degrees of freedom that is close to the standard normal


class MomentSlab(NamedTuple):
    """The four constants of the slab's log density, which the module's docstring writes out."""

    slab_log_constant: float
    slab_power: float
    slab_tail: float
    slab_gap: float


class Humps(NamedTuple):
    """A proposal for z: a t density with 2 degrees of freedom on each side of zero."""

    share: float
    """The weight of the positive hump."""
    positive: float
    positive_width: float
    negative: float
    negative_width: float


@outlined
def draw_slab(rng: Generator, slab: MomentSlab) -> float:
    """Draw a value z from the slab."""
    gamma = rng.standard_gamma(abs(slab.slab_power + 0.5))
    square = slab.slab_gap / gamma if slab.slab_gap else 2.0 * gamma / slab.slab_tail
    return math.copysign(math.sqrt(square), rng.random() - 0.5)


@inner
def fit_humps(slab: MomentSlab, precision: float, score: float) -> Humps:
    """Approximate exp(score z - precision z^2 / 2) times the slab's factors but for its tail."""
    up, up_width, up_height = _hump(slab, precision, score)
    down, down_width, down_height = _hump(slab, precision, -score)
    odds = math.exp(down_height - up_height + 2.0 * slab.slab_power * math.log(down / up))
    return Humps(1.0 / (1.0 + odds * down_width / up_width), up, up_width, -down, down_width)


@inner
def draw_from(rng: Generator, slab: MomentSlab, humps: Humps) -> float:
    """Draw a proposal for z from the humps, or at times from an inverse moment slab itself."""
    if slab.slab_gap and rng.random() < _DEFENSIVE:
        return draw_slab(rng, slab)
    u = rng.random()
    t = (2.0 * u - 1.0) / math.sqrt(2.0 * u * (1.0 - u))
    if rng.random() < humps.share:
        return humps.positive + humps.positive_width * t
    return humps.negative + humps.negative_width * t


@inner
def log_weight(slab: MomentSlab, humps: Humps, precision: float, score: float, z: float) -> float:
    """The log ratio at z of what `fit_humps` approximates to the proposal's density."""
    density = humps.share * _t_density(z - humps.positive, humps.positive_width)
    density += (1.0 - humps.share) * _t_density(z - humps.negative, humps.negative_width)
    factors = slab.slab_log_constant + slab.slab_power * math.log(z * z) - slab.slab_gap / (z * z)
    if slab.slab_gap:
        density += _DEFENSIVE * (math.exp(factors) - density)
    return z * (score - 0.5 * precision * z) + factors - math.log(density)


@outlined
def draw_variance(
    rng: Generator, slab: MomentSlab, values: Vector, other: float, law: Law
) -> float:
    """Draw v, given ``values`` from the slab with squared scale v ``other``.

    ``law`` holds the first three entries of v's law: see `laws`.
    """
    a, b, c = law[0] - values.size * (slab.slab_power + 0.5), law[1], law[2]
    for i in range(values.size):
        square = values[i] ** 2 / other
        c += 0.5 * slab.slab_tail * square
        if slab.slab_gap:
            b += slab.slab_gap / square
    return math.exp(log_gig_variate(rng, a, math.log(b), math.log(c)))


@inner
def _hump(slab: MomentSlab, precision: float, score: float) -> tuple[float, float, float]:
    """The mode above zero, the width there, and the log height but for the power of z."""
    power, gap = 2.0 * slab.slab_power, 2.0 * slab.slab_gap
    if gap == 0.0:
        far = abs(score) + math.sqrt(score * score + 4.0 * power * precision)
        z = 0.5 * far / precision if score > 0.0 else 2.0 * power / far
        curvature = precision + power / (z * z)
    else:
        z = max(score / precision, 0.0) + math.sqrt(gap / (math.sqrt(gap * precision) - power))
        curvature = precision
        for _ in range(_NEWTON_STEPS):  # on the concave terms' curvature, which is positive
            w = 1.0 / z
            curvature = precision + 3.0 * gap * w**4
            z = max(z + (score - precision * z + power * w + gap * w**3) / curvature, 0.5 * z)
    height = z * (score - 0.5 * precision * z) - slab.slab_gap / (z * z)
    return z, _WIDTH / math.sqrt(curvature), height


@inner
def _t_density(x: float, width: float) -> float:
    base = 2.0 * width * width + x * x
    return width * width / (base * math.sqrt(base))
