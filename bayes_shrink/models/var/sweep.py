"""The VAR's sweep. Form, volatility and the rest are numbers in its data, so only the two priors
decide what is compiled."""

from collections.abc import Callable
from dataclasses import dataclass

from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.linear.sweep import independent_locals, round_at_random
from bayes_shrink.blocks.prior_update import IndependentLocals
from bayes_shrink.blocks.selection.sweep import SelectionSweep
from bayes_shrink.blocks.stack import Stack, within
from bayes_shrink.blocks.volatility.update import Volatility, VolatilityPrior, update_volatility
from bayes_shrink.engine.kernel import Symbolic
from bayes_shrink.engine.sweep import Symbols, repeat
from bayes_shrink.models.var.moves import across, covariance, equations, group_scales, unknowns
from bayes_shrink.models.var.moves.system import Estimates, Spread, System, shocks_of

Move = Callable[[Symbolic, Symbols, Symbols], tuple[Symbolic, Symbols]]
Visit = tuple[Symbolic, Symbols, Symbols]


@dataclass(frozen=True)
class VarSweep:
    """Each equation has a copy of the state of each block: one for its lags, one for its slopes."""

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
        return _times(data["rounds"], self._round, rng, state, data)

    def _round(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        filled = {name: data[name] for name in ("columns", "gram")}
        rng, filled, _ = repeat(data["ragged"], _fill, rng, filled, data | state, optional=True)
        data = data | filled
        now = state | {"shocks": shocks_of(pick(System, data), state["coef"], state["slopes"])}

        rng, now = self._complete(rng, now, data)
        local = now["slope_global_variance"], now["slope_local"]
        data["slope_sd"] = equations.slope_sds(pick(System, data), data["slope_unit"], *local)
        if prior := independent_locals(self.lag_block):
            rng, data["local_laws"] = self._local_laws(prior, rng, now, data)
        if self.normal:
            rng, now = _times(data["grouped"], _scales, rng, now, data)
            rng, now = _times(data["coupled"], _by_regressor, rng, now, data)
            rng, count = round_at_random(rng, data["shock_passes"])
            rng, now = _times(count, _by_shock, rng, now, data)

        rng, now = self.lag_state.for_each(self._lags, rng, now, Estimates._fields, data)
        rng, now = _times(data["wishart"], _wishart, rng, now, data)
        rng, now = _times(data["moves_slopes"], self._all_slopes, rng, now, data)
        rng, now = _times(data["moves_variances"], _variances, rng, now, data)
        rng, now = _times(data["moves_volatility"], _volatility, rng, now, data)
        rng, now = _times(data["ragged"], _unknowns, rng, now, data)
        return rng, {name: now[name] for name in state}

    def _complete(self, rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        """Draw what a selection prior's PyMC side sums out, before any move relies on it."""
        if isinstance(block := self.lag_block, SelectionSweep):

            def lags(rng: Symbolic, e: Symbolic, own: Symbols, _: Symbols, given: Symbols) -> Visit:
                shown = pick(System, given), pick(Estimates, given), _spread(given)
                coef = equations.in_prior_units(*shown, e)
                rng, changes = block.prior.begin(rng, own, within("lag_", given), coef)
                return rng, own | changes, {}

            rng, now = self.lag_state.for_each(lags, rng, now, (), data)
        if isinstance(other := self.slope_block, SelectionSweep):

            def slopes(
                rng: Symbolic, e: Symbolic, own: Symbols, _: Symbols, given: Symbols
            ) -> Visit:
                system = pick(System, given)
                coef = covariance.in_prior_units(system, given["slopes"], given["slope_unit"], e)
                rng, changes = other.prior.begin(rng, own, self._slope_data(given, e), coef)
                return rng, own | changes, {}

            rng, now = self.slope_state.for_each(slopes, rng, now, (), data)
        return rng, now

    def _local_laws(
        self, prior: IndependentLocals, rng: Symbolic, now: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbolic]:
        def law(rng: Symbolic, e: Symbolic, _: Symbols, __: Symbols, given: Symbols) -> Visit:
            own = self.lag_state.take(given, e)
            return rng, {"laws": prior.local_law(own, within("lag_", given))}, {}

        room = {"local_laws": group_scales.room_for_laws(now["lag_local"])}
        rng, room = _LAWS.for_each(law, rng, room, (), data | now)
        return rng, room["local_laws"]

    def _lags(
        self, rng: Symbolic, e: Symbolic, own: Symbols, now: Symbols, given: Symbols
    ) -> Visit:
        system, before = pick(System, given), pick(Estimates, now)
        regressors = equations.choose_regressors(system, _spread(given), given["slope_sd"], e)
        problem, fit, law = equations.pose(system, before, regressors, given["noise_laws"], e)
        data = within("lag_", given) | problem._asdict()
        data |= {"noise_law": law, "tuning": given["tuning"]}
        rng, own, _ = repeat(given["passes"], self.equation_block, rng, own | fit._asdict(), data)
        after = equations.absorb(system, before, regressors, own["coef"], own["noise"], e)
        return rng, own, after._asdict()

    def _all_slopes(self, rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        given = {"sources": covariance.slope_sources(pick(System, data), pick(Estimates, now))}
        return self.slope_state.for_each(self._slopes, rng, now, Estimates._fields, data | given)

    def _slopes(
        self, rng: Symbolic, e: Symbolic, own: Symbols, now: Symbols, given: Symbols
    ) -> Visit:
        system, before, sources = pick(System, given), pick(Estimates, now), given["sources"]
        units = covariance.slope_units(system, given["slope_unit"], e)
        problem, fit = covariance.pose_slopes(before, sources, units, e)
        data = self._slope_data(given, e) | problem._asdict()
        count = covariance.has_slopes(system, e)
        rng, own, _ = repeat(count, self.slope_block, rng, own | fit._asdict(), data)
        return rng, own, covariance.absorb_slopes(before, sources, units, own["coef"], e)._asdict()

    def _slope_data(self, given: Symbols, e: Symbolic) -> Symbols:
        own = self.slope_data.take(given, covariance.equation_of(pick(System, given), e))
        return within("rows_", given) | own | {"tuning": given["tuning"]}


_LAWS = Stack("local_", (("laws", "f", 1),))


def _times(
    count: Symbolic, move: Move, rng: Symbolic, now: Symbols, data: Symbols
) -> tuple[Symbolic, Symbols]:
    return repeat(count, move, rng, now, data, optional=True)[:2]


def _spread(given: Symbols) -> Spread:
    return pick(
        Spread,
        given | {"global_variance": given["lag_global_variance"], "local": given["lag_local"]},
    )


def _fill(rng: Symbolic, filled: Symbols, given: Symbols) -> tuple[Symbolic, Symbols]:
    columns, gram = unknowns.fill(
        pick(System, given), pick(unknowns.Cells, given), given["unknown"]
    )
    return rng, {"columns": columns, "gram": gram}


def _by_regressor(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    shown = pick(System, data), pick(Estimates, now), _spread(data | now)
    rng, new, local = across.by_regressor(rng, *shown, data["local_laws"], data["regressor_passes"])
    return rng, now | new._asdict() | {"lag_local": local}


def _by_shock(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    rng, new = across.by_shock(rng, pick(System, data), pick(Estimates, now), _spread(data | now))
    return rng, now | new._asdict()


def _scales(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    shown = pick(System, data), pick(Estimates, now), _spread(data | now)
    given = pick(group_scales.Groups, data), data["local_laws"], now["reference"]
    rng, new, scale, local = group_scales.move_scales(rng, *shown, *given)
    now = now | new._asdict() | {"scale": scale, "lag_local": local}
    return repeat(data["tuning"], _follow_scales, rng, now, data)[:2]


def _follow_scales(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    return rng, now | {"reference": now["scale"]}


def _wishart(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    shown = pick(System, data), pick(Estimates, now)
    prior = data["noise_laws"], data["slope_unit"]
    rng, new = covariance.draw_wishart(rng, *shown, covariance.slope_sources(*shown), *prior)
    return rng, now | new._asdict()


def _variances(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    shown = pick(System, data), pick(Estimates, now)
    rng, variance = covariance.draw_variances(rng, *shown, data["noise_laws"])
    return rng, now | {"variance": variance}


def _volatility(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    system, typical = pick(System, data), data["typical"]
    shocks = covariance.in_shock_units(system, now["shocks"], typical)
    rng, new = update_volatility(
        rng, shocks, pick(Volatility, now), pick(VolatilityPrior, data), data["tuning"]
    )
    variance = covariance.changing_variances(system, new.path, new.parameters, typical)
    return rng, now | new._asdict() | {"variance": variance}


def _unknowns(rng: Symbolic, now: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
    shown = pick(System, data), pick(Estimates, now), pick(unknowns.Cells, data)
    rng, unknown = unknowns.draw_unknowns(rng, *shown, now["unknown"])
    return rng, now | {"unknown": unknown}
