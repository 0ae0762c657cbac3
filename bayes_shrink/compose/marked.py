"""The priors that a graph is marked with, and whether each is still as it was built."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from pytensor.graph.basic import Variable

from bayes_shrink.compose.graph import Dependence, ModelGraph, op_of, walk
from bayes_shrink.compose.transforms import transform_of
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.marks import PriorMark, ScaleMark


@dataclass(frozen=True)
class Marked:
    """One call of a prior in a model."""

    name: str
    prior: Prior
    copies: int
    coefficients: Variable
    scale: Variable | None
    own: list[Variable]
    """The free variables that the prior made."""
    fixed: Arrays
    """The value of ``global``, if ``pm.do`` or ``pm.observe`` has fixed it."""
    obstacle: str
    """Why the prior's block cannot sample it in any likelihood. Empty if it can."""


def find_marked(graph: ModelGraph) -> list[Marked]:
    """Every marked prior of the model, in the order of its variables."""
    model = graph.model
    roots = [x for rv in model.basic_RVs for x in rv.owner.inputs]
    every = walk([*roots, *model.potentials, *model.deterministics], graph.parents)
    marks = [x for x in every if isinstance(op_of(x), PriorMark)]
    counts = Counter(x.owner.op.name for x in marks)
    found = [_read(graph, x, counts[x.owner.op.name] > 1) for x in marks]
    order = {rv: k for k, rv in enumerate(model.free_RVs)}
    return sorted((x for x in found if x.own), key=lambda x: order[x.own[0]])


def _read(graph: ModelGraph, coefficients: Variable, repeated: bool) -> Marked:
    def parents(x: Variable) -> list[Variable]:
        if isinstance(op_of(x), ScaleMark):
            return []
        return list(x.owner.inputs) if x in graph.free else graph.parents(x)

    model, mark = graph.model, coefficients.owner.op
    inside = walk(coefficients.owner.inputs, parents)
    scale = next((x for x in inside if op_of(x) == ScaleMark(mark.name)), None)
    own = [rv for rv in model.free_RVs if rv.name in mark.variables]
    fixed, name = {}, f"{mark.name}_global"
    if name in mark.variables and name in model.named_vars and model[name] not in graph.free:
        separable = mark.prior.block().plain_mixture and mark.prior.split_global()[0]
        if separable and mark.copies == 1 and not Dependence(graph, ()).of(model[name]):
            fixed["global"] = np.asarray(graph.example(model[name]), float).reshape(())

    whole = len(own) + len(fixed) == len(mark.variables) and set(own) == graph.free & set(inside)
    obstacle = ""
    if mark.prior.follows_design:
        obstacle = "the g-prior has a Gibbs step only in bs.regression as it was built"
    elif mark.has_unit and mark.prior.follows_unit():
        obstacle = "the shape of Li and Lin's elastic net depends on its scale"
    elif repeated or not whole or not all(transform_of(model, rv) for rv in own):
        obstacle = "one of the prior's own variables was changed"
    elif scale is not None and np.size(graph.example(coefficients)) > _unscaled_size(
        graph, coefficients
    ):
        obstacle = "its scale has more entries than it has"
    return Marked(mark.name, mark.prior, mark.copies, coefficients, scale, own, fixed, obstacle)


def _unscaled_size(graph: ModelGraph, coefficients: Variable) -> int:
    product = coefficients.owner.inputs[0]
    return int(np.size(graph.example(product.owner.inputs[0])))
