"""Prove that a predictor is affine in some variables, and write its design as a sparse matrix."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from scipy import sparse

from bayes_shrink.compose import tape
from bayes_shrink.compose.graph import Dependence, Sources, op_of, walk
from bayes_shrink.compose.indexing import (
    dot_products,
    is_dot,
    moved_inputs,
    positions,
    rearrange,
    summed_into,
)
from bayes_shrink.compose.recorder import ONE, Recorder, is_recordable
from bayes_shrink.engine.kernel import Indices


class Fault(NamedTuple):
    """A place where a predictor is not affine."""

    operation: Variable
    factors: list[Sources]
    """The variables that pass through the operation, or those of each factor of a product."""


def faults(predictor: Variable, linear: set[Variable], dependence: Dependence) -> Iterator[Fault]:
    """Yield each operation that keeps ``predictor`` from being affine in all of ``linear``."""
    for x in _affine_part(predictor, linear, dependence):
        if x in linear or dependence.graph.alias(x) is not None:
            continue
        op, inputs = op_of(x), [dependence.of(y) & linear for y in dependence.parents(x)]
        if isinstance(op, ps.Mul) or is_dot(x):
            if len(factors := [sources for sources in inputs if sources]) > 1:
                yield Fault(x, factors)
        elif isinstance(op, ps.TrueDiv | ps.Switch):
            if through := inputs[isinstance(op, ps.TrueDiv)]:
                yield Fault(x, [through])
        elif not isinstance(op, ps.Add | ps.Sub | ps.Neg | ps.Second | pt.math.Sum) and not (
            moved_inputs(x) and is_recordable(x, dependence)
        ):
            yield Fault(x, [dependence.of(x) & linear])


def through_matrices(predictor: Variable, linear: set[Variable], dependence: Dependence) -> Sources:
    """The variables that a matrix multiplies, so that their design is dense."""
    return dependence.of(*filter(is_dot, _affine_part(predictor, linear, dependence))) & linear


def _affine_part(output: Variable, linear: set[Variable], dependence: Dependence) -> list[Variable]:
    def parents(x: Variable) -> list[Variable]:
        return [y for y in dependence.parents(x) if dependence.of(y) & linear]

    return walk([output], parents) if dependence.of(output) & linear else []


class Design(NamedTuple):
    """The derivative of an array's entries. Each slot is a column, times a number on the tape."""

    matrix: sparse.csr_array  # (entries, slots)
    column: Indices  # (slots,)
    at: Indices  # (slots,)

    def take(self, entries: Indices) -> "Design":
        return self._replace(matrix=self.matrix[np.ravel(entries)])


def design_of(
    predictor: Variable, columns: Mapping[Variable, Indices], recorder: Recorder
) -> Design:
    """The design of a predictor that has no `faults`. ``columns`` numbers the linear variables."""
    graph, designs = recorder.graph, {}
    for x in _affine_part(predictor, set(columns), recorder.dependence):
        if x in columns:
            own = columns[x].ravel()
            designs[x] = Design(sparse.eye_array(own.size).tocsr(), own, np.full(own.size, ONE))
        elif (alias := graph.alias(x)) is not None:
            designs[x] = designs[alias]
        else:
            designs[x] = _derive(x, designs, recorder)
    return designs[predictor]


def _derive(x: Variable, designs: Mapping[Variable, Design], recorder: Recorder) -> Design:
    graph, op, inputs = recorder.graph, op_of(x), x.owner.inputs
    shape = graph.shape(x)
    size = int(np.prod(shape))
    every = np.arange(size)

    def spread(y: Variable) -> Indices:
        return np.broadcast_to(positions(graph.shape(y)), shape).ravel()

    def times(y: Variable, factor: Variable) -> Design:
        return _multiply(designs[y], every, spread(y), factor, spread(factor), size, recorder)

    if places := moved_inputs(x):
        moved = [inputs[k] for k in places]
        ends = np.cumsum([0, *(np.prod(graph.shape(y), dtype=int) for y in moved)])
        labels = [start + positions(graph.shape(y)) for start, y in zip(ends, moved, strict=False)]
        source, parts = rearrange(graph, x, labels).ravel(), []
        for y, start, stop in zip(moved, ends, ends[1:], strict=False):
            if y in designs:
                own = (start <= source) & (source < stop)
                parts.append(_gather(designs[y], every[own], source[own] - start, 1.0, size))
        return _add(parts)
    if isinstance(op, pt.math.Sum):
        out = summed_into(graph, x)
        return _gather(designs[inputs[0]], out, np.arange(out.size), 1.0, size)
    if is_dot(x):
        out, *sides = dot_products(graph, x)
        k = int(inputs[1] in designs)
        return _multiply(
            designs[inputs[k]], out, sides[k], inputs[1 - k], sides[1 - k], size, recorder
        )
    if isinstance(op, ps.Mul):
        (y,) = (y for y in inputs if y in designs)
        return times(y, pt.mul(np.float64(1), *(z for z in inputs if z is not y)))
    if isinstance(op, ps.TrueDiv):
        return times(inputs[0], np.float64(1) / inputs[1])
    if isinstance(op, ps.Switch):
        cases = zip(inputs[1:], (pt.neq, pt.eq), strict=True)
        return _add([times(y, test(inputs[0], 0)) for y, test in cases if y in designs])
    signs = {ps.Sub: [1, -1], ps.Neg: [-1], ps.Second: [0, 1]}.get(type(op), [1] * len(inputs))
    pairs = [(y, sign) for y, sign in zip(inputs, signs, strict=True) if sign and y in designs]
    return _add([_gather(designs[y], every, spread(y), sign, size) for y, sign in pairs])


def _gather(design: Design, out: Indices, source: Indices, weights: object, size: int) -> Design:
    """Add each entry ``source``, times its fixed weight, to the entry ``out`` of the result."""
    values = np.broadcast_to(np.asarray(weights, float), out.shape)
    mixing = sparse.csr_array((values, (out, source)), shape=(size, design.matrix.shape[0]))
    return design._replace(matrix=mixing @ design.matrix)


def _multiply(
    design: Design,
    out: Indices,
    source: Indices,
    factor: Variable,
    entry: Indices,
    size: int,
    recorder: Recorder,
) -> Design:
    """Do as `_gather`, with the weights ``factor[entry]``, which may depend on other variables."""
    if not recorder.dependence.of(factor):
        return _gather(design, out, source, np.ravel(recorder.graph.example(factor))[entry], size)
    terms = design.matrix[source].tocoo()
    cells = recorder.address(factor).ravel()[entry[terms.row]]
    width = int(cells.max(initial=0)) + 1
    pairs, slot = np.unique(terms.col.astype(np.int64) * width + cells, return_inverse=True)
    old, at = np.divmod(pairs, width)
    if np.any(design.at != ONE):
        at = recorder.apply(tape.MUL, design.at[old], at)
    matrix = sparse.csr_array((terms.data, (out[terms.row], slot)), shape=(size, pairs.size))
    return Design(matrix, design.column[old], at)


def _add(parts: list[Design]) -> Design:
    matrices, columns, cells = zip(*parts, strict=True)
    return Design(sparse.hstack(matrices, "csr"), np.concatenate(columns), np.concatenate(cells))
