"""The VAR's sweep.

A VAR has no sampler of its own for any prior. Each equation is posed as a regression for the
prior's `Block`, and has its own copy of that block's state. A `Stack` holds the copies and loops
over them, and `Copies` builds them as one set of PyMC variables. Form and volatility are data, so
one compiled sweep serves each pair of priors. The moves:

- `equations`: one equation, given the others. In the reduced form it counts the later equations'
  shocks too, which makes the triangular algorithm exact.
- `WithSubset`: a structural equation's slopes on the earlier series, with its most active lags. The
  slopes are unshrunk and collinear.
- `across.by_regressor`: one regressor in all equations, for correlated errors and a sparse prior.
- `across.by_shock`: all equations, so that one shock changes, for such errors and a wide prior.
- `group_scales`: a scale that is shared across equations or within one, by interweaving. Under a
  normal prior it moves along principal directions.
- `covariance`: the triangular factor by a second `Block`, or the inverse Wishart at once.
- `unknowns`: all missing values together.

`plan` sets the mix. Where the equations are independent the `Sampler` is split, and the chain
runner makes each a task with its own generator.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.linear.sweep import round_at_random
from bayes_shrink.blocks.prior_moves import PriorMoves
from bayes_shrink.blocks.prior_update import IndependentLocals
from bayes_shrink.blocks.problem import Scales
from bayes_shrink.blocks.stack import Stack, within
from bayes_shrink.blocks.volatility.update import Volatility, VolatilityPrior, update_volatility
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector
from bayes_shrink.engine.sweep import Sweep, Symbols, repeat
from bayes_shrink.models.var.moves import across, covariance, equations, group_scales, unknowns
from bayes_shrink.models.var.moves.system import LagPrior, VarState, VarSystem, shocks_of
from bayes_shrink.models.var.plan import VarSchedule

Visit = tuple[Symbolic, Symbols, Symbols]
_LAWS = Stack("local_", (("laws", "f", 1),))


class ShockPrior(NamedTuple):
    """The fixed numbers in the priors of the shocks' variances and of the slopes."""

    noise_laws: Matrix  # (n, laws.LENGTH): each constant variance is inverse gamma
    slope_unit: Matrix  # (n, n): what multiplies each slope's prior
    typical: Vector  # (n,): each shock's unit, under stochastic volatility


class View(NamedTuple):
    """The state and the data, gathered into the tuples that the kernels take."""

    system: VarSystem
    current: VarState
    lag_prior: LagPrior
    shock_prior: ShockPrior

    @classmethod
    def of(cls, state: Symbols, data: Symbols) -> "View":
        """Gather the view. Within a loop over equations, ``data`` holds the rest of the state."""
        both = data | state
        scales = {name: both[f"lag_{name}"] for name in Scales._fields}
        lag_prior = pick(LagPrior, both | scales)
        return cls(pick(VarSystem, data), pick(VarState, both), lag_prior, pick(ShockPrior, data))


