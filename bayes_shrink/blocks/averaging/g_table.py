"""A table of the integral over g, from which enumeration reads the weight of each model.

One table serves because, at a power of -1, that weight depends on size and fit alone.
"""

import math

import numpy as np
from scipy import special

from bayes_shrink.blocks.averaging.score import (
    STEP,
    Noise,
    g_step,
    interpolate,
    left_over,
    log_noise,
)
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Matrix, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law

_TAILS = (22.0, 40.0)  # in log g
_HEADROOM = 400.0  # keeps the weights of large models from underflowing


def tabulate_over_g(noise: Noise, law: Law, largest: int, least: float) -> Matrix:
    """What integrating over g adds to `log_noise` of the residuals, down to a sum of ``least``.

    Rows are model sizes. Columns are each `STEP` of log(1 + signal), where the signal is the
    explained sum of squares over sigma^2. On that axis the table is smooth for any number of rows.
    """
    reach, step = call(_extent, noise, law, largest, least)
    x = np.arange(-_TAILS[0], reach + _TAILS[1], step)
    signals = np.expm1(STEP * np.arange(4 + int(reach / STEP)))
    (factors,) = call(_penalise, noise, signals, special.expit(-x))
    volumes = np.multiply.outer(-0.5 * np.arange(largest + 1), np.logaddexp(0.0, x))
    weights = step * np.exp(_HEADROOM + laws.log_densities(law, x) + volumes)
    table = np.log(weights @ factors.T) - _HEADROOM
    table[0] = 0.0
    return np.asarray(table)


@inner
def look_up(row: Vector, noise: Noise, explained: float) -> float:
    """The log weight of a model, from the table's row for its size."""
    rss = left_over(noise.base, explained)
    return log_noise(noise, rss) + interpolate(row, _position(noise, explained, rss) / STEP)


@inner
def _position(noise: Noise, explained: float, rss: float) -> float:
    return math.log(1.0 + explained / (noise.known or (noise.scale + 0.5 * rss) / noise.shape))


@kernel
def _extent(noise: Noise, law: Law, largest: int, least: float) -> tuple[float, float]:
    return _position(noise, noise.base - least, least), g_step(largest, law)


@kernel
def _penalise(noise: Noise, signals: Vector, returned: Vector) -> Matrix:
    """The likelihood's factor when the prior returns a share of the explained sum of squares."""
    factors = np.empty((signals.size, returned.size))
    for i in range(signals.size):
        variance, rss = noise.known, 0.0
        if variance == 0.0:
            variance = (2.0 * noise.scale + noise.base) / (2.0 * noise.shape + signals[i])
            rss = 2.0 * (noise.shape * variance - noise.scale)
        explained = signals[i] * variance
        without = log_noise(noise, rss)
        for k in range(returned.size):
            factors[i, k] = math.exp(log_noise(noise, rss + explained * returned[k]) - without)
    return factors
