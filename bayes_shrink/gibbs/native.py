"""Compile a Numba function once, and call it from other compiled code by its address.

Numba copies a callee into each caller and optimises it again there. PyTensor nests callers several
deep, so a sweep would recompile every kernel many times over. Here a caller sees only a symbol,
which is bound to the kernel's machine code at run time.
"""

import hashlib
import itertools
import sys
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core import cgutils
from numba.core.bytecode import FunctionIdentity
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic
from pytensor.link.numba.cache import compile_numba_function_src

F = TypeVar("F", bound=Callable[..., Any])

# No "nnan" or "ninf": a proposal that overflows must compare as IEEE 754 says, and be rejected.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}

_exported: dict[str, Dispatcher] = {}  # keeps the machine code alive

# Numba tells functions of one name apart by a counter. Two processes can give the same number to
# different sweeps, and a third that loads both from disk then runs the wrong one. PyTensor 3 guards
# against this; PyTensor 2 does not.
if isinstance(FunctionIdentity._unique_ids, itertools.count):
    FunctionIdentity._unique_ids = iter(lambda: uuid.uuid4().int, None)


def compiled(function: F) -> F:
    """Make ``function`` callable from kernels."""
    return cast(F, numba.njit(function, _nrt=True, **_OPTIONS))


def inner(function: F) -> F:
    """Like `compiled`, for a function that neither makes nor returns an array.

    It counts no references, which in a short loop cost more than the arithmetic.
    """
    return cast(F, numba.njit(function, _nrt=False, forceinline=True, **_OPTIONS))


def outlined(function: F) -> F:
    """Like `inner`, for a long or seldom used function, which would only bloat its callers."""
    return cast(F, numba.njit(function, _nrt=False, **_OPTIONS))


def reduction(function: F) -> F:
    """Like `inner`, but sums may be reordered, so that a loop can use SIMD."""
    options = _OPTIONS | {"fastmath": {"contract", "nsz", "reassoc"}}
    return cast(F, numba.njit(function, _nrt=False, forceinline=True, **options))


def fingerprint(function: Any, salt: str) -> str:
    """Hash the source files of ``function`` and of all the compiled functions that it reaches."""
    seen, pending = {function}, [function]
    while pending:
        source = pending.pop().py_func
        names = source.__code__.co_names
        used = [source.__globals__.get(name) for name in names]
        used += [vars(m).get(name) for m in used if isinstance(m, ModuleType) for name in names]
        new = {value for value in used if isinstance(value, Dispatcher)} - seen
        seen |= new
        pending.extend(new)
    modules = sorted({reached.py_func.__module__ for reached in seen} | {__name__})
    parts = [function.py_func.__module__, function.py_func.__qualname__, salt]
    return hashlib.sha256("\n".join(parts + [_digest(m) for m in modules]).encode()).hexdigest()


@cache
def _digest(module: str) -> str:
    return hashlib.sha256(Path(str(sys.modules[module].__file__)).read_bytes()).hexdigest()


def define(source: str, scope: dict[str, Any], key: str, *signature: Any, **options: Any) -> Any:
    """Compile the function ``entry`` in ``source``, or load it from PyTensor's cache by ``key``."""
    function = compile_numba_function_src(
        source, "entry", scope | {"__name__": __name__}, cache_key=key or None
    )
    return numba.njit(*signature, cache=bool(key), **(_OPTIONS | options))(function)


def export(source: str, scope: dict[str, Any], key: str, signature: Any) -> Any:
    """`define` a function, and return a stand-in that compiled code can call at no cost to compile.

    The function only borrows its array arguments, so it must not return them.
    """
    symbol = f"bayes_shrink_{key}"
    if symbol not in _exported:
        entry = define(source, scope, key, signature)
        (result,) = entry.overloads.values()
        address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        binding.add_symbol(symbol, address)
        _exported[symbol] = entry

    def generate(context: Any, builder: Any, given: Any, packed: Any) -> Any:
        arguments = []
        values = cgutils.unpack_tuple(builder, packed[0])
        for value, have, want in zip(values, given.args[0], signature.args, strict=True):
            if isinstance(want, numba.types.Array):
                array = context.make_array(have)(context, builder, value)
                array.meminfo = cgutils.get_null_value(array.meminfo.type)  # counts no references
                arguments.append(array._getvalue())
            else:
                arguments.append(context.cast(builder, value, have, want))
        convention = context.call_conv
        prototype = convention.get_function_type(signature.return_type, signature.args)
        callee = cgutils.get_or_insert_function(builder.module, prototype, symbol)
        status, value = convention.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    def call(typing_context: Any, *arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        if not all(typing_context.can_convert(have, want) for have, want in pairs):
            return None
        return signature.return_type(numba.types.StarArgTuple(arguments)), generate

    return intrinsic(call)
