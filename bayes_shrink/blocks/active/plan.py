"""How much searching goes into one sweep over an `ActiveSet` set. It depends on the data alone."""

from typing import NamedTuple

from bayes_shrink.blocks.linear.swap import find_pairs
from bayes_shrink.blocks.problem import Problem
from bayes_shrink.engine.kernel import Indices

_VISITS = 800  # to single predictors in a sweep, unless one pass needs more
_MOST_PASSES = 12
_MOST_SWAPS = 128


class SearchPlan(NamedTuple):
    """The work of one sweep. A pass visits each predictor, then each pair, then random swaps."""

    passes: int
    pairs: Indices  # (2 * pairs,), from `find_pairs`
    swaps: int


def choose_search(problem: Problem, unshrunk: int) -> SearchPlan:
    """Give a small problem several passes, which cost little beside recording a draw."""
    size = problem.norms.size - unshrunk
    passes = min(max(_VISITS // size, 1), _MOST_PASSES)
    return SearchPlan(passes, find_pairs(problem.columns[unshrunk:-1]), min(size, _MOST_SWAPS))
