"""Decide which variables a Gibbs sweep can take, and say why it cannot take the others.

Every prior and every possible effect begins as linear. Whatever a density uses in another way is
struck out, until nothing more is. So what is left is proved to fit, and all else goes to PyMC.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from bayes_shrink.compose.affine import Fault, faults, through_matrices
from bayes_shrink.compose.graph import Dependence, ModelGraph, Sources, op_of
from bayes_shrink.compose.links import Links
from bayes_shrink.compose.marked import Marked, find_marked
from bayes_shrink.compose.terms import Term, read_term
from bayes_shrink.families import rows

MOST_DENSE = 300
"""How many effects may share rows with all others. Their cost grows with the cube of this."""


@dataclass(frozen=True)
class LinearPart:
    """The variables of a model that enter known families through affine predictors alone."""

    graph: ModelGraph
    marked: list[Marked]
    """All of the model's priors."""
    priors: list[Marked]
    """Those that Gibbs takes."""
    effects: list[Variable]
    """The largest comes first."""
    terms: dict[Variable, Term]
    """The densities that depend on the coefficients or the effects, by their random variable."""
    refusals: dict[Variable, str]
    """Why each other prior's coefficients, or each other possible effect, is left out."""

    @property
    def variables(self) -> set[Variable]:
        return {*(x.coefficients for x in self.priors), *self.effects}


def find_linear_part(model: pm.Model) -> LinearPart:
    """Read the model's graph. Without a prior that Gibbs can take, there are no effects either."""
    graph = ModelGraph(model)
    marked = find_marked(graph)
    if not marked:
        return LinearPart(graph, [], [], [], {}, {})
    links, own = Links(graph), {rv for x in marked for rv in x.own}
    known = {rv: term for rv in model.basic_RVs if (term := read_term(rv, links))}
    effects = [rv for rv in model.free_RVs if rv not in own and _may_be_effect(model, rv, known)]
    effects.sort(key=lambda rv: -np.size(graph.example(rv)))
    refusals = {x.coefficients: x.obstacle for x in marked if x.obstacle}
    while True:
        priors = [x for x in marked if x.coefficients not in refusals]
        effects = [rv for rv in effects if rv not in refusals] if priors else []
        part = LinearPart(graph, marked, priors, effects, {}, refusals)
        if not (found := _Examination(part, known).refusals()):
            return part
        refusals |= found


def _may_be_effect(model: pm.Model, rv: Variable, known: dict[Variable, Term]) -> bool:
    located = known[rv].is_location if rv in known else isinstance(rv.owner.op, type(pm.Flat.rv_op))
    return located and model.rvs_to_transforms[rv] is None


