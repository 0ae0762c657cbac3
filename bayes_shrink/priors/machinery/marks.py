"""Identity Ops by which a PyMC graph says which prior made some coefficients, and at what scale.

``pm.do``, ``pm.observe`` and ``model.copy`` drop attributes, tags and PyTensor's own ``ViewOp``.
They keep any other Op. A rewrite removes the marks when a graph is compiled.
"""

from collections.abc import Callable
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.ops import TypeCastingOp
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.tensor.rewriting.basic import register_canonicalize, register_useless


class Mark(TypeCastingOp):
    """The identity, with the ``name`` that a prior was built under."""

    __props__ = ("name",)

    def __init__(self, name: str) -> None:
        self.name = name

    def make_node(self, x: Any) -> Apply:
        return Apply(self, [x], [x.type()])

    def infer_shape(self, *arguments: Any) -> Any:
        return arguments[-1]  # the inputs' shapes, in PyTensor 2 and 3

    def grad(self, inputs: Any, slopes: Any) -> Any:
        return slopes

    def pullback(self, inputs: Any, outputs: Any, slopes: Any) -> Any:
        return slopes


class ScaleMark(Mark):
    """The mark on what multiplies a prior's standard deviation."""


class PriorMark(Mark):
    """The mark on a prior's coefficients, after they are multiplied by their scale."""

    def __init__(
        self, name: str, prior: Any, variables: list[str], copies: int, has_unit: bool
    ) -> None:
        self.name = name
        self.prior = prior
        """The settled `Prior`, of one copy."""
        self.variables = variables
        """The names of the free variables that the prior made."""
        self.copies = copies
        """How many independent copies of the prior lie along the first axis."""
        self.has_unit = has_unit
        """Whether `Prior.build_in_units` was given a unit other than 1."""


def build_marked(
    prior: Any, name: str, build: Callable[[], Any], scale: Any, unit: Any = 1.0, copies: int = 1
) -> Any:
    """Call ``build`` for the coefficients of ``prior``, apply any scale, and mark them."""
    model = pm.modelcontext(None)
    name, before = model.name_for(name), len(model.free_RVs)
    coef = build()
    if scale is not None:
        coef = coef * ScaleMark(name)(pt.as_tensor(scale))
    made, has_unit = model.free_RVs[before:], not (isinstance(unit, float) and unit == 1.0)
    return PriorMark(name, prior, [x.name for x in made], copies, has_unit)(coef)


@register_useless
@register_canonicalize("fast_compile")
@node_rewriter([Mark])
def _remove_mark(fgraph: Any, node: Apply) -> list[Variable]:
    return list(node.inputs)
