"""The family beta_j = raw_j * local_j * global, where local_j^2 = t_j * m_j.

A member names the law of t, and perhaps of a second factor m. The model's moves act on t, so that
should be the more widely spread. The variables ``local_raw`` and ``mixing_raw`` are log t and log
m.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.linear.schedule import Temper
from bayes_shrink.data.options import check_flags, check_positive
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.numerics import laws
from bayes_shrink.priors.continuous.mixture_update import MixtureUpdate
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.log_scales import build_log_variance
from bayes_shrink.priors.machinery.mixture import Latent, Mixture, Part
from bayes_shrink.priors.machinery.scales import Fixed, HalfCauchy, Scale

LAPLACE = laws.gamma(1.0, 0.5)
"""The law of m under which beta_j, given t_j, is Laplace with scale global * sqrt(t_j)."""


class ScaleMixture(Prior):
    """All members share one compiled sweep."""

    update = MixtureUpdate()
    temper = Temper(passes=2)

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
        common = self.global_prior().build(f"{name}_global")
        log_local = build_log_variance(f"{name}_local_raw", self.local_law(), **size)
        if (mixing := self.mixing_law()).size:
            log_local += build_log_variance(f"{name}_mixing_raw", mixing, **size)
        local = pm.Deterministic(f"{name}_local", pt.exp(0.5 * log_local), dims=dims)
        return common * local * pm.Normal(f"{name}_raw", **size)

    def split_global(self) -> tuple[Scale, Prior]:
        return self.global_prior(), _LocalOnly(self.local_law(), self.mixing_law())

    def mixture(self) -> Mixture | None:
        return Mixture(self.global_prior(), Part(self.local_law(), self.mixing_law()))

    def state_of(self, rng: Generator, coef: NDArray[np.float64], latent: Latent) -> Arrays:
        mixing = np.exp(latent.log_mixing) if self.mixing_law().size else np.ones(1)
        raw = coef * np.exp(-0.5 * latent.log_local)
        raw /= np.sqrt(latent.common[..., None] * mixing)
        return {
            "common": latent.common,
            "log_latent": latent.log_local,
            "mixing": mixing,
            "raw": raw,
        }

    def gibbs_data(self) -> Arrays:
        return {
            "common_law": self.global_prior().law(),
            "local_law": self.local_law(),
            "mixing_law": self.mixing_law(),
        }

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        """Where the global scale is fixed, the local ones start by expecting a signal of 1."""
        common = self.global_prior()
        level = -math.log(max(size, 1) * common.typical**2) if isinstance(common, Fixed) else 0.0
        values = {"local_raw": rng.normal(level, 1.0, size), "raw": np.zeros(size)}
        return self.from_variables(values)[0]

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        values = {"local_raw": state["log_latent"], "raw": state["raw"]}
        values["local"] = np.exp(0.5 * state["log_latent"]) * np.sqrt(state["mixing"])
        if self.mixing_law().size:
            values["mixing_raw"] = np.log(state["mixing"])
        if not isinstance(self.global_prior(), Fixed):
            values["global"] = np.sqrt(state["common"])
        return values

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        raw, x = values["raw"], values["local_raw"]
        mixing = np.exp(values.get("mixing_raw", np.zeros(raw.size)))
        common = np.asarray(values.get("global", self.global_prior().typical) ** 2)
        local = np.where(x < math.log(laws.FLOOR), 0.0, np.exp(x) * mixing)
        state = {"common": common, "local": local, "mixing": mixing, "log_latent": x, "raw": raw}
        return state, raw * np.sqrt(common * local)


@dataclass(frozen=True, eq=False)
class _LocalOnly(ScaleMixture):
    """A member whose global scale is 1."""

    local: Vector
    mixing: Vector

    def local_law(self) -> Vector:
        return self.local

    def mixing_law(self) -> Vector:
        return self.mixing


@dataclass(frozen=True)
class ScaledMixture(ScaleMixture):
    """A member whose global scale is half-Cauchy with median ``global_scale``, or fixed at that."""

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
        assert self.global_scale is not None, "for_size comes first"
        return (HalfCauchy if self.learn_global else Fixed)(self.global_scale)
