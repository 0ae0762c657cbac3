"""The PyTensor Op that repeats a graph, and keeps the history of a part of its state.

PyTensor's own `Scan` does not serve. It stores the history of the whole state and leaves it to
graph rewrites to drop that, which is slow in every new process. And in PyTensor 2 its Numba backend
cannot carry an array without a history.
"""

from collections.abc import Sequence
from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import (
    numba_funcify_ensure_cache,
    register_funcify_and_cache_key,
)
from pytensor.link.numba.dispatch.compile_ops import numba_deepcopy

from bayes_shrink.engine.native import define, fingerprint, inner, listed


class Loop(Op):
    """Maps ``(times, *state, *data)`` to ``(*last state, *histories)``.

    One step computes ``following`` from the variables ``state`` and ``data``. The entries of the
    state at the positions ``record`` get a history, so their shapes must stay the same. Many fits
    never enter an ``optional`` loop, so `link` compiles its kernels only when one does.
    """

    def __init__(
        self,
        state: Sequence[Variable],
        data: Sequence[Variable],
        following: Sequence[Variable],
        record: Sequence[int],
        optional: bool,
    ) -> None:
        self.step_inputs, self.record, self.optional = [*state, *data], record, optional
        pairs = zip(state, following, strict=True)
        self.step_outputs = [old.type.filter_variable(new) for old, new in pairs]

    def make_node(self, times: Any, *inputs: Any) -> Apply:
        pairs = zip(self.step_inputs, inputs, strict=True)
        checked = [own.type.filter_variable(x) for own, x in pairs]
        state = [x.type() for x in self.step_inputs[: len(self.step_outputs)]]
        histories = [
            pt.tensor(dtype=state[k].dtype, shape=(None, *state[k].type.shape)) for k in self.record
        ]
        return Apply(self, [pt.as_tensor(times), *checked], [*state, *histories])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        size = len(self.step_outputs)
        times, state, data = int(inputs[0]), inputs[1 : 1 + size], inputs[1 + size :]
        histories = [np.empty((times, *state[k].shape), state[k].dtype) for k in self.record]
        for i in range(times):
            state = self._step(*state, *data)
            for history, k in zip(histories, self.record, strict=True):
                history[i] = state[k]
        for output, value in zip(outputs, [*map(deepcopy, state), *histories], strict=True):
            output[0] = value

    @cached_property
    def _step(self) -> Any:
        inputs, outputs = self.step_inputs, self.step_outputs
        return pytensor.function(inputs, outputs, "FAST_COMPILE", on_unused_input="ignore")


@register_funcify_and_cache_key(Loop)
def _in_numba_backend(op: Loop, **_: Any) -> tuple[Any, str | None]:
    """PyTensor compiles the step. The last state is copied, as it may be one of the inputs."""
    step, key = numba_funcify_ensure_cache(FunctionGraph(op.step_inputs, op.step_outputs))
    inputs = [f"x{i}" for i in range(len(op.step_inputs))]
    state = inputs[: len(op.step_outputs)]
    lines = [
        f"def entry(times, {listed(inputs)}):",
        *(f"    h{k} = np.empty((times.item(),) + x{k}.shape, x{k}.dtype)" for k in op.record),
        "    for i in range(times.item()):",
        f"        {listed(state)} = step({listed(inputs)})",
        *(f"        store(h{k}[i : i + 1], x{k})" for k in op.record),
        f"    return {listed([*(f'copy({x})' for x in state), *(f'h{k}' for k in op.record)])}",
    ]
    source = "\n".join(lines)
    function = define(
        source, {"step": step, "store": store_row, "np": np, "copy": numba_deepcopy}, ""
    )
    return function, (key and fingerprint(store_row, source, key)) or None


@inner
def store_row(target: np.ndarray, values: np.ndarray) -> None:
    """Copy ``values`` to ``target``. Numba's assignment of an array takes seconds to compile."""
    for i in range(values.size):
        target.flat[i] = values.flat[i]
