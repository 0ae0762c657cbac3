"""The family in which each coefficient comes from a spike or from a slab.

The slab's variance is ``common * slab`` and the spike's ``common * spike_variance``, each times a
draw of its component's law. A learned scale is ``common`` if the spike is tied to it, else
``slab``.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.block import Block, as_arrays
from bayes_shrink.blocks.selection.sweep import SelectionSweep
from bayes_shrink.data.options import check_pair, check_positive
from bayes_shrink.engine.kernel import Indices, Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.mixture import Latent, Mixture, Part
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.scales import Fixed, RootInverseGamma
from bayes_shrink.priors.selection.components import Component
from bayes_shrink.priors.selection.indicators import Inclusion
from bayes_shrink.priors.selection.two_groups_update import Components, TwoGroupsUpdate

_DEFAULT_VARIANCE_PRIOR = (0.5, 0.5)


def slab_scale_prior(
    slab_scale: float | None, slab_variance_prior: tuple[float, float] | None
) -> Fixed | RootInverseGamma:
    """Check the two arguments that fix the slab's scale or learn it."""
    if slab_scale is not None and slab_variance_prior is not None:
        raise ValueError("Give slab_scale (fixed) or slab_variance_prior (learned), not both.")
    if slab_scale is not None:
        return Fixed(check_positive("slab_scale", slab_scale))
    given = _DEFAULT_VARIANCE_PRIOR if slab_variance_prior is None else slab_variance_prior
    shape, scale = check_pair("slab_variance_prior", given, "shape, scale")
    return RootInverseGamma(shape, scale, typical=math.sqrt(scale / shape))


@dataclass(frozen=True)
class TwoGroups(Prior):
    """Subclasses say what the spike is, and which variables the PyMC model has."""

    inclusion: Inclusion
    slab: Component
    slab_scale: Fixed | RootInverseGamma
    update = TwoGroupsUpdate()
    scale_mixture = False

    def spike_part(self) -> tuple[Component, float, bool]:
        """The spike, its scale, and whether that is relative to the slab's."""
        return Component("normal"), 0.0, False

    def for_predictors(self, predictors: Predictors) -> Prior:
        return replace(self, inclusion=self.inclusion.for_predictors(predictors))

    def rearranged(self, positions: Indices, copies: Indices) -> Prior:
        return replace(self, inclusion=self.inclusion.rearranged(positions))

    @property
    def copies_at_once(self) -> bool:
        return super().copies_at_once and self.inclusion.independent

    def block(self) -> Block:
        return SelectionSweep(self.update)

    def mixture(self) -> Mixture | None:
        spike, spike_scale, tied = self.spike_part()
        data = self.inclusion.gibbs_data()
        law = data["inclusion_law"]
        return Mixture(
            self.slab_scale,
            Part(self.slab.law()),
            Part(spike.law(), variance=spike_scale**2, scaled=tied),
            data["own_odds"],
            (law[0], law[1]) if law.size else None,
            independent=not data["dilution"] and not (law.size and law[2] < 1.0),
        )

    def state_of(self, rng: Generator, coef: NDArray[np.float64], latent: Latent) -> Arrays:
        shape, ones = coef.shape, np.ones_like(latent.common)
        spare = self.slab.draw(rng, shape)
        raw = np.where(latent.included, coef / np.sqrt(latent.common[..., None]), spare)
        indicators = {"included": latent.included, "inclusion": latent.inclusion, "nonnull": ones}
        return indicators | {"common": latent.common, "slab": ones, "raw": raw}

    def gibbs_data(self) -> Arrays:
        spike, spike_scale, tied = self.spike_part()
        scale_law, fixed = self.slab_scale.law(), laws.fixed()
        parts = Components(
            spike_scale**2, spike.law(), self.slab.law(), fixed if tied else scale_law
        )
        shared = {"common_law": scale_law if tied else fixed, "local_law": fixed}
        return self.inclusion.gibbs_data() | as_arrays(parts) | shared

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        spread = 0.0 if isinstance(self.slab_scale, Fixed) else 0.5
        scale = self.slab_scale.typical * rng.lognormal(0.0, spread)
        return self._state(self.inclusion.initial_state(size), scale, np.zeros(size))

    def _state(self, indicators: Arrays, slab_scale: Any, raw: Vector) -> Arrays:
        _, spike_scale, tied = self.spike_part()
        common, slab = (slab_scale**2, 1.0) if tied else (1.0, slab_scale**2)
        local = np.where(indicators["included"], slab, spike_scale**2)
        scales = {"common": np.asarray(common), "slab": np.asarray(slab), "local": local}
        return indicators | scales | {"raw": raw}

    def _global(self, state: Arrays) -> Arrays:
        """The slab's scale, if it is a variable."""
        learned = not isinstance(self.slab_scale, Fixed)
        return {"global": np.sqrt(state["common"] * state["slab"])} if learned else {}
