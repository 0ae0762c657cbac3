"""The text by which a saved fit, and the key of a backtest's window, describe a settled prior.

The text is stored format. So each class in it gives its stored name once, and may itself be renamed
or merged. The fields in its ``repr`` are stored too, and ``tests/saved_fits/`` pins both.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

C = TypeVar("C", bound=type)

FIXED_NORMAL = "Normal"
"""The stored name of the prior with one known variance, which selects nothing."""


def stored_as(name: str) -> Callable[[C], C]:
    """Make the ``repr`` of a dataclass begin with ``name``, whatever the class is called."""

    def text(self: Any) -> str:
        shown = (f"{x.name}={getattr(self, x.name)!r}" for x in fields(self) if x.repr)
        return f"{name}({', '.join(shown)})"

    def decorate(kind: C) -> C:
        setattr(kind, "__repr__", text)  # noqa: B010
        return kind

    return decorate


def stored_name(text: str) -> str:
    """The name with which the stored text of a prior begins."""
    return text.partition("(")[0]
