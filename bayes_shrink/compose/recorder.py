"""Translate expressions of a model to a `Tape`.

An expression becomes an array of addresses, in its own shape. So an Op that only rearranges entries
needs no instruction. Coefficients and effects count as zero, which makes a predictor its offset.
"""

from collections.abc import Callable, Collection
from functools import partial, reduce
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.raise_op import CheckAndRaise

from bayes_shrink.compose import tape
from bayes_shrink.compose.graph import Dependence, op_of, walk
from bayes_shrink.compose.indexing import (
    dot_products,
    is_dot,
    moved_inputs,
    positions,
    rearrange,
    summed_into,
)
from bayes_shrink.engine import direct
from bayes_shrink.engine.kernel import Indices, Vector

ZERO, ONE, NAN = (np.array(k) for k in range(3))
GIVEN, _ALWAYS = 1 << 62, 1 << 61
"""The bit of a cell that depends on a variable which PyMC samples, and that of an instruction."""

Apply = Callable[..., Indices]


def _fold(code: int, do: Apply, *operands: Indices) -> Indices:
    return reduce(partial(do, code), operands)


_CODES = {
    ps.Add: tape.ADD,
    ps.Sub: tape.SUB,
    ps.Mul: tape.MUL,
    ps.TrueDiv: tape.DIV,
    ps.Pow: tape.POW,
    type(pt.maximum.scalar_op): tape.MAXIMUM,
    type(pt.minimum.scalar_op): tape.MINIMUM,
    ps.LT: tape.LT,
    ps.LE: tape.LE,
    ps.EQ: tape.EQ,
    ps.NEQ: tape.NEQ,
    ps.Switch: tape.SWITCH,
    ps.Abs: tape.ABS,
    ps.Sqrt: tape.SQRT,
    ps.Exp: tape.EXP,
    ps.Expm1: tape.EXPM1,
    ps.Log: tape.LOG,
    ps.Log1p: tape.LOG1P,
    ps.Sigmoid: tape.SIGMOID,
    ps.Softplus: tape.SOFTPLUS,
    ps.Log1mexp: tape.LOG1MEXP,
    ps.GammaLn: tape.GAMMALN,
    ps.Erf: tape.ERF,
    ps.Erfc: tape.ERFC,
    ps.Tanh: tape.TANH,
    ps.Sinh: tape.SINH,
    ps.Cosh: tape.COSH,
    ps.Sin: tape.SIN,
    ps.Cos: tape.COS,
    ps.ArcTan: tape.ARCTAN,
    ps.Sign: tape.SIGN,
}
_SPELT: dict[type, Apply] = {
    ps.Neg: lambda do, a: do(tape.SUB, ZERO, a),
    ps.Sqr: lambda do, a: do(tape.MUL, a, a),
    ps.Reciprocal: lambda do, a: do(tape.DIV, ONE, a),
    ps.GT: lambda do, a, b: do(tape.LT, b, a),
    ps.GE: lambda do, a, b: do(tape.LE, b, a),
    ps.Second: lambda do, a, b: b,
    ps.Clip: lambda do, a, low, high: do(tape.MINIMUM, do(tape.MAXIMUM, a, low), high),
}
_LOGICAL: dict[type, Apply] = {
    ps.AND: partial(_fold, tape.MUL),
    ps.OR: partial(_fold, tape.MAXIMUM),
    ps.Invert: lambda do, a: do(tape.SUB, ONE, a),
}


def is_recordable(x: Variable, dependence: Dependence) -> bool:
    """Whether a tape can compute ``x`` from its inputs."""
    op = op_of(x)
    if op is None or x in dependence.leaves or dependence.graph.alias(x) is not None:
        return True
    if places := moved_inputs(x):
        return not dependence.of(*(y for k, y in enumerate(x.owner.inputs) if k not in places))
    if x.dtype == "bool" and isinstance(op, ps.Add):  # NumPy makes that an "or"
        return False
    known = type(op) in _CODES or type(op) in _SPELT or (type(op) in _LOGICAL and x.dtype == "bool")
    return known or is_dot(x) or isinstance(op, pt.math.Sum | pt.math.All | CheckAndRaise)


