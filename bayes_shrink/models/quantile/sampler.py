"""A quantile regression's sweep, and the map between its state and the PyMC variables.

A `Stack` holds a regression's state for each level, and each level is a task of its own. Its sweep
draws sigma with the rows' latent variances v integrated out, then v, then runs the prior's `Block`
at a known error variance, and ends with `lines` under `Block.prior_variances`.
"""

import math
from dataclasses import dataclass

import numpy as np
import pymc as pm
from numpy.random import Generator
from numpy.typing import NDArray

from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.stack import Stack, within
from bayes_shrink.blocks.weighted import residuals, weigh_and_compress
from bayes_shrink.data.options import check_positive
from bayes_shrink.engine.kernel import Indices, Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Sampler, Symbols
from bayes_shrink.families.asymmetric_laplace import draw_working, log_density, pinball
from bayes_shrink.families.specification import Specification
from bayes_shrink.inference.blueprint import named_shapes
from bayes_shrink.models.quantile import lines
from bayes_shrink.models.regression.algorithms import choose_block
from bayes_shrink.models.regression.sampler import RegressionGibbs, read_data, read_known
from bayes_shrink.numerics.laws import Law
from bayes_shrink.numerics.variates import modified_half_normal
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.copies import level_prefix

ROBUST_SIGMA = "sigma_data"
"""The data container of each level's sigma, if the builder has fixed those."""

_PLAIN = "three_block"

_MEMORY = 0.95


class QuantileGibbs:
    """The `GibbsModel` of a quantile regression. ``regression`` maps one level to its variables."""

    def __init__(
        self, spec: Specification, prior: Prior, levels: Vector, model: pm.Model, algorithm: str
    ) -> None:
        block, self.levels = _choose_block(algorithm, prior, spec), levels
        self.X, self.y = read_data(model)
        if len(self.y) != levels.size:
            raise ValueError(
                f"After pm.set_data, y_data has {len(self.y)} rows. It needs a copy of y for each "
                f"level: np.tile(y, ({levels.size}, 1))."
            )
        known = read_known(model, ["sigma"])
        self.sigmas = np.full(levels.size, known["sigma"]) if known else None
        if ROBUST_SIGMA in model.named_vars:
            self.sigmas = np.array(
                [check_positive("sigma", x) for x in model[ROBUST_SIGMA].get_value()]
            )
        self.regression = one = RegressionGibbs(spec, prior, block, self.X, self.y[0], known)
        self.shapes = named_shapes(model)
        self.responses = (self.y - spec.y.centre) / spec.y_unit

        first = self._level_state(one.initial_state(np.random.default_rng(0)), 0)
        self.stack = Stack.like("own_", first)
        self.own_shapes = {name: x.shape for name, x in one.to_variables(first).items()}
        columns = np.ascontiguousarray(one.state_rows(self.X, self.y[0])[:, :-1].T)
        data = {k: x for k, x in one.sampler.data.items() if k not in one.problem._fields}
        data |= lines.plan(one.problem, plain=algorithm == _PLAIN) | {
            "obs_columns": columns,
            "responses": self.responses,
            "levels": levels,
            "parts": np.arange(levels.size),
            "scale_law": data["noise_law"],
            "noise_law": np.empty(0),
            "conjugate": np.asarray(False),
            "unshrunk": np.asarray(one.unshrunk),
        }
        record = [name for name in (*one.sampler.record, "loss") if name in first]
        sweep = QuantileSweep(block, self.stack)
        self.sampler = Sampler(sweep, data, tuple(f"own_{x}" for x in record), apart="parts")

    def initial_state(self, rng: Generator) -> Arrays:
        starts = (self.regression.initial_state(rng) for _ in self.levels)
        return self._pack([self._level_state(state, k) for k, state in enumerate(starts)])

    def to_variables(self, draws: Arrays) -> Arrays:
        lead = draws["own_noise"].shape
        own = self.stack.unpack(draws, slice(None))
        flat = {name: x.reshape(np.prod(lead), *x.shape[len(lead) :]) for name, x in own.items()}
        values = {}
        if self.sigmas is not None and "sigma" in self.shapes:
            values["sigma"] = np.broadcast_to(self.sigmas, lead).copy()
        for name, x in self.regression.to_variables(flat).items():
            if name in self.shapes:
                values[name] = x.reshape(*lead[:-1], *self.shapes[name])
            if level_prefix(0) + name in self.shapes:
                rows = np.moveaxis(values[name], len(lead) - 1, 0)
                values |= {level_prefix(k) + name: np.asarray(row) for k, row in enumerate(rows)}
        return values

    def to_statistics(self, draws: Arrays) -> Arrays:
        own = self.stack.unpack(draws, slice(None))
        statistics = {"pinball_loss": self.regression.spec.y_unit * own["loss"].mean(axis=-1)}
        if "probability" in own:
            statistics["beta_included_probability"] = own["probability"].astype(np.float32)
        return statistics

    def from_variables(self, values: Arrays, state: Arrays) -> Arrays:
        states = []
        for k in range(self.levels.size):
            own = {
                name: values[name].reshape(self.levels.size, *shape)[k, ...]
                for name, shape in self.own_shapes.items()
                if name in values
            }
            tuned = self.stack.unpack(state, k)
            moved = self.regression.from_variables(own | within(level_prefix(k), values), tuned)
            states.append(self._level_state(moved, k) | {"usual_loss": tuned["usual_loss"]})
        return self._pack(states)

    def log_likelihood(self, variables: Arrays) -> NDArray[np.float64]:
        values = variables["beta"] @ self.X.T  # the only array of its size
        if self.regression.spec.intercept:
            values += variables["intercept"][..., None]
        sigma = variables["sigma"] if self.sigmas is None else self.sigmas
        sigma = np.broadcast_to(sigma, values.shape[:-1])
        for k, level in enumerate(self.levels):
            residual = self.y[k] - values[..., k, :]
            values[..., k, :] = log_density(residual, sigma[..., k, None], level)
        return np.asarray(values)

    def _level_state(self, state: Arrays, k: int) -> Arrays:
        """A regression's state, with the mean pinball loss in place of its residuals."""
        level, y = self.levels[k], self.responses[k]
        loss = np.asarray(pinball(y - np.quantile(y, level), level).mean())
        own = {name: x for name, x in state.items() if name not in ("residual", "rss")}
        if self.sigmas is not None:
            own["noise"] = np.asarray((self.sigmas[k] / self.regression.spec.y_unit) ** 2)
        return own | {"loss": loss, "usual_loss": loss}

    def _pack(self, states: list[Arrays]) -> Arrays:
        return self.stack.pack(states, room=states[0]["coef"].size)


