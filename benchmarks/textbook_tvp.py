"""The textbook sampler of the non-centred model with horseshoes and stochastic volatility.

It is that of Bitto and Frühwirth-Schnatter (2019): the states from a banded Cholesky factor, the
constants and scales given the states, interweaving, and sign switches. The volatility has the usual
mixture of normals, which is approximate, and its own interweaving.
"""

from typing import Any

import numpy as np
from cases import Array
from numpy.random import Generator
from scipy.linalg import lapack

from bayes_shrink.blocks.volatility.update import MEANS, VARIANCES, WEIGHTS


def sample(
    X: Array, y: Array, about: dict[str, Any], draws: int, tune: int, seed: int
) -> dict[str, Array]:
    """Under the priors of ``bs.tvp_regression(X, y, volatility="stochastic")``."""
    rng, (dates, p) = np.random.default_rng(seed), X.shape
    centre, spread = about["units"]["y_centre"], about["units"]["y_unit"]
    unit, size = spread / X.std(axis=0), p + 1
    x = np.column_stack([np.ones(dates), (X - X.mean(axis=0)) / X.std(axis=0)])
    target, loadings = (y - centre) / spread, x / np.sqrt(dates)
    priors = _Horseshoe(p, dates), _Horseshoe(size, dates)
    volatility = _Volatility(dates, 2 * np.log(about["shock_unit"] / spread))
    constant, scale = np.zeros(size), np.full(size, 0.1)
    shapes = {"beta": (dates, p), "sigma": (dates,), "beta_constant": (p,), "state_sd": (size,)}
    kept = {name: np.empty((draws, *shape)) for name, shape in shapes.items()}
    for sweep in range(-tune, draws):
        weights = np.exp(-volatility.logs)
        walks = _draw_walks(rng, loadings * scale, target - x @ constant, weights)
        design = np.hstack([x, loadings * walks])
        variances = np.r_[100.0, priors[0].variances(), priors[1].variances()]
        constant, scale = np.split(_regress(rng, design, target, weights, variances), 2)
        paths = constant + scale * walks / np.sqrt(dates)

        steps = np.diff(paths, axis=0, prepend=constant[None]) * np.sqrt(dates)
        proposed = np.sqrt(
            0.5 * np.sum(steps**2, axis=0) / rng.standard_gamma((dates - 1) / 2, size)
        )
        accepted = 0.5 * (proposed**2 - scale**2) / variances[size:] < rng.standard_exponential(
            size
        )
        scale = np.where(accepted, proposed, scale) * rng.choice([-1, 1], size)
        precision = dates / scale**2 + 1 / variances[:size]
        constant = rng.normal(dates * paths[0] / scale**2 / precision, precision**-0.5)

        priors[0].update(rng, constant[1:])
        priors[1].update(rng, scale)
        volatility.update(rng, target - np.sum(x * paths, axis=1))
        if sweep >= 0:
            kept["beta"][sweep], kept["beta_constant"][sweep] = (
                paths[:, 1:] * unit,
                constant[1:] * unit,
            )
            kept["sigma"][sweep] = spread * np.exp(0.5 * volatility.logs)
            kept["state_sd"][sweep] = np.abs(scale) * np.r_[spread, unit] / np.sqrt(dates)
    return kept


def _draw_banded(rng: Generator, band: Array, score: Array) -> Array:
    """A normal with this precision, in LAPACK's lower storage."""
    factor = lapack.dpbtrf(band, lower=1, overwrite_ab=1)[0]
    half = lapack.dtbtrs(factor, score[:, None], uplo="L")[0]
    return np.ravel(lapack.dtbtrs(factor, half + rng.standard_normal(half.shape), "L", "T")[0])


