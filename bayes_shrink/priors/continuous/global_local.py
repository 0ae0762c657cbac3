"""The family beta_j = raw_j * local_j * global, with raw_j standard normal.

A member names the priors of its two scales. The builder and the Gibbs moves follow from them.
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
    """Its variables are ``global``, ``local`` and ``raw``. A fixed scale is not a variable."""

    @abstractmethod
    def scales(self) -> tuple[Scale, Scale]:
        """The priors of the global scale and of each local scale."""

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        common, local = self.scales()
        return (
            common.build(f"{name}_global")
            * local.build(f"{name}_local", dims=dims, shape=shape)
            * pm.Normal(f"{name}_raw", dims=dims, shape=shape)
        )

    def split_global(self) -> tuple[Scale, Prior]:
        common, local = self.scales()
        return common, _LocalOnly(local, self.block())

    def mixture(self) -> Mixture | None:
        common, local = self.scales()
        return Mixture(common, Part(local.law()))

    def state_of(self, rng: Generator, coef: NDArray[np.float64], latent: Latent) -> Arrays:
        return {"common": latent.common, "local": np.exp(latent.log_local)}

    def gibbs_data(self) -> Arrays:
        common, local = self.scales()
        return {"common_law": common.law(), "local_law": local.law()}

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        def disperse(scale: Scale, shape: tuple[int, ...]) -> NDArray[np.float64]:
            spread = 0.0 if isinstance(scale, Fixed) else 1.0
            return np.asarray(scale.typical**2 * rng.lognormal(0.0, spread, shape))

        common, local = self.scales()
        return {"common": disperse(common, ()), "local": disperse(local, (size,))}

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        values = {"global": np.sqrt(state["common"]), "local": np.sqrt(state["local"])}
        raw = coef / (values["global"][..., None] * values["local"])
        pairs = zip(values, self.scales(), strict=True)
        return {k: values[k] for k, scale in pairs if not isinstance(scale, Fixed)} | {"raw": raw}

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        raw, (common_prior, local_prior) = values["raw"], self.scales()
        common = values.get("global", common_prior.typical)
        local = values.get("local", np.full(raw.shape, local_prior.typical))
        return {"common": np.asarray(common**2), "local": local**2}, raw * local * common


@dataclass(frozen=True)
class _LocalOnly(GlobalLocal):
    """A member whose global scale is 1."""

    local: Scale
    sampler: Block

    def scales(self) -> tuple[Scale, Scale]:
        return Fixed(1.0), self.local

    def block(self) -> Block:
        return self.sampler
