"""The cumulative shrinkage process."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.random import Generator
from scipy import special

from bayes_shrink.blocks.loadings.tiles import BY_FACTOR, MatrixUpdate, Tiles, reordered
from bayes_shrink.data.options import check_pair, check_positive
from bayes_shrink.engine.kernel import Matrix, Symbolic, Vector, kernel
from bayes_shrink.engine.sweep import Arrays, Symbols
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.linalg import dot
from bayes_shrink.priors.loadings.matrix import FactorCountPrior, LoadingsPrior, MatrixSetting
from bayes_shrink.priors.machinery.base import build_or_return
from bayes_shrink.priors.machinery.lookup import prior_function
from bayes_shrink.priors.machinery.stored_names import stored_as

_ROWS_IF_UNKNOWN = 100
_SPIKE, _SLAB = 1.0, 12.0
"""The default spike and slab, in units of the least theta that data can reveal.

A spare factor in the slab sinks about that far, and could not cross a wide gap to the spike.
"""


@prior_function
def cumulative_shrinkage(
    name: str | None = None,
    *,
    expected_factors: float = 5.0,
    spike_scale: float | None = None,
    slab_variance_prior: tuple[float, float] | None = None,
    dims: Any = None,
    shape: Any = None,
    scale: Any = None,
) -> Any:
    """For loadings: a factor is active or too weak to matter, and later ones are seldom active.

    The loadings of factor h are N(0, theta_h). With probability (1 - v_1) ... (1 - v_h) it is
    active, and theta_h is inverse gamma. Otherwise theta_h is the spike. Each v, ``{name}_stick``,
    is Beta(1, alpha). ``{name}_active`` is the probability of being active, given the loadings. See
    Legramanti, Durante and Dunson (2020), Biometrika 107. Their last factor is never active, and
    here it may be.

    Parameters
    ----------
    name, dims, shape, scale
        See `bayes_shrink.priors`. The shape is (series, factors).
    expected_factors
        alpha: the expected number of active factors, if there were no upper bound.
    spike_scale
        The root of the spike (theta_infinity). T rows of n series with error variance s2 cannot
        reveal a theta below u = s2 / sqrt(n T), and the default spike is u. In a model of your
        own, T counts as 100 and s2 as 1.
    slab_variance_prior
        The shape and scale of the inverse gamma: by default 1 and 12 u.

    Examples
    --------
    >>> bs.n_factors(bs.sample(bs.factor_model(Y, n_factors=4, prior="cumulative_shrinkage")))
    """
    slab = slab_variance_prior
    prior = CumulativeShrinkage(
        check_positive("expected_factors", expected_factors),
        None if spike_scale is None else check_positive("spike_scale", spike_scale),
        None if slab is None else check_pair("slab_variance_prior", slab, "shape, scale"),
    )
    return build_or_return(prior, name, dims, shape, scale)


@stored_as("CumulativeShrinkage")
@dataclass(frozen=True)
class CumulativeShrinkage(FactorCountPrior, LoadingsPrior):
    """The configured `cumulative_shrinkage` prior.

    The PyMC model sums out theta, so ``raw`` is the loadings.
    """

    expected_factors: float
    spike_scale: float | None
    slab: tuple[float, float] | None
    series: int = 0

    def for_matrix(self, setting: MatrixSetting) -> LoadingsPrior:
        unit = setting.noise / math.sqrt(len(setting.series) * (setting.n_obs or _ROWS_IF_UNKNOWN))
        spike, slab = self.spike_scale or math.sqrt(_SPIKE * unit), self.slab or (1.0, _SLAB * unit)
        if spike**2 >= slab[1] / slab[0]:
            raise ValueError(
                f"The spike must be narrower than the slab, but spike_scale is {spike:g} and the "
                f"slab's is about {math.sqrt(slab[1] / slab[0]):g}."
            )
        return replace(self, spike_scale=spike, slab=slab, series=len(setting.series))

    @property
    def _numbers(self) -> tuple[float, float, float]:
        """The spike's variance, and the shape and scale of the slab's."""
        assert self.spike_scale is not None, "for_matrix comes first"
        assert self.slab is not None
        return self.spike_scale**2, *self.slab

    def build(self, name: str, dims: tuple[str, str]) -> Any:
        stick = pm.Beta(f"{name}_stick", 1.0, np.float64(self.expected_factors), dims=dims[1])
        loadings = pm.CustomDist(
            f"{name}_raw",
            stick,
            np.zeros(self.series),
            class_name="CumulativeShrinkage",
            signature="(k),(n)->(n,k)",
            random=partial(_draw, self._numbers),
            logp=partial(_logp, self._numbers),
            support_point=_at_zero,
            dims=dims,
        )
        spike, slab = _terms(self._numbers, loadings, stick, pt)
        pm.Deterministic(f"{name}_active", pt.sigmoid(slab - spike), dims=dims[1])
        return loadings

    def update(self) -> MatrixUpdate:
        return _Update()

    def gibbs_data(self) -> Arrays:
        spike, *slab = self._numbers
        own = {"spike": spike, "concentration": self.expected_factors, "tiling": BY_FACTOR}
        return {k: np.asarray(x) for k, x in own.items()} | {"slab_law": laws.inverse_gamma(*slab)}

    def initial_state(self, rng: Generator, loadings: Matrix) -> Arrays:
        return {"prior_stick": rng.beta(1.0, self.expected_factors + 1.0, len(loadings))}

    def to_variables(self, state: Arrays) -> Arrays:
        stick, loadings = state["prior_stick"], state["loadings"].mT
        spike, slab = _terms(self._numbers, loadings, stick, np)
        return {"stick": stick, "raw": loadings, "active": special.expit(slab - spike)}

    def from_variables(self, values: Arrays) -> Arrays:
        return {"prior_stick": values["stick"], "loadings": values["raw"].T}


def _terms(numbers: tuple[float, ...], loadings: Any, stick: Any, xp: Any) -> tuple[Any, Any]:
    """The joint log density of each column and the spike, and of each column and the slab."""
    (spike, shape, scale), half = numbers, 0.5 * loadings.shape[-2]
    squares, log_active = 0.5 * (loadings**2).sum(axis=-2), xp.cumsum(xp.log1p(-stick), axis=-1)
    gammaln = special.gammaln if xp is np else pt.gammaln
    slab = gammaln(shape + half) - math.lgamma(shape) + shape * math.log(scale)
    slab += log_active - (shape + half) * xp.log(scale + squares)
    return xp.log(-xp.expm1(log_active)) - half * math.log(spike) - squares / spike, slab


def _logp(numbers: tuple[float, ...], loadings: Any, stick: Any, rows: Any) -> Any:
    total = pt.logaddexp(*_terms(numbers, loadings, stick, pt)).sum()
    return total - 0.5 * np.log(2 * np.pi) * loadings.size


def _draw(
    numbers: tuple[float, ...], stick: Any, rows: Any, rng: Any = None, size: Any = None
) -> Any:
    (spike, shape, scale), columns = numbers, (*(size or ()), stick.shape[-1])
    active = rng.random(columns) < np.cumprod(1 - stick, axis=-1)
    sd = np.sqrt(np.where(active, scale / rng.standard_gamma(shape, columns), spike))
    return sd[..., None, :] * rng.standard_normal((*columns[:-1], rows.shape[-1], columns[-1]))


def _at_zero(loadings: Any, size: Any, stick: Any, rows: Any) -> Any:
    return rows[:, None] * stick


@dataclass(frozen=True)
class _Update:
    """The `MatrixUpdate` of the factors' variances and of the sticks."""

    def begin(
        self, rng: Symbolic, state: Symbols, data: Symbols
    ) -> tuple[Symbolic, Symbols, Tiles]:
        given = state["prior_stick"], data["spike"], data["slab_law"], data["exchangeable"]
        rng, loadings, tiles = _propose(rng, state["loadings"], *given)
        return rng, state | {"loadings": loadings}, tiles

    def finish(
        self, rng: Symbolic, state: Symbols, data: Symbols, tiles: Tiles
    ) -> tuple[Symbolic, Symbols]:
        given = tiles.global_variance, data["spike"], state["prior_stick"], data["concentration"]
        rng, stick = _draw_sticks(rng, *given)
        return rng, state | {"prior_stick": stick}