@dataclass(frozen=True)
class VarSweep:
    """Rounds of all moves. Each equation has its own state of the lags' and the slopes' blocks."""

    lag_block: Block
    equation_block: Block
    """The lags' block, with any further moves within an equation."""
    lag_state: Stack
    slope_block: Block
    slope_state: Stack
    slope_data: Stack
    normal: bool
    """Whether the lags' prior is conditionally normal, as the moves across equations need."""

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        return _times(pick(VarSchedule, data).rounds, self._round, rng, state, data)

    def _round(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        counts, filled = pick(VarSchedule, data), {name: data[name] for name in ("columns", "gram")}
        rng, filled = _times(counts.ragged, _fill, rng, filled, data | state)
        data = data | filled
        system = pick(VarSystem, data)
        now = state | {"shocks": shocks_of(system, state["coef"], state["slopes"])}
        # Draw what a selection prior's PyMC side sums out, before any move relies on it.
        if (moves := self.lag_block.prior_moves()) and moves.selects:
            rng, now = self.lag_state.for_each(partial(_begin_lags, moves), rng, now, (), data)
        if (moves := self.slope_block.prior_moves()) and moves.selects:
            begin = partial(self._begin_slopes, moves)
            rng, now = self.slope_state.for_each(begin, rng, now, (), data)
        scales = pick(Scales, within("slope_", now))
        data["slope_sd"] = equations.slope_sds(system, pick(ShockPrior, data).slope_unit, *scales)
        if prior := self.lag_block.independent_locals():
            rng, data["local_laws"] = self._local_laws(prior, rng, now, data)
        if self.normal:
            rng, now = _times(counts.grouped, _scales, rng, now, data)
            rng, now = _times(counts.coupled, _by_regressor, rng, now, data)
            rng, count = round_at_random(rng, counts.shock_passes)
            rng, now = _times(count, _by_shock, rng, now, data)
        rng, now = self.lag_state.for_each(self._lags, rng, now, VarState._fields, data)
        rng, now = _times(counts.wishart, _wishart, rng, now, data)
        rng, now = _times(counts.moves_slopes, self._all_slopes, rng, now, data)
        rng, now = _times(counts.moves_variances, _variances, rng, now, data)
        rng, now = _times(counts.moves_volatility, _volatility, rng, now, data)
        rng, now = _times(counts.ragged, _unknowns, rng, now, data)
        return rng, {name: now[name] for name in state}

    def _begin_slopes(
        self,
        moves: PriorMoves,
        rng: Symbolic,
        e: Symbolic,
        own: Symbols,
        now: Symbols,
        data: Symbols,
    ) -> Visit:
        system, current, _, prior = View.of(now, data)
        coef = covariance.in_prior_units(system, current.slopes, prior.slope_unit, e)
        return *moves.begin(rng, own, self._slope_data(data, e), coef), now

    def _local_laws(
        self, prior: IndependentLocals, rng: Symbolic, now: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbolic]:
        def law(rng: Symbolic, e: Symbolic, _: Symbols, __: Symbols, data: Symbols) -> Visit:
            own = self.lag_state.take(data, e)
            return rng, {"laws": prior.local_law(own, within("lag_", data))}, {}

        room = {"local_laws": group_scales.room_for_laws(now["lag_local"])}
        rng, room = _LAWS.for_each(law, rng, room, (), data | now)
        return rng, room["local_laws"]

    def _lags(self, rng: Symbolic, e: Symbolic, own: Symbols, now: Symbols, data: Symbols) -> Visit:
        system, before, lag_prior, shock_prior = View.of(now, data)
        regressors = equations.choose_regressors(system, lag_prior, data["slope_sd"], e)
        problem, start, law = equations.pose(system, before, regressors, shock_prior.noise_laws, e)
        given = within("lag_", data) | problem._asdict()
        given |= {"noise_law": law, "tuning": data["tuning"]}
        passes = pick(VarSchedule, data).passes
        rng, own, _ = repeat(passes, self.equation_block, rng, own | start._asdict(), given)
        after = equations.absorb(system, before, regressors, own["coef"], own["noise"], e)
        return rng, own, after._asdict()

    def _all_slopes(self, rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        view = View.of(now, data)
        data = data | {"sources": covariance.slope_sources(view.system, view.current)}
        return self.slope_state.for_each(self._slopes, rng, now, VarState._fields, data)

    def _slopes(
        self, rng: Symbolic, e: Symbolic, own: Symbols, now: Symbols, data: Symbols
    ) -> Visit:
        (system, before, _, prior), sources = View.of(now, data), data["sources"]
        units = covariance.slope_units(system, prior.slope_unit, e)
        problem, start = covariance.pose_slopes(before, sources, units, e)
        given = self._slope_data(data, e) | problem._asdict()
        count = covariance.has_slopes(system, e)
        rng, own, _ = repeat(count, self.slope_block, rng, own | start._asdict(), given)
        return rng, own, covariance.absorb_slopes(before, sources, units, own["coef"], e)._asdict()

    def _slope_data(self, data: Symbols, e: Symbolic) -> Symbols:
        own = self.slope_data.take(data, covariance.equation_of(pick(VarSystem, data), e))
        return within("rows_", data) | own | {"tuning": data["tuning"]}


def _times(
    count: Symbolic, move: Sweep, rng: Symbolic, now: Symbols, data: Symbols
) -> tuple[Symbolic, Symbols]:
    return repeat(count, move, rng, now, data, optional=True)[:2]


def _fill(rng: Symbolic, filled: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    missing = pick(unknowns.MissingValues, data)
    columns, gram = unknowns.fill(pick(VarSystem, data), missing, data["unknown"])
    return rng, {"columns": columns, "gram": gram}


def _begin_lags(
    moves: PriorMoves, rng: Symbolic, e: Symbolic, own: Symbols, now: Symbols, data: Symbols
) -> Visit:
    system, current, prior, _ = View.of(now, data)
    coef = equations.in_prior_units(system, current, prior, e)
    return *moves.begin(rng, own, within("lag_", data), coef), now


def _by_regressor(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    (system, current, prior, _), passes = View.of(now, data), data["regressor_passes"]
    rng, new, local = across.by_regressor(rng, system, current, prior, data["local_laws"], passes)
    return rng, now | new._asdict() | {"lag_local": local}


def _by_shock(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    system, current, prior, _ = View.of(now, data)
    rng, new = across.by_shock(rng, system, current, prior)
    return rng, now | new._asdict()


def _scales(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    (system, current, prior, _), groups = View.of(now, data), pick(group_scales.ScaleGroups, data)
    rng, new, scale, local = group_scales.move_scales(
        rng, system, current, prior, groups, data["local_laws"], now["reference"]
    )
    now = now | new._asdict() | {"scale": scale, "lag_local": local}
    return repeat(data["tuning"], _follow_scales, rng, now, data)[:2]


def _follow_scales(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    return rng, now | {"reference": now["scale"]}


def _wishart(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    system, current, _, prior = View.of(now, data)
    errors = covariance.slope_sources(system, current)
    rng, new = covariance.draw_wishart(
        rng, system, current, errors, prior.noise_laws, prior.slope_unit
    )
    return rng, now | new._asdict()


def _variances(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    system, current, _, prior = View.of(now, data)
    rng, variance = covariance.draw_variances(rng, system, current, prior.noise_laws)
    return rng, now | {"variance": variance}


def _volatility(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    system, current, _, prior = View.of(now, data)
    shocks = covariance.in_shock_units(system, current.shocks, prior.typical)
    rng, new = update_volatility(
        rng, shocks, pick(Volatility, now), pick(VolatilityPrior, data), data["tuning"]
    )
    variance = covariance.changing_variances(system, new.path, new.parameters, prior.typical)
    return rng, now | new._asdict() | {"variance": variance}


def _unknowns(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    view, missing = View.of(now, data), pick(unknowns.MissingValues, data)
    rng, unknown = unknowns.draw_unknowns(rng, view.system, view.current, missing, now["unknown"])
    return rng, now | {"unknown": unknown}
