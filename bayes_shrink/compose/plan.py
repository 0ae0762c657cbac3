"""The step that each variable of a model gets, and the reason for it."""

from dataclasses import dataclass
from functools import cached_property

import pymc as pm
from pytensor.graph.basic import Variable

from bayes_shrink.compose.recognition import LinearPart, find_linear_part
from bayes_shrink.compose.scalars import Scalars, find_scalars
from bayes_shrink.data.options import listing

GIBBS, SLICE, NUTS, METROPOLIS = "Gibbs", "slice", "NUTS", "Metropolis"

Steps = dict[str, tuple[str, str]]
"""The step and the reason, by the name of a variable."""


def pymcs_step(rv: Variable) -> str:
    """The kind of step that PyMC gives to a variable."""
    return NUTS if rv.dtype.startswith("float") else METROPOLIS


@dataclass(frozen=True)
class Plan:
    """How a model is sampled that no builder's own sweep covers."""

    part: LinearPart
    scalars: Scalars

    @classmethod
    def of(cls, model: pm.Model) -> "Plan":
        part = find_linear_part(model)
        return cls(part, find_scalars(part))

    @cached_property
    def taken(self) -> list[Variable]:
        """The free variables that the sweep moves, in the model's order."""
        own = [rv for x in self.part.priors for rv in x.own]
        taken = {*own, *self.part.effects, *self.scalars.variables}
        return [rv for rv in self.part.graph.model.free_RVs if rv in taken]

    @property
    def left(self) -> list[Variable]:
        """The free variables that are left to PyMC."""
        return [rv for rv in self.part.graph.model.free_RVs if rv not in self.taken]

    def steps(self) -> Steps:
        """A row for each free variable. A prior's coefficients stand before its own variables."""
        part, steps = self.part, {}
        owners = {rv: x for x in part.marked for rv in x.own}
        for rv in part.graph.model.free_RVs:
            if (marked := owners.get(rv)) is None:
                steps[rv.name] = self._of_other(rv)
                continue
            refusal = part.refusals.get(marked.coefficients)
            reason = refusal or f"it enters {self._densities(marked.coefficients)} linearly"
            steps.setdefault(marked.name, (NUTS if refusal else GIBBS, reason))
            own = f"it belongs to the prior of {marked.name!r}"
            steps[rv.name] = pymcs_step(rv) if refusal else GIBBS, own
        return steps

    def _of_other(self, rv: Variable) -> tuple[str, str]:
        refusal = self.part.refusals.get(rv)
        if rv in self.part.effects:
            densities = self._densities(rv)
            return GIBBS, f"it enters {densities} linearly" if densities else "no data depend on it"
        if rv in self.scalars.variables:
            return SLICE, refusal or "it is one of a few other numbers that Gibbs reads"
        if pymcs_step(rv) == METROPOLIS:
            return METROPOLIS, "it is discrete"
        if not self.part.priors:
            return NUTS, "the model has no prior that Gibbs can take"
        return NUTS, ", and ".join(filter(None, [refusal, self.scalars.refusals[rv]]))

    def _densities(self, x: Variable) -> str:
        terms, sources = self.part.terms, self.scalars.dependence.of
        return listing([rv.name for rv in terms if x in sources(terms[rv].predictor)])
