"""The conditionals of a spike and a slab: the Gibbs side of `TwoGroups`."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import pick
from bayes_shrink.blocks.model_space import ModelPrior
from bayes_shrink.blocks.selection.choice import Choice, SelectionUpdate
from bayes_shrink.engine.kernel import Mask, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.numerics import laws
from bayes_shrink.priors.selection.components import component_log_density, component_variance
from bayes_shrink.priors.selection.indicators import draw_inclusion


class Components(NamedTuple):
    """The hyperparameters of the spike and of the slab."""

    spike_variance: float
    spike_law: Vector
    slab_law: Vector
    slab_variance_law: Vector
    """Inverse gamma or fixed."""


class TwoGroupsUpdate(SelectionUpdate):
    """The state's ``raw`` holds slab values of unit scale: prior draws where not in use."""

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        parts, scales = pick(Components, data), (state["common"], state["slab"])
        weights = pick(ModelPrior, data), state["inclusion"], state["nonnull"]
        rng, included = _draw_indicators(rng, coef, state["included"], parts, *scales, *weights)
        rng, local = _draw_local(rng, coef, included, parts, *scales)
        return rng, {"included": included, "local": local}

    def choice(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Choice]:
        parts = pick(Components, data)
        rng, choice = _complete(rng, state["local"], state["included"], parts, state["slab"])
        return rng, choice

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        parts, scales = pick(Components, data), (state["common"], state["slab"])
        rng, slab, local, raw = _draw_slab(
            rng, coef, state["local"], state["included"], parts, *scales
        )
        rng, inclusion = draw_inclusion(rng, state, data)
        return rng, inclusion | {"slab": slab, "local": local, "raw": raw}


@kernel
def _draw_indicators(
    rng: Generator,
    coef: Vector,
    before: Mask,
    parts: Components,
    common: float,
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
    narrow, wide = math.sqrt(common * parts.spike_variance), math.sqrt(common * slab)
    shared = math.log(narrow / wide * inclusion / (1.0 - inclusion)) if nonnull else -math.inf
    for j in range(coef.size):
        gain = component_log_density(parts.slab_law, coef[j] / wide)
        gain -= component_log_density(parts.spike_law, coef[j] / narrow)
        included[j] = rng.random() * (1.0 + math.exp(-gain - shared - models.own_odds[j])) < 1.0
    return rng, included


@kernel
def _draw_local(
    rng: Generator, coef: Vector, included: Mask, parts: Components, common: float, slab: float
) -> tuple[Generator, Vector]:
    local = np.zeros(coef.size)
    for j in range(coef.size):
        law = parts.slab_law if included[j] else parts.spike_law
        own = slab if included[j] else parts.spike_variance
        if own > 0.0:
            local[j] = own * component_variance(rng, law, coef[j] / math.sqrt(common * own))
    return rng, local


@kernel
def _complete(
    rng: Generator, local: Vector, included: Mask, parts: Components, slab: float
) -> tuple[Generator, Choice]:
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
    parts: Components,
    common: float,
    slab: float,
) -> tuple[Generator, float, Vector, Vector]:
    """Return the slab's variance, the local variances that follow from it, and the slab values."""
    new, law = slab, parts.slab_variance_law
    if law.size:
        shape, scale = -law[0], law[2]
        for j in range(coef.size):
            if included[j]:
                shape, scale = shape + 0.5, scale + 0.5 * coef[j] ** 2 * slab / (common * before[j])
        new = scale / rng.standard_gamma(shape)
    local, raw = before.copy(), np.empty(coef.size)
    for j in range(coef.size):
        if included[j]:
            local[j], raw[j] = before[j] * new / slab, coef[j] / math.sqrt(common * new)
        else:
            raw[j] = math.sqrt(laws.draw(rng, parts.slab_law)) * rng.standard_normal()
    return rng, new, local, raw
