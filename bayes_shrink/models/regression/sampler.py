"""The regression's Gibbs side: its sampler, and the map between its state and the PyMC variables.

The state's coefficients are the intercept, the kept and the shrunk ones, in that order, on centred
columns and in the units of their priors.
"""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.block import Block
from bayes_shrink.blocks.compress import compress
from bayes_shrink.blocks.problem import Problem
from bayes_shrink.data.gaps import check_finite
from bayes_shrink.data.options import check_positive
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.engine.sweep import Arrays, Sampler
from bayes_shrink.families import FAMILIES
from bayes_shrink.families.specification import Specification
from bayes_shrink.models.regression.algorithms import choose_block
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.laws import Law
from bayes_shrink.priors.continuous.scale_mixture import ScaleMixture
from bayes_shrink.priors.machinery.base import Prior


class RegressionGibbs:
    """The `GibbsModel` of a regression. Models that are made of regressions hold one for each."""

    def __init__(
        self, spec: Specification, prior: Prior, block: Block, X: Matrix, y: Vector, known: Arrays
    ) -> None:
        self.spec, self.prior, self.block, self.known = spec, prior, block, known
        self.X, self.y = X, y
        self.family = family = FAMILIES[spec.family]
        self.known_sigma = None if spec.sigma_prior else float(self.known.get("sigma", 1.0))
        self.order = np.argsort(~spec.kept, kind="stable")
        self.units = np.concatenate([family.kept_sd * spec.kept_unit, spec.shrunk_unit])
        self.first, self.unshrunk = int(spec.intercept), int(spec.intercept + spec.kept.sum())
        self.shrunk = int(np.sum(~spec.kept))

        size = self.unshrunk + self.shrunk
        noise_law = laws.fixed()
        if (sigma := spec.sigma_prior) is not None:
            noise_law = laws.inverse_gamma(sigma.shape, sigma.scale / spec.y_unit**2)
        self._set_problem(compress(self._read_rows, len(self.y), size, spec.conjugate), noise_law)

    @classmethod
    def of(
        cls, spec: Specification, prior: Prior, model: pm.Model, algorithm: str
    ) -> "RegressionGibbs":
        """Read the data that a model from ``bs.regression`` holds now."""
        block, family = choose_block(algorithm, prior, spec), FAMILIES[spec.family]
        X, y = read_data(model)
        family.check_response(y)
        return cls(spec, prior, block, X, y, read_known(model, family.parameters))

    def gaussian(self, problem: Problem, noise_law: Law) -> "RegressionGibbs":
        """A copy that samples another Gaussian problem under the same prior."""
        other = copy.copy(self)
        other.family = FAMILIES["gaussian"]
        other._set_problem(problem, noise_law)
        return other

    def _set_problem(self, problem: Problem, noise_law: Law) -> None:
        family, prior, self.problem = self.family, self.prior, problem
        data = family.gibbs_data(self.spec, problem, self._read_rows)
        data |= self.block.plan(problem, self.unshrunk)
        self.sampler = Sampler(
            family.sweep(self.block),
            data | prior.gibbs_data() | {"noise_law": noise_law},
            record=(
                "coef",
                "noise",
                *family.record,
                *prior.initial_state(np.random.default_rng(0), self.shrunk),
            ),
        )

    @property
    def log_jacobian(self) -> float:
        """What turns a log density of y in the units of the state into one in the user's."""
        return float(-len(self.y) * np.log(self.spec.y_unit))

    def initial_state(self, rng: Generator) -> Arrays:
        sigma = self.known_sigma or self.spec.y.spread * rng.uniform(0.3, 1.0)
        scales = self.prior.initial_state(rng, self.shrunk)
        length = self.problem.norms[self.unshrunk :] @ scales.get("local", np.zeros(self.shrunk))
        if self.sampler.data["global_law"].size and length > 0:
            # Start where the prior could explain y. A prior far tighter than the data makes a
            # second mode, at no effect and a large sigma, which is harder to leave than to enter.
            signal = len(self.y) * (1.0 if self.spec.conjugate else (sigma / self.spec.y_unit) ** 2)
            scales["global_variance"] = np.asarray(rng.lognormal(1.0) * signal / length)
        coef = np.zeros(self.unshrunk + self.shrunk)
        return self._state(coef, sigma, {}) | scales | self.block.untuned(self.shrunk)

    def to_variables(self, draws: Arrays) -> Arrays:
        spec, coef, sigma = self.spec, draws["coef"], np.sqrt(draws["noise"])
        beta = coef[..., self.first :] * self.units
        if spec.overlap is not None:
            beta[..., : -self.shrunk] -= beta[..., -self.shrunk :] @ spec.overlap.T
        values = {"beta": beta[..., np.argsort(self.order)] if spec.kept.any() else beta}
        if spec.intercept:
            values["intercept_raw"] = self.family.intercept_sd * coef[..., 0]
            at_centre = spec.y.centre + spec.y.spread * values["intercept_raw"]
            values["intercept"] = at_centre - values["beta"] @ spec.x.centre
        if self.known_sigma is None:
            values["sigma"] = spec.y_unit * sigma
        values |= {k: x for k, x in self.family.to_variables(draws).items() if k not in self.known}
        if spec.kept.any():
            values["beta_kept_raw"] = self.family.kept_sd * coef[..., self.first : self.unshrunk]
        if self.shrunk:
            shrunk = coef[..., self.unshrunk :]
            shrunk = shrunk / sigma[..., None] if spec.conjugate else shrunk
            if isinstance(self.prior, ScaleMixture) and "local" in draws:  # a sweep's own state
                draws = draws | {"raw": _current_raw(draws, shrunk)}
            parts = self.prior.to_variables(draws, shrunk)
            values |= {f"beta_{suffix}": value for suffix, value in parts.items()}
        return values

    def to_statistics(self, draws: Arrays) -> Arrays:
        statistics = self.family.to_statistics(self.spec, draws, len(self.y))
        if "probability" in draws:
            statistics["beta_included_probability"] = draws["probability"].astype(np.float32)
        return statistics

    def from_variables(self, values: Arrays, state: Arrays) -> Arrays:
        sigma, none = self.known_sigma or float(values["sigma"]), np.empty(0)
        parts = {k.removeprefix("beta_"): x for k, x in values.items() if k.startswith("beta_")}
        unit = np.asarray(sigma / self.spec.y_unit if self.spec.conjugate else 1.0)
        scales, shrunk = self.prior.from_variables({"raw": none, "unit": unit} | parts)
        coef = np.hstack(
            [
                values.get("intercept_raw", none) / self.family.intercept_sd,
                values.get("beta_kept_raw", none) / self.family.kept_sd,
                shrunk * unit,
            ]
        )
        tuned = {name: state[name] for name in self.block.untuned(0)}
        return self._state(coef, sigma, values) | scales | tuned

    def log_likelihood(self, variables: Arrays) -> NDArray[np.float64]:
        linear = variables["beta"] @ self.X.T  # the only array of its size
        if self.spec.intercept:
            linear += variables["intercept"][..., None]
        given = variables | self.known
        values = {name: np.asarray(given[name])[..., None] for name in self.family.parameters}
        return self.family.log_likelihood(linear, self.y, values)

    def _state(self, coef: Vector, sigma: float, values: Arrays) -> Arrays:
        """The likelihood's part of the state."""
        fit = {"coef": coef, "noise": np.asarray((sigma / self.spec.y_unit) ** 2)}
        return fit | self.family.state(self.sampler.data, coef, values | self.known)

    def _read_rows(self, rows: slice) -> Matrix:
        return self.state_rows(self.X[rows], self.y[rows])

    def state_rows(self, X: Matrix, y: Vector) -> Matrix:
        """Rows of [X y] in the units of the state."""
        spec = self.spec
        block = np.empty((len(y), self.unshrunk + self.shrunk + 1), order="F")
        block[:, : self.first] = self.family.intercept_sd * spec.y.spread
        columns = (X - spec.x.centre)[:, self.order]
        if spec.overlap is not None:
            columns[:, -self.shrunk :] -= columns[:, : -self.shrunk] @ spec.overlap
        block[:, self.first : -1] = columns * self.units
        block[:, -1] = y - spec.y.centre
        block /= spec.y_unit
        return block


