"""Many copies of a block's state, such as one for each equation, and a loop over them.

A stack holds each entry of the state as floats. A scalar becomes a vector over the copies. A vector
becomes a matrix whose rows start with their length, so that copies may differ in size. Names carry
a prefix, so that several stacks can share one state.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_shrink.engine.kernel import Indices, Mask, Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Arrays, Symbols, repeat

Step = Callable[[Symbolic, Symbolic, Symbols, Symbols, Symbols], tuple[Symbolic, Symbols, Symbols]]
"""``(rng, row, own, carried, data) -> (rng, own, carried)``."""


@dataclass(frozen=True)
class Stack:
    """The layout of a stack, without its numbers."""

    prefix: str
    entries: tuple[tuple[str, str, int], ...]
    """The name, NumPy's letter for the kind, and the rank of each entry."""

    @classmethod
    def like(cls, prefix: str, copy: Arrays) -> "Stack":
        """The layout that holds the scalars and vectors in ``copy``."""
        return cls(prefix, tuple((k, x.dtype.kind, x.ndim) for k, x in copy.items() if x.ndim < 2))

    def pack(self, copies: Sequence[Arrays], room: int = 0) -> Arrays:
        """Stack ``copies``. A vector of indices may later grow to the length ``room``."""
        stacked = {}
        for name, kind, rank in self.entries:
            values = [copy[name] for copy in copies]
            if rank:
                width = max(*(x.size for x in values), room * (kind == "i"))
                rows = np.zeros((len(values), 1 + width))
                for row, x in zip(rows, values, strict=True):
                    row[0], row[1 : 1 + x.size] = x.size, x
            stacked[self.prefix + name] = rows if rank else np.array(values, float)
        return stacked

    def unpack(self, stacked: Arrays, row: int | slice) -> Arrays:
        """What ``stacked`` holds of one copy, or several of one size. Draws may come first."""
        copy: Arrays = {}
        for name, kind, rank in self.entries:
            if (x := stacked.get(self.prefix + name)) is not None:
                x = x[..., row, 1 : 1 + int(x[..., row, 0].flat[0])] if rank else x[..., row]
                copy[name] = x.astype(_TYPES[kind], copy=False)
        return copy

    def take(self, stacked: Symbols, row: Symbolic) -> Symbols:
        """One copy's entries in a graph, as `unpack` gives them in NumPy."""
        return {
            name: _READ[kind, rank](stacked[self.prefix + name], row)
            for name, kind, rank in self.entries
        }

    def table(self, stacked: Symbols, name: str) -> Symbolic:
        """A vector of each copy, all of one length, as the rows of a matrix of floats."""
        return _strip(stacked[self.prefix + name])

    def with_table(self, stacked: Symbols, name: str, table: Symbolic) -> Symbols:
        """Store the rows of ``table`` as each copy's vector: the inverse of `table`."""
        return stacked | {self.prefix + name: _refill(stacked[self.prefix + name], table)}

    def for_each(
        self, step: Step, rng: Symbolic, state: Symbols, carried: Sequence[str], data: Symbols
    ) -> tuple[Symbolic, Symbols]:
        """Give each copy to ``step`` in turn, with the ``carried`` entries of the state.

        The rest of the state joins the data.
        """

        def stored(own: Symbols, given: Symbols) -> Symbols:
            return {
                f"row_{name}": _WRITE[kind, rank](own[name], *[given[self.prefix + name]][:rank])
                for name, kind, rank in self.entries
            }

        def visit(rng: Symbolic, loop: Symbols, given: Symbols) -> tuple[Symbolic, Symbols]:
            own, along = self.take(given, loop["row"]), {name: loop[name] for name in carried}
            rng, own, along = step(rng, loop["row"], own, along, given)
            return rng, along | stored(own, given) | {"row": _following(loop["row"])}

        name, _, rank = self.entries[0]
        first, count = (_span_of_rows if rank else _span)(state[self.prefix + name])
        rows = stored(self.take(state, first), state)  # for their shapes
        start = rows | {name: state[name] for name in carried} | {"row": first}
        rng, last, history = repeat(count, visit, rng, start, data | state, list(rows))
        stacked = {self.prefix + name: history[f"row_{name}"] for name, _, _ in self.entries}
        return rng, state | stacked | {name: last[name] for name in carried}


def with_prefix(prefix: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """Rename ``entries``, so that they can stand beside others of their kind."""
    return {prefix + name: value for name, value in entries.items()}


def within(prefix: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that have this prefix, without it: the inverse of `with_prefix`."""
    return {k.removeprefix(prefix): x for k, x in entries.items() if k.startswith(prefix)}


@kernel
def _span(values: Vector) -> tuple[int, int]:
    return 0, values.size


@kernel
def _span_of_rows(values: Matrix) -> tuple[int, int]:
    return 0, values.shape[0]


@kernel
def _following(row: int) -> int:
    return row + 1


@kernel
def _read_float(values: Vector, row: int) -> float:
    return float(values[row])


@kernel
def _read_int(values: Vector, row: int) -> int:
    return int(values[row])


@kernel
def _read_bool(values: Vector, row: int) -> bool:
    return bool(values[row] != 0.0)


@kernel
def _read_vector(values: Matrix, row: int) -> Vector:
    return values[row, 1 : 1 + int(values[row, 0])].copy()


@kernel
def _read_indices(values: Matrix, row: int) -> Indices:
    indices = np.empty(int(values[row, 0]), np.int64)
    for j in range(indices.size):
        indices[j] = int(values[row, 1 + j])
    return indices


@kernel
def _read_mask(values: Matrix, row: int) -> Mask:
    mask = np.empty(int(values[row, 0]), np.bool_)
    for j in range(mask.size):
        mask[j] = values[row, 1 + j] != 0.0
    return mask


@kernel
def _strip(values: Matrix) -> Matrix:
    return values[:, 1 : 1 + int(values[0, 0])].copy()


@kernel
def _write_float(value: float) -> float:
    return value


@kernel
def _write_int(value: int) -> float:
    return 1.0 * value


@kernel
def _write_bool(value: bool) -> float:
    return 1.0 if value else 0.0


@inner
def _fill(row: Vector, values: np.ndarray) -> None:
    row[0] = values.size
    for j in range(values.size):
        row[1 + j] = values[j]


@kernel
def _write_vector(values: Vector, like: Matrix) -> Vector:
    row = np.zeros(like.shape[1])
    _fill(row, values)
    return row


@kernel
def _write_indices(values: Indices, like: Matrix) -> Vector:
    row = np.zeros(like.shape[1])
    _fill(row, values)
    return row


@kernel
def _write_mask(values: Mask, like: Matrix) -> Vector:
    row = np.zeros(like.shape[1])
    _fill(row, values)
    return row


@kernel
def _refill(like: Matrix, table: Matrix) -> Matrix:
    values = np.zeros(like.shape)
    for row in range(values.shape[0]):
        _fill(values[row], table[row])
    return values


_TYPES = {"f": np.float64, "i": np.int64, "b": np.bool_}
_KINDS = [(kind, rank) for rank in (0, 1) for kind in _TYPES]
_READERS = _read_float, _read_int, _read_bool, _read_vector, _read_indices, _read_mask
_WRITERS = _write_float, _write_int, _write_bool, _write_vector, _write_indices, _write_mask
_READ, _WRITE = (dict(zip(_KINDS, kernels, strict=True)) for kernels in (_READERS, _WRITERS))
