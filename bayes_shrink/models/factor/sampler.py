"""A factor model's Gibbs side, and the map between its state and the PyMC variables."""

from functools import cached_property

import numpy as np
import pymc as pm
from numpy.random import Generator

from bayes_shrink.blocks.block import as_arrays
from bayes_shrink.blocks.stack import with_prefix, within
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.sweep import Arrays, Sampler
from bayes_shrink.inference.blueprint import named_shapes
from bayes_shrink.models.factor.alignment import VARIMAX
from bayes_shrink.models.factor.components import Components, extract, principal_scores, varimax
from bayes_shrink.models.factor.conditional import Array, Conditional
from bayes_shrink.models.factor.moves.noise import NoisePrior
from bayes_shrink.models.factor.moves.rows import Rows, arrange, shorten
from bayes_shrink.models.factor.specification import Specification
from bayes_shrink.models.factor.sweep import ERRORS, FACTORS, FactorSweep
from bayes_shrink.priors.loadings.matrix import Settled
from bayes_shrink.priors.machinery.log_variances import floored_sd

COMPONENTS = "principal_components"
_SETTLING = 5
_LEAST_ROUNDS, _MOST_ROUNDS = 2, 6
_LARGE = 4e6  # multiplications in one pass over the data


class FactorGibbs:
    """See `GibbsModel`."""

    def __init__(self, spec: Specification, model: pm.Model, algorithm: str) -> None:
        options, fixed = spec.options, algorithm == COMPONENTS
        _check_algorithm(spec, algorithm)
        assert isinstance(spec.prior, Settled)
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
        values, inside = (
            with_prefix("loadings_", self.prior.to_variables(draws)),
            draws["loadings"].mT,
        )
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
    """A stored draw needs the factors of every row, so shortened rows can afford more rounds."""
    if size * rows.values.size > _LARGE:
        return 1
    count = rows.n_plain + rows.seen.shape[1]
    return int(np.clip(count / (rows.ones.size + 10 * size), _LEAST_ROUNDS, _MOST_ROUNDS))


def log_likelihood(spec: Specification, model: pm.Model, variables: Arrays) -> Array:
    """`FactorGibbs.log_likelihood`, which a model without a Gibbs sampler has too."""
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