@kernel
def _propose(
    rng: Generator, loadings: Matrix, stick: Vector, spike: float, law: Vector, exchangeable: bool
) -> tuple[Generator, Matrix, Tiles]:
    """Draw each theta given its column, and try to exchange neighbours."""
    (size, series), log_active = loadings.shape, 0.0
    global_variance, odds = np.full(size, spike), np.empty(size)
    global_law = np.empty((size, law.size))
    for h in range(size):
        log_active += math.log1p(-stick[h])
        odds[h] = log_active - math.log(-math.expm1(log_active))
        squares, shape = 0.5 * dot(loadings[h], loadings[h]), 0.5 * series - law[0]
        gain = math.lgamma(shape) - law[laws.CONSTANT] - shape * math.log(law[2] + squares)
        gain += 0.5 * series * math.log(spike) + squares / spike
        if rng.random() * (1.0 + math.exp(-gain - odds[h])) < 1.0:
            global_variance[h] = (law[2] + squares) / rng.standard_gamma(shape)
        for i in range(law.size):
            global_law[h, i] = law[i]

    order = np.arange(size)
    for h in range(size - 2 if exchangeable else -1, -1, -1):
        moved = 1.0 * (global_variance[h] != spike) - 1.0 * (global_variance[h + 1] != spike)
        if moved and moved * (odds[h + 1] - odds[h]) > -rng.standard_exponential():
            global_variance[h], global_variance[h + 1] = global_variance[h + 1], global_variance[h]
            order[h], order[h + 1] = order[h + 1], order[h]
    shape_of, none = loadings.shape, (size, 0)
    fixed = np.ones(shape_of), np.ones(shape_of), np.zeros(shape_of), np.empty(none), np.empty(none)
    tiles = Tiles(global_variance, global_law, np.full(size, spike), odds, *fixed)
    return rng, reordered(loadings, order), tiles


@kernel
def _draw_sticks(
    rng: Generator, global_variance: Vector, spike: float, before: Vector, concentration: float
) -> tuple[Generator, Vector]:
    """Draw the sticks given which factors are active.

    An active factor passed all sticks up to its own. For any other, the stick at which it stopped
    is drawn first.
    """
    size, left = global_variance.size, 1.0
    stops, passes = np.ones(size), np.full(size, concentration)
    for h in range(size):
        left *= 1.0 - before[h]
        target, reached = 1.0 - rng.random() * (1.0 - left), 1.0
        for earlier in range(h + 1):
            reached *= 1.0 - before[earlier]
            if global_variance[h] == spike and (reached <= target or earlier == h):
                stops[earlier] += 1.0
                break
            passes[earlier] += 1.0
    for h in range(size):
        first = rng.standard_gamma(stops[h])
        stops[h] = first / (first + rng.standard_gamma(passes[h]))
    return rng, stops
