"""The multiplicative gamma process."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator

from bayes_shrink.blocks.loadings.tiles import BY_FACTOR, MatrixUpdate, Tiles, reordered
from bayes_shrink.data.options import check_positive
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.native import inner
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics import laws
from bayes_shrink.priors.loadings.matrix import FactorCountPrior, LoadingsPrior, MatrixSetting
from bayes_shrink.priors.machinery.base import build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.scales import RootInverseGamma
from bayes_shrink.priors.machinery.stored_names import stored_as


@prior_function
def multiplicative_gamma(
    name: str | None = None,
    *,
    first_shape: float = 2.1,
    later_shape: float = 3.1,
    df: float = 3.0,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """For loadings: each factor is shrunk harder, on average, than the one before.

    Loading (i, h) is N(0, 1 / (phi_ih tau_h)), with phi ~ Gamma(df / 2, df / 2), tau_h the product
    of delta_1 to delta_h, and each delta gamma with rate 1. The variables ``{name}_delta``,
    ``{name}_global`` and ``{name}_local`` are delta, 1 / sqrt(tau) and 1 / sqrt(phi). Spare factors
    become small, but never zero. See Bhattacharya and Dunson (2011), Biometrika 98.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`. The shape is (series, factors).
    first_shape, later_shape
        The shapes of delta_1 (a_1) and of the others (a_2). Above 2, ``later_shape`` makes the
        expected variances fall from one factor to the next.
    df
        The degrees of freedom (nu) of a loading, given tau.

    Examples
    --------
    >>> bs.n_factors(bs.sample(bs.factor_model(Y, n_factors=4, prior="multiplicative_gamma")))
    """
    given = {"first_shape": first_shape, "later_shape": later_shape, "df": df}
    prior = MultiplicativeGamma(*(check_positive(k, x) for k, x in given.items()))
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("MultiplicativeGamma")
@dataclass(frozen=True)
class MultiplicativeGamma(FactorCountPrior, LoadingsPrior):
    """The configured `multiplicative_gamma` prior. The state's global variances are 1 / tau."""

    first_shape: float
    later_shape: float
    df: float
    size: int = field(default=0, kw_only=True)

    def for_matrix(self, setting: MatrixSetting) -> LoadingsPrior:
        return replace(self, size=len(setting.factors))

    @property
    def _shapes(self) -> Vector:
        return np.append(self.first_shape, np.full(self.size - 1, self.later_shape))

    @property
    def _local(self) -> RootInverseGamma:
        return RootInverseGamma(0.5 * self.df, 0.5 * self.df, 1.0)

    def build(self, name: str, dims: tuple[str, str]) -> Any:
        delta = pm.Gamma(f"{name}_delta", self._shapes, 1.0, dims=dims[1])
        global_scale = pt.exp(-0.5 * pt.cumsum(pt.log(delta)))
        global_scale = pm.Deterministic(f"{name}_global", global_scale, dims=dims[1])
        local = self._local.build(f"{name}_local", dims=dims)
        return global_scale * local * pm.Normal(f"{name}_raw", dims=dims)

    def update(self) -> MatrixUpdate:
        return _Update()

    def gibbs_data(self) -> Arrays:
        own = {"delta_shapes": self._shapes, "local_law": self._local.law()}
        return own | {"tiling": np.asarray(BY_FACTOR)}

    def initial_state(self, rng: Generator, loadings: Matrix) -> Arrays:
        return {
            "prior_global_variance": np.mean(loadings**2, axis=1),
            "prior_local": np.ones(loadings.shape),
        }

    def to_variables(self, state: Arrays) -> Arrays:
        global_scale, local = np.sqrt(state["prior_global_variance"]), np.sqrt(state["prior_local"])
        delta = np.exp(np.diff(-np.log(state["prior_global_variance"]), prepend=0.0))
        raw = state["loadings"] / (global_scale[..., None] * local)
        return {"delta": delta, "global": global_scale, "local": local.mT, "raw": raw.mT}

    def from_variables(self, values: Arrays) -> Arrays:
        global_variance, local = 1.0 / np.cumprod(values["delta"]), values["local"].T ** 2
        loadings = values["raw"].T * np.sqrt(global_variance[:, None] * local)
        return {
            "prior_global_variance": global_variance,
            "prior_local": local,
            "loadings": loadings,
        }


@dataclass(frozen=True)
class _Update:
    """The `MatrixUpdate` of the factors' precisions tau and the loadings' precisions phi."""

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols, Tiles]:
        scales = state["prior_global_variance"], state["prior_local"]
        given = data["delta_shapes"], data["local_law"], data["exchangeable"]
        rng, loadings, tiles = _propose(rng, state["loadings"], *scales, *given)
        return rng, state | {"loadings": loadings}, tiles

    def finish(
        self, rng: Symbolic, state: Symbols, data: Symbols, tiles: Tiles
    ) -> tuple[Symbolic, Symbols]:
        given = state["loadings"], tiles.global_variance, data["delta_shapes"], data["local_law"]
        rng, global_variance, local = _draw_scales(rng, *given)
        return rng, state | {"prior_global_variance": global_variance, "prior_local": local}


@kernel
def _propose(
    rng: Generator,
    loadings: Matrix,
    before: Vector,
    local: Matrix,
    shapes: Vector,
    law: Vector,
    exchangeable: bool,
) -> tuple[Generator, Matrix, Tiles]:
    """Try to exchange neighbouring factors, and propose each local variance from its prior.

    The model may then move every second tau: given its neighbours, each has a law of its own.
    """
    global_variance, size, order = before.copy(), before.size, np.arange(before.size)
    for h in range(size - 1 if exchangeable else 0):
        height = _log_density(global_variance, shapes)
        global_variance[h], global_variance[h + 1] = global_variance[h + 1], global_variance[h]
        if _log_density(global_variance, shapes) - height > -rng.standard_exponential():
            order[h], order[h + 1] = order[h + 1], order[h]
        else:
            global_variance[h], global_variance[h + 1] = global_variance[h + 1], global_variance[h]

    global_law, local_law = np.full((size, laws.LENGTH), math.nan), np.empty((size, law.size))
    for h in range(int(2 * rng.random()) if size > 1 else 0, size, 2):
        last, own = h + 1 == size, global_law[h]
        own[0] = (0.0 if last else shapes[h + 1]) - shapes[h]
        own[1] = 0.0 if last else 1.0 / global_variance[h + 1]
        own[2] = global_variance[h - 1] if h else 1.0
        own[3], own[4], own[laws.POWER], own[laws.CEILING] = 0.0, 1.0, 1.0, math.inf
    proposed, none = np.empty(local.shape), np.empty(0)
    for h in range(size):
        for i in range(law.size):
            local_law[h, i] = law[i]
        for i in range(local.shape[1]):
            proposed[h, i] = laws.draw(rng, law)
    offers = reordered(local, order), proposed, np.ones(local.shape), local_law, np.empty((size, 0))
    tiles = Tiles(global_variance, global_law, none, none.copy(), *offers)
    return rng, reordered(loadings, order), tiles


@inner
def _log_density(global_variance: Vector, shapes: Vector) -> float:
    """The prior log density of the logs of the global variances."""
    total = 0.0
    for h in range(global_variance.size):
        delta = (global_variance[h - 1] if h else 1.0) / global_variance[h]
        total += shapes[h] * math.log(delta) - delta
    return total


@kernel
def _draw_scales(
    rng: Generator, loadings: Matrix, before: Vector, shapes: Vector, law: Vector
) -> tuple[Generator, Vector, Matrix]:
    """Draw each phi, and then each delta, from its conditional distribution."""
    global_variance, local, squares = before.copy(), np.empty(loadings.shape), np.zeros(before.size)
    size, series = loadings.shape
    for h in range(size):
        for i in range(series):
            square = loadings[h, i] ** 2
            rate = law[2] + 0.5 * square / global_variance[h]
            local[h, i] = rate / rng.standard_gamma(0.5 - law[0])
            squares[h] += square / local[h, i]
    for h in range(size):
        rate = (global_variance[h - 1] if h else 1.0) / global_variance[h]
        for later in range(h, size):
            rate += 0.5 * squares[later] / global_variance[later]
        change = rng.standard_gamma(shapes[h] + 0.5 * series * (size - h)) / rate
        for later in range(h, size):
            global_variance[later] /= change
    return rng, global_variance, local
