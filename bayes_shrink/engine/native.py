"""Compile a Numba function once, and call it from other compiled code by its address.

Numba copies a callee into each caller and optimises it again there. PyTensor nests callers several
deep, so a sweep would recompile every kernel many times over. Here a caller sees only a slot, which
gets the address of the kernel's machine code before the first call.
"""

import ctypes
import gc
import itertools
import os
import sys
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic
from pytensor.link.numba.cache import NUMBA_CACHE_PATH, compile_numba_function_src

from bayes_shrink.engine.cache_key import cache_key, note_source

F = TypeVar("F", bound=Callable[..., Any])

COMPILING = threading.RLock()

# No "nnan" or "ninf": a proposal that overflows must compare as IEEE 754 says, and be rejected.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}

# Numba tells functions of one name apart by a counter. Two processes can give the same number to
# different sweeps, and a third that loads both from disk then runs the wrong one. PyTensor 3 guards
# against this; PyTensor 2 does not.
if isinstance(FunctionIdentity._unique_ids, itertools.count):
    FunctionIdentity._unique_ids = iter(lambda: uuid.uuid4().int, None)


def compiled(function: F) -> F:
    """Make ``function`` callable from kernels."""
    return _njit(function, _nrt=True)


def inner(function: F) -> F:
    """Like `compiled`, for a function that neither makes nor returns an array.

    It counts no references, which in a short loop cost more than the arithmetic.
    """
    return _njit(function, _nrt=False, forceinline=True)


def outlined(function: F) -> F:
    """Like `inner`, for a long or seldom used function, which would only bloat its callers."""
    return _njit(function, _nrt=False)


def reduction(function: F) -> F:
    """Like `inner`, but sums may be reordered, so that a loop can use SIMD."""
    return _njit(function, _nrt=False, forceinline=True, fastmath={"contract", "nsz", "reassoc"})


def _njit(function: F, **options: Any) -> F:
    return cast(F, note_source(numba.njit(function, **(_OPTIONS | options))))


def fingerprint(function: Any, *more: Any) -> str:
    """The `cache_key` of ``function`` and ``more``, as this module compiles and calls them."""
    own = define.__code__, _call_through.__code__, sorted(_OPTIONS.items())
    return cache_key(function, *own, *more)


def define(source: str, scope: dict[str, Any], key: str, *signature: Any, **options: Any) -> Any:
    """Compile the function ``entry`` in ``source``, or load it from PyTensor's cache by ``key``."""
    function = compile_numba_function_src(
        source, "entry", scope | {"__name__": __name__}, cache_key=key or None
    )
    entry = forgiving(numba.njit(function, cache=bool(key), **(_OPTIONS | options)))
    if signature:
        entry.compile(*signature)
    return entry


class _ForgivingCache(FunctionCache):
    """A disk cache whose faults cost a compilation, and never a fit."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # a damaged pickle may raise anything
            with suppress(OSError):
                self.flush()  # empties the index, so that the new code replaces the old
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):  # the folder is read-only, full or gone
            super().save_overload(*arguments)


def forgiving(function: Any) -> Any:
    """Let a compiled function go on if its cache on disk is damaged or cannot be written."""
    if type(getattr(function, "_cache", None)) is FunctionCache:
        function._cache.__class__ = _ForgivingCache
    return function


def listed(names: Iterable[str]) -> str:
    """Names as the source code of a tuple, or of arguments."""
    return "".join(f"{name}, " for name in names)


def on_disk(keys: Iterable[str]) -> set[str]:
    """The ``keys`` whose code the cache seems to hold."""
    ending = ".py{}{}.nbi".format(*sys.version_info)
    try:
        files = "".join(os.listdir(NUMBA_CACHE_PATH))
    except OSError:
        files = ""
    return {key for key in keys if key + ending in files}


@contextmanager
def paused_collector() -> Iterator[None]:
    """Compiling makes millions of objects. Collecting among them takes a tenth of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class Export:
    """A function that compiled code calls through ``stand_in``, at no cost to compile.

    It only borrows its array arguments, so it must not return them. It is kept on disk under
    ``key()``, unless that is empty or has changed by the time that it is compiled.
    """

    def __init__(
        self, source: str, scope: dict[str, Any], key: Callable[[], str], signature: Any
    ) -> None:
        self.key, self._current_key = key(), key
        self._source, self._scope, self._signature = source, scope, signature
        self._symbol = f"bayes_shrink_{self.key or uuid.uuid4().hex}"
        self._slot = _slot(self._symbol)
        self.stand_in = intrinsic(_call_through(self._symbol, signature))

    @property
    def bound(self) -> bool:
        """Whether the stand-in may be called."""
        return self._slot.value is not None

    def bind(self) -> None:
        """Compile or load the function, unless that has been done."""
        if not self.bound:
            key = self.key if self._current_key() == self.key else ""
            _alive.append(entry := define(self._source, self._scope, key, self._signature))
            (result,) = entry.overloads.values()
            self._slot.value = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


_alive: list[Dispatcher] = []  # machine code that a slot points to


@cache
def _slot(symbol: str) -> ctypes.c_void_p:
    slot = ctypes.c_void_p()
    binding.add_symbol(symbol, ctypes.addressof(slot))
    return slot


def _call_through(symbol: str, signature: Any) -> Callable[..., Any]:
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
        convention, module = context.call_conv, builder.module
        prototype = convention.get_function_type(signature.return_type, signature.args)
        slot = module.globals.get(symbol) or ir.GlobalVariable(
            module, prototype.as_pointer(), symbol
        )
        status, value = convention.call_function(
            builder, builder.load(slot), signature.return_type, signature.args, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    def call(typing_context: Any, *arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        if not all(typing_context.can_convert(have, want) for have, want in pairs):
            return None
        return signature.return_type(numba.types.StarArgTuple(arguments)), generate

    return call
