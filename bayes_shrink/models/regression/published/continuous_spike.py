"""The indicators of a continuous spike and slab, given the coefficients.

George and McCulloch (1993), "Variable selection via Gibbs sampling", JASA 88.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import pick, unpack
from bayes_shrink.blocks.linear.sweep import in_prior_units
from bayes_shrink.blocks.model_space import ModelPrior, count
from bayes_shrink.engine.kernel import Mask, Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.models.regression.published.indicators import draw_indicator
from bayes_shrink.priors.selection.components import component_log_density, component_variance
from bayes_shrink.priors.selection.two_groups import SpikeSlabLaws


class TwoGroupsState(NamedTuple):
    """The shrunk coefficients in the prior's units, and the two groups that they come from."""

    coef: Vector  # (shrunk,)
    parts: SpikeSlabLaws
    global_variance: float
    slab: float


def groups_of(state: Symbols, data: Symbols) -> TwoGroupsState:
    """Gather a `TwoGroupsState` from the state and the data."""
    coef = in_prior_units(*unpack(state, data))
    return TwoGroupsState(coef, pick(SpikeSlabLaws, data), state["global_variance"], state["slab"])


def draw_groups(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    """Draw the indicators with the local variances integrated out, and then those."""
    groups, models = groups_of(state, data), pick(ModelPrior, data)
    rng, included, probability = _draw_indicators(rng, groups, state["included"], models)
    rng, local = draw_local(rng, groups, included)
    return rng, state | {"included": included, "probability": probability, "local": local}


@inner
def slab_over_spike(groups: TwoGroupsState, k: int) -> float:
    """The log ratio of the two densities at coefficient k."""
    narrow = math.sqrt(groups.global_variance * groups.parts.spike_variance)
    wide = math.sqrt(groups.global_variance * groups.slab)
    return (
        component_log_density(groups.parts.slab_law, groups.coef[k] / wide)
        - component_log_density(groups.parts.spike_law, groups.coef[k] / narrow)
        + math.log(narrow / wide)
    )


@kernel
def _draw_indicators(
    rng: Generator, groups: TwoGroupsState, before: Mask, models: ModelPrior
) -> tuple[Generator, Mask, Vector]:
    included, size, probability = before.copy(), count(before), np.empty(before.size)
    for k in range(included.size):
        gain = slab_over_spike(groups, k)
        size, probability[k] = draw_indicator(rng, models, included, size, k, gain)
    return rng, included, probability


@kernel
def draw_local(rng: Generator, groups: TwoGroupsState, included: Mask) -> tuple[Generator, Vector]:
    """Draw the local variances given the indicators."""
    local = np.empty(included.size)
    for k in range(local.size):
        law = groups.parts.slab_law if included[k] else groups.parts.spike_law
        own = groups.slab if included[k] else groups.parts.spike_variance
        value = groups.coef[k] / math.sqrt(groups.global_variance * own)
        local[k] = own * component_variance(rng, law, value)
    return rng, local
