"""Warnings that point at the user's own line."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str) -> None:
    """Issue a ``UserWarning`` from the first caller outside this package."""
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, UserWarning, stacklevel=level)


def warn_cut_short(message: str, cause: BaseException | None = None) -> None:
    """Warn that ``cause``, by default Ctrl-C, ended a run early.

    Inside `collect_warnings` the run is one task of many and must be whole, so ``cause`` is raised.
    """
    if _collected.get() is not None:
        raise cause or KeyboardInterrupt
    warn(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Hold back the calls of `warn` in this thread alone, which `warnings` cannot do."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
