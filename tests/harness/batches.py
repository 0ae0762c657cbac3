"""Evaluate a PyTensor graph for many replicates at once, without compiling it.

``pm.draw`` runs the whole graph once for each draw. Here each node runs once, on values with a
leading axis over the replicates. A value that all replicates share has length 1 along that axis.
"""

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.shape import Shape, Shape_i

from tests.seeds import generator


def draw(variables, count, seed):
    """Joint draws of one variable or a list, as ``pm.draw`` gives them."""
    if not isinstance(variables, list):
        return draw([variables], count, seed)[0]
    return evaluate(variables, {}, count, generator(seed))


def evaluate(outputs, given, count, rng=None):
    """The ``count`` values of each output. ``given`` maps inputs to as many values."""
    found = _run(outputs, given, count, rng)
    return [np.array(np.broadcast_to(x, (count, *x.shape[1:]))) for x in found]


def _run(outputs, given, count, rng):
    values = dict(given)

    def read(x):
        if x in values:
            return values[x]
        return _stacked(x, [x.data if isinstance(x, Constant) else x.get_value(borrow=True)])

    for node in toposort(outputs, blockers=list(given)):
        results = _apply(node, [read(x) for x in node.inputs], count, rng)
        values.update(zip(node.outputs, results, strict=True))
    return [read(x) for x in outputs]


def _apply(node, inputs, count, rng):
    op = node.op
    if isinstance(op, OpFromGraph):
        return _run(op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)), count, rng)
    if isinstance(op, RandomVariable):
        return inputs[0], np.asarray(_random(op, inputs[1], inputs[2:], count, rng), op.dtype)
    if isinstance(op, Shape | Shape_i):
        inputs = [inputs[0][:1]]
    varying = {x: values for x, values in zip(node.inputs, inputs, strict=True) if len(values) > 1}
    if varying and isinstance(op, Elemwise | DimShuffle | CAReduce):
        return _at_once(node, inputs, varying)
    op.prepare_node(node, None, None, "py")
    rows = []
    for row in _rows(inputs, count if varying else 1):
        rows.append(storage := [[None] for _ in node.outputs])
        op.perform(node, row, storage)
    return [_stacked(x, [row[k][0] for row in rows]) for k, x in enumerate(node.outputs)]


def _at_once(node, inputs, varying):
    """Let PyTensor give the node a leading axis, and run that as a single replicate."""
    wide = {x: pt.tensor(dtype=x.dtype, shape=(None, *x.type.shape)) for x in varying}
    given = dict(zip(node.inputs, inputs, strict=True))
    own = node.op.make_node(*(x.type() for x in node.inputs))
    pairs = list(zip(own.inputs, node.inputs, strict=True))
    outputs = vectorize_graph(own.outputs, {new: wide.get(old, old) for new, old in pairs})
    given |= {wide[x]: values[None] for x, values in varying.items()}
    return [values[0] for values in _run(outputs, given, 1, None)]


def _random(op, sizes, parameters, count, rng):
    """PyTensor's own scalar distributions broadcast. Any other is drawn once for each replicate."""
    (size,) = (None if x is None else tuple(x) for x in sizes)
    if type(op).__module__.startswith("pytensor") and not any([op.ndim_supp, *op.ndims_params]):
        shape = np.broadcast_shapes(*(x.shape[1:] for x in parameters)) if size is None else size
        return op.rng_fn(rng, *parameters, (count, *shape))
    return [op.rng_fn(rng, *row, size) for row in _rows(parameters, count)]


def _rows(inputs, count):
    for i in range(count):
        yield [x[i % len(x), ...] if isinstance(x, np.ndarray) else x[i % len(x)] for x in inputs]


def _stacked(variable, values):
    return np.array(values, variable.dtype) if isinstance(variable.type, pt.TensorType) else values
