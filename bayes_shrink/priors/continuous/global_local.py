"""The family beta_j = raw_j * local_j * global, with raw_j standard normal.

A member names the priors of its two scales, and brings its own update of the local ones. The scales
are themselves the PyMC variables. For local scales that can underflow, `scale_mixture` works in
logs.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.block import Block
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.mixture import Latent, Mixture, Part
from bayes_shrink.priors.machinery.scales import Fixed, Scale


class GlobalLocal(Prior):
    """A prior in the variables ``global``, ``local`` and ``raw``. A fixed scale is no variable."""

    @abstractmethod
    def scales(self) -> tuple[Scale, Scale]:
        """The priors of the global scale and of each local scale."""

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        global_prior, local_prior = self.scales()
        return (
            global_prior.build(f"{name}_global")
            * local_prior.build(f"{name}_local", dims=dims, shape=shape)
            * pm.Normal(f"{name}_raw", dims=dims, shape=shape)
        )

    def split_global(self) -> tuple[Scale, Prior]:
        global_prior, local_prior = self.scales()
        return global_prior, _LocalOnly(local_prior, self.block())

    def mixture(self) -> Mixture | None:
        global_prior, local_prior = self.scales()
        return Mixture(global_prior, Part(local_prior.law()))

    def state_of(self, rng: Generator, coef: NDArray[np.float64], latent: Latent) -> Arrays:
        return {"global_variance": latent.global_variance, "local": np.exp(latent.log_local)}

    def gibbs_data(self) -> Arrays:
        global_prior, local_prior = self.scales()
        return {"global_law": global_prior.law(), "local_law": local_prior.law()}

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        def disperse(scale: Scale, shape: tuple[int, ...]) -> NDArray[np.float64]:
            spread = 0.0 if isinstance(scale, Fixed) else 1.0
            return np.asarray(scale.typical**2 * rng.lognormal(0.0, spread, shape))

        global_prior, local_prior = self.scales()
        global_variance = disperse(global_prior, ())
        return {"global_variance": global_variance, "local": disperse(local_prior, (size,))}

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        values = {"global": np.sqrt(state["global_variance"]), "local": np.sqrt(state["local"])}
        raw = coef / (values["global"][..., None] * values["local"])
        pairs = zip(values, self.scales(), strict=True)
        return {k: values[k] for k, scale in pairs if not isinstance(scale, Fixed)} | {"raw": raw}

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        raw, (global_prior, local_prior) = values["raw"], self.scales()
        global_scale = values.get("global", global_prior.typical)
        local = values.get("local", np.full(raw.shape, local_prior.typical))
        state = {"global_variance": np.asarray(global_scale**2), "local": local**2}
        return state, raw * local * global_scale


@dataclass(frozen=True)
class _LocalOnly(GlobalLocal):
    """A `GlobalLocal` prior with its global scale fixed at 1."""

    local: Scale
    sampler: Block

    def scales(self) -> tuple[Scale, Scale]:
        return Fixed(1.0), self.local

    def block(self) -> Block:
        return self.sampler
