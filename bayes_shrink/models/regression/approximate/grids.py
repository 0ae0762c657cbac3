"""Approximate any mixture of normals by a finite one: the trapezoid rule in the log variance."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import special

from bayes_shrink.engine.kernel import Vector
from bayes_shrink.numerics import laws
from bayes_shrink.numerics.categorical import draw_from_rows
from bayes_shrink.priors.machinery.mixture import Latent, Mixture, Part

LOG_TWO_PI = math.log(2.0 * math.pi)
_WIDEST, _LOWEST, _HIGHEST = 150.0, -45.0, 35.0  # log variances
_NEGLIGIBLE = -600.0  # a log weight


class Grid:
    """A `Part` at unit variance, on a grid of log variances. End nodes take the mass beyond."""

    def __init__(self, part: Part) -> None:
        shape = max((abs(law[0]) for law in (part.law, part.mixing) if law.size), default=0.0)
        self.step = 0.6 / math.sqrt(1.0 + shape)
        first, weights = _discretise(part.law, self.step)
        start, self.mixing_weights = _discretise(part.mixing, self.step)
        self.log_mixing = self.step * (start + np.arange(self.mixing_weights.size))
        self.own_weights, self.continuous = weights, bool(part.law.size)
        product = np.convolve(weights, self.mixing_weights)
        self.log_variances = self.step * (first + start + np.arange(product.size))
        self.log_weights = np.log(np.maximum(product, math.exp(_NEGLIGIBLE)))

    def posterior(self, squares: Vector) -> tuple[Vector, np.ndarray]:
        """The log density at the root of each square, and the probability of each node."""
        terms = np.multiply.outer(squares, -0.5 * np.exp(-self.log_variances))
        terms += self.log_weights - 0.5 * (self.log_variances + LOG_TWO_PI)
        return normalise(terms)

    def split(self, rng: Generator, nodes: NDArray[np.intp]) -> tuple[np.ndarray, np.ndarray]:
        """Draw the logs of the variance's two factors, spread over the cells of ``nodes``."""
        total = self.log_variances[nodes]
        if self.continuous:
            total += rng.uniform(-0.5 * self.step, 0.5 * self.step, nodes.T.shape).T
        if self.log_mixing.size == 1:
            return total, np.broadcast_to(0.0, nodes.shape)
        table = np.full((self.log_variances.size, self.log_mixing.size), 1e-300)
        for k, weight in enumerate(self.mixing_weights):
            table[k : k + self.own_weights.size, k] += weight * self.own_weights
        mixing = self.log_mixing[draw_from_rows(rng, table, nodes)]
        return total - mixing, mixing


def normalise(terms: np.ndarray) -> tuple[Vector, np.ndarray]:
    """The log of each row's sum of exponentials, and their shares. It overwrites ``terms``."""
    top = terms.max(axis=1, keepdims=True)
    terms -= top
    np.exp(np.maximum(terms, _NEGLIGIBLE, out=terms), out=terms)
    totals = terms.sum(axis=1, keepdims=True)
    terms /= totals
    return (top + np.log(totals))[:, 0], terms


def _discretise(law: Vector, step: float) -> tuple[int, Vector]:
    """Put a law on a grid of log variances. Returns the first node's number, and the weights."""
    if not law.size:
        return 0, np.ones(1)
    numbers = np.arange(-int(_WIDEST / step), int(_WIDEST / step) + 1)
    logs = laws.log_densities(law, step * numbers)
    for end, inner in ((0, 1), (-1, -2)):  # beyond here, tails are geometric
        logs[end] -= math.log(-math.expm1(logs[end] - logs[inner]))
    kept = np.clip(numbers, int(_LOWEST / step), int(_HIGHEST / step))
    weights = np.bincount(kept - kept[0], special.softmax(logs))
    first, last = np.flatnonzero(weights > math.exp(_NEGLIGIBLE))[[0, -1]]
    return int(kept[0] + first), weights[first : last + 1]


class Nodes(NamedTuple):
    """The normals of both parts of a `Mixture`. Each part's weights sum to 1."""

    variances: Vector
    log_weights: Vector
    slab: NDArray[np.bool_]
    scaled: NDArray[np.bool_]


def nodes_of(mixture: Mixture) -> Nodes:
    """The `Nodes` of a mixture, with the slab's first."""
    columns = []
    for part in filter(None, (mixture.slab, mixture.spike)):
        grid = Grid(part)
        flags = (np.full(grid.log_weights.size, x) for x in (part is mixture.slab, part.scaled))
        columns.append((part.variance * np.exp(grid.log_variances), grid.log_weights, *flags))
    return Nodes(*map(np.concatenate, zip(*columns, strict=True)))


def latent_at(
    rng: Generator,
    mixture: Mixture,
    nodes: NDArray[np.intp],
    global_variance: Vector,
    inclusion: Vector,
) -> Latent:
    """Draws of the prior's latent variables, with each coefficient at one of `nodes_of`."""
    grid = Grid(mixture.slab)
    included = nodes < grid.log_weights.size
    local = mixing = np.empty(0)
    if mixture.spike is None:  # under a spike, the model's variables leave these out
        local, mixing = grid.split(rng, nodes)
    return Latent(global_variance, local, mixing, included, inclusion)
