"""Ops that only move, sum or multiply entries, as arrays of flat positions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.ops import DeepCopyOp, TypeCastingOp
from pytensor.graph.basic import Variable
from pytensor.scalar import Cast, Identity
from pytensor.tensor import basic, extra_ops, subtensor
from pytensor.tensor.math import Dot
from pytensor.tensor.shape import Reshape, SpecifyShape

from bayes_shrink.compose.graph import ModelGraph, op_of, perform
from bayes_shrink.engine.kernel import Indices

_SAME = (
    TypeCastingOp,
    DeepCopyOp,
    Identity,
    SpecifyShape,
    basic.ScalarFromTensor,
    basic.TensorFromScalar,
)
_MOVES_FIRST = (
    pt.elemwise.DimShuffle,
    Reshape,
    basic.Alloc,
    basic.ExtractDiag,
    extra_ops.Repeat,
    subtensor.Subtensor,
    subtensor.AdvancedSubtensor,
    getattr(subtensor, "AdvancedSubtensor1", subtensor.AdvancedSubtensor),  # only in PyTensor 2
)
_SETS = (subtensor.IncSubtensor, subtensor.AdvancedIncSubtensor)


class Products(NamedTuple):
    """A result whose entry ``out[k]`` sums ``a[left[k]] * b[right[k]]`` over k."""

    out: Indices
    left: Indices
    right: Indices


def is_identity(x: Variable) -> bool:
    """Whether ``x`` equals its first input."""
    op = op_of(x)
    return isinstance(op, _SAME) or (isinstance(op, Cast) and x.dtype == "float64")


def is_dot(x: Variable) -> bool:
    return isinstance(getattr(op_of(x), "core_op", op_of(x)), Dot)


def moved_inputs(x: Variable) -> list[int]:
    """The places of the inputs whose entries ``x`` only rearranges. Empty for any other Op."""
    op = op_of(x)
    if is_identity(x) or isinstance(op, _MOVES_FIRST):
        return [0]
    if isinstance(op, _SETS) and op.set_instead_of_inc:
        return [0, 1]
    if isinstance(op, basic.Join | basic.MakeVector):  # PyTensor 2 has the axis as an input
        return [
            k for k, y in enumerate(x.owner.inputs) if y.ndim or isinstance(op, basic.MakeVector)
        ]
    return []


def rearrange(graph: ModelGraph, x: Variable, labels: Sequence[Indices]) -> Indices:
    """Put whole numbers, in the shapes of the `moved_inputs`, where ``x`` puts their entries."""
    if is_identity(x):
        return labels[0]
    if isinstance(x.owner.op, basic.MakeVector):
        return np.array(labels, np.int64)
    inputs: list[Any] = list(x.owner.inputs)
    values = [graph.example(y) for y in inputs]
    for k, own in zip(moved_inputs(x), labels, strict=True):
        inputs[k], values[k] = inputs[k].type.clone(dtype="int64")(), np.asarray(own)
    return np.asarray(perform(x.owner.op.make_node(*inputs), values)[0])


def positions(shape: tuple[int, ...]) -> Indices:
    """The flat position of each entry of an array."""
    return np.arange(np.prod(shape, dtype=int)).reshape(shape)


def summed_into(graph: ModelGraph, x: Variable) -> Indices:
    """The entry of the reduction ``x`` that each entry of its input goes to."""
    before, axes = graph.shape(x.owner.inputs[0]), x.owner.op.axis
    kept = tuple(1 if axes is None or k in axes else n for k, n in enumerate(before))
    return np.broadcast_to(positions(kept), before).ravel()


def dot_products(graph: ModelGraph, x: Variable) -> Products:
    """The terms of a product of matrices, or of stacks of them."""
    left, right = (positions(graph.shape(y)) for y in x.owner.inputs)
    out = positions(graph.shape(x))
    parts = np.broadcast_arrays(out[..., None, :], left[..., None], right[..., None, :, :])
    return Products(*(part.ravel() for part in parts))
