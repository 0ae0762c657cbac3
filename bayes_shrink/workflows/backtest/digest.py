"""A digest of a model's density, for models that hold more than their description says."""

import hashlib
import uuid
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
from pytensor.compile.ops import FromFunctionOp
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort

_KNOWN = ("pytensor", "pymc", "bayes_shrink")


def density_digest(model: pm.Model) -> str:
    """A text that changes with any operation or number in the model's log density.

    If the density calls code that cannot be read, the text is new every time.
    """
    return _digest([model.logp()])


def _digest(outputs: Sequence[Any], inputs: Sequence[Any] = ()) -> str:
    names = {x: f"input {k}" for k, x in enumerate(inputs)}

    def name(variable: Any) -> str:
        if variable not in names:
            names[variable] = _leaf(variable)
        return names[variable]

    for node in toposort(outputs):
        own = _hash(_operation(node.op), *map(name, node.inputs))
        names |= {x: f"{own} {k}" for k, x in enumerate(node.outputs)}
    return _hash(*map(name, outputs))


def _operation(op: Any) -> str:
    core = getattr(op, "core_op", getattr(op, "scalar_op", op))
    if isinstance(core, FromFunctionOp) or type(core).__module__.split(".")[0] not in _KNOWN:
        return uuid.uuid4().hex
    if hasattr(core, "inner_outputs"):
        return _hash(op, getattr(core, "info", ""), _digest(core.inner_outputs, core.inner_inputs))
    return _hash(op, *(getattr(core, name) for name in getattr(core, "__props__", ())))


def _leaf(variable: Any) -> str:
    if not isinstance(variable, Constant | SharedVariable):
        return _hash(variable.name, variable.type)
    value = variable.data if isinstance(variable, Constant) else variable.get_value(borrow=True)
    if isinstance(value, np.ndarray | np.generic):
        return _hash(value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest())
    if isinstance(value, np.random.Generator):
        return "generator"
    return repr(value) if isinstance(value, slice | str | int | None) else uuid.uuid4().hex


def _hash(*parts: Any) -> str:
    return hashlib.sha256(repr([str(part) for part in parts]).encode()).hexdigest()
