"""A factor model's sweep, and the map between its state and the PyMC variables.

The factors are drawn anew in each round, and are not kept. ``moves/`` lists the moves.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
from numpy.random import Generator

from bayes_shrink.blocks.block import as_arrays, pick
from bayes_shrink.blocks.loadings.tiles import Layout, MatrixUpdate, Tiles, join, split
from bayes_shrink.blocks.stack import with_prefix, within
from bayes_shrink.blocks.volatility.update import Volatility, VolatilityPrior, update_volatility
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Sampler, Symbols, repeat
from bayes_shrink.inference.blueprint import named_shapes
from bayes_shrink.models.factor.alignment import VARIMAX
from bayes_shrink.models.factor.components import Components, extract, principal_scores, varimax
from bayes_shrink.models.factor.conditional import Array, Conditional
from bayes_shrink.models.factor.moves import loadings, noise, volatility
from bayes_shrink.models.factor.moves.columns import move_columns
from bayes_shrink.models.factor.moves.expansion import expand
from bayes_shrink.models.factor.moves.lone import trade_noise
from bayes_shrink.models.factor.moves.noise import NoisePrior
from bayes_shrink.models.factor.moves.rows import Rows, Weights, arrange, shorten
from bayes_shrink.models.factor.moves.scores import draw_scores, inform
from bayes_shrink.models.factor.specification import Specification
from bayes_shrink.priors.machinery.log_variances import floored_sd

COMPONENTS = "principal_components"
_SETTLING = 5
_LEAST_ROUNDS, _MOST_ROUNDS = 2, 6
_LARGE = 4e6  # multiplications in one pass over the data

ERRORS, FACTORS = "errors_", "factors_"
"""The prefixes of the two volatilities, in the state and in the data."""


class FactorGibbs:
    """The `GibbsModel` of a factor model."""

    def __init__(self, spec: Specification, model: pm.Model, algorithm: str) -> None:
        options, fixed = spec.options, algorithm == COMPONENTS
        _check_algorithm(spec, algorithm)
        self.spec, self.prior, self.shapes = spec, spec.prior, named_shapes(model)
        self.y, self.known = read_data(spec, model), spec.known
        self.scores = components_of(spec, self.y) if fixed else None

        rows, order = arrange((self.y - spec.centre) / spec.unit, spec.alike)
        rows = rows if fixed else shorten(rows, options.n_factors)
        (shape, scale), squares = spec.noise_prior, spec.unit**2
        data = as_arrays(rows) | self.prior.gibbs_data() | {"known": self.known}
        data |= as_arrays(NoisePrior(shape, scale / squares, spec.noise_unit**2 / squares))
        data["exchangeable"] = np.asarray(
            not (fixed or options.anchors or options.factor_volatility)
        )
        data |= {"spread": np.ones(()), "rounds": np.asarray(_rounds(rows, options.n_factors))}
        if self.scores is not None:
            data["components"] = np.vstack([self.scores[order].T, rows.ones])
        record = ["loadings", "unshrunk", "noise"]
        record += self.prior.record(
            self.prior.initial_state(np.random.default_rng(0), self.known[1:])
        )
        changing = options.volatility, options.factor_volatility
        for prefix, prior in zip((ERRORS, FACTORS), changing, strict=True):
            if prior is not None:
                data |= with_prefix(prefix, prior.gibbs_data())
                record += [f"{prefix}path", f"{prefix}parameters"]
        sweep = FactorSweep(self.prior.update(), bool(changing[0]), bool(changing[1]), fixed)
        self.sampler = Sampler(sweep, data, tuple(record))

    def initial_state(self, rng: Generator) -> Arrays:
        spec, options, rows = self.spec, self.spec.options, len(self.y)
        loadings, noise = self._start(rng)
        unshrunk, size = np.zeros((2, spec.unit.size)), spec.spread / spec.unit
        loadings = loadings.T * size
        if not options.counts:
            unshrunk[1, options.anchors] = loadings[range(len(options.anchors)), options.anchors]
        state = {"loadings": loadings, "unshrunk": unshrunk, "settling": np.asarray(_SETTLING)}
        state["noise"] = (
            (spec.noise_unit / spec.unit) ** 2 if options.volatility else noise * size**2
        )
        for prefix, prior, count in (
            (ERRORS, options.volatility, size.size),
            (FACTORS, options.factor_volatility, options.n_factors),
        ):
            own = {"path": np.empty((count, 0)), "parameters": np.empty((count, 0))}
            if prior is not None:
                own = prior.initial_state(rng, rng.standard_normal((count, rows)))
            state |= with_prefix(prefix, own)
        return state | self.prior.initial_state(rng, loadings)

    def to_variables(self, draws: Arrays) -> Arrays:
        spec, options, lead = self.spec, self.spec.options, draws["noise"].shape[:-1]
        values = with_prefix("loadings_", self.prior.to_variables(draws))
        inside = draws["loadings"].mT
        if options.anchors:
            own, known = draws["unshrunk"][..., 1, :], self.known[:-1].T
            inside = np.where(np.isnan(known), inside, (known > 0) * own[..., None])
            inside *= spec.signs(inside)
            values["loadings_anchor_raw"] = (own * spec.unit / spec.spread)[..., options.anchors]
        values["loadings"] = inside * spec.unit[:, None]
        if options.intercept:
            values["intercept"] = spec.centre + spec.unit * draws["unshrunk"][..., 0, :]
            values["intercept_raw"] = draws["unshrunk"][..., 0, :] / np.sqrt(self.known[-1])
        values["noise_sd"] = spec.unit * np.sqrt(draws["noise"])
        if options.volatility is not None:
            values |= options.volatility.to_variables(within(ERRORS, draws), spec.noise_unit)
            values["noise_sd"] = floored_sd(values["log_variance"], spec.noise_unit)
        if options.factor_volatility is not None:
            of_factors = options.factor_volatility.to_variables(within(FACTORS, draws), np.ones(1))
            values |= with_prefix(
                "factor_", of_factors | {"sd": floored_sd(of_factors["log_variance"], 1)}
            )
        return {k: x.reshape(lead + self.shapes[k]) for k, x in values.items() if k in self.shapes}

    def to_statistics(self, draws: Arrays) -> Arrays:
        return {}

    def from_variables(self, values: Arrays, state: Arrays) -> Arrays:
        spec, options = self.spec, self.spec.options
        own = {k: x for k, x in within("loadings_", values).items() if k != "anchor_raw"}
        new, unshrunk = self.prior.from_variables(own), np.zeros((2, spec.unit.size))
        unshrunk[0] = values.get("intercept_raw", 0.0) * np.sqrt(self.known[-1])
        unshrunk[1, options.anchors] = values.get("loadings_anchor_raw", 0.0)
        unshrunk[1] *= spec.spread / spec.unit
        if options.volatility is None:
            new["noise"] = (values["noise_sd"] / spec.unit) ** 2
        else:
            new |= with_prefix(ERRORS, options.volatility.from_variables(values, spec.noise_unit))
        if (prior := options.factor_volatility) is not None:
            new |= with_prefix(FACTORS, prior.from_variables(within("factor_", values), np.ones(1)))
        return state | new | {"unshrunk": unshrunk}

    def log_likelihood(self, variables: Arrays) -> Array:
        return Conditional(self.y, variables).log_likelihood()

    @cached_property
    def _components(self) -> Components:
        return extract(self.spec.for_start(self.y), self.spec.options.n_factors)

    def _start(self, rng: Generator) -> tuple[Matrix, Vector]:
        """The clear components, turned to be sparse, and a random part of each doubtful one."""
        loadings, noise, clear = self._components
        loadings, anchors = loadings.copy(), self.spec.options.anchors
        if self.scores is not None:
            return np.nan_to_num(self.spec.for_start(self.y)).T @ self.scores / len(self.y), noise
        loadings[:, :clear] = loadings[:, :clear] @ varimax(loadings[:, :clear])
        loadings[:, clear:] *= rng.random(loadings.shape[1] - clear) ** 2
        weak = np.where(np.arange(loadings.shape[1]) < clear, 1.0, loadings.size**-0.25 / 4)
        loadings += (
            weak * np.sqrt(noise / len(self.y))[:, None] * rng.standard_normal(loadings.shape)
        )
        if anchors:
            loadings = loadings @ np.linalg.qr(loadings[anchors].T)[0]
        return loadings, noise * rng.lognormal(0.0, 0.3, noise.size)


def components_of(spec: Specification, y: Matrix) -> Matrix:
    """The factors of the two-step approach."""
    return principal_scores((y - spec.centre) / spec.unit, spec.options.n_factors)


def _check_algorithm(spec: Specification, algorithm: str) -> None:
    if algorithm not in ("auto", COMPONENTS):
        raise ValueError(
            f"algorithm={algorithm!r} is for bs.regression. bs.factor_model has 'auto' and "
            f"{COMPONENTS!r} (approximate)."
        )
    if algorithm == COMPONENTS and (spec.options.anchors or spec.options.rotation == VARIMAX):
        raise ValueError(
            "Principal components have their own rotation, so they take no anchors and no other "
            "rotation. Leave out anchors=, identification= and rotation=, or algorithm=."
        )
    if algorithm == COMPONENTS and spec.options.counts:
        raise ValueError(
            "Every principal component fits the data that it came from, so a prior cannot choose "
            "their number. Use a prior such as 'horseshoe', or leave out algorithm=."
        )
    if algorithm == COMPONENTS and spec.options.n_factors >= (most := min(spec.seen.shape)):
        raise ValueError(
            f"These data have too few principal components: keep n_factors below {most}."
        )


def _rounds(rows: Rows, size: int) -> int:
    """The rounds in a sweep. A stored draw needs every row, so shortened rows can afford more."""
    if size * rows.values.size > _LARGE:
        return 1
    count = rows.n_plain + rows.seen.shape[1]
    return int(np.clip(count / (rows.ones.size + 10 * size), _LEAST_ROUNDS, _MOST_ROUNDS))


def log_likelihood(spec: Specification, model: pm.Model, variables: Arrays) -> Array:
    """The pointwise log-likelihood, also for a model that has no Gibbs sampler."""
    return Conditional(read_data(spec, model), variables).log_likelihood()


def read_data(spec: Specification, model: pm.Model) -> Matrix:
    """The data now in the model, which ``pm.set_data`` has not checked."""
    y = model["y_data"].get_value(borrow=True)
    if not np.array_equal(np.isfinite(y), spec.seen) or np.isinf(y).any():
        raise ValueError(
            "After pm.set_data, a factor model's data must keep their shape and their gaps, and be "
            "finite otherwise. For other rows, call bs.factor_model again."
        )
    return np.asarray(y, float)


@dataclass(frozen=True)
class FactorSweep:
    """Rounds of the factors, the loadings and the variances.

    While ``state["settling"]`` counts down, only the plain conditionals are drawn. A chain starts
    from good loadings, and this gives the prior's state the time to suit them.
    """

    prior: MatrixUpdate
    errors_change: bool
    factors_change: bool
    known_factors: bool
    """Whether the factors are fixed at ``data["components"]``."""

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

        info = loadings.regress(rows, weights, scores)
        rng, coef, local, included = loadings.scan(rng, info, coef, tiles, layout)
        tiles = tiles._replace(local=local, included=included)
        rng, coef, global_variance, local = loadings.interweave_tiles(
            rng, info, coef, tiles, layout
        )
        tiles = tiles._replace(global_variance=global_variance, local=local)
        rng, global_variance = loadings.centre_tiles(rng, coef, tiles, layout)
        tiles = tiles._replace(global_variance=global_variance)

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
        info, prior = inform(rows, weights, coef), pick(NoisePrior, data)
        if not self.errors_change:
            rng, weights, info = noise.move_pinned_noise(rng, rows, weights, info, coef, prior)
        rng, scores = draw_scores(rng, rows, weights, info, data["spread"])
        given = rows, weights, info, coef, scores, tiles, layout, settled
        rng, coef, scores, global_variance = move_columns(rng, *given)
        tiles = tiles._replace(global_variance=global_variance)
        if not self.errors_change:
            rng, of_noise, coef, scores, (local, proposed, ratio, included) = trade_noise(
                rng, rows, weights, coef, scores, tiles, layout, prior, settled
            )
            weights = weights._replace(noise=of_noise)
            tiles = tiles._replace(local=local, proposed=proposed, ratio=ratio, included=included)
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
    own = pick(Volatility, within(prefix, state))
    prior = pick(VolatilityPrior, within(prefix, data))
    rng, new = update_volatility(rng, shocks, own, prior, data["tuning"])
    return rng, state | with_prefix(prefix, new._asdict())


@kernel
def _count_down(settling: int) -> tuple[int, bool]:
    return max(settling - 1, 0), settling == 0
