"""The part of a model's sweep that samples a Gaussian linear model under one prior."""

from typing import Any, Protocol

import numpy as np

from bayes_shrink.blocks.problem import LinearState, Problem, Scales
from bayes_shrink.engine.kernel import Symbolic
from bayes_shrink.engine.sweep import Arrays, Symbols


class Block(Protocol):
    """A `Sweep` of the coefficients, the error variance and the prior's state.

    The state holds the fields of `LinearState`, the prior's state, and `untuned`. The data hold the
    fields of `Problem`, ``noise_law``, the prior's entries, and `plan`. A model may hand over a
    newly weighted `Problem` in every sweep, so the plan may guide the moves but not define their
    target.
    """

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        """Return the advanced generator and the next state."""

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        """What is worked out once from the data, such as the mix of moves."""

    def untuned(self, shrunk: int) -> Arrays:
        """The block's own part of the state, such as step sizes, before any tuning."""


def pick(kind: Any, source: Symbols) -> Any:
    """Gather the fields of a named tuple from the state or the data."""
    return kind(*(source[name] for name in kind._fields))


def unpack(state: Symbols, data: Symbols) -> tuple[Problem, LinearState, Scales]:
    """The three arguments that most kernels take."""
    return pick(Problem, data), pick(LinearState, state), pick(Scales, state)


def as_arrays(fields: Any) -> Arrays:
    """The inverse of `pick`, for numbers."""
    return {name: np.asarray(value) for name, value in fields._asdict().items()}
