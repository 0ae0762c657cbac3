"""``@kernel``: turn an annotated loop into a PyTensor Op with a Numba implementation."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Annotated, Any, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
import pytensor.tensor as pt
from numpy.random import Generator
from numpy.typing import NDArray
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key
from pytensor.link.numba.dispatch.compile_ops import numba_deepcopy
from pytensor.tensor.random.type import random_generator_type

from bayes_shrink.engine.native import COMPILING, Export, compiled, define, fingerprint

Vector = Annotated[NDArray[np.float64], "float64", 1]
Matrix = Annotated[NDArray[np.float64], "float64", 2]
Indices = Annotated[NDArray[np.int64], "int64", 1]
Mask = Annotated[NDArray[np.bool_], "bool", 1]

Symbolic = Any
"""A PyTensor variable, or a named tuple of them."""

_SCALARS = {float: ("float64", 0), int: ("int64", 0), bool: ("bool", 0)}
_FROM_ARRAY = {
    "generator": "deepcopy({})",
    "array": "np.ascontiguousarray({})",
    "scalar": "np.asarray({}).item()",
}
_TO_ARRAY = {"generator": "{}", "array": "{}", "scalar": "np.asarray({})"}


class Kernel(Op):
    """A compiled function that is called on symbolic variables.

    The function's annotations give the types: ``float``, ``int``, ``bool``, `Vector`, `Matrix`,
    `Indices`, `Mask`, ``Generator``, or (named) tuples of these. Array arguments are read-only.
    Array results are new and C-contiguous.

    A kernel that draws takes the generator first and returns it first. It advances the generator in
    place, so each symbolic generator must be used once: that chain is what orders the draws.

    It runs through `link`, which is fast, and in any ``pytensor.function``, with the same draws.
    """

    def __init__(self, function: Callable[..., Any], cached: bool = True) -> None:
        self.cached = cached  # on disk, which needs all the code that it calls to be in files
        self.function = cast(Any, compiled(function))
        self.function.targetoptions["inline"] = "always"  # optimised once, inside its entry point
        self.__doc__ = function.__doc__
        hints = get_type_hints(function, include_extras=True)
        self.returns = hints.pop("return")
        self.takes = list(hints.values())

    def __str__(self) -> str:
        return str(self.function.__name__)

    def __call__(self, *arguments: Symbolic) -> Symbolic:
        node = self.make_node(*flatten(arguments))
        return _assemble(self.returns, iter(node.outputs))

    def make_node(self, *inputs: Any) -> Apply:
        pairs = zip(self.input_types, inputs, strict=True)
        checked = [kind.filter_variable(x) for kind, x in pairs]
        return Apply(self, checked, [_symbolic_type(leaf)() for leaf in _leaves(self.returns)])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        values = self.on_arrays(*inputs)
        for output, value in zip(outputs, values if len(outputs) > 1 else [values], strict=True):
            output[0] = value

    @cached_property
    def on_arrays(self) -> Any:
        """The kernel as PyTensor calls an Op: on arrays of any layout, and without side effects.

        So it draws from a copy of its generator. That is slow, and `link` does without.
        """
        takes = [leaf for hint in self.takes for leaf in _leaves(hint)]
        returns = list(_leaves(self.returns))
        xs, ys = _numbered("x", takes), _numbered("y", returns)
        arguments = [_FROM_ARRAY[_kind(leaf)].format(x) for x, leaf in zip(xs, takes, strict=True)]
        results = [_TO_ARRAY[_kind(leaf)].format(y) for y, leaf in zip(ys, returns, strict=True)]
        source = (
            f"def entry({', '.join(xs)}):\n"
            f"    {', '.join(ys)}, = function({', '.join(arguments)})\n"
            f"    return {', '.join(results)}"
        )
        with COMPILING:
            self.export.bind()
        scope = {"function": self.export.stand_in, "np": np, "deepcopy": numba_deepcopy}
        key = self.export.key and fingerprint(self.function, source, self.export.key)
        return define(source, scope, key, no_cpython_wrapper=False)

    @cached_property
    def input_types(self) -> list[Any]:
        """The PyTensor type of each argument, with tuples flattened."""
        return [_symbolic_type(leaf) for hint in self.takes for leaf in _leaves(hint)]

    @cached_property
    def export(self) -> Export:
        """The kernel as compiled code calls it, on scalars and C-ordered arrays."""
        takes = [leaf for hint in self.takes for leaf in _leaves(hint)]
        returns = list(_leaves(self.returns))
        xs, ys = _numbered("x", takes), _numbered("y", returns)
        scope, unused = {"function": self.function}, iter(xs)
        arguments = ", ".join(_spell(hint, unused, scope) for hint in self.takes)
        source = (
            f"def entry({', '.join(xs)}):\n"
            f"    {_spell(self.returns, iter(ys), None)} = function({arguments})\n"
            f"    return ({', '.join(ys)},)"
        )
        output = numba.types.Tuple([_numba_type(leaf, readonly=False) for leaf in returns])
        signature = output(*(_numba_type(leaf, readonly=True) for leaf in takes))

        def key() -> str:
            around = source, str(signature), list(scope.values())
            return fingerprint(self.function, *around) if self.cached else ""

        return Export(source, scope, key, signature)


kernel = Kernel


@register_funcify_and_cache_key(Kernel)
def _in_numba_backend(op: Kernel, **_: Any) -> tuple[Any, str | None]:
    return op.on_arrays, op.export.key or None


def _numbered(letter: str, leaves: list[Any]) -> list[str]:
    return [f"{letter}{i}" for i in range(len(leaves))]


def _kind(leaf: Any) -> str:
    return "generator" if leaf is Generator else "array" if leaf[1] else "scalar"


def _members(hint: Any) -> list[Any]:
    """The annotations inside a tuple annotation; none for any other."""
    if get_origin(hint) is tuple:
        return list(get_args(hint))
    if hasattr(hint, "_fields"):
        return list(get_type_hints(hint, include_extras=True).values())
    return []


def _leaves(hint: Any) -> Iterator[Any]:
    """Yield ``Generator`` or ``(dtype, ndim)`` for each value in an annotation."""
    if members := _members(hint):
        for member in members:
            yield from _leaves(member)
    elif hint is Generator:
        yield Generator
    else:
        yield _SCALARS.get(hint) or hint.__metadata__


def flatten(values: Any) -> Iterator[Any]:
    """Yield the values in nested tuples."""
    for value in values:
        if isinstance(value, tuple):
            yield from flatten(value)
        else:
            yield value


def _assemble(hint: Any, values: Iterator[Any]) -> Any:
    if not (members := _members(hint)):
        return next(values)
    parts = [_assemble(member, values) for member in members]
    return hint(*parts) if hasattr(hint, "_fields") else tuple(parts)


def _spell(hint: Any, values: Iterator[str], scope: dict[str, Any] | None) -> str:
    """Write `_assemble` as source code. Named tuples join ``scope``, or become plain ones."""
    if not (members := _members(hint)):
        return next(values)
    name = ""
    if scope is not None and hasattr(hint, "_fields"):
        name = hint.__name__
        scope[name] = hint
    return f"{name}({', '.join(_spell(member, values, scope) for member in members)},)"


def _symbolic_type(leaf: Any) -> Any:
    return random_generator_type if leaf is Generator else pt.TensorType(leaf[0], (None,) * leaf[1])


def _numba_type(leaf: Any, readonly: bool) -> Any:
    if leaf is Generator:
        return numba.types.npy_rng
    dtype = numba.from_dtype(np.dtype(leaf[0]))
    return numba.types.Array(dtype, leaf[1], "C", readonly=readonly) if leaf[1] else dtype
