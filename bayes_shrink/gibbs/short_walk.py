"""The linear block with fewer collapsed steps, for priors whose tails are light."""

import numpy as np

from bayes_shrink.gibbs.linear import LinearSweep
from bayes_shrink.gibbs.problem import Problem
from bayes_shrink.gibbs.sweep import Arrays

_TALL_WALK_STEPS = 0.5


class ShortWalkSweep(LinearSweep):
    """For a prior that also draws the common variance with its local variances integrated out.

    With rows to spare, that draw mixes about as well as the walk, and needs no factorisation.
    """

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        plan = super().plan(problem, unshrunk)
        if 2 * problem.norms.size <= problem.n_obs:
            plan["walk_steps"] = np.asarray(_TALL_WALK_STEPS)
        return plan
