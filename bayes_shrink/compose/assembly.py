"""Write a `Plan` as the arrays that its sweep reads."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from scipy import sparse

from bayes_shrink.compose.affine import Design, design_of
from bayes_shrink.compose.arrays import Effects, Rows, Slopes, System
from bayes_shrink.compose.indexing import positions
from bayes_shrink.compose.plan import Plan
from bayes_shrink.compose.recorder import ONE, ZERO, Recorder
from bayes_shrink.compose.slices import Reach
from bayes_shrink.compose.tape import Tape
from bayes_shrink.compose.terms import Term
from bayes_shrink.data.memory import check_fits
from bayes_shrink.engine.kernel import Indices, Vector
from bayes_shrink.families.rows import NORMAL

_MOST_COMPRESSED = 50  # effects. Compressing rows makes their design dense.


class _Entries(NamedTuple):
    """A design as a list of entries, each ``coefficient * memory[at]``."""

    row: Indices
    column: Indices
    coefficient: Vector
    at: Indices

    def where(self, chosen: np.ndarray) -> "_Entries":
        return _Entries(*(field[chosen] for field in self))


@dataclass(frozen=True)
class Assembly:
    """The numbers of a composed model, for the data that it holds now."""

    system: System
    tape: Tape
    memory: Vector
    """At the model's starting point."""
    reach: Reach
    columns: dict[Variable, Indices]
    """The places of each effect among all effects, and of each prior's among the coefficients."""
    constrained: Indices
    """The cells of the scalars on their own scales, one variable after another."""
    given: dict[Variable, Indices]
    """The cells that PyMC's variables set."""
    responses: dict[Variable, Indices]
    """The cells of each observed variable."""


def assemble(plan: Plan) -> Assembly:
    """Record the tape, and stack the rows of all terms."""
    part, graph = plan.part, plan.part.graph
    recorder = Recorder(plan.scalars.dependence, part.variables, plan.scalars.variables)
    numbered, total = {}, 0
    for x in (*part.effects, *(marked.coefficients for marked in part.priors)):
        numbered[x] = total + positions(graph.shape(x))
        total += numbered[x].size
    count = sum(numbered[x].size for x in part.effects)

    blocks = {rv: _rows_of(rv, term, numbered, recorder) for rv, term in part.terms.items()}
    responses = {rv: rows.response for rv, (rows, _) in blocks.items() if rv not in graph.free}
    rows, entries = _stack([_compressed(*block, count, recorder) for block in blocks.values()])
    scales = [
        np.broadcast_to(ONE if x.scale is None else recorder.address(x.scale), shape).ravel()
        for x in part.priors
        for shape in [graph.shape(x.coefficients)]
    ]
    effects = _effects(entries.where(entries.column < count), rows.family.size, count)
    slopes = _slopes(entries.where(entries.column >= count), rows.family.size, count, scales)

    log_prior = recorder.address(pt.sum([x.sum() for x in plan.scalars.log_densities] or [0.0]))
    constrained = [recorder.address(rv).ravel() for rv in plan.scalars.variables]
    held = [
        x for x, own in zip(scales, part.priors, strict=True) if not own.prior.block().prior_moves()
    ]
    normal = rows.family == NORMAL
    reach = Reach(
        cells=recorder.cells,
        log_prior=int(log_prior),
        predictors=recorder.mask(rows.offset, entries.at, rows.first[normal], *held),
        slopes=recorder.mask(slopes.at, *held),
        scales=recorder.mask(*scales),
        parameters=recorder.mask(rows.first, rows.second),
    )
    columns = {x: own - count * (x not in part.effects) for x, own in numbered.items()}
    cells = np.concatenate([np.empty(0, np.int64), *constrained])
    system = System(rows, effects, slopes)
    return Assembly(system, *recorder.finish(), reach, columns, cells, recorder.given, responses)


