"""The family in which a slab caps each variance: 1 / v_j = 1 / (global local_j)^2 + 1 / slab^2."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.block import Block, as_arrays
from bayes_shrink.blocks.linear.capped import CappedSweep, Hyperpriors
from bayes_shrink.blocks.linear.schedule import SweepHints
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.scales import Fixed, Scale


class Capped(Prior):
    """A prior with capped variances, in the variables ``global``, ``slab``, ``local``, ``raw``."""

    hints = SweepHints(passes=2)

    @abstractmethod
    def scales(self) -> tuple[Scale, Scale]:
        """The priors of the global scale and of the slab's, whose square is inverse gamma."""

    @abstractmethod
    def local_law(self) -> Vector:
        """The law of a squared local scale."""

    @abstractmethod
    def build_local(self, name: str, ceiling: Any, **size: Any) -> Any:
        """Add the local scales, given the cap on their squares."""

    def block(self) -> Block:
        return CappedSweep(self.hints)

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        return self.build_in_units(name, dims, shape, 1.0)

    def build_in_units(self, name: str, dims: Any, shape: Any, unit: Any) -> Any:
        global_prior, slab_prior = self.scales()
        global_scale = global_prior.build(f"{name}_global") * self._multiplier(unit)
        slab_scale = slab_prior.build(f"{name}_slab")
        ceiling = pt.as_tensor(np.float64(1) * (slab_scale / global_scale) ** 2)
        local = self.build_local(f"{name}_local", ceiling, dims=dims, shape=shape)
        raw = pm.Normal(f"{name}_raw", dims=dims, shape=shape)
        return global_scale * local / pt.sqrt(1 + local**2 / ceiling) * raw

    def gibbs_data(self) -> Arrays:
        global_prior, slab = self.scales()
        hyperpriors = Hyperpriors(
            global_prior.law(), slab.law(), self.local_law(), self.follows_unit()
        )
        return as_arrays(hyperpriors) | {"global_law": laws.fixed()}

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        values = {
            "local": rng.lognormal(0.0, 0.5, size),
            "raw": np.zeros(size),
            "unit": np.ones(()),
        }
        for name, scale in zip(("global", "slab"), self.scales(), strict=True):
            if not isinstance(scale, Fixed):
                values[name] = np.asarray(max(scale.typical, size**-0.5) * rng.lognormal(0.0, 0.5))
        return self.from_variables(values)[0]

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        global_variance, local = state["global_variance"], state["local"]
        ceiling = state["ceiling"][..., None]
        squares = {
            "global": global_variance / state["multiplier"],
            "slab": global_variance * state["ceiling"],
        }
        pairs = zip(squares, self.scales(), strict=True)
        return {k: np.sqrt(squares[k]) for k, scale in pairs if not isinstance(scale, Fixed)} | {
            "local": np.sqrt(local * ceiling / (ceiling - local)),
            "raw": coef / np.sqrt(global_variance[..., None] * local),
        }

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        global_prior, slab_prior = self.scales()
        multiplier = self._multiplier(values["unit"]) ** 2
        global_variance = values.get("global", global_prior.typical) ** 2 * multiplier
        ceiling = values.get("slab", slab_prior.typical) ** 2 / global_variance
        t = values["local"] ** 2
        local = np.minimum(t / (1 + t / ceiling), np.nextafter(ceiling, 0))
        state = {
            "global_variance": global_variance,
            "local": local,
            "ceiling": ceiling,
            "multiplier": multiplier,
        }
        coef = values["raw"] * np.sqrt(global_variance * local)
        return {name: np.asarray(value) for name, value in state.items()}, coef

    def _multiplier(self, unit: Any) -> Any:
        """What multiplies the global scale: twice the unit in Li and Lin's form, and else 1."""
        return 2.0 * unit if self.follows_unit() else 1.0