def _choose_block(algorithm: str, prior: Prior, spec: Specification) -> Block:
    if algorithm not in ("auto", _PLAIN):
        raise ValueError(
            f"algorithm={algorithm!r} is for another model. A quantile regression has 'auto', and "
            f"{_PLAIN!r} for the plain sampler of Kozumi and Kobayashi."
        )
    return prior.block() if algorithm == "auto" else choose_block(algorithm, prior, spec)


@dataclass(frozen=True)
class QuantileSweep:
    """The sweep of each level that ``data["parts"]`` lists. ``noise`` is sigma^2."""

    block: Block
    stack: Stack

    def __call__(self, rng: Symbolic, state: Symbols, data: Symbols) -> tuple[Symbolic, Symbols]:
        return self.stack.for_each(self._one_level, rng, state, [], data)

    def _one_level(
        self, rng: Symbolic, row: Symbolic, own: Symbols, carried: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols, Symbols]:
        level, y = _look_up(data["levels"], data["responses"], data["parts"], row)
        columns = data["obs_columns"]
        residual = residuals(columns, y, own["coef"])
        rng, noise, working, weights = _draw_weights(
            rng, y, residual, level, own["noise"], data["scale_law"]
        )
        problem, rest = weigh_and_compress(
            columns, working, weights, data["conjugate"], own["coef"]
        )
        own = own | {"noise": noise, "residual": rest}
        data = data | problem._asdict()
        rng, own = self.block(rng, own, data)

        current = lines.LevelState(level, own["coef"], residuals(columns, y, own["coef"]), noise)
        variances, plan = self.block.prior_variances(own, data), pick(lines.LinePlan, data)
        rng, coef, loss = lines.move(rng, columns, plan, current, variances, own["usual_loss"])
        usual = _remember(own["usual_loss"], loss, data["tuning"])
        own = own | {"coef": coef, "loss": loss, "usual_loss": usual}
        return *self.block.follow_coefficients(rng, own, data), carried


@kernel
def _look_up(levels: Vector, responses: Matrix, parts: Indices, row: int) -> tuple[float, Vector]:
    return float(levels[parts[row]]), responses[parts[row]].copy()


@kernel
def _draw_weights(
    rng: Generator, y: Vector, residual: Vector, level: float, noise: float, law: Law
) -> tuple[Generator, float, Vector, Vector]:
    """Return sigma^2, the Gaussian response and its weights. A residual may be exactly zero."""
    if law.size:
        loss = lines.total_loss(residual, level)
        noise = modified_half_normal(rng, y.size - 2.0 * law[0], law[2], loss) ** -2
    sigma, working, weights = math.sqrt(noise), np.empty(y.size), np.empty(y.size)
    for i in range(y.size):
        working[i], weights[i] = draw_working(rng, y[i], residual[i], sigma, level)
    return rng, noise, working, weights


@kernel
def _remember(usual: float, loss: float, tuning: int) -> float:
    return _MEMORY * usual + (1.0 - _MEMORY) * loss if tuning else usual
