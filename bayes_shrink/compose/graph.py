"""A PyMC model's graph: what each expression depends on, and its value, without compiling."""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, support_point
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import toposort
from pytensor.scalar import Second
from pytensor.tensor.shape import Shape, Shape_i

Sources = frozenset[Variable]
_BLOCK = 2**22  # numbers in the largest array of a batch


def op_of(x: Variable) -> Any:
    """The Op that made ``x``, or its scalar Op if that is elementwise. None for an input."""
    op = x.owner.op if x.owner else None
    return getattr(op, "scalar_op", op) if isinstance(op, pt.elemwise.Elemwise) else op


def walk(
    outputs: Iterable[Variable], parents: Callable[[Variable], Iterable[Variable]]
) -> list[Variable]:
    """List ``outputs`` and all that they are made from, each after its ``parents``."""
    seen, order, stack = set(), [], [(x, False) for x in outputs]
    while stack:
        x, ready = stack.pop()
        if ready:
            order.append(x)
        elif x not in seen:
            seen.add(x)
            stack += [(x, True), *((parent, False) for parent in parents(x))]
    return order


class ModelGraph:
    """The expressions of a model. A free variable is an input, and an observed one is its data."""

    def __init__(self, model: pm.Model) -> None:
        self.model, self.free = model, set(model.free_RVs)
        self._aliases: dict[Variable, Variable] = {
            rv: model.rvs_to_values[rv] for rv in model.observed_RVs
        }
        self._examples: dict[Variable, Any] = {}

    def alias(self, x: Variable) -> Variable | None:
        """An equal expression that is easier to read: data, or the inside of a composite Op."""
        op = op_of(x)
        composite = isinstance(op, OpFromGraph) and not isinstance(op, SymbolicRandomVariable)
        if composite and x not in self._aliases and x not in self.free:
            self._aliases.update(zip(x.owner.outputs, _inlined(x.owner), strict=True))
        return self._aliases.get(x)

    def parents(self, x: Variable) -> list[Variable]:
        """What ``x`` is computed from."""
        if (alias := self.alias(x)) is not None:
            return [alias]
        return [] if x in self.free or x.owner is None else list(x.owner.inputs)

    def value_parents(self, x: Variable) -> list[Variable]:
        """The `parents` of which ``x`` reads more than the shape."""
        if isinstance(op_of(x), Shape | Shape_i):
            return []
        return self.parents(x)[isinstance(op_of(x), Second) :]

    def example(self, x: Variable) -> Any:
        """The value of ``x`` at the model's starting point."""
        known = self._examples
        for y in walk([x], lambda y: [] if y in known else self.parents(y)):
            if y in self.free and y not in known:
                known[y] = self._start(y)
            elif y not in known:
                self._compute(y, known)
        return known[x]

    def constrained(self, rv: Variable) -> Variable:
        """A free variable as an expression of its value in a PyMC point."""
        value, transform = self.model.rvs_to_values[rv], self.model.rvs_to_transforms[rv]
        if value not in self._examples:
            start = rv if transform is None else transform.forward(rv, *rv.owner.inputs)
            self._examples[value] = self.example(start)
        return value if transform is None else transform.backward(value, *rv.owner.inputs)

    def shape(self, x: Variable) -> tuple[int, ...]:
        return np.shape(self.example(x))

    def evaluator(
        self, outputs: list[Variable], inputs: Collection[Variable]
    ) -> Callable[..., Any]:
        """Return a function from a dict of values of ``inputs`` to the values of ``outputs``."""
        order = walk(outputs, lambda x: [] if x in inputs else self.parents(x))
        varying = set(inputs)
        for x in order:
            if x not in varying and varying.intersection(self.parents(x)):
                varying.add(x)
        steps = [x for x in order if x in varying and x not in inputs]
        read = [*outputs, *(parent for x in steps for parent in self.parents(x))]
        fixed = {x: self.example(x) for x in read if x not in varying}

        def evaluate(given: Mapping[Variable, Any]) -> list[Any]:
            known = fixed | dict(given)
            for x in steps:
                if x not in known:
                    self._compute(x, known)
            return [known[x] for x in outputs]

        return evaluate

    def batch_evaluator(
        self, outputs: list[Variable], inputs: Collection[Variable]
    ) -> Callable[..., Any]:
        """Return an `evaluator` whose inputs and outputs have a leading axis of draws."""
        order = walk(outputs, lambda x: [] if x in inputs else self.parents(x))
        read, varying = [x for x in order if x in inputs], Dependence(self, inputs)
        try:
            evaluate = self._vectorized(outputs, read, order)
            evaluate({x: np.array([self.example(x)] * 2) for x in read})
            largest = max([1, *(np.size(self.example(x)) for x in order if varying.of(x))])
            step = max(1, _BLOCK // largest)
        except Exception:  # PyTensor cannot give every Op a leading axis, and says so in many ways
            evaluate, step = self.evaluator(outputs, set(read)), 0

        def in_blocks(given: Mapping[Variable, Any], count: int) -> list[Any]:
            results = [np.empty((count, *self.shape(x)), x.dtype) for x in outputs]
            for k in range(0, count, step or 1):
                block = slice(k, k + step) if step else k
                own = {x: np.asarray(given[x][block], x.dtype) for x in read}
                for result, values in zip(results, evaluate(own), strict=True):
                    result[block] = values
            return results

        return in_blocks

    def _vectorized(
        self, outputs: list[Variable], inputs: list[Variable], order: list[Variable]
    ) -> Callable[..., Any]:
        wide = {x: pt.tensor(dtype=x.dtype, shape=(None, *x.type.shape)) for x in inputs}
        observed = [x for x in order if x in self.model.observed_RVs]
        data = {x: pt.constant(np.asarray(self.example(x)), dtype=x.dtype) for x in observed}
        evaluate = self.evaluator(vectorize_graph(outputs, wide | data), set(wide.values()))
        return lambda given: evaluate({wide[x]: values for x, values in given.items()})

    def _start(self, rv: Variable) -> Any:
        point, chosen = rv, self.model.rvs_to_initial_values.get(rv)
        with suppress(NotImplementedError):
            point = support_point(rv)
        drawn: dict[Variable, Any] = {}
        if rv in walk([point], self.parents):  # mostly for its shape
            self._compute(rv, drawn)
        (start,) = self.evaluator([point], {rv})(drawn)
        if chosen is not None and not isinstance(chosen, str):
            start = np.broadcast_to(self.example(pt.as_tensor(chosen)), np.shape(start))
        return np.array(start, rv.dtype)

    def _compute(self, x: Variable, known: dict[Variable, Any]) -> None:
        if (alias := self.alias(x)) is not None:
            known[x] = known[alias]
        elif x.owner is None:
            known[x] = x.data if isinstance(x, Constant) else x.get_value(borrow=True)
        elif isinstance(x.owner.op, OpFromGraph):
            known[x] = self.example(_inlined(x.owner)[x.index])
        else:
            inputs = [known[y] if y in known else self.example(y) for y in x.owner.inputs]
            known.update(zip(x.owner.outputs, perform(x.owner, inputs), strict=True))


class Dependence:
    """Which free variables an expression's value depends on. ``leaves`` count as such variables."""

    def __init__(self, graph: ModelGraph, leaves: Collection[Variable]) -> None:
        self.graph, self.leaves = graph, graph.free | set(leaves)
        self._sources: dict[Variable, Sources] = {}

    def parents(self, x: Variable) -> list[Variable]:
        return [] if x in self.leaves else self.graph.value_parents(x)

    def of(self, *outputs: Variable) -> Sources:
        known = self._sources
        for x in walk(outputs, lambda y: [] if y in known else self.parents(y)):
            if x not in known:
                own = [x] if x in self.leaves else []
                known[x] = frozenset(own).union(*(known[y] for y in self.parents(x)))
        return frozenset().union(*(known[x] for x in outputs))


def perform(node: Any, inputs: list[Any]) -> list[Any]:
    """Run one node in Python."""
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.prepare_node(node, None, None, "py")
    with np.errstate(all="ignore"):
        node.op.perform(node, inputs, storage)
    return [cell[0] for cell in storage]


def _inlined(node: Any) -> list[Variable]:
    """The outputs of a composite node, rebuilt on its own inputs, which are not cloned."""
    new = dict(zip(node.op.inner_inputs, node.inputs, strict=True))
    for inner in toposort(node.op.inner_outputs):
        rebuilt = inner.op.make_node(*(new.get(x, x) for x in inner.inputs))
        new.update(zip(inner.outputs, rebuilt.outputs, strict=True))
    return [new.get(x, x) for x in node.op.inner_outputs]
