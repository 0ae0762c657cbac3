"""A time-varying regression's Gibbs side, and the map between its state and the PyMC variables."""

import math
from dataclasses import dataclass

import numpy as np
import pymc as pm
from numpy.random import Generator

from bayes_shrink.blocks.block import as_arrays
from bayes_shrink.blocks.volatility.update import FLOOR, LEVEL
from bayes_shrink.data.options import check_positive
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Sampler, Symbols, repeat
from bayes_shrink.inference.blueprint import named_shapes
from bayes_shrink.models.tvp.form import Moves
from bayes_shrink.models.tvp.likelihood import conditional, pointwise, regression_line
from bayes_shrink.models.tvp.moves.noise import ErrorVariance, update_noise
from bayes_shrink.models.tvp.specification import Specification
from bayes_shrink.models.tvp.terms import Array
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.log_variances import ANY_VOLATILITY, floored_sd


class TvpGibbs:
    """The `GibbsModel` of a time-varying regression."""

    def __init__(self, spec: Specification, model: pm.Model, algorithm: str) -> None:
        if algorithm != "auto":
            raise ValueError(
                f"algorithm={algorithm!r} is for another model. Leave it out for bs.tvp_regression."
            )
        self.spec, self.form, self.shapes = spec, spec.form, named_shapes(model)
        self.X, self.y = read_data(spec, model)
        self.known = known_values(model)
        self.inside = x, y = spec.terms.inside(self.X, self.y)
        error_unit = (spec.shock_unit / spec.terms.y_unit) ** 2

        law, stochastic = laws.fixed(), spec.volatility is not None
        if (sigma := spec.sigma_prior) is not None:
            law = laws.inverse_gamma(sigma.shape, sigma.scale / spec.shock_unit**2)
        data = as_arrays(ErrorVariance(spec.seen, error_unit, FLOOR * stochastic, law, math.nan))
        data |= (spec.volatility or ANY_VOLATILITY).gibbs_data() | self.form.data(x, y)
        data |= {
            "y": y,
            "rounds": np.asarray(self.form.rounds),
            "level_steps": np.asarray(self.form.level_steps * ("shock_sd" not in self.known)),
            "volatility_moves": np.asarray(self.form.volatility_moves * stochastic),
        }
        record = (*self.form.record(), "path", "parameters", "unknown")
        self.sampler = Sampler(TvpSweep(self.form.moves()), data, record)

    def initial_state(self, rng: Generator) -> Arrays:
        (x, y), volatility = self.inside, self.spec.volatility
        state = self.form.initial_state(rng, float(np.mean(y**2) / np.median(np.mean(x**2, 0))))
        if volatility is None:
            state |= self._constant(self.spec.shock_unit * rng.uniform(0.5, 1.0))
        else:
            state |= volatility.initial_state(rng, 0.7 * rng.standard_normal((1, y.size)))
        return state | {"unknown": np.zeros(np.sum(~self.spec.seen))} | self.form.held(self.known)

    def to_variables(self, draws: Arrays) -> Arrays:
        spec, lead = self.spec, draws["path"].shape[:-2]
        paths, values = self.form.to_variables(draws)
        values |= spec.terms.named(paths)
        if spec.volatility is None:
            values["shock_sd"] = spec.shock_unit * np.exp(0.5 * draws["parameters"][..., LEVEL])
            values["sigma"] = np.repeat(values["shock_sd"], self.y.size, axis=-1)
        else:
            values |= spec.volatility.to_variables(draws, np.array([spec.shock_unit]))
            values["sigma"] = floored_sd(values["log_variance"][..., 0], spec.shock_unit)
        if not spec.seen.all():
            line, sigma = regression_line(self.X, values), values["sigma"]
            values["y_missing"] = line[..., ~spec.seen] + sigma[..., ~spec.seen] * draws["unknown"]
            values["y_missing_raw"] = draws["unknown"]
        wanted = [name for name in values if name in self.shapes and name not in self.known]
        return {name: values[name].reshape(lead + self.shapes[name]) for name in wanted}

    def to_statistics(self, draws: Arrays) -> Arrays:
        return {}

    def from_variables(self, values: Arrays, state: Arrays) -> Arrays:
        if (volatility := self.spec.volatility) is None:
            errors = self._constant(float(values.get("shock_sd", math.nan)))
        else:
            errors = volatility.from_variables(values, np.array([self.spec.shock_unit]))
        unknown = {"unknown": values.get("y_missing_raw", np.empty(0))}
        return state | self.form.from_variables(values | self.known) | errors | unknown

    def log_likelihood(self, variables: Arrays) -> Array:
        return _log_likelihood(self.spec, self.X, self.y, self.known, variables)

    def _constant(self, sigma: float) -> Arrays:
        """The errors' part of the state. A known sigma takes the place of this one."""
        level = 2 * np.log(self.known.get("shock_sd", sigma) / self.spec.shock_unit)
        return {
            "path": np.zeros((1, self.y.size)),
            "parameters": np.array([[level, 0.0, 0.0]]),
            "step_sizes": np.zeros((1, 0)),
        }


@dataclass(frozen=True)
class TvpSweep:
    """Rounds of a form's moves. Gaps in y are integrated out, and their errors drawn last."""

    moves: Moves

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state, _ = repeat(data["rounds"], self._round, rng, state, data)
        rng, unknown = _redraw(rng, state["unknown"])
        return rng, state | {"unknown": unknown}

    def _round(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state, residual = self.moves(rng, state, data)
        return update_noise(rng, state, data, residual)


@kernel
def _redraw(rng: Generator, old: Vector) -> tuple[Generator, Vector]:
    new = np.empty(old.size)
    for i in range(new.size):
        new[i] = rng.standard_normal()
    return rng, new


def log_likelihood(spec: Specification, model: pm.Model, variables: Arrays) -> Array:
    """The pointwise log-likelihood, also for a model that has no Gibbs sampler."""
    return _log_likelihood(spec, *read_data(spec, model), known_values(model), variables)


def _log_likelihood(
    spec: Specification, X: Matrix, y: Vector, known: Arrays, variables: Arrays
) -> Array:
    lead = variables["sigma"].shape[:-1]
    flat = {k: x.reshape(math.prod(lead), *x.shape[len(lead) :]) for k, x in variables.items()}
    flat |= {k: np.broadcast_to(x, (math.prod(lead), *x.shape)) for k, x in known.items()}
    if not spec.form.integrates:
        return conditional(X, y, flat).reshape(*lead, -1)
    return pointwise(type(spec.form), spec.terms, X, y, flat).reshape(*lead, -1)


def known_values(model: pm.Model) -> Arrays:
    """The values of those standard deviations that are data."""
    known = {x.name: x.get_value() for x in model.data_vars if x.name in ("shock_sd", "state_sd")}
    for name, values in known.items():
        for value in np.ravel(values):
            check_positive(name, float(value), or_zero=name == "state_sd")
    return known


def read_data(spec: Specification, model: pm.Model) -> tuple[Matrix, Vector]:
    """The data now in the model, which ``pm.set_data`` has not checked."""
    X, y = (model[name].get_value(borrow=True) for name in ("X", "y_data"))
    if X.shape != (spec.seen.size, spec.terms.centre.size) or not (
        np.array_equal(np.isfinite(y), spec.seen) and np.isfinite(X).all() and not np.isinf(y).any()
    ):
        raise ValueError(
            "After pm.set_data, a time-varying regression's data must keep their shapes and their "
            "gaps, and be finite otherwise. For other dates, call bs.tvp_regression again."
        )
    return X, y
