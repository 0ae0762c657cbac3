"""Hold BLAS to one thread while chains run.

Chains are the unit of parallelism. One thread also makes the order of sums, and so the draws, the
same on any number of cores.

A library's limit is either one for the process (OpenBLAS) or one for each thread (MKL). The first
kind is set when the first thread enters, and lifted when the last one leaves. Whatever a thread
then still finds unlimited is of the second kind, so it sets and lifts that itself.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders: set[object] = set()
_originals: dict[Any, int] = {}


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit BLAS to one thread. Every thread that computes must enter this itself."""
    holder = object()
    try:
        with _lock:
            _holders.add(holder)
            if len(_holders) == 1:
                _originals.update(_unlimited())
                _set_for_process(dict.fromkeys(_originals, 1))
            own = [library.filepath for library in _unlimited()]
        with _controller().select(filepath=own).limit(limits=1):
            yield
    finally:
        with _lock:
            _holders.discard(holder)
            if not _holders:
                _set_for_process(dict(_originals))
                _originals.clear()


def _unlimited() -> dict[Any, int]:
    """The libraries that would use several threads if called from this one, and how many."""
    counts = {library: library.num_threads for library in _controller().lib_controllers}
    return {library: count for library, count in counts.items() if count and count > 1}


def _set_for_process(limits: dict[Any, int]) -> None:
    """Set limits from a thread that then ends, which changes only those of the whole process.

    threadpoolctl lets no other thread change such a limit while the thread that set it lives.
    """

    def apply() -> None:
        for library, count in limits.items():
            library.set_num_threads(count)

    if limits:
        thread = threading.Thread(target=apply)
        try:
            thread.start()
        except RuntimeError:  # the process may start no more threads
            apply()
        else:
            thread.join()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
