"""A factor model's sweep. The factors are drawn anew in each round, and are not kept."""

from dataclasses import dataclass

from bayes_shrink.blocks.block import pick
from bayes_shrink.blocks.loadings.tiles import Layout, MatrixUpdate, Tiles, join, split
from bayes_shrink.blocks.stack import with_prefix, within
from bayes_shrink.blocks.volatility.update import Volatility, VolatilityPrior, update_volatility
from bayes_shrink.engine.kernel import Symbolic, kernel
from bayes_shrink.engine.sweep import Symbols, repeat
from bayes_shrink.models.factor.moves import loadings, noise, volatility
from bayes_shrink.models.factor.moves.columns import move_columns
from bayes_shrink.models.factor.moves.expansion import expand
from bayes_shrink.models.factor.moves.lone import trade_noise
from bayes_shrink.models.factor.moves.noise import NoisePrior
from bayes_shrink.models.factor.moves.rows import Rows, Weights
from bayes_shrink.models.factor.moves.scores import draw_scores, inform

ERRORS, FACTORS = "errors_", "factors_"
"""The prefixes of the two volatilities, in the state and in the data."""


@dataclass(frozen=True)
class FactorSweep:
    """While ``state["settling"]`` counts down, only the plain conditionals are drawn.

    A chain starts from good loadings, and this gives the prior's state the time to suit them.
    """

    prior: MatrixUpdate
    errors_change: bool
    factors_change: bool
    known_factors: bool
    """Whether they are ``data["components"]``."""

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        return repeat(data["rounds"], self._round, rng, state, data)[:2]

    def _round(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rows, layout = pick(Rows, data), pick(Layout, data)
        rng, state, tiles = self.prior.begin(rng, state, data)
        coef = join(state["loadings"], state["unshrunk"], layout)
        paths = (
            state[part + name] for part in (ERRORS, FACTORS) for name in ("path", "parameters")
        )
        weights, scores = noise.weigh(rows, state["noise"], *paths), data.get("components")
        settling, settled = _count_down(state["settling"])
        if not self.known_factors:
            rng, weights, coef, scores, tiles = self._factors(
                rng, data, weights, coef, tiles, settled
            )

        normals = loadings.regress(rows, weights, scores)
        rng, coef, local, included = loadings.scan(rng, normals, coef, tiles, layout)
        tiles = tiles._replace(local=local, included=included)
        rng, coef, common, local = loadings.stretch_tiles(rng, normals, coef, tiles, layout)
        tiles = tiles._replace(common=common, local=local)
        rng, common = loadings.centre_tiles(rng, coef, tiles, layout)
        tiles = tiles._replace(common=common)

        rng, state, coef = self._variances(rng, state, data, coef, scores, tiles)
        rng, shrunk, unshrunk = split(rng, coef, tiles, layout)
        state = state | {"loadings": shrunk, "unshrunk": unshrunk, "settling": settling}
        return self.prior.finish(rng, state, data, tiles)

    def _factors(
        self,
        rng: Symbolic,
        data: Symbols,
        weights: Weights,
        coef: Symbolic,
        tiles: Tiles,
        settled: Symbolic,
    ) -> tuple[Symbolic, Weights, Symbolic, Symbolic, Tiles]:
        """Draw the factors, and make the moves that integrate them out or take them along."""
        rows, layout = pick(Rows, data), pick(Layout, data)
        normals, prior = inform(rows, weights, coef), pick(NoisePrior, data)
        if not self.errors_change:
            rng, weights, normals = noise.move_pinned_noise(
                rng, rows, weights, normals, coef, prior
            )
        rng, scores = draw_scores(rng, rows, weights, normals, data["spread"])
        given = rows, weights, normals, coef, scores, tiles, layout, settled
        rng, coef, scores, common = move_columns(rng, *given)
        tiles = tiles._replace(common=common)
        if not self.errors_change:
            rng, of_noise, coef, scores, (local, proposed, odds, included) = trade_noise(
                rng, rows, weights, coef, scores, tiles, layout, prior, settled
            )
            weights = weights._replace(noise=of_noise)
            tiles = tiles._replace(local=local, proposed=proposed, odds=odds, included=included)
        rng, coef, scores = expand(rng, rows, weights, coef, scores, tiles, layout, settled)
        return rng, weights, coef, scores, tiles

    def _variances(
        self,
        rng: Symbolic,
        state: Symbols,
        data: Symbols,
        coef: Symbolic,
        scores: Symbolic,
        tiles: Tiles,
    ) -> tuple[Symbolic, Symbols, Symbolic]:
        rows, state = pick(Rows, data), dict(state)
        if self.errors_change:
            own = state["noise"], state[f"{ERRORS}path"], state[f"{ERRORS}parameters"]
            rng, shocks = volatility.noise_shocks(rng, rows, coef, scores, *own)
            rng, state = _update_volatility(rng, state, data, shocks, ERRORS)
        else:
            rng, state["noise"] = noise.draw_noise(rng, rows, coef, scores, pick(NoisePrior, data))
        if self.factors_change:
            shocks = volatility.factor_shocks(scores)
            rng, state = _update_volatility(rng, state, data, shocks, FACTORS)
        if self.factors_change and not self.known_factors:
            own = state[f"{FACTORS}path"], state[f"{FACTORS}parameters"], tiles
            rng, coef, state[f"{FACTORS}path"] = volatility.trade_levels(
                rng, coef, scores, *own, pick(Layout, data)
            )
        return rng, state, coef


def _update_volatility(
    rng: Symbolic, state: Symbols, data: Symbols, shocks: Symbolic, prefix: str
) -> tuple[Symbolic, Symbols]:
    own, prior = (
        pick(Volatility, within(prefix, state)),
        pick(VolatilityPrior, within(prefix, data)),
    )
    rng, new = update_volatility(rng, shocks, own, prior, data["tuning"])
    return rng, state | with_prefix(prefix, new._asdict())


@kernel
def _count_down(settling: int) -> tuple[int, bool]:
    return max(settling - 1, 0), settling == 0
