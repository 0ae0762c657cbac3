"""The sweep of each level: its scale, the latent variances of its rows, and the block.

A residual at the level r is sigma (2 (1 - 2 r) v + 2 sqrt(v) z), with z standard normal and v
exponential. So given v the block sees a weighted Gaussian regression with a known error variance.
Kozumi and Kobayashi (2011), "Gibbs sampling methods for Bayesian quantile regression", Journal of
Statistical Computation and Simulation 81. Here sigma is drawn with v integrated out.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from bayes_shrink.blocks.block import Block, pick
from bayes_shrink.blocks.outside import follow_coefficients, prior_variances
from bayes_shrink.blocks.stack import Stack
from bayes_shrink.blocks.weighted import residuals, weigh_and_compress
from bayes_shrink.engine.kernel import Indices, Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Symbols
from bayes_shrink.models.quantile import lines
from bayes_shrink.numerics.variates import laplace_variance

_MEMORY = 0.95


@dataclass(frozen=True)
class QuantileSweep:
    """``data["parts"]`` lists the levels that the stack holds. ``noise`` is sigma^2."""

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
        rng, own = self.block(rng, own, data | problem._asdict())

        fit = lines.Level(level, own["coef"], residuals(columns, y, own["coef"]), noise)
        variances, plan = prior_variances(self.block, own, data), pick(lines.Plan, data)
        rng, coef, loss = lines.move(rng, columns, plan, fit, variances, own["usual_loss"])
        usual = _remember(own["usual_loss"], loss, data["tuning"])
        own = own | {"coef": coef, "loss": loss, "usual_loss": usual}
        return *follow_coefficients(self.block, rng, own, data), carried


@kernel
def _look_up(levels: Vector, responses: Matrix, parts: Indices, row: int) -> tuple[float, Vector]:
    return float(levels[parts[row]]), responses[parts[row]].copy()


@kernel
def _draw_weights(
    rng: Generator, y: Vector, residual: Vector, level: float, noise: float, law: Vector
) -> tuple[Generator, float, Vector, Vector]:
    """Return sigma^2, the Gaussian response and its weights. A residual may be exactly zero."""
    if law.size:
        noise = _draw_rate(rng, y.size - 2.0 * law[0], lines.total_loss(residual, level), law[2])
        noise = noise**-2
    sigma, working, weights = math.sqrt(noise), np.empty(y.size), np.empty(y.size)
    shift, half_rate = 2.0 * (1.0 - 2.0 * level) * sigma, 0.5 / sigma
    for i in range(y.size):
        v = laplace_variance(rng, half_rate * abs(residual[i]))
        working[i], weights[i] = y[i] - shift * v, 0.25 / v
    return rng, noise, working, weights


@inner
def _draw_rate(rng: Generator, shape: float, linear: float, quadratic: float) -> float:
    """Draw t from t^(shape - 1) exp(-linear t - quadratic t^2).

    The envelope is the gamma in which the last term is replaced by its tangent at the mean.
    """
    mean = 2.0 * shape / (linear + math.sqrt(linear * linear + 8.0 * quadratic * shape))
    while True:
        t = mean * rng.standard_gamma(shape) / shape
        if not quadratic * (t - mean) ** 2 > rng.standard_exponential():
            return t


@kernel
def _remember(usual: float, loss: float, tuning: int) -> float:
    return _MEMORY * usual + (1.0 - _MEMORY) * loss if tuning else usual