def _current_raw(draws: Arrays, coef: NDArray[np.float64]) -> NDArray[np.float64]:
    """A `ScaleMixture`'s raw values, which a model's own move of ``coef`` leaves behind.

    Those that are current are kept to the last digit, and so are those whose scale has underflowed.
    """
    scale = np.sqrt(draws["global_variance"][..., None] * draws["local"])
    stale = (scale > 0) & (np.abs(draws["raw"] * scale - coef) > 1e-10 * np.abs(coef))
    return np.divide(coef, scale, out=np.array(draws["raw"]), where=stale)


def read_data(model: pm.Model, response: str = "y_data") -> tuple[Matrix, Any]:
    """The data now in the model, which ``pm.set_data`` has not checked. y's rows come last."""
    X, y = (np.ma.filled(model[name].get_value(borrow=True), np.nan) for name in ("X", response))
    predictors = list(model.coords["predictor"])
    if X.shape != (y.shape[-1], len(predictors)):
        raise ValueError(
            f"After pm.set_data, X has shape {X.shape} and {response} has length {y.shape[-1]}. "
            "Set both to the same rows, with the predictors that the model was built with."
        )
    if not (np.isfinite(X).all() and np.isfinite(y).all()):  # a frame takes as long as a set-up
        check_finite(pd.DataFrame(X, columns=predictors, copy=False))
        for values in np.atleast_2d(y):
            check_finite(pd.DataFrame({response: values}))
    return X, y


def read_known(model: pm.Model, names: Iterable[str]) -> Arrays:
    """The values of those parameters of the likelihood that are data."""
    return {
        name: np.asarray(check_positive(name, float(model[name].get_value())))
        for name in names
        if model[name] in model.data_vars
    }
