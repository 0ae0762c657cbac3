"""A slice step that shrinks a window of fixed width. See Neal (2003), Annals of Statistics 31."""

import math
from collections.abc import Callable
from typing import Any

from numpy.random import Generator

from bayes_shrink.engine.native import inner

_SMALLEST = 1e-15  # a shorter step changes no float


def slice_step(
    height: Callable[[float, Any], float], width: float
) -> Callable[[Generator, Any], float]:
    """Make ``draw(rng, given)``, which returns a step from 0 under ``exp(height(step, given))``."""

    @inner
    def draw(rng: Generator, given: Any) -> float:
        level = height(0.0, given) - rng.standard_exponential()
        low = -width * rng.random()
        high = low + width
        while math.isfinite(level):  # unless something has overflowed
            step = low + (high - low) * rng.random()
            if abs(step) < _SMALLEST:
                break
            if height(step, given) >= level:
                return step
            low, high = (step, high) if step < 0.0 else (low, step)
        return 0.0

    return draw
