"""The regression's Gibbs side: its sweep, and the map between the state and the PyMC variables.

The state's coefficients are the intercept, the kept and the shrunk ones, in that order, on centred
columns and in the units of their priors.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pymc as pm
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.data.columns import check_finite
from bayes_shrink.data.options import check_positive
from bayes_shrink.gibbs import laws
from bayes_shrink.gibbs.block import Block, as_arrays
from bayes_shrink.gibbs.compress import compress
from bayes_shrink.gibbs.kernel import Matrix, Symbolic, Vector, kernel
from bayes_shrink.gibbs.linalg import dot
from bayes_shrink.gibbs.sweep import Arrays, Sampler, Symbols
from bayes_shrink.models.regression.algorithms import choose_block
from bayes_shrink.models.regression.specification import INTERCEPT_SD, KEPT_SD, Specification
from bayes_shrink.priors.base import Prior


@dataclass(frozen=True)
class RegressionSweep:
    """The linear block, and a measure of fit for ``sample_stats``."""

    linear: Block

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        rng, state = self.linear(rng, state, data)
        return rng, state | {"rss": _sum_of_squares(state["residual"])}


@kernel
def _sum_of_squares(residual: Vector) -> float:
    return dot(residual, residual)


class RegressionGibbs:
    """See `GibbsModel`."""

    def __init__(self, spec: Specification, prior: Prior, model: pm.Model, algorithm: str) -> None:
        self.spec, self.prior, self.block = spec, prior, choose_block(algorithm, prior, spec)
        self.X, self.y = _read_data(model)
        self.known_sigma = None
        if spec.sigma_prior is None:
            self.known_sigma = check_positive("sigma", float(model["sigma"].get_value()))
        self.order = np.argsort(~spec.kept, kind="stable")
        self.units = np.concatenate([KEPT_SD * spec.kept_unit, spec.shrunk_unit])
        self.first, self.unshrunk = int(spec.intercept), int(spec.intercept + spec.kept.sum())
        self.shrunk = int(np.sum(~spec.kept))

        size = self.unshrunk + self.shrunk
        self.problem = compress(self._read_rows, len(self.y), size, spec.conjugate)
        noise_law = laws.fixed()
        if (sigma := spec.sigma_prior) is not None:
            noise_law = laws.inverse_gamma(sigma.shape, sigma.scale / spec.y_unit**2)
        data = as_arrays(self.problem) | self.block.plan(self.problem, self.unshrunk)
        self.sampler = Sampler(
            RegressionSweep(self.block),
            data | prior.gibbs_data() | {"noise_law": noise_law},
            record=(
                "coef",
                "noise",
                "rss",
                *prior.initial_state(np.random.default_rng(0), self.shrunk),
            ),
        )

    def initial_state(self, rng: Generator) -> Arrays:
        sigma = self.known_sigma or self.spec.y.spread * rng.uniform(0.3, 1.0)
        scales = self.prior.initial_state(rng, self.shrunk)
        length = self.problem.norms[self.unshrunk :] @ scales["local"]
        if self.sampler.data["common_law"].size and length > 0:
            # Start where the prior could explain y. A prior far tighter than the data makes a
            # second mode, at no effect and a large sigma, which is harder to leave than to enter.
            signal = len(self.y) * (1.0 if self.spec.conjugate else (sigma / self.spec.y_unit) ** 2)
            scales["common"] = np.asarray(rng.lognormal(1.0) * signal / length)
        return self._state(
            np.zeros(self.unshrunk + self.shrunk), sigma, scales, self.block.untuned(self.shrunk)
        )

    def to_variables(self, draws: Arrays) -> Arrays:
        spec, coef, sigma = self.spec, draws["coef"], np.sqrt(draws["noise"])
        beta = coef[..., self.first :] * self.units
        values = {"beta": beta[..., np.argsort(self.order)] if spec.kept.any() else beta}
        if spec.intercept:
            values["intercept_raw"] = INTERCEPT_SD * coef[..., 0]
            at_centre = spec.y.centre + spec.y.spread * values["intercept_raw"]
            values["intercept"] = at_centre - values["beta"] @ spec.x.centre
        if self.known_sigma is None:
            values["sigma"] = spec.y_unit * sigma
        if spec.kept.any():
            values["beta_kept_raw"] = KEPT_SD * coef[..., self.first : self.unshrunk]
        if self.shrunk:
            shrunk = coef[..., self.unshrunk :]
            parts = self.prior.to_variables(
                draws, shrunk / sigma[..., None] if spec.conjugate else shrunk
            )
            values |= {f"beta_{suffix}": value for suffix, value in parts.items()}
        return values

    def to_statistics(self, draws: Arrays) -> Arrays:
        statistics = {"residual_rms": self.spec.y_unit * np.sqrt(draws["rss"] / len(self.y))}
        if "probability" in draws:
            statistics["beta_included_probability"] = draws["probability"].astype(np.float32)
        return statistics

    def from_variables(self, values: Arrays, state: Arrays) -> Arrays:
        sigma, none = self.known_sigma or float(values["sigma"]), np.empty(0)
        parts = {name.removeprefix("beta_"): value for name, value in values.items()}
        unit = np.asarray(sigma / self.spec.y_unit if self.spec.conjugate else 1.0)
        scales, shrunk = self.prior.from_variables({"raw": none, "unit": unit} | parts)
        coef = np.hstack(
            [
                values.get("intercept_raw", none) / INTERCEPT_SD,
                values.get("beta_kept_raw", none) / KEPT_SD,
                shrunk * unit,
            ]
        )
        return self._state(
            coef, sigma, scales, {name: state[name] for name in self.block.untuned(0)}
        )

    def log_likelihood(self, variables: Arrays) -> NDArray[np.float64]:
        beta = variables["beta"]
        sigma = np.asarray(self.known_sigma or variables["sigma"])[..., None]
        result = beta @ self.X.T  # the only array of its size
        if self.spec.intercept:
            result += variables["intercept"][..., None]
        result -= self.y
        result *= result
        result *= -0.5 / sigma**2
        result -= np.log(sigma * np.sqrt(2 * np.pi))
        return np.asarray(result)

    def _state(self, coef: Vector, sigma: float, scales: Arrays, tuned: Arrays) -> Arrays:
        residual = self.problem.columns[-1] - coef @ self.problem.columns[:-1]
        noise = np.asarray((sigma / self.spec.y_unit) ** 2)
        fit = {"coef": coef, "residual": residual, "noise": noise}
        return fit | {"rss": np.asarray(residual @ residual)} | scales | tuned

    def _read_rows(self, rows: slice) -> Matrix:
        spec, y = self.spec, self.y[rows]
        block = np.empty((len(y), self.unshrunk + self.shrunk + 1), order="F")
        block[:, : self.first] = INTERCEPT_SD * spec.y.spread
        block[:, self.first : -1] = (self.X[rows] - spec.x.centre)[:, self.order] * self.units
        block[:, -1] = y - spec.y.centre
        block /= spec.y_unit
        return block


def _read_data(model: pm.Model) -> tuple[Matrix, Vector]:
    """The data now in the model, which ``pm.set_data`` has not checked."""
    X, y = (model[name].get_value(borrow=True) for name in ("X", "y_data"))
    predictors = list(model.coords["predictor"])
    if X.shape != (len(y), len(predictors)):
        raise ValueError(
            f"After pm.set_data, X has shape {X.shape} and y_data has length {len(y)}. Set both to "
            "the same rows, with the predictors that the model was built with."
        )
    check_finite(pd.DataFrame(X, columns=predictors, copy=False))
    check_finite(pd.DataFrame({"y_data": y}))
    return X, y
