"""The key under which compiled code is kept on disk.

A key is a digest of all that Numba reads when it compiles a function: its bytecode, and the value
of every constant, named tuple and helper that it reaches. These are taken from memory, so a file
that changes under a running program cannot lend its key to the old code. The versions of the
compiler and the processor are in the key too, so environments that share a cache keep apart.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import BuiltinFunctionType, CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
import pytensor
import scipy
from llvmlite import binding
from numba.core.dispatcher import Dispatcher
from pytensor.graph.op import Op

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, slice, np.generic, np.dtype)
_LIBRARIES = ("builtins", "math", "numba", "numpy", "scipy")
"""The libraries whose versions stand for their contents in a key."""

_sources: dict[Dispatcher, str] = {}
_first_digests: dict[Dispatcher, str] = {}


class _UncacheableError(Exception):
    """Raised when no cache key can vouch for the code."""


def note_source(function: Dispatcher) -> Dispatcher:
    """Record the file of ``function`` as it is on import. Error messages name its lines."""
    with suppress(OSError):  # a notebook's cell has no file
        text = Path(function.py_func.__code__.co_filename).read_bytes()
        _sources[function] = hashlib.sha256(text).hexdigest()
    return function


def cache_key(function: Dispatcher, *more: Any) -> str:
    """The key of ``function`` with ``more`` values, or "" if it must not be kept on disk.

    That is so if it reads an object whose contents cannot be told, or if something that it reads
    was given another value after its first key. Numba may then hold code with the old value.
    """
    reached = [function]
    try:
        parts = [_environment(), _spell(more, reached)]
        parts.extend(_own_digest(each, reached) for each in reached)  # which grows meanwhile
    except _UncacheableError:
        return ""
    return _digest(parts)


@cache
def _environment() -> str:
    versions = [library.__version__ for library in (llvmlite, numba, np, pytensor, scipy)]
    names = "BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT"
    settings = [repr(getattr(numba.config, name)) for name in names]
    processor = [binding.get_process_triple(), binding.get_host_cpu_name()]
    return _digest([sys.version, *versions, *settings, *processor])


def _own_digest(function: Dispatcher, reached: list[Dispatcher]) -> str:
    """Digest one compiled function, and add the helpers that it calls to ``reached``."""
    source, helpers = function.py_func, [function]
    options = sorted(function.targetoptions.items())
    read = list(_values_read(source))
    own = _digest([_sources.get(function, ""), _spell((source.__code__, options, read), helpers)])
    if _first_digests.setdefault(function, own) != own:
        raise _UncacheableError
    reached.extend(helper for helper in helpers if helper not in reached)
    return _digest([own, *(str(reached.index(helper)) for helper in helpers)])


def _values_read(function: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """Yield the defaults, closure values, globals and module attributes ``function`` may read."""
    names = list(dict.fromkeys(_names(function.__code__)))
    found = [("defaults", function.__defaults__)]
    found += [("enclosed", cell.cell_contents) for cell in function.__closure__ or ()]
    found += [(name, function.__globals__[name]) for name in names if name in function.__globals__]
    opened: set[ModuleType] = set()
    for name, value in found:  # which grows by the attributes of each module
        yield name, value
        if isinstance(value, ModuleType) and not _is_library(value) and value not in opened:
            opened.add(value)
            found += [(f"{name}.{x}", vars(value)[x]) for x in names if x in vars(value)]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_library(value: Any) -> bool:
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(module).partition(".")[0] in _LIBRARIES


def _spell(value: Any, helpers: list[Dispatcher]) -> str:
    """Write a value as text that differs whenever it does. A helper is its place in the list."""
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, Dispatcher):
        helpers += [value] * (value not in helpers)
        return f"helper {helpers.index(value)}"
    if isinstance(value, tuple | list):
        kind = _spell(type(value), helpers)
        return f"{kind}({', '.join(_spell(item, helpers) for item in value)})"
    if isinstance(value, set | frozenset):
        return str(sorted(_spell(item, helpers) for item in value))
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype.descr}{value.shape}{value.tobytes().hex()}"
    if isinstance(value, CodeType):
        shape = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_exceptiontable
        parts = value.co_code, value.co_consts, value.co_names, value.co_varnames, shape
        return _spell(parts, helpers)
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, numba.types.ExternalFunction):
        return f"{value.symbol}{value.sig}"
    if isinstance(value, type) and hasattr(value, "_fields"):
        fields = value._fields, list(vars(value)["_field_defaults"].items())
        return f"{value.__module__}.{value.__qualname__}{_spell(fields, helpers)}"
    if isinstance(value, type | BuiltinFunctionType | np.ufunc) and _is_library(value):
        return f"{value.__module__}.{value.__name__}"
    if isinstance(value, Op):  # which compiled code cannot call: an attribute only shares its name
        return "an Op"
    raise _UncacheableError


def _digest(parts: list[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()
