"""The Gibbs side of a prior: all that a model may ask of one.

Given its state, a prior is Gaussian. Coefficient j, in the flattened order of an array of any rank,
has variance ``state["global_variance"] * state["local"][j]`` in units of the prior's ``scale``. A
local variance of zero excludes the coefficient, and a group repeats one value. The state may hold
more, such as indicators. A prior never sees data.

The model moves ``global_variance`` itself, under ``data["global_law"]`` (see `laws`).
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.single_site import Proposal
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law


@dataclass(frozen=True)
class PriorUpdate:
    """A prior's updates, as graphs without numbers. This base class keeps local variances fixed.

    ``data["local_law"]`` must be `laws.fixed`, except under `IndependentLocals`.
    """

    def given_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols, coef: Symbolic
    ) -> tuple[Symbolic, Symbols]:
        """Draw from the conditionals given ``coef``. Returns the parts of the state that change."""
        return rng, {}

    def local_law(self, state: Symbols, data: Symbols) -> Symbolic:
        """What stands in for ``data["local_law"]`` until the next `given_coefficients`."""
        return data["local_law"]

    def propose(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Proposal]:
        """Propose each local variance, for a decision with its coefficient integrated out.

        Nothing else in the state may depend on one that is proposed.
        """
        return rng, no_change(state["local"])


class IndependentLocals(PriorUpdate):
    """The updates of a prior whose local variances are independent draws of `local_law`.

    Nothing else in the state may depend on them, for the model also proposes, rescales and swaps
    them by itself.
    """

    def propose(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Proposal]:
        rng, proposal = _from_law(rng, state["local"], data["local_law"])
        return rng, proposal


@kernel
def _from_law(rng: Generator, local: Vector, law: Law) -> tuple[Generator, Proposal]:
    proposed, ratio = np.empty(local.size), np.empty(local.size)
    for j in range(local.size):
        proposed[j], ratio[j] = laws.factor(law, j) * laws.draw(rng, law), 1.0
    return rng, Proposal(proposed, ratio)


@kernel
def no_change(local: Vector) -> Proposal:
    """A proposal that is never accepted."""
    return Proposal(local.copy(), np.zeros(local.size))
