"""The conditionals of a `ScaleMixture`, in logs, where small shapes lose nothing to underflow."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.prior_update import IndependentLocals
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner, outlined
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.variates import (
    laplace_variance,
    log_add,
    log_gamma_variate,
    log_gig_variate,
)


class Latent(NamedTuple):
    """The local part of the state. Only ``local`` and ``mixing`` are current during a sweep."""

    local: Vector
    mixing: Vector
    log_latent: Vector
    raw: Vector


class MixtureUpdate(IndependentLocals):
    """The model moves t, with m as a known factor. Then both are drawn given the coefficients."""

    def local_law(self, state: Symbols, data: Symbols) -> Symbolic:
        return _with_factors(data["local_law"], state["mixing"])

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        scales = state["common"], state["local"], state["mixing"]
        rng, latent = _draw_latent(rng, coef, *scales, data["local_law"], data["mixing_law"])
        return rng, latent._asdict()


@kernel
def _with_factors(law: Vector, factors: Vector) -> Vector:
    longer = np.empty(law.size + factors.size)
    for i in range(longer.size):
        longer[i] = law[i] if i < law.size else factors[i - law.size]
    return longer


@kernel
def _draw_latent(
    rng: Generator,
    coef: Vector,
    common: float,
    local: Vector,
    mixing: Vector,
    law: Vector,
    mixing_law: Vector,
) -> tuple[Generator, Latent]:
    new = Latent(local.copy(), mixing.copy(), np.empty(coef.size), np.empty(coef.size))
    for j in range(coef.size):
        m = mixing[j]
        if local[j] > 0.0:
            x, raw = math.log(local[j] / m), coef[j] / math.sqrt(common * local[j])
        else:
            x, raw = laws.below_floor(rng, law), rng.standard_normal()
        log_square = math.log(raw * raw * m) + x  # of the coefficient over the global scale

        if law[laws.POWER] == 1.0:
            x = _draw_log_variance(rng, law, x, log_square - math.log(m))
        else:  # with m integrated out the coefficient is Laplace, and its scale is the root of t
            log_c = log_add(math.log(law[2]), 0.5 * log_square)
            x = 2.0 * log_gig_variate(rng, 2.0 * law[0] - 1.0, math.log(law[1]), log_c)
        size = math.exp(0.5 * (log_square - x))
        if mixing_law.size and mixing_law[3] == 0.0:
            m = laplace_variance(rng, size)
        elif mixing_law.size:
            log_m = _draw_log_variance(rng, mixing_law, math.log(m), log_square - x)
            total = x + log_m
            m = _split(rng, total)
            x = total - math.log(m)
            size = math.exp(0.5 * (log_square - x))

        new.log_latent[j], new.mixing[j] = x, m
        new.raw[j] = math.copysign(size / math.sqrt(m), raw)
        new.local[j] = m * math.exp(x) if x >= math.log(laws.FLOOR) else 0.0
    return rng, new


@inner
def _split(rng: Generator, total: float) -> float:
    """Draw one of two squared half-Cauchy variables, given the log of their product."""
    share = rng.random() * total
    return math.expm1(share) / -math.expm1(share - total)


@outlined
def _draw_log_variance(rng: Generator, law: Vector, x: float, log_square: float) -> float:
    """The next log variance of a normal value with this log square.

    (1 + t / s)^-d is t^-d times a gamma mixture of exp(-w s / t): draw w, and then t is GIG.
    """
    a, d, log_s = law[0] - 0.5, law[3], math.log(law[4])
    log_c = log_add(math.log(law[2]), log_square - math.log(2.0))
    if d != 0.0:
        log_w = log_gamma_variate(rng, d) - log_add(0.0, log_s - x)
        a, log_c = a - d, log_add(log_c, log_s + log_w)
    return log_gig_variate(rng, a, math.log(law[1]), log_c)
