"""Keep finished work through Ctrl-C, and through a failure in the steps that follow it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from traceback import walk_stack
from types import FrameType
from typing import TypeVar

from bayes_shrink._warn import warn, warn_cut_short

T = TypeVar("T")
_PACKING = {
    ("pymc.sampling.mcmc", "_sample_return"),
    ("pymc.backends.arviz", "patch_nutpie_idata"),
    ("nutpie.sample", "_extract"),
}
"""The functions in which other samplers pack their finished draws. They have no hook for that."""


@dataclass
class _Guard:
    holding: bool = False
    attempting: bool = False
    interrupted: bool = False
    failed: set[str] = field(default_factory=set)


_guard: ContextVar[_Guard | None] = ContextVar("guard", default=None)


@contextmanager
def keeping_work() -> Iterator[None]:
    """Let Ctrl-C through until `hold_interrupts` is called, and then make it wait for the end.

    A second Ctrl-C abandons the `attempt` that is under way, and nothing else.
    """
    guard, before = _Guard(), signal.getsignal(signal.SIGINT)

    def handle(number: int, frame: FrameType | None) -> None:
        callers = {(x.f_globals.get("__name__"), x.f_code.co_name) for x, _ in walk_stack(frame)}
        guard.holding |= not callers.isdisjoint(_PACKING)
        waits = guard.holding and not (guard.interrupted and guard.attempting)
        guard.interrupted |= guard.holding
        if callable(before) and not waits:
            guard.attempting = False
            before(number, frame)

    handles = callable(before) and threading.current_thread() is threading.main_thread()
    token = _guard.set(guard)
    try:
        if handles:
            signal.signal(signal.SIGINT, handle)
        with plain_interrupts():
            yield
        if guard.interrupted:
            warn_cut_short("The run was interrupted as it finished. What it had made is kept.")
    finally:
        _guard.reset(token)
        if handles:
            signal.signal(signal.SIGINT, before)


def hold_interrupts() -> None:
    """Tell `keeping_work` that there is now a result to lose."""
    if guard := _guard.get():
        guard.holding = True


def attempt(step: Callable[[], T], loss: str, remedy: str) -> T | None:
    """Run a step that the draws can do without. If it fails, warn of the ``loss``, and return None.

    A step with the same ``loss`` is not tried again in this run.
    """
    guard = _guard.get() or _Guard()
    if loss in guard.failed:
        return None
    try:
        try:
            guard.attempting = True
            with plain_interrupts():
                return step()
        finally:
            guard.attempting = False
    except KeyboardInterrupt:
        guard.interrupted, reason = True, "it was interrupted"
    except Warning:  # which the user has made an error
        raise
    except Exception as error:
        reason = f"it failed with {error!r}"
    guard.failed.add(loss)
    warn(f"The draws are kept, but not {loss}: {reason}. {remedy}")
    return None


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Raise ``KeyboardInterrupt`` where compiled code has wrapped one in a ``SystemError``."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise
