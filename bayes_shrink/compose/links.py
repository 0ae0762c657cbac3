"""The predictor behind a mean or a probability, found by undoing its link in the graph."""

from typing import Any, NamedTuple

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from bayes_shrink.compose.graph import Dependence, ModelGraph, op_of
from bayes_shrink.compose.indexing import is_identity, moved_inputs
from bayes_shrink.priors.machinery.marks import Mark


class _Shifted(NamedTuple):
    """The expression ``constant + factor * core``."""

    constant: float
    factor: float
    core: Variable


class Links:
    """Inverse links. Each result equals the link of its argument, whatever the variables are."""

    def __init__(self, graph: ModelGraph) -> None:
        self.graph, self.dependence = graph, Dependence(graph, ())

    def log(self, mean: Variable) -> Variable:
        """The log of a mean, with each ``exp`` among its factors cancelled."""
        mean = _plain(mean)
        op, inputs = op_of(mean), self.graph.parents(mean)
        if isinstance(op, ps.Exp):
            return inputs[0]
        if isinstance(op, ps.Mul):
            return pt.add(*map(self.log, inputs))
        if isinstance(op, ps.TrueDiv):
            return self.log(inputs[0]) - self.log(inputs[1])
        if moved_inputs(mean) == [0] and not isinstance(op, Mark):
            return op(self.log(inputs[0]), *inputs[1:])
        return pt.log(pt.cast(mean, "float64"))

    def logit(self, chance: Variable) -> Variable | None:
        """The log odds of a probability, if that is written as a logistic function."""
        constant, factor, core = self._shifted(chance)
        op, inputs = op_of(core), self.graph.parents(core)
        if (constant, factor) not in ((0, 1), (1, -1)):
            return None
        if moved_inputs(core) == [0] and not isinstance(op, Mark):
            inside = self.logit(inputs[0])
            return None if inside is None else factor * op(inside, *inputs[1:])
        if isinstance(op, ps.Sigmoid):
            return factor * self._cancel_logs(inputs[0])
        if isinstance(op, ps.TrueDiv) and isinstance(op_of(total := _plain(inputs[1])), ps.Add):
            others = [x for x in total.owner.inputs if not self._same(x, inputs[0])]
            if len(others) == 1 and len(total.owner.inputs) == 2:
                return factor * (self.log(inputs[0]) - self.log(others[0]))
        return None

    def probit(self, chance: Variable) -> Variable | None:
        """The normal quantile of a probability, if that is written with an error function."""
        constant, factor, core = self._shifted(chance)
        op, inputs = op_of(core), self.graph.parents(core)
        if isinstance(op, ps.Erfc):
            constant, factor = constant + factor, -factor
        if isinstance(op, ps.Erf | ps.Erfc) and constant == abs(factor) == 0.5:
            return np.float64(2 * factor * np.sqrt(2)) * inputs[0]
        return None

    def _cancel_logs(self, x: Variable) -> Variable:
        op, inputs = op_of(x), self.graph.parents(x)
        if isinstance(op, ps.Sub):
            return self._cancel_logs(inputs[0]) - self._cancel_logs(inputs[1])
        return self.log(inputs[0]) if isinstance(op, ps.Log) else x

    def _shifted(self, x: Variable) -> _Shifted:
        x = _plain(x)
        op, inputs = op_of(x), self.graph.parents(x)
        if not isinstance(op, ps.Add | ps.Sub | ps.Mul | ps.TrueDiv) or len(inputs) != 2:
            return _Shifted(0.0, 1.0, x)
        first, second = map(self._number, inputs)
        number = second if first is None else first
        if number is None or (isinstance(op, ps.TrueDiv) and not second):
            return _Shifted(0.0, 1.0, x)
        constant, factor, core = self._shifted(inputs[0 if first is None else 1])
        if isinstance(op, ps.Add):
            return _Shifted(constant + number, factor, core)
        if isinstance(op, ps.Sub):
            sign = 1.0 if first is None else -1.0
            return _Shifted(sign * (constant - number), sign * factor, core)
        times = number if isinstance(op, ps.Mul) else 1.0 / number
        return _Shifted(constant * times, factor * times, core)

    def _number(self, x: Variable) -> float | None:
        """The value of an expression that is one fixed number."""
        if self.dependence.of(x) or np.size(value := self.graph.example(x)) != 1:
            return None
        return float(np.ravel(value)[0])

    def _same(self, x: Variable, y: Variable) -> bool:
        x, y = _plain(x), _plain(y)
        if not self.dependence.of(x, y):
            return bool(np.all(self.graph.example(x) == self.graph.example(y)))
        if x is y or None in (x.owner, y.owner) or self.graph.free & {x, y}:
            return x is y
        pairs = zip(x.owner.inputs, y.owner.inputs, strict=False)
        alike = x.owner.op == y.owner.op and len(x.owner.inputs) == len(y.owner.inputs)
        return alike and x.index == y.index and all(self._same(*pair) for pair in pairs)


def _plain(x: Any) -> Variable:
    """Look through names and casts."""
    while is_identity(x) and not isinstance(op_of(x), Mark):
        x = x.owner.inputs[0]
    return x