def _rows_of(
    rv: Variable, term: Term, columns: dict[Variable, Indices], recorder: Recorder
) -> tuple[Rows, _Entries]:
    """The rows of one term. An effect's prior is a response of zero, about mean minus effect."""
    graph = recorder.graph
    shape = np.broadcast_shapes(*map(graph.shape, term.parts))
    predictor = term.predictor - rv if rv in columns else term.predictor
    if rv in graph.free:
        response = ZERO if rv in columns else recorder.address(term.response)
    else:
        response = recorder.store(np.broadcast_to(graph.example(term.response), shape))
    cells = response, *map(recorder.address, (predictor, term.first, term.second))
    design: Design = design_of(predictor, columns, recorder)
    matrix = design.take(np.broadcast_to(positions(graph.shape(predictor)), shape)).matrix.tocoo()
    size = matrix.shape[0]
    y, offset, first, second = (np.broadcast_to(x, shape).ravel() for x in cells)
    entries = _Entries(matrix.row, design.column[matrix.col], matrix.data, design.at[matrix.col])
    return Rows(np.full(size, term.family), y, offset, first, second, np.ones(size)), entries.where(
        matrix.data != 0
    )


def _compressed(
    rows: Rows, entries: _Entries, count: int, recorder: Recorder
) -> tuple[Rows, _Entries]:
    """Replace many normal rows of one sigma by their QR triangle, with the same inner products."""
    used, size = np.unique(entries.column), rows.family.size
    fixed = not recorder.mask(rows.response, rows.offset) and np.all(entries.at == ONE)
    plain = np.all(rows.family == NORMAL) and np.unique(rows.first).size == 1
    if (
        not (fixed and plain)
        or size < 2 * (used.size + 8)
        or np.sum(used < count) > _MOST_COMPRESSED
    ):
        return rows, entries
    memory, kept = recorder.finish()[1], used.size + 1
    places = entries.row, np.searchsorted(used, entries.column)
    table = sparse.coo_array((entries.coefficient, places), shape=(size, kept)).toarray()
    table[:, -1] = memory[rows.response] - memory[rows.offset]
    triangle = np.linalg.qr(table, "r")
    row, column = np.nonzero(triangle[:, :-1])
    short = Rows._make(field[:kept] for field in rows)._replace(
        response=recorder.store(triangle[:, -1]),
        offset=np.full(kept, ZERO),
        stands_for=np.full(kept, size / kept),
    )
    return short, _Entries(row, used[column], triangle[row, column], np.full(row.size, ONE))


def _stack(blocks: list[tuple[Rows, _Entries]]) -> tuple[Rows, _Entries]:
    starts = np.cumsum([0, *(rows.family.size for rows, _ in blocks)])
    moved = [x._replace(row=x.row + start) for (_, x), start in zip(blocks, starts, strict=False)]
    rows = Rows(*map(np.concatenate, zip(*(rows for rows, _ in blocks), strict=True)))
    return rows, _Entries(*map(np.concatenate, zip(*moved, strict=True)))


def _effects(entries: _Entries, size: int, count: int) -> Effects:
    row, column, coefficient, at = entries.where(np.argsort(entries.row, kind="stable"))
    lowest, first = np.full(size, count), np.arange(count)
    np.minimum.at(lowest, row, column)
    np.minimum.at(first, column, lowest[row])
    begin = np.append(0, np.cumsum(np.arange(count) - first + 1))
    return Effects(np.searchsorted(row, np.arange(size + 1)), column, coefficient, at, first, begin)


def _slopes(entries: _Entries, size: int, count: int, scales: list[Indices]) -> Slopes:
    scale, entries = np.concatenate(scales), entries._replace(column=entries.column - count)
    check_fits(
        4 * size * scale.size, f"The design of {scale.size:,} coefficients", "Use fewer rows."
    )
    row, column, coefficient, _ = entries.where(entries.at == ONE)
    fixed = sparse.coo_array((coefficient, (row, column)), shape=(size, scale.size)).toarray()
    return Slopes(fixed, *entries.where(entries.at != ONE), scale)
