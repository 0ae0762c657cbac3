"""What the point-mass priors that `blocks.active` samples have in common."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.active.plan import choose_search
from bayes_shrink.blocks.block import Block, as_arrays
from bayes_shrink.blocks.problem import Problem
from bayes_shrink.engine.kernel import Indices
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.predictors import Predictors
from bayes_shrink.priors.machinery.scales import Fixed, RootInverseGamma
from bayes_shrink.priors.selection.indicators import Inclusion


@dataclass(frozen=True)
class ActiveSetPrior(Prior):
    """A point-mass prior of the form beta = included * global * raw.

    The state's ``global_variance`` is the square of ``global``, and its ``spare`` holds the slab's
    values that the coefficients do not determine.
    """

    inclusion: Inclusion
    slab_scale: Fixed | RootInverseGamma
    scale_mixture = False
    conditionally_normal = False

    def for_predictors(self, predictors: Predictors) -> Prior:
        return replace(self, inclusion=self.inclusion.for_predictors(predictors))

    def rearranged(self, positions: Indices, copies: Indices) -> Prior:
        return replace(self, inclusion=self.inclusion.rearranged(positions))

    @property
    def copies_at_once(self) -> bool:
        return super().copies_at_once and self.inclusion.independent

    def gibbs_data(self) -> Arrays:
        scales = {"global_law": self.slab_scale.law(), "local_law": laws.fixed()}
        return self.inclusion.gibbs_data() | scales

    def initial_state(self, rng: Generator, size: int) -> Arrays:
        spread = 0.0 if isinstance(self.slab_scale, Fixed) else 0.5
        scale = self.slab_scale.typical * rng.lognormal(0.0, spread)
        values = {"included": np.zeros(size), "global": np.asarray(scale)}
        return self.shared_state(values, np.ones(size))[0]

    def shared_variables(self, state: Arrays, coef: np.ndarray) -> Arrays:
        """The indicators, the scale if it is learned, and ``raw`` for the included coefficients."""
        scale = np.sqrt(state["global_variance"])
        learned = {} if isinstance(self.slab_scale, Fixed) else {"global": scale}
        return self.inclusion.to_variables(state) | learned | {"raw": coef / scale[..., None]}

    def shared_state(self, values: Arrays, spare: np.ndarray) -> tuple[Arrays, np.ndarray]:
        """The state, and what multiplies ``raw`` to give the coefficients."""
        scale = values.get("global", self.slab_scale.typical)
        local = values["included"].astype(float)
        scales = {"global_variance": np.asarray(scale**2), "local": local, "spare": spare}
        return self.inclusion.from_variables(values) | scales, scale * local


class ActiveSetSweep(Block):
    """The plan that the blocks of these priors share. They have nothing to tune."""

    def plan(self, problem: Problem, unshrunk: int) -> Arrays:
        return as_arrays(choose_search(problem, unshrunk))
