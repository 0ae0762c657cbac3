"""What a model needs to move a block's coefficients by itself, with their prior variances held."""

import numpy as np

from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.linear.capped import CappedSweep
from bayes_shrink.blocks.linear.sweep import LinearSweep
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.blocks.selection.sweep import SelectionSweep
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Symbols


def prior_variances(block: Block, state: Symbols, data: Symbols) -> Symbolic:
    """That of each coefficient, just after the block has run. One of zero must stay as it is.

    That is every shrunk coefficient, unless the block leaves them independent and normal.
    """
    if type(block) not in (LinearSweep, SelectionSweep, CappedSweep):
        return _of_unshrunk(state["coef"], data["unshrunk"])
    return _of_all(state["coef"], pick(Scales, state), state["noise"], data["conjugate"])


def follow_coefficients(
    block: Block, rng: Symbolic, state: Symbols, data: Symbols
) -> tuple[Symbolic, Symbols]:
    """Bring the prior's state up to date after such a move, if it holds a copy of them."""
    if type(block) is not SelectionSweep:
        return rng, state
    coef = _in_units(state["coef"], data["unshrunk"], state["noise"], data["conjugate"])
    rng, changes = block.prior.given_coefficients(rng, state, data, coef)
    return rng, state | changes


@kernel
def _of_unshrunk(coef: Vector, unshrunk: int) -> Vector:
    variances = np.zeros(coef.size)
    for j in range(unshrunk):
        variances[j] = 1.0
    return variances


@kernel
def _of_all(coef: Vector, scales: Scales, noise: float, conjugate: bool) -> Vector:
    variances, unshrunk = np.empty(coef.size), coef.size - scales.local.size
    global_variance = scales.global_variance * (noise if conjugate else 1.0)
    for j in range(coef.size):
        variances[j] = 1.0 if j < unshrunk else global_variance * scales.local[j - unshrunk]
    return variances


@kernel
def _in_units(coef: Vector, unshrunk: int, noise: float, conjugate: bool) -> Vector:
    shrunk, factor = np.empty(coef.size - unshrunk), noise**-0.5 if conjugate else 1.0
    for k in range(shrunk.size):
        shrunk[k] = factor * coef[unshrunk + k]
    return shrunk
