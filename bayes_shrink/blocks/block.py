"""The part of a model's sweep that samples a Gaussian linear model under one prior."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from bayes_shrink.blocks.prior_moves import PriorMoves
from bayes_shrink.blocks.prior_update import IndependentLocals
from bayes_shrink.blocks.problem import LinearState, Problem, Scales
from bayes_shrink.engine.kernel import Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols


class Block(ABC):
    """A `Sweep` of the coefficients, the error variance and the prior's state.

    The state holds the fields of `LinearState`, the prior's state, and `untuned`. The data hold the
    fields of `Problem`, ``noise_law``, the prior's entries, and `plan`. A model may hand over a
    newly weighted `Problem` in every sweep, so the plan may guide the moves but not define their
    target.

    The defaults of the other methods are safe for any prior: they let a model move nothing that the
    prior covers.
    """

    plain_mixture: ClassVar[bool] = False
    """Whether the prior is a scale mixture of independent normals, with no spike and no cap."""

    @abstractmethod
    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        """Return the advanced generator and the next state."""

    @abstractmethod
    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        """Work out once what depends on the data alone, such as the mix of moves."""

    def untuned(self, shrunk: int) -> Arrays:
        """The block's own part of the state, such as step sizes, before any tuning."""
        return {}

    def has_fixed_locals(self) -> bool:
        """Whether the prior is normal given its global variance alone."""
        return False

    def independent_locals(self) -> IndependentLocals | None:
        """The prior's update, if other moves may draw its local variances from their law."""
        return None

    def prior_moves(self) -> PriorMoves | None:
        """The prior's own moves, if given its state the coefficients are independent normals."""
        return None

    def prior_variances(self, state: Symbols, data: Symbols) -> Symbolic:
        """Each coefficient's prior variance just after a sweep, for a model that moves them itself.

        A coefficient with a variance of zero must stay as it is. Without `prior_moves`, that is
        every one after the first ``data["unshrunk"]``.
        """
        if self.prior_moves() is None:
            return _unshrunk_variances(state["coef"], data["unshrunk"])
        return _all_variances(state["coef"], pick(Scales, state), state["noise"], data["conjugate"])

    def follow_coefficients(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols]:
        """Bring the prior's state up to date after such a move, if it copies the coefficients."""
        return rng, state


def pick(kind: Any, source: Symbols) -> Any:
    """Gather the fields of a named tuple from the state or the data."""
    return kind(*(source[name] for name in kind._fields))


def unpack(state: Symbols, data: Symbols) -> tuple[Problem, LinearState, Scales]:
    """Gather the three arguments that most kernels take."""
    return pick(Problem, data), pick(LinearState, state), pick(Scales, state)


def as_arrays(fields: Any) -> Arrays:
    """Turn a named tuple of numbers into entries of the state or the data."""
    return {name: np.asarray(value) for name, value in fields._asdict().items()}


@kernel
def _unshrunk_variances(coef: Vector, unshrunk: int) -> Vector:
    variances = np.zeros(coef.size)
    for j in range(unshrunk):
        variances[j] = 1.0
    return variances


@kernel
def _all_variances(coef: Vector, scales: Scales, noise: float, conjugate: bool) -> Vector:
    variances, unshrunk = np.empty(coef.size), coef.size - scales.local.size
    global_variance = scales.global_variance * (noise if conjugate else 1.0)
    for j in range(coef.size):
        variances[j] = 1.0 if j < unshrunk else global_variance * scales.local[j - unshrunk]
    return variances