class _Examination:
    """One look at every density, supposing that ``part`` is linear. It fills in ``part.terms``."""

    def __init__(self, part: LinearPart, known: dict[Variable, Term]) -> None:
        self.part, self.known, self.linear = part, known, part.variables
        self.graph, self.model = part.graph, part.graph.model
        self.dependence = Dependence(self.graph, self.linear)
        self.owners = {rv: x.coefficients for x in part.priors for rv in x.own}

    def refusals(self) -> dict[Variable, str]:
        """What must be struck out. A product comes late, as a factor may go for other reasons."""
        for check in (self._misuses, self._nonlinear, self._products, self._limits):
            if found := {x: reason for sources, reason in reversed([*check()]) for x in sources}:
                return found
        return {}

    def _misuses(self) -> Iterator[tuple[Sources, str]]:
        for x in self.part.priors:
            if x.scale is not None:
                yield from self._uses([x.scale], f"it sets the scale of {x.name!r}")
        for x in self.model.potentials:
            yield from self._uses([x], f"the potential {x.name!r} depends on it")
        for rv in (rv for rv in self.model.basic_RVs if rv not in self.owners):
            if (term := self.known.get(rv)) is None:
                yield from self._uses(rv.owner.inputs, _why_unknown(rv))
                continue
            yield from self._uses(term.parts[2:], f"it sets the spread of {rv.name!r}")
            yield from self._uses([term.predictor], "")
            if rv in self.linear or self.dependence.of(term.predictor) & self.linear:
                self.part.terms[rv] = term

    def _uses(self, outputs: list[Variable], reason: str) -> Iterator[tuple[Sources, str]]:
        """Refuse what ``outputs`` read: a prior's own variables, and with a reason linear ones."""
        sources = self.dependence.of(*outputs)
        for rv in sources & self.owners.keys():
            yield frozenset([self.owners[rv]]), f"another density depends on its {rv.name!r}"
        if reason:
            yield sources & self.linear, reason

    def _faults(self) -> Iterator[tuple[Fault, str]]:
        for rv, term in self.part.terms.items():
            for fault in faults(term.predictor, self.linear, self.dependence):
                yield fault, f"the predictor of {rv.name!r}"

    def _nonlinear(self) -> Iterator[tuple[Sources, str]]:
        for fault, place in self._faults():
            if len(fault.factors) == 1:
                name = type(op_of(fault.operation)).__name__
                yield (
                    fault.factors[0],
                    f"Gibbs cannot show that {place} is linear in it, for the operation {name}",
                )

    def _products(self) -> Iterator[tuple[Sources, str]]:
        """Keep the factor with coefficients, if one alone has any, or else the largest one."""
        for fault, place in self._faults():
            shrunk = [sources - set(self.part.effects) for sources in fault.factors]
            if sum(map(bool, shrunk)) > 1:
                yield frozenset().union(*shrunk), f"{place} has a product of coefficients"
                return
            ranks = [
                (bool(x), self._size(all_)) for x, all_ in zip(shrunk, fault.factors, strict=True)
            ]
            kept = ranks.index(max(ranks))
            others = frozenset().union(*(x for k, x in enumerate(fault.factors) if k != kept))
            yield others, f"in {place} it multiplies other variables"
            return

    def _limits(self) -> Iterator[tuple[Sources, str]]:
        predictors = [term.predictor for term in self.part.terms.values()]
        used = self.dependence.of(*predictors)
        counts = any(term.family == rows.COUNT for term in self.part.terms.values())
        for x in self.part.priors:
            own = frozenset([x.coefficients])
            if not own & used:
                yield own, "no likelihood depends on it"
            elif counts and (x.prior.block().prior_moves() is None or _is_diluted(x)):
                yield (
                    own,
                    "beside counts, Gibbs needs a prior that is a mixture of independent normals",
                )
        dense = 0
        products = frozenset().union(
            *(through_matrices(x, self.linear, self.dependence) for x in predictors)
        )
        for k, rv in enumerate(self.part.effects[::-1], 1):
            dense += self._size(frozenset([rv])) * (k < len(self.part.effects) or rv in products)
            if dense > MOST_DENSE:
                yield (
                    frozenset([rv]),
                    f"over {MOST_DENSE} effects would have to be solved for at once",
                )
                return

    def _size(self, sources: Sources) -> int:
        return sum(np.size(self.graph.example(x)) for x in sources)


def _is_diluted(marked: Marked) -> bool:
    return bool(marked.prior.gibbs_data().get("dilution", 0.0))


def _why_unknown(rv: Variable) -> str:
    op = rv.owner.op
    name = getattr(op, "_print_name", [type(op).__name__])[0]
    linked = pm.Bernoulli, pm.Binomial, pm.NegativeBinomial
    if isinstance(op, tuple(type(x.rv_op) for x in linked)):
        return f"it enters {rv.name!r} through a link that Gibbs does not know"
    return f"it enters {rv.name!r}, whose distribution ({name}) has no Gaussian form"


def check_data(part: LinearPart) -> None:
    """Refuse data with which a density would be NaN or zero whatever the variables are."""
    for rv, term in part.terms.items():
        y, predictor, first, second = (np.asarray(part.graph.example(x), float) for x in term.parts)
        try:
            np.broadcast_shapes(*(x.shape for x in (y, predictor, first, second)))
        except ValueError:
            raise ValueError(
                f"{rv.name!r} has the shape {y.shape}, and its predictor {predictor.shape}. After "
                "pm.set_data, give all of its data the same rows."
            ) from None
        highest = first if term.family in (rows.LOGIT, rows.PROBIT) else np.inf
        possible = np.isfinite(y) & ((term.family < rows.LOGIT) | ((y >= 0) & (y <= highest)))
        if not possible.all():
            value = np.broadcast_to(part.graph.example(rv), possible.shape)[~possible][0]
            raise ValueError(f"{rv.name!r} holds {value:g}, which its distribution cannot give.")
        if bad := int(np.sum(~np.isfinite(predictor))):
            raise ValueError(
                f"The predictor of {rv.name!r} is not finite in {bad} of its rows at the starting "
                "point. Drop the rows that have a missing or infinite value, or an exposure of 0."
            )
        if not np.all((first >= 0) & (second > 0) & ((first > 0) | (highest < np.inf))):
            raise ValueError(
                f"The scale or shape of {rv.name!r} is not positive at the starting point. Give "
                "its variables a positive prior, or an initval."
            )
