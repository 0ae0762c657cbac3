"""Compile kernels on several cores. Numba holds one lock, so that takes several processes.

A helper only fills the disk cache. If it cannot start, or dies, the caller compiles what is left.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytensor

from bayes_shrink.engine.kernel import Kernel
from bayes_shrink.engine.native import on_disk, paused_collector

_KERNELS_EACH = 5  # with fewer, a helper's imports cost more than it saves
_MOST_HELPERS = 3
_PATIENCE = 60.0  # seconds, for the kernel that a helper is finishing
_PROGRAM = f"import sys; from {__name__} import help_out; help_out(sys.argv[1], sys.argv[2:])"


def compile_together(first: Callable[[], object], kernels: Sequence[Kernel], cores: int) -> None:
    """Call ``first``, and bind the ``kernels``. Helpers work through the list from its end."""
    shared = (
        [x for x in kernels if _importable(x)] if cores > 1 and pytensor.config.numba__cache else []
    )
    found = on_disk(x.export.key for x in shared)
    cold = [x for x in shared if x.export.key not in found]
    if (count := min(cores - 1, _MOST_HELPERS, len(cold) // _KERNELS_EACH)) < 1:
        first()
    else:
        _share(first, cold, count)
    for kernel in kernels:
        kernel.export.bind()


def _share(first: Callable[[], object], kernels: Sequence[Kernel], count: int) -> None:
    helpers: list[subprocess.Popen[bytes]] = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as claims:
        try:
            with suppress(OSError):
                helpers.extend(_start(claims, kernels[::-1]) for _ in range(count))
            first()
            for kernel in kernels:
                if _claim(claims, _address(kernel)):
                    kernel.export.bind()
            for helper in helpers:
                with suppress(subprocess.TimeoutExpired):
                    helper.wait(_PATIENCE)
        finally:
            for helper in helpers:
                helper.kill()
                helper.wait()


def help_out(claims: str, addresses: Sequence[str]) -> None:
    """Compile unclaimed kernels in a helper process, which stops when ``claims`` is gone."""
    with paused_collector():
        for address in addresses:
            if _claim(claims, address):
                module, _, name = address.rpartition(".")
                getattr(import_module(module), name).export.bind()
    os._exit(0)  # the caller is waiting, and there is nothing to tidy


def _start(claims: str, kernels: Sequence[Kernel]) -> subprocess.Popen[bytes]:
    flags = [
        os.environ.get("PYTENSOR_FLAGS"),
        f'base_compiledir="{pytensor.config.base_compiledir}"',
    ]
    same = {
        "PYTHONPATH": os.pathsep.join(sys.path),
        "PYTENSOR_FLAGS": ",".join(filter(None, flags)),
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, claims, *map(_address, kernels)],
        env=os.environ | same,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _claim(claims: str, address: str) -> bool:
    try:
        Path(claims, address).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _address(kernel: Kernel) -> str:
    return f"{kernel.function.__module__}.{kernel}"


def _importable(kernel: Kernel) -> bool:
    module = kernel.function.__module__
    ours = module.startswith("bayes_shrink.") and not getattr(sys, "frozen", False)
    return ours and getattr(sys.modules[module], str(kernel), None) is kernel