class Recorder:
    """A tape in the making. ``dependence`` has the scalars' values among its leaves."""

    def __init__(
        self, dependence: Dependence, linear: Collection[Variable], scalars: list[Variable]
    ) -> None:
        self.dependence, self.graph, self.linear = dependence, dependence.graph, set(linear)
        self.given: dict[Variable, Indices] = {}
        """The cells of the expressions that depend on PyMC's variables, and on no others."""
        self._memory, self._masks = np.array([0.0, 1.0, np.nan]), np.zeros(3, np.int64)
        self._instructions: list[tuple[int, int, Indices]] = []
        self._addresses: dict[Variable, Indices] = {}
        self._constrained = {rv: self.graph.constrained(rv) for rv in scalars}
        self.cells = np.empty(0, np.int64)
        """The cell of each entry of the scalars, on PyMC's unconstrained scale."""
        for rv in scalars:
            value = self.graph.model.rvs_to_values[rv]
            start = self.graph.example(value)
            cells = self.store(start, 1 << (self.cells.size + positions(np.shape(start))))
            self._addresses[value], self.cells = cells, np.append(self.cells, cells)
        self._moving = {*scalars, *self._addresses, *linear}
        self._zero = set(linear)

    def address(self, output: Variable) -> Indices:
        """Where the tape leaves each entry of ``output``."""
        for x in walk([output], self._parents):
            if x not in self._addresses:
                self._addresses[x] = np.broadcast_to(self._record(x), self.graph.shape(x))
        return self._addresses[output]

    def store(self, values: Any, masks: Any = 0) -> Indices:
        """Give each of ``values`` a new cell."""
        cells = self._memory.size + positions(np.shape(values))
        self._memory = np.append(self._memory, np.asarray(values, float))
        self._masks = np.append(self._masks, np.broadcast_to(masks, cells.shape))
        return cells

    def apply(self, code: int, *operands: Indices) -> Indices:
        """Add an elementwise instruction, and return the cells of its result."""
        single = [x.flat[0] if x.size and x.min() == x.max() else x for x in operands]
        entries = np.broadcast_arrays(*single, ZERO, ZERO)[:3]
        masks = np.bitwise_or.reduce([self._masks[x] for x in entries])
        target = self.store(np.zeros(masks.shape), masks)
        self._emit(code, target, *entries)
        return np.broadcast_to(target, np.broadcast_shapes(*map(np.shape, operands)))

    def total(self, out: Indices, left: Indices, right: Indices, size: int) -> Indices:
        """Sum the products of the cells ``left`` and ``right`` into the entries ``out``."""
        left, right = np.broadcast_arrays(left, right)
        masks = np.zeros(size, np.int64)
        np.bitwise_or.at(masks, out, self._masks[left] | self._masks[right])
        target = self.store(np.zeros(size), masks)
        so_far = target[out]
        so_far[np.unique(out, return_index=True)[1]] = ZERO
        self._emit(tape.MULTIPLY_ADD, target[out], left, right, so_far)
        return target

    def mask(self, *addresses: Indices) -> int:
        """The bits of all that any of these cells depends on."""
        cells = np.concatenate([np.empty(0, int), *map(np.ravel, addresses)])
        return int(np.bitwise_or.reduce(self._masks[cells]))

    def finish(self) -> tuple[tape.Tape, Vector]:
        """The tape so far, and its memory at the model's starting point."""
        codes, masks = (np.array([x[k] for x in self._instructions], np.int64) for k in (0, 1))
        entries = [np.empty((4, 0), np.int64), *(x[2] for x in self._instructions)]
        start = np.cumsum([x.shape[1] for x in entries])
        result = tape.Tape(codes, masks, start, *np.concatenate(entries, axis=1))
        arguments = result, self._memory, self.cells, self._memory[self.cells]
        return result, direct.call(tape.evaluate, *arguments)[0]

    def _emit(self, code: int, *entries: Indices) -> None:
        table = np.array([np.ravel(x) for x in entries], np.int64)
        self._instructions.append((code, self.mask(table[0]) | _ALWAYS, table))

    def _parents(self, x: Variable) -> list[Variable]:
        if x in self._addresses or not self.dependence.of(x) & self._moving:
            return []
        if x in self._constrained:
            return [self._constrained[x]]
        parents = self.dependence.parents(x)
        return [parents[k] for k in places] if parents and (places := moved_inputs(x)) else parents

    def _record(self, x: Variable) -> Indices:
        if not (sources := self.dependence.of(x)) & self._moving:
            values = np.asarray(self.graph.example(x), float)
            if sources:
                return self.given.setdefault(x, self.store(values, GIVEN))
            return self.store(values.flat[0] if np.unique(values).size == 1 else values)
        op, parents = op_of(x), self._parents(x)
        products = isinstance(op, ps.Mul | ps.TrueDiv) or is_dot(x)
        if x in self._zero or (any if products else all)(y in self._zero for y in parents):
            self._zero.add(x)
            return ZERO
        operands = [self._addresses[y] for y in parents]
        if x in self._constrained or self.graph.alias(x) is not None or isinstance(op, ps.Second):
            return operands[0]
        if moved_inputs(x):
            return rearrange(self.graph, x, operands)
        return self._compute(x, operands)

    def _compute(self, x: Variable, operands: list[Indices]) -> Indices:
        op, shape = op_of(x), self.graph.shape(x)
        first, size = operands[0], int(np.prod(shape))
        if is_dot(x):
            out, left, right = dot_products(self.graph, x)
            return self.total(out, first.flat[left], operands[1].flat[right], size).reshape(shape)
        if isinstance(op, pt.math.Sum):
            return self.total(summed_into(self.graph, x), first.ravel(), ONE, size).reshape(shape)
        if isinstance(op, pt.math.All):
            false = self.apply(tape.EQ, first, ZERO).ravel()
            count = self.total(summed_into(self.graph, x), false, ONE, size).reshape(shape)
            return self.apply(tape.EQ, count, ZERO)
        if isinstance(op, CheckAndRaise):  # a slice step rejects NaN
            return reduce(lambda a, holds: self.apply(tape.SWITCH, holds, a, NAN), operands)
        if type(op) not in _CODES:
            return (_SPELT | _LOGICAL)[type(op)](self.apply, *operands)
        apply = partial(self.apply, _CODES[type(op)])
        return reduce(apply, operands) if isinstance(op, ps.Add | ps.Mul) else apply(*operands)
