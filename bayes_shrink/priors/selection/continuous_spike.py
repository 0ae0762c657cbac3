"""A narrow spike in place of the point mass, with the indicators summed out of the PyMC model.

The variable ``raw`` is asinh(beta / spike scale). On that axis spike and slab are humps of about
equal width, which NUTS can cross. ``included`` is the probability of the slab given beta.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from scipy import special

from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.scales import Fixed
from bayes_shrink.priors.selection.components import Component
from bayes_shrink.priors.selection.two_groups import TwoGroups

_ROWS_IF_UNKNOWN = 100


@dataclass(frozen=True)
class ContinuousSpike(TwoGroups):
    """A narrow spike and a slab. If ``tied``, ``spike_scale`` is relative to the slab's scale."""

    spike: Component
    spike_scale: float | None
    n_obs: int | None
    tied: bool = False

    def for_size(self, size: int, n_obs: int | None) -> Prior:
        """Settle the spike's width, which by default is a tenth of a standard error."""
        spike_scale = self.spike_scale or 0.1 / (self.n_obs or n_obs or _ROWS_IF_UNKNOWN) ** 0.5
        known = self.tied or isinstance(self.slab_scale, Fixed)
        if known and spike_scale >= (widest := 1.0 if self.tied else self.slab_scale.typical):
            raise ValueError(
                f"The spike must be narrower than the slab, but spike_scale is {spike_scale:g} and "
                f"the slab's is {widest:g}{' in its own units' if self.tied else ''}."
            )
        return replace(self, spike_scale=spike_scale)

    def spike_part(self) -> tuple[Component, float, bool]:
        assert self.spike_scale is not None, "for_size comes first"
        return self.spike, self.spike_scale, self.tied

    def build(self, name: str, dims: Any, shape: Any) -> Any:
        weights = pt.cast(self.inclusion.build_weights(name, dims, shape), "float64")
        narrow, ratio = self._widths(self.slab_scale.build(f"{name}_global"))
        raw = pm.CustomDist(
            f"{name}_raw",
            weights,
            pt.as_tensor(ratio, dtype="float64"),
            class_name="AsinhSpikeAndSlab",
            dist=partial(_mixture, self.spike, self.slab),
            logp=partial(_logp, self.spike, self.slab),
            support_point=_at_zero,
            dims=dims,
            shape=shape,
        )
        if f"{name}_included" not in pm.modelcontext(None):
            spike, slab = _terms(self.spike, self.slab, raw, weights, ratio, pt)
            pm.Deterministic(f"{name}_included", pt.sigmoid(slab - spike), dims=dims)
        return narrow * pt.sinh(raw)

    def to_variables(self, state: Arrays, coef: NDArray[np.float64]) -> Arrays:
        narrow, ratio = self._widths(np.sqrt(state["global_variance"] * state["slab"])[..., None])
        values = self.inclusion.to_variables(state) | self._global(state)
        values["raw"] = np.arcsinh(coef / narrow)
        if (weights := self.inclusion.weights(state)) is not None:
            with np.errstate(divide="ignore"):
                spike, slab = _terms(self.spike, self.slab, values["raw"], weights, ratio, np)
            values["included"] = special.expit(slab - spike)
        return values

    def from_variables(self, values: Arrays) -> tuple[Arrays, NDArray[np.float64]]:
        scale, raw = values.get("global", self.slab_scale.typical), values["raw"]
        # Summed-out indicators are drawn at the start of a sweep.
        indicators = self.inclusion.from_variables({"included": np.zeros(raw.size)} | values)
        state = self._state(indicators, scale, np.zeros(raw.size))
        return state, self._widths(scale)[0] * np.sinh(raw)

    def _widths(self, slab_scale: Any) -> tuple[Any, Any]:
        """The spike's scale, and the slab's in units of that."""
        own = np.float64(self.spike_part()[1])
        return (own * slab_scale, 1.0 / own) if self.tied else (own, slab_scale / own)


def _terms(
    spike: Component, slab: Component, raw: Any, weights: Any, ratio: Any, xp: Any
) -> tuple[Any, Any]:
    """The log densities of sinh(raw) and the spike, and of sinh(raw) and the slab."""
    x = xp.sinh(raw)
    return (
        xp.log1p(-weights) + spike.log_density(x, xp),
        xp.log(weights) + slab.log_density(x / ratio, xp) - xp.log(ratio),
    )


def _logp(spike: Component, slab: Component, raw: Any, weights: Any, ratio: Any) -> Any:
    first, second = _terms(spike, slab, raw, weights, ratio, pt)
    return pt.maximum(first, second) + pt.softplus(-pt.abs(first - second)) + pt.log(pt.cosh(raw))


def _mixture(spike: Component, slab: Component, weights: Any, ratio: Any, size: Any) -> Any:
    included = pm.Bernoulli.dist(weights, size=size)
    size = included.shape
    return pt.arcsinh(pt.switch(included, ratio * slab.dist(size=size), spike.dist(size=size)))


def _at_zero(variable: Any, size: Any, *parameters: Any) -> Any:
    return pt.zeros_like(variable)