def _draw_walks(rng: Generator, x: Array, y: Array, weights: Array) -> Array:
    (dates, size), weighted = x.shape, x * weights[:, None]
    band = np.zeros((dates, size, size + 1))
    for lag in range(size):
        band[:, : size - lag, lag] = weighted[:, : size - lag] * x[:, lag:]
    band[:, :, 0] += 1 + (np.arange(dates) < dates - 1)[:, None]
    band[:-1, :, size] = -1.0
    return _draw_banded(rng, band.reshape(-1, size + 1).T, np.ravel(weighted * y[:, None])).reshape(
        x.shape
    )


def _regress(rng: Generator, x: Array, y: Array, weights: Array, variances: Array) -> Array:
    weighted = x.T * weights
    factor = lapack.dpotrf(weighted @ x + np.diag(1 / variances))[0]
    half = lapack.dtrtrs(factor, weighted @ y, trans=1)[0]
    return np.asarray(lapack.dtrtrs(factor, half + rng.standard_normal(half.size))[0])


class _Horseshoe:
    """Makalic and Schmidt's updates, at the default global scale."""

    def __init__(self, size: int, n_obs: int) -> None:
        signals = min(5, size / 2)
        self.prior = (signals / (size - signals)) ** 2 / n_obs
        self.common, self.local = 0.1, np.ones(size)

    def variances(self) -> Array:
        return self.common * self.local

    def update(self, rng: Generator, coef: Array) -> None:
        mixing = rng.standard_exponential(coef.size) / (1 + 1 / self.local)
        self.local = (mixing + 0.5 * coef**2 / self.common) / rng.standard_exponential(coef.size)
        shared = rng.standard_exponential() / (1 / self.prior + 1 / self.common)
        total = shared + 0.5 * np.sum(coef**2 / self.local)
        self.common = total / rng.standard_gamma((coef.size + 1) / 2)


class _Volatility:
    """Kastner and Frühwirth-Schnatter's (2014) sampler, under ``bs.priors.volatility.ar1()``."""

    def __init__(self, dates: int, centre: float) -> None:
        self.centre, self.level, self.persistence, self.scale = centre, centre, 0.9, 0.2
        self.logs = np.full(dates, centre)

    def update(self, rng: Generator, errors: Array) -> None:
        z, phi = np.log(errors**2), self.persistence
        gaps = (z - self.logs)[:, None] - MEANS
        totals = np.cumsum(
            WEIGHTS / np.sqrt(VARIANCES) * np.exp(-0.5 * gaps**2 / VARIANCES), axis=1
        )
        component = np.sum(totals < rng.random((z.size, 1)) * totals[:, -1:], axis=1)
        z, weights = z - MEANS[component], 1 / VARIANCES[component]
        band = np.array([self.scale**2 * weights + 1 + phi**2, np.full(z.size, -phi)], order="F")
        band[0, [0, -1]] -= phi**2
        path = _draw_banded(rng, band, self.scale * weights * (z - self.level))

        squares = path[:-1] @ path[:-1]
        new = float(rng.normal(path[1:] @ path[:-1] / squares, squares**-0.5))
        if abs(new) < 1 and _rest(new, path[0]) - _rest(phi, path[0]) > -rng.standard_exponential():
            self.persistence = phi = new
        squares = (1 - phi**2) * path[0] ** 2 + np.sum((path[1:] - phi * path[:-1]) ** 2)
        growth = np.sqrt(0.5 * squares / rng.standard_gamma((z.size - 1) / 2))
        if 2 * self.scale**2 * (growth**2 - 1) < rng.standard_exponential():
            path /= growth
        design = np.column_stack([np.ones(z.size), path])
        shift, self.scale = _regress(rng, design, z - self.centre, weights, np.array([9.0, 0.25]))
        self.level = self.centre + shift
        self.logs = self.level + self.scale * path


def _rest(phi: float, first: float) -> float:
    """The log of the beta prior, and of the first value's density."""
    return float(19.5 * np.log1p(phi) + np.log1p(-phi) + 0.5 * (phi * first) ** 2)
