"""The elastic net's two penalties given the coefficients, with the local variances integrated out.

Either penalty can do the shrinking alone, so their posterior is a long, bent ridge. Given the
coefficients it depends on two sums (Hans 2011), and a step along it costs nothing in p.
"""

import math

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.problem import Scales
from bayes_shrink.engine.kernel import Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics import laws, tilted
from bayes_shrink.numerics.variates import laplace_variance

_STEPS = 24
_ALONG = 3.0  # the spread of a step in the log ceiling, which the coefficients say little about


@kernel
def draw_penalties(
    rng: Generator,
    coef: Vector,
    scales: Scales,
    ceiling: float,
    multiplier: float,
    global_law: Vector,
    slab_law: Vector,
    local_law: Vector,
) -> tuple[Generator, Scales, float]:
    """Return the scales and the ceiling, as `capped` defines them. Other priors keep theirs."""
    if not tilted.is_tilted(local_law):
        return rng, Scales(scales.common, scales.local.copy()), ceiling
    sums = (float(coef.size), 0.0, 0.0)
    for k in range(coef.size):
        sums = (sums[0], sums[1] + abs(coef[k]), sums[2] + coef[k] ** 2)
    common, slab, across = scales.common, scales.common * ceiling, 4.0 / math.sqrt(coef.size + 1)
    height = _log_density(sums, common, slab, multiplier, global_law, slab_law)
    for step in range(_STEPS):
        change = math.exp((_ALONG if step % 2 else across) * rng.standard_normal())
        new_common = common * change if global_law.size else common
        new_slab = slab * change if slab_law.size else slab
        if step % 2 and global_law.size and slab_law.size:
            # The ceiling changes, and the precision 1 / (2 common) + 1 / slab stays.
            new_ceiling = change * slab / common
            new_common = (0.5 + 1.0 / new_ceiling) / (0.5 / common + 1.0 / slab)
            new_slab = new_common * new_ceiling
        new_height = _log_density(sums, new_common, new_slab, multiplier, global_law, slab_law)
        if new_height - height > -rng.standard_exponential():
            common, slab, height = new_common, new_slab, new_height

    local, root = np.empty(coef.size), math.sqrt(common)
    for k in range(coef.size):
        local[k] = laws.capped(laplace_variance(rng, abs(coef[k]) / root), slab / common)
    return rng, Scales(common, local), slab / common


@inner
def _log_density(
    sums: tuple[float, float, float],
    common: float,
    slab: float,
    multiplier: float,
    global_law: Vector,
    slab_law: Vector,
) -> float:
    """Of the logs of both variances. ``sums`` are of the coefficients' sizes to powers 0 to 2."""
    value = -sums[0] * (0.5 * math.log(common) + tilted.log_total(slab / common))
    value -= sums[1] / math.sqrt(common) + 0.5 * sums[2] / slab
    return (
        value + laws.log_density(global_law, common / multiplier) + laws.log_density(slab_law, slab)
    )
