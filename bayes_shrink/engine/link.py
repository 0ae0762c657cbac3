"""Compile the graph of a sweep into one flat Numba function.

PyTensor's own linker wraps every Op and every loop in nested functions, and keeps scalars in
arrays. For a sweep, with its many inputs and short steps, that dominates both compiling and
running. Here a `Loop` becomes a ``for`` loop and a `Kernel` one call. Any other Op runs through
PyTensor's own Numba implementation. The graph is not rewritten.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import toposort
from pytensor.link.numba.dispatch.basic import numba_funcify_ensure_cache

from bayes_shrink.engine.ahead import compile_together
from bayes_shrink.engine.kernel import Kernel
from bayes_shrink.engine.loop import Loop, store_row
from bayes_shrink.engine.native import (
    COMPILING,
    define,
    fingerprint,
    forgiving,
    listed,
    paused_collector,
)


class Linked:
    """A function of scalars, C-ordered arrays and generators that releases the GIL."""

    def __init__(self, function: Any, waiting: list[tuple[Kernel, list[int]]]) -> None:
        self._function = function
        self._waiting = waiting  # each with the arguments that are zero if it is not called

    def __call__(self, *arguments: Any) -> Any:
        self.prepare(arguments)
        return self._function(*arguments)

    def prepare(self, arguments: Sequence[Any], cores: int = 1) -> None:
        """Compile or load all that a call with these arguments runs."""
        if self._function.overloads and not self._needed(arguments):
            return
        types = tuple(map(self._function.typeof_pyval, arguments))
        with COMPILING, paused_collector():
            compile_together(lambda: self._function.compile(types), self._needed(arguments), cores)
            self._waiting = [pair for pair in self._waiting if not pair[0].export.bound]

    def _needed(self, arguments: Sequence[Any]) -> list[Kernel]:
        called = (x for x, counts in self._waiting if all(arguments[k] for k in counts))
        return [kernel for kernel in dict.fromkeys(called) if not kernel.export.bound]


def link(inputs: Sequence[Variable], outputs: Sequence[Variable]) -> Linked:
    """Write the function that computes ``outputs``. It compiles when first prepared or called."""
    program = _Program()
    arguments = [program.new_name() for _ in inputs]
    results = program.write(dict(zip(inputs, arguments, strict=True)), outputs, depth=1)
    source = "\n".join(
        [f"def entry({listed(arguments)}):", *program.lines, f"    return ({listed(results)})"]
    )
    key = fingerprint(store_row, source, program.keys)
    cache_key = key if all(program.keys) else ""
    function = define(source, program.scope, cache_key, nogil=True, no_cpython_wrapper=False)
    waiting = [
        (kernel, [arguments.index(name) for name in counts if name in arguments])
        for kernel, counts in program.kernels
    ]
    return Linked(function, waiting)


def plain(value: Any) -> Any:
    """An argument as a linked function takes it."""
    if not isinstance(value, np.ndarray | np.generic):
        return value
    return np.require(value, None, ["C", "W"]) if value.ndim else value.item()


class _Program:
    """Source code in the making, with the objects that it names and their cache keys."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.scope: dict[str, Any] = {"np": np, "store": store_row}
        self.keys: list[str | None] = []
        self.kernels: list[tuple[Kernel, tuple[str, ...]]] = []
        self._optional: tuple[str, ...] = ()  # the counts of the optional loops around this line
        self._numbers = itertools.count()

    def new_name(self) -> str:
        return f"v{next(self._numbers)}"

    def write(
        self, names: dict[Variable, str], outputs: Sequence[Variable], depth: int
    ) -> list[str]:
        """Compute ``outputs`` from the variables in ``names``, and return their names."""
        for node in toposort(outputs, blockers=list(names)):
            arguments = [names.get(x) or self._constant(x) for x in node.inputs]
            results = [self.new_name() for _ in node.outputs]
            names.update(zip(node.outputs, results, strict=True))
            if isinstance(node.op, Loop):
                self._loop(node, arguments, results, depth)
            elif isinstance(node.op, Kernel):
                self.kernels.append((node.op, self._optional))
                export = node.op.export
                call = f"{self._refer(export.stand_in, export.key)}({listed(arguments)})"
                self._assign(results, [call], depth, unpack=True)
            else:
                self._other(node, arguments, results, depth)
        return [names.get(x) or self._constant(x) for x in outputs]

    def _loop(self, node: Apply, arguments: list[str], results: list[str], depth: int) -> None:
        """Write a `Loop` as a ``for`` statement."""
        op, pad, size = node.op, "    " * depth, len(node.op.step_outputs)
        times, first, data = arguments[0], arguments[1 : 1 + size], arguments[1 + size :]
        state, index = results[:size], self.new_name()
        recorded = list(zip(results[size:], op.record, node.outputs[size:], strict=True))

        self._assign(state, first, depth)
        for history, k, output in recorded:
            shape = f"({times},) + {state[k]}.shape" if output.type.ndim > 1 else times
            self.lines.append(
                f"{pad}{history} = np.empty({shape}, np.dtype('{output.type.dtype}'))"
            )
        self.lines.append(f"{pad}for {index} in range({times}):")
        names = dict(zip(op.step_inputs, state + data, strict=True))
        around = self._optional
        self._optional += (times,) * op.optional
        following = self.write(names, op.step_outputs, depth + 1)
        self._optional = around
        self._assign(state, following, depth + 1)
        for history, k, output in recorded:
            row = f"store({history}[{index}], {state[k]})"
            self.lines.append(
                f"{pad}    {row if output.type.ndim > 1 else f'{history}[{index}] = {state[k]}'}"
            )

    def _other(self, node: Apply, arguments: list[str], results: list[str], depth: int) -> None:
        implementation, key = numba_funcify_ensure_cache(node.op, node=node)
        function = self._refer(forgiving(implementation), key)
        boxed = [
            f"np.array({name}, np.dtype('{x.type.dtype}'))" if _rank(x) == 0 else name
            for name, x in zip(arguments, node.inputs, strict=True)
        ]
        raw = [self.new_name() for _ in results]
        self._assign(raw, [f"{function}({listed(boxed)})"], depth, unpack=len(raw) > 1)
        for result, name, x in zip(results, raw, node.outputs, strict=True):
            form = {None: "{}", 0: "np.asarray({}).item()"}.get(
                _rank(x), "np.ascontiguousarray({})"
            )
            self._assign([result], [form.format(name)], depth)

    def _assign(
        self, names: list[str], values: list[str], depth: int, unpack: bool = False
    ) -> None:
        if unpack:
            self.lines.append(f"{'    ' * depth}{listed(names)} = {values[0]}")
            return
        changed = [
            (name, value) for name, value in zip(names, values, strict=True) if name != value
        ]
        if {name for name, _ in changed} & {value for _, value in changed}:  # must be simultaneous
            changed = [(listed(names), listed(values))]
        self.lines.extend(f"{'    ' * depth}{name} = {value}" for name, value in changed)

    def _constant(self, variable: Variable) -> str:
        if not isinstance(variable, Constant):
            raise ValueError(f"The sweep uses {variable}, which is not in its state or data.")
        value = variable.data.item() if _rank(variable) == 0 else variable.data
        return self._refer(value, repr((variable.type, np.asarray(value).tolist())))

    def _refer(self, value: Any, key: str | None) -> str:
        name = self.new_name()
        self.scope[name] = value
        self.keys.append(key)
        return name


def _rank(variable: Variable) -> int | None:
    return variable.type.ndim if isinstance(variable.type, pt.TensorType) else None
