"""Choose the core while tuning: the predictors that are often in, and their close substitutes."""

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.problem import Problem, cross
from bayes_shrink.engine.kernel import Indices, Vector, kernel
from bayes_shrink.engine.native import inner

_MEMORY = 0.98
_MOST_UNSHRUNK = 32


@kernel
def choose_candidates(
    rng: Generator,
    problem: Problem,
    probability: Vector,
    activity: Vector,
    nearness: Vector,
    size: int,
) -> tuple[Generator, Vector, Vector, Indices]:
    """Return the activity, the nearness, and a core of the unshrunk columns and ``size`` others.

    Activity is the running mean of ``probability``. A substitute of an included predictor has a low
    probability while that one is in, so it gets a nearness: the other's activity times the eighth
    power of their correlation. One active predictor is compared with the rest in each call.
    """
    shrunk = activity.size
    unshrunk = problem.norms.size - shrunk
    active, near, priority = np.empty(shrunk), np.empty(shrunk), np.empty(shrunk)
    picked, total = 0, 0.0
    for k in range(shrunk):
        active[k] = _MEMORY * activity[k] + (1.0 - _MEMORY) * probability[k]
        total += probability[k] ** 2
        picked = k if rng.random() * total < probability[k] ** 2 else picked
    j = unshrunk + picked
    for k in range(shrunk):
        r2 = cross(problem, j, unshrunk + k) ** 2 / (problem.norms[j] * problem.norms[unshrunk + k])
        near[k] = max(_MEMORY * nearness[k], active[picked] * r2**4)
        priority[k] = active[k] + near[k]

    first = unshrunk if unshrunk <= _MOST_UNSHRUNK else 0
    core = np.empty(first + min(size, shrunk), np.int64)
    for i in range(first):
        core[i] = i
    _fill_with_highest(core[first:], priority)
    for i in range(first, core.size):
        core[i] += unshrunk
    return rng, active, near, core


@inner
def _fill_with_highest(best: Indices, priority: Vector) -> None:
    """Insert each position in a list sorted by priority, and drop what falls off its end."""
    for k in range(priority.size):
        i = min(k, best.size)
        while i > 0 and priority[k] > priority[best[i - 1]]:
            if i < best.size:
                best[i] = best[i - 1]
            i -= 1
        if i < best.size:
            best[i] = k
