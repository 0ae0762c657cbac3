"""The family beta_j = raw_j * local_j * global, where local_j^2 = t_j * m_j.

A member names the law of t, and perhaps of a second factor m. The model's moves act on t, so that
should be the more widely spread. The variables ``local_raw`` and ``mixing_raw`` are log t and log
m. The conditionals are drawn in logs too, where small shapes lose nothing to underflow.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.blocks.prior_update import IndependentLocals
from bayes_shrink.data.options import check_flags, check_positive
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner, outlined
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.variates import (
    laplace_variance,
    log_add,
    log_gamma_variate,
    log_gig_variate,
)
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.log_scales import build_log_variance
from bayes_shrink.priors.machinery.mixture import Latent, Mixture, Part
from bayes_shrink.priors.machinery.scales import Fixed, Scale, half_cauchy_or_fixed

LAPLACE = laws.gamma(1.0, 0.5)
"""The law of m under which beta_j, given t_j, is Laplace with scale global * sqrt(t_j)."""


class MixtureUpdate(IndependentLocals):
    """The update of t and m given the coefficients. The model moves t too, with m held fixed."""

    def local_law(self, state: Symbols, data: Symbols) -> Symbolic:
        return _with_factors(data["local_law"], state["mixing"])

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        scales = state["global_variance"], state["local"], state["mixing"]
        rng, latent = _draw_latent(rng, coef, *scales, data["local_law"], data["mixing_law"])
        return rng, latent._asdict()


class ScaleMixture(Prior):
    """A prior that is defined by the laws of t and m. All such priors share one compiled sweep."""

    update = MixtureUpdate()
    hints = SweepHints(passes=2)

    def global_prior(self) -> Scale:
        """The prior of the global scale."""
        return Fixed(1.0)

    @abstractmethod
    def local_law(self) -> Vector:
        """The law of t. If that is a law of its root, `mixing_law` must be `LAPLACE`."""

    def mixing_law(self) -> Vector:
        """The law of m: fixed, `LAPLACE`, or half-Cauchy if that is the law of t."""
        return laws.fixed()

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        size = {"dims": dims, "shape": shape}
        global_scale = self.global_prior().build(f"{name}_global")
        log_local = build_log_variance(f"{name}_local_raw", self.local_law(), **size)
        if (mixing := self.mixing_law()).size:
            log_local += build_log_variance(f"{name}_mixing_raw", mixing, **size)
        local = pm.Deterministic(f"{name}_local", pt.exp(0.5 * log_local), dims=dims)
        return global_scale * local * pm.Normal(f"{name}_raw", **size)

    def split_global(self) -> tuple[Scale, Prior]:
        return self.global_prior(), _LocalOnly(self.local_law(), self.mixing_law())

    def mixture(self) -> Mixture | None:
        return Mixture(self.global_prior(), Part(self.local_law(), self.mixing_law()))

    def state_of(self, rng: Generator, coef: NDArray[np.float64], latent: Latent) -> Arrays:
        mixing = np.exp(latent.log_mixing) if self.mixing_law().size else np.ones(1)
        raw = coef * np.exp(-0.5 * latent.log_local)
        raw /= np.sqrt(latent.global_variance[..., None] * mixing)
        return {
            "global_variance": latent.global_variance,
            "log_latent": latent.log_local,
            "mixing": mixing,
            "raw": raw,
        }

    def gibbs_data(self) -> Arrays:
        return {
            "global_law": self.global_prior().law(),
            "local_law": self.local_law(),
            "mixing_law": self.mixing_law(),
        }

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        """Draw a starting state. Under a fixed global scale, it expects a total signal of 1."""
        global_prior, level = self.global_prior(), 0.0
        if isinstance(global_prior, Fixed):
            level = -math.log(max(size, 1) * global_prior.typical**2)
        values = {"local_raw": rng.normal(level, 1.0, size), "raw": np.zeros(size)}
        return self.from_variables(values)[0]

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        values = {"local_raw": state["log_latent"], "raw": state["raw"]}
        values["local"] = np.exp(0.5 * state["log_latent"]) * np.sqrt(state["mixing"])
        if self.mixing_law().size:
            values["mixing_raw"] = np.log(state["mixing"])
        if not isinstance(self.global_prior(), Fixed):
            values["global"] = np.sqrt(state["global_variance"])
        return values

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        raw, x = values["raw"], values["local_raw"]
        mixing = np.exp(values.get("mixing_raw", np.zeros(raw.size)))
        global_variance = np.asarray(values.get("global", self.global_prior().typical) ** 2)
        local = np.where(x < math.log(laws.FLOOR), 0.0, np.exp(x) * mixing)
        state = {
            "global_variance": global_variance,
            "local": local,
            "mixing": mixing,
            "log_latent": x,
            "raw": raw,
        }
        return state, raw * np.sqrt(global_variance * local)


@dataclass(frozen=True)
class HalfCauchyGlobalMixture(ScaleMixture):
    """A `ScaleMixture` whose global scale is half-Cauchy with median ``global_scale``, or fixed."""

    global_scale: float | None
    learn_global: bool
    sparsity: ClassVar[float] = 1.0
    """The default global scale is p to the power of minus this."""

    def __post_init__(self) -> None:
        check_flags(learn_global=self.learn_global)
        if self.global_scale is not None:
            check_positive("global_scale", self.global_scale)

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        return replace(self, global_scale=float(self.global_scale or size**-self.sparsity))

    def global_prior(self) -> Scale:
        return half_cauchy_or_fixed(self.global_scale, self.learn_global)


@dataclass(frozen=True, eq=False)
class _LocalOnly(ScaleMixture):
    """A `ScaleMixture` with its global scale fixed at 1."""

    local: Vector
    mixing: Vector

    def local_law(self) -> Vector:
        return self.local

    def mixing_law(self) -> Vector:
        return self.mixing


class LocalState(NamedTuple):
    """The local state, each field (coefficient,). A sweep keeps only the first two current."""

    local: Vector
    mixing: Vector
    log_latent: Vector
    raw: Vector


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
    global_variance: float,
    local: Vector,
    mixing: Vector,
    law: Vector,
    mixing_law: Vector,
) -> tuple[Generator, LocalState]:
    new = LocalState(local.copy(), mixing.copy(), np.empty(coef.size), np.empty(coef.size))
    for j in range(coef.size):
        m = mixing[j]
        if local[j] > 0.0:
            x, raw = math.log(local[j] / m), coef[j] / math.sqrt(global_variance * local[j])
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
    """Draw the next log variance of a normal value with this log square.

    (1 + t / s)^-d is t^-d times a gamma mixture of exp(-w s / t): draw w, and then t is GIG.
    """
    a, d, log_s = law[0] - 0.5, law[3], math.log(law[4])
    log_c = log_add(math.log(law[2]), log_square - math.log(2.0))
    if d != 0.0:
        log_w = log_gamma_variate(rng, d) - log_add(0.0, log_s - x)
        a, log_c = a - d, log_add(log_c, log_s + log_w)
    return log_gig_variate(rng, a, math.log(law[1]), log_c)
