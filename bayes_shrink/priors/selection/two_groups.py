"""The family in which each coefficient comes from a spike or from a slab, and its conditionals.

The slab's variance is ``global_variance * slab`` and the spike's ``global_variance *
spike_variance``, each times a draw of its component's law. A learned variance is
``global_variance`` if the spike is tied to it, and otherwise ``slab``.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.block import Block, as_arrays, pick
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.blocks.selection.choice import Choice, SelectionUpdate
from bayes_shrink.blocks.selection.sweep import SelectionSweep
from bayes_shrink.data.options import check_pair, check_positive
from bayes_shrink.engine.kernel import Indices, Mask, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.mixture import Latent, Mixture, Part
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.scales import Fixed, RootInverseGamma
from bayes_shrink.priors.selection.components import (
    Component,
    component_log_density,
    component_variance,
)
from bayes_shrink.priors.selection.indicators import Inclusion, draw_inclusion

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


class SpikeSlabLaws(NamedTuple):
    """The hyperparameters of the spike and of the slab."""

    spike_variance: float
    spike_law: Vector
    slab_law: Vector
    slab_variance_law: Vector
    """The law of the state's ``slab``: inverse gamma or fixed."""


class TwoGroupsUpdate(SelectionUpdate):
    """The conditional updates of the indicators, the local variances and the slab's variance.

    The state's ``raw`` holds slab values of unit scale, which are prior draws where not in use.
    """

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        parts, scales = pick(SpikeSlabLaws, data), (state["global_variance"], state["slab"])
        weights = pick(ModelPrior, data), state["inclusion"], state["nonnull"]
        rng, included = _draw_indicators(rng, coef, state["included"], parts, *scales, *weights)
        rng, local = _draw_local(rng, coef, included, parts, *scales)
        return rng, {"included": included, "local": local}

    def choice(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Choice]:
        parts = pick(SpikeSlabLaws, data)
        rng, choice = _complete(rng, state["local"], state["included"], parts, state["slab"])
        return rng, choice

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        parts, scales = pick(SpikeSlabLaws, data), (state["global_variance"], state["slab"])
        rng, slab, local, raw = _draw_slab(
            rng, coef, state["local"], state["included"], parts, *scales
        )
        rng, inclusion = draw_inclusion(rng, state, data)
        return rng, inclusion | {"slab": slab, "local": local, "raw": raw}


@dataclass(frozen=True)
class TwoGroups(Prior):
    """A spike-and-slab prior. Subclasses say what the spike is, and which variables PyMC gets."""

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
        shape, ones = coef.shape, np.ones_like(latent.global_variance)
        spare = self.slab.draw(rng, shape)
        raw = np.where(latent.included, coef / np.sqrt(latent.global_variance[..., None]), spare)
        indicators = {"included": latent.included, "inclusion": latent.inclusion, "nonnull": ones}
        return indicators | {"global_variance": latent.global_variance, "slab": ones, "raw": raw}

    def gibbs_data(self) -> Arrays:
        spike, spike_scale, tied = self.spike_part()
        scale_law, fixed = self.slab_scale.law(), laws.fixed()
        parts = SpikeSlabLaws(
            spike_scale**2, spike.law(), self.slab.law(), fixed if tied else scale_law
        )
        shared = {"global_law": scale_law if tied else fixed, "local_law": fixed}
        return self.inclusion.gibbs_data() | as_arrays(parts) | shared

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        spread = 0.0 if isinstance(self.slab_scale, Fixed) else 0.5
        scale = self.slab_scale.typical * rng.lognormal(0.0, spread)
        return self._state(self.inclusion.initial_state(size), scale, np.zeros(size))

    def _state(self, indicators: Arrays, slab_scale: Any, raw: Vector) -> Arrays:
        _, spike_scale, tied = self.spike_part()
        global_variance, slab = (slab_scale**2, 1.0) if tied else (1.0, slab_scale**2)
        local = np.where(indicators["included"], slab, spike_scale**2)
        scales = {
            "global_variance": np.asarray(global_variance),
            "slab": np.asarray(slab),
            "local": local,
        }
        return indicators | scales | {"raw": raw}

    def _global(self, state: Arrays) -> Arrays:
        """The slab's scale, if it is a variable."""
        learned = not isinstance(self.slab_scale, Fixed)
        return {"global": np.sqrt(state["global_variance"] * state["slab"])} if learned else {}


@kernel
def _draw_indicators(
    rng: Generator,
    coef: Vector,
    before: Mask,
    parts: SpikeSlabLaws,
    global_variance: float,
    slab: float,
    models: ModelPrior,
    inclusion: float,
    nonnull: bool,
) -> tuple[Generator, Mask]:
    """Draw the indicators given the coefficients, unless they are PyMC variables themselves.

    ``inclusion`` is a half where the probabilities are fixed.
    """
    included = before.copy()
    if parts.spike_variance == 0.0 or models.dilution > 0.0:
        return rng, included
    narrow = math.sqrt(global_variance * parts.spike_variance)
    wide = math.sqrt(global_variance * slab)
    shared = math.log(narrow / wide * inclusion / (1.0 - inclusion)) if nonnull else -math.inf
    for j in range(coef.size):
        gain = component_log_density(parts.slab_law, coef[j] / wide)
        gain -= component_log_density(parts.spike_law, coef[j] / narrow)
        included[j] = rng.random() * (1.0 + math.exp(-gain - shared - models.own_odds[j])) < 1.0
    return rng, included


@kernel
def _draw_local(
    rng: Generator,
    coef: Vector,
    included: Mask,
    parts: SpikeSlabLaws,
    global_variance: float,
    slab: float,
) -> tuple[Generator, Vector]:
    local = np.zeros(coef.size)
    for j in range(coef.size):
        law = parts.slab_law if included[j] else parts.spike_law
        own = slab if included[j] else parts.spike_variance
        if own > 0.0:
            local[j] = own * component_variance(
                rng, law, coef[j] / math.sqrt(global_variance * own)
            )
    return rng, local


@kernel
def _complete(
    rng: Generator, local: Vector, included: Mask, parts: SpikeSlabLaws, slab: float
) -> tuple[Generator, Choice]:
    """Give each coefficient a variance in the component that it is not in, drawn from the prior."""
    narrow, wide = local.copy(), local.copy()
    for j in range(local.size):
        if included[j]:
            narrow[j] = parts.spike_variance * laws.draw(rng, parts.spike_law)
        else:
            wide[j] = slab * laws.draw(rng, parts.slab_law)
    return rng, Choice(included.copy(), narrow, wide)


@kernel
def _draw_slab(
    rng: Generator,
    coef: Vector,
    before: Vector,
    included: Mask,
    parts: SpikeSlabLaws,
    global_variance: float,
    slab: float,
) -> tuple[Generator, float, Vector, Vector]:
    """Return the slab's variance, the local variances that follow from it, and the slab values."""
    new, law = slab, parts.slab_variance_law
    if law.size:
        shape, scale = -law[0], law[2]
        for j in range(coef.size):
            if included[j]:
                shape += 0.5
                scale += 0.5 * coef[j] ** 2 * slab / (global_variance * before[j])
        new = scale / rng.standard_gamma(shape)
    local, raw = before.copy(), np.empty(coef.size)
    for j in range(coef.size):
        if included[j]:
            local[j], raw[j] = before[j] * new / slab, coef[j] / math.sqrt(global_variance * new)
        else:
            raw[j] = math.sqrt(laws.draw(rng, parts.slab_law)) * rng.standard_normal()
    return rng, new, local, raw
