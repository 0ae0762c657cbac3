"""A composed model as the kernels read it, and the products of its designs.

Each of R rows has the predictor ``offset + Z a + X b``, with G effects a and P coefficients b.
Whatever may change is held as an address in the tape's ``memory``.
"""

from typing import NamedTuple

from bayes_shrink.engine.kernel import Indices, Matrix, Vector
from bayes_shrink.engine.native import outlined
from bayes_shrink.numerics.linalg import dot


class Rows(NamedTuple):
    """The family of each row, and the addresses of its numbers, as in `families.rows`."""

    family: Indices  # (R,)
    response: Indices  # (R,)
    offset: Indices  # (R,)
    first: Indices  # (R,)
    second: Indices  # (R,)
    stands_for: Vector  # (R,)
    """How many observations the row stands for. Over 1 only if normal rows were compressed."""


class Effects(NamedTuple):
    """Z by rows, where an entry is ``coefficient * memory[at]``, and the skyline of Z'WZ."""

    start: Indices  # (R + 1,)
    column: Indices  # (entries,)
    coefficient: Vector  # (entries,)
    at: Indices  # (entries,)
    first: Indices  # (G,)
    """The first column of the lower triangle that each of its rows needs."""
    begin: Indices  # (G + 1,)
    """Where each of those rows begins, in one packed vector."""


class Slopes(NamedTuple):
    """X as a fixed matrix plus entries that change, and the scale of each coefficient's prior."""

    fixed: Matrix  # (R, P)
    row: Indices  # (entries,)
    column: Indices  # (entries,)
    coefficient: Vector  # (entries,)
    at: Indices  # (entries,)
    scale: Indices  # (P,)


class System(NamedTuple):
    """All rows, with both designs."""

    rows: Rows
    effects: Effects
    slopes: Slopes


@outlined
def multiply_slopes(fitted: Vector, slopes: Slopes, memory: Vector, b: Vector) -> None:
    """Set ``fitted`` to X b."""
    for i in range(fitted.size):
        fitted[i] = dot(slopes.fixed[i], b)
    for e in range(slopes.row.size):
        fitted[slopes.row[e]] += slopes.coefficient[e] * memory[slopes.at[e]] * b[slopes.column[e]]


@outlined
def add_effects(total: Vector, sign: float, effects: Effects, memory: Vector, a: Vector) -> None:
    """Add ``sign`` times Z a to ``total``."""
    for i in range(total.size):
        for e in range(effects.start[i], effects.start[i + 1]):
            total[i] += sign * effects.coefficient[e] * memory[effects.at[e]] * a[effects.column[e]]
