"""Where a composed model's chains start, and the regressions that its blocks are planned on."""

from functools import cached_property

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.problem import Problem
from bayes_shrink.blocks.stack import with_prefix
from bayes_shrink.blocks.weighted import weigh_and_compress
from bayes_shrink.compose import working
from bayes_shrink.compose.arrays import System
from bayes_shrink.compose.correction import CountRows, draw_effects
from bayes_shrink.compose.projection import Projection, project
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Vector
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.families.rows import LOGIT

_NO_COUNTS = CountRows(np.empty(0, np.int64), *np.empty((4, 0)))


class Start:
    """The model at its starting point, under a stand-in that fits each row by itself."""

    def __init__(self, system: System, memory: Vector) -> None:
        self.system, self.memory = system, memory
        centre = working.first_centre(system.rows, memory)
        none = np.zeros(centre.size)
        learned = call(working.learn, system.rows, memory, (centre, none, none), centre, 0)
        self.stand_in = working.StandIn(*learned[:-1])

    def untuned(self) -> Arrays:
        """The stand-in as entries of the state."""
        return with_prefix("stand_in_", self.stand_in._asdict()) | {"age": np.asarray(1)}

    def draw_effects(self, rng: Generator) -> tuple[Vector, float]:
        """Draw the effects at zero coefficients. Returns them, and the weighted sum of squares."""
        form, zeros = self._form, np.zeros(self.system.effects.first.size)
        arguments = self.system, self.memory, form, _NO_COUNTS, self._residual, zeros, 1.0, 0
        effects, linear, _ = call(draw_effects, rng, *arguments)
        return effects, float(form.weights @ (form.response - linear) ** 2)

    def regression(self, start: int, size: int) -> tuple[Projection, Problem]:
        """The projection of ``size`` columns from ``start``, and the problem that they pose."""
        zeros, form = np.zeros(size), self._form
        projection = Projection(*call(project, self.system, self.memory, form, start, zeros))
        scales = self.memory[self.system.slopes.scale[start : start + size]]
        arguments = projection.columns * scales[:, None], self._residual, form.weights, False, zeros
        return projection, Problem(*call(weigh_and_compress, *arguments)[:-1])

    @cached_property
    def _form(self) -> working.Working:
        """Continuous rows are taken one scale off, as a perfect fit can give a huge weight."""
        rows, rng = self.system.rows, np.random.default_rng(0)
        linear = self.stand_in.centre + np.where(rows.family < LOGIT, self.memory[rows.first], 0.0)
        drawn = call(working.augment, rng, self.system, self.memory, self.stand_in, linear)
        return working.Working(*drawn[:-1])

    @property
    def _residual(self) -> Vector:
        return np.asarray(self._form.response - self.memory[self.system.rows.offset])
