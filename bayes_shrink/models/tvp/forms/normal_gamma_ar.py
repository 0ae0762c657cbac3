"""``dynamics="normal_gamma_ar"``: coefficients whose variances are gamma autoregressions."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator

from bayes_shrink.blocks.block import as_arrays, pick
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.models.tvp.constants import Constants
from bayes_shrink.models.tvp.form import (
    Form,
    Moves,
    Past,
    Projection,
    Setting,
    StateMatrices,
    at_zero,
)
from bayes_shrink.models.tvp.moves.noise import noise_of
from bayes_shrink.models.tvp.moves.relevance import Relevance, RelevancePrior, move_relevance
from bayes_shrink.models.tvp.terms import Array, Terms
from bayes_shrink.numerics import laws
from bayes_shrink.priors.machinery.log_scales import build_log_variance
from bayes_shrink.priors.machinery.paths import build_paths


class NormalGammaAr(Form):
    """The normal-gamma autoregression. Summing out its Poisson counts leaves a smooth density."""

    default_prior, integrates = None, True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.constants = Constants(setting)
        self.process = self.options["concentration"], self.options["relevance_persistence"]

    def build(self) -> Any:
        law, dims = laws.gamma(*self.options["variance_prior"]), ("time", "term")
        log_variance = build_log_variance("state_global_raw", law, dims="term")
        persistence = pm.Beta(
            "state_persistence", *np.array(self.options["persistence_prior"]), dims="term"
        )
        log_relevance = pm.CustomDist(
            "state_relevance_raw",
            np.zeros(self.shape),
            class_name="LogGammaAutoregression",
            signature="(t,n)->(t,n)",
            random=partial(_draw, *self.process),
            logp=partial(_logp, *self.process),
            support_point=at_zero,
            dims=dims,
        )
        first, sd = 1 - persistence**2, pt.exp(0.5 * (log_variance + log_relevance))
        standard = pt.sqrt(first) * build_paths("state_raw", persistence, first, dims)
        pm.Deterministic("state_global", pt.exp(0.5 * log_variance) * self.terms.unit, dims="term")
        pm.Deterministic("state_sd", sd * self.terms.unit, dims=dims)
        return self.constants.build() + sd * standard

    def moves(self) -> Moves:
        return _moves

    def data(self, x: Matrix, y: Vector) -> Arrays:
        shapes = np.array(self.options["persistence_prior"])
        shape, rate = self.options["variance_prior"]
        prior = RelevancePrior(*self.process, shape, rate, shapes)
        own = {"x": x, "places": self.constants.places, "variances": self.constants.sd**2}
        return own | as_arrays(prior)

    def initial_state(self, rng: Generator, variance: float) -> Arrays:
        size, (first, second) = self.shape[1], self.options["persistence_prior"]
        log_variance = rng.normal(np.log(variance / size), 1.0, size)
        persistence = rng.beta(first, second, size)
        own = np.ones(self.shape), np.zeros(self.shape), log_variance, persistence, np.zeros(size)
        return as_arrays(Relevance(*own))

    def record(self) -> list[str]:
        return list(Relevance._fields)

    def to_variables(self, draws: Arrays) -> tuple[Array, Arrays]:
        own = pick(Relevance, draws)
        overall = np.exp(0.5 * own.log_variance)
        sd = overall[..., None, :] * np.sqrt(own.relevance)
        values = self.constants.unshrunk_variables(own.constant) | {
            "state_global_raw": own.log_variance,
            "state_global": overall * self.terms.unit,
            "state_persistence": own.persistence,
            "state_relevance_raw": np.log(own.relevance),
            "state_raw": own.standard / np.sqrt(1 - own.persistence**2)[..., None, :],
            "state_sd": sd * self.terms.unit,
        }
        return own.constant[..., None, :] + sd * own.standard, values

    def from_variables(self, values: Arrays) -> Arrays:
        persistence, relevance = values["state_persistence"], np.exp(values["state_relevance_raw"])
        standard = values["state_raw"] * np.sqrt(1 - persistence**2)
        constant = self.constants.read(values)
        return as_arrays(
            Relevance(relevance, standard, values["state_global_raw"], persistence, constant)
        )

    @staticmethod
    def state_matrices(terms: Terms, columns: Matrix, values: Mapping[str, Array]) -> StateMatrices:
        return (
            (columns * sd, persistence[None], 1 - np.outer([0, 1], persistence**2))
            for sd, persistence in zip(values["state_sd"], values["state_persistence"], strict=True)
        )

    @staticmethod
    def project(rng: Generator, past: Past, steps: int) -> Projection:
        overall, now = past.values["state_global"], past.values["state_sd"][:, -1]
        process = past.options["concentration"], past.options["relevance_persistence"]
        relevance = np.divide(now, overall, out=np.ones(now.shape), where=overall > 0) ** 2
        sd = overall[:, None] * np.sqrt(_run(*process, rng, relevance, steps))
        start = np.divide(past.last - past.constant, now, out=np.zeros(now.shape), where=now > 0)
        persistence, standard, now = past.values["state_persistence"], np.empty(sd.shape), start
        for step in range(steps):
            standard[:, step] = now = rng.normal(persistence * now, np.sqrt(1 - persistence**2))
        kept = persistence[:, None] ** np.arange(1, steps + 1)[:, None]
        constant = past.constant[:, None]
        return Projection(
            constant + sd * standard, constant + sd * kept * start[:, None], sd**2 * (1 - kept**2)
        )


def _moves(rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols, Symbolic]:
    given = data["x"], data["y"], noise_of(state, data), pick(Relevance, state)
    constants, prior = (data["places"], data["variances"]), pick(RelevancePrior, data)
    rng, new, residual = move_relevance(rng, *given, *constants, prior)
    return rng, state | new._asdict(), residual


def _run(shape: float, persistence: float, rng: Generator, now: Array, steps: int) -> Array:
    """Simulate the relevance after ``now``, as (draw, step, term)."""
    rate, paths = shape / (1 - persistence), np.empty((len(now), steps, now.shape[1]))
    for step in range(steps):
        paths[:, step] = now = rng.gamma(shape + rng.poisson(rate * persistence * now)) / rate
    return paths


def _draw(shape: float, persistence: float, zeros: Any, rng: Any = None, size: Any = None) -> Array:
    dates, terms = zeros.shape[-2:]
    start = rng.gamma(shape, 1 / shape, (int(np.prod(size or ())), terms))
    return np.log(_run(shape, persistence, rng, start, dates)).reshape(*(size or ()), dates, terms)


def _logp(shape: float, persistence: float, logs: Any, zeros: Any) -> Any:
    """The density of the log relevance, each step of which is a scaled noncentral chi-squared."""
    order, log_rate = np.float64(shape - 1), np.log(shape / (1 - persistence))
    before, after = logs[:-1] + log_rate + np.log(persistence), logs[1:] + log_rate
    steps = after + 0.5 * order * (after - before) - (pt.exp(after / 2) - pt.exp(before / 2)) ** 2
    steps += pt.log(pt.ive(order, 2 * pt.exp((before + after) / 2)))
    first = laws.gamma(shape, shape)
    return steps.sum() + pt.sum(
        first[0] * logs[0] - first[1] * pt.exp(logs[0]) - first[laws.CONSTANT]
    )
