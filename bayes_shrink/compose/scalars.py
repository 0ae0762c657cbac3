"""Choose the few continuous variables that get slice steps inside the compiled sweep."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pymc as pm
from pymc.distributions.distribution import SymbolicRandomVariable
from pytensor.graph.basic import Variable
from pytensor.tensor.random.op import RandomVariable

from bayes_shrink.compose.graph import Dependence, Sources, op_of, walk
from bayes_shrink.compose.recognition import LinearPart
from bayes_shrink.compose.recorder import is_recordable

MOST_SCALARS = 16
"""How many numbers are moved one at a time. Beyond that, NUTS is quicker."""


@dataclass(frozen=True)
class Scalars:
    """The variables that get slice steps, and all that the linear part leaves of their density."""

    variables: list[Variable]
    log_densities: list[Variable]
    dependence: Dependence
    """Its leaves are the linear variables, and the values of the scalars in a PyMC point."""
    refusals: dict[Variable, str]
    """Why each other continuous variable is left to NUTS."""


def find_scalars(part: LinearPart) -> Scalars:
    """Take the small variables that the sweep reads, unless NUTS is better placed to move them."""
    graph, model = part.graph, part.graph.model
    if not part.priors:
        return Scalars([], [], Dependence(graph, ()), {})
    taken = {*part.effects, *(rv for x in part.marked for rv in x.own)}
    left = [rv for rv in model.free_RVs if rv not in taken and rv.dtype.startswith("float")]
    left.sort(key=lambda rv: np.size(graph.example(rv)))
    dependence = Dependence(graph, [*part.variables, *(model.rvs_to_values[rv] for rv in left)])
    refusals, total = {}, 0
    for rv in left:
        total += np.size(graph.example(rv))
        if rv in part.terms:
            refusals[rv] = "its prior depends on the coefficients or the effects"
        elif total > MOST_SCALARS:
            refusals[rv] = f"slice steps take {MOST_SCALARS} numbers at most"
    densities: dict[Variable, list[Variable] | None] = {}
    while True:
        chosen = [rv for rv in left if rv not in refusals]
        readers = _readers(part, dependence, set(chosen))
        densities |= {x: _log_density(part, x) for x in readers if x not in densities}
        checks = _refusals(part, dependence, set(chosen), {x: densities[x] for x in readers})
        if not (found := {rv: reason for sources, reason in checks for rv in sources}):
            terms = [term for x in readers for term in densities[x] or ()]
            return Scalars(chosen, terms, dependence, refusals)
        refusals |= found


def _inputs(part: LinearPart, x: Variable) -> list[Variable]:
    """What the density of a random variable or a potential reads."""
    return [x, *x.owner.inputs] if x in part.graph.model.basic_RVs else [x]


def _readers(part: LinearPart, dependence: Dependence, chosen: set[Variable]) -> list[Variable]:
    """The densities, outside the linear part, that depend on any of ``chosen``."""
    model, own = part.graph.model, {rv for x in part.priors for rv in x.own}
    others = [
        x for x in (*model.basic_RVs, *model.potentials) if x not in part.terms and x not in own
    ]
    return [x for x in others if dependence.of(*_inputs(part, x)) & chosen]


def _log_density(part: LinearPart, x: Variable) -> list[Variable] | None:
    """The terms of one density on PyMC's unconstrained scale. None if PyMC must derive them."""
    model = part.graph.model
    if x not in model.basic_RVs:
        return [x]
    try:
        terms = [pm.logp(x, x, warn_rvs=False)]
    except (NotImplementedError, ValueError):
        return None
    if (transform := model.rvs_to_transforms.get(x)) is not None and x in part.graph.free:
        terms.append(transform.log_jac_det(model.rvs_to_values[x], *x.owner.inputs))
    every = set(walk(terms, part.graph.value_parents)) - set(model.basic_RVs)
    random = any(isinstance(op_of(y), RandomVariable | SymbolicRandomVariable) for y in every)
    return None if random else terms


def _refusals(
    part: LinearPart,
    dependence: Dependence,
    chosen: set[Variable],
    densities: dict[Variable, list[Variable] | None],
) -> Iterator[tuple[Sources, str]]:
    graph, model = part.graph, part.graph.model
    others = {rv for rv in graph.free - chosen - part.variables if rv.dtype.startswith("float")}
    read = [x for term in part.terms.values() for x in term.parts]
    read += [x.scale for x in part.priors if x.scale is not None]

    needed = dependence.of(*read) & chosen
    for rv in model.free_RVs[::-1]:
        needed |= dependence.of(*rv.owner.inputs) & chosen if rv in needed else set()
    yield frozenset(chosen - needed), "Gibbs does not need it"

    for x, terms in densities.items():
        sources = dependence.of(*_inputs(part, x))
        if terms is None or sources & others:
            yield sources & chosen, f"NUTS moves it with all else that {x.name!r} depends on"
    for rv, term in part.terms.items():
        if (sources := dependence.of(term.predictor)) & others:
            yield sources & chosen, f"NUTS moves it with the other terms of {rv.name!r}"

    values = {model.rvs_to_values[rv]: rv for rv in chosen}
    read += [x for terms in densities.values() for x in terms or ()]
    for x in walk([*read, *map(graph.constrained, chosen)], dependence.parents):
        moving = frozenset(values.get(y, y) for y in dependence.of(x)) & chosen
        if moving and not is_recordable(x, dependence):
            yield (
                moving,
                f"slice steps lack the operation {type(op_of(x)).__name__}, which it needs",
            )
