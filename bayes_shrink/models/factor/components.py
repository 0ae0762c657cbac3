"""Principal components, in time that is linear in the rows and in the series."""

from typing import NamedTuple

import numpy as np

from bayes_shrink.engine.kernel import Matrix, Vector

_ROUNDS, _MOST_ROUNDS, _SPARE, _TOLERANCE = 20, 500, 8, 1e-10
_LEAST_NOISE = 1e-6
_MARGIN = 1.5  # a chance component that is taken for clear soon fits one series exactly
_WEAK = 1e-3  # the strength of a component that is no stronger than the noise


class Components(NamedTuple):
    """A rough factor model from principal components."""

    loadings: Matrix
    """The loadings, (series, factor), strongest factor first."""
    noise: Vector
    """The variance that the clear components leave in each series, (series,)."""
    clear: int
    """The number of components that stand out from what independent noise would give."""


def chance_strength(rows: int, series: int) -> float:
    """The most that chance adds to the largest eigenvalue of independent series of variance 1.

    It is the upper edge of the Marchenko-Pastur law, less 1.
    """
    return float((1 + np.sqrt(series / rows)) ** 2 - 1)


def extract(values: Matrix, size: int) -> Components:
    """Fit ``size`` components to (row, series) values near unit variance, with NaN in the gaps.

    The first round gives the principal components. Later ones weigh each series by its noise, which
    leads towards maximum likelihood, and fill the gaps from the fit.
    """
    (rows, series), gaps = values.shape, np.isnan(values)
    filled, total = np.where(gaps, 0.0, values), np.nanmean(values**2, axis=0)
    noise, basis, counts = total, _first_basis(values, size), np.sum(~gaps, axis=0)
    edge = chance_strength(rows * (1 - gaps.mean()), series)
    for _ in range(_ROUNDS):
        root = np.sqrt(noise)
        basis, lengths, directions = _iterate(filled / root, basis)
        strength = lengths**2 / rows - 1
        clear = min(int(np.sum(strength > _MARGIN * edge)), size, series - 1, rows - 2)
        loadings = root[:, None] * directions * np.sqrt(np.maximum(strength, _WEAK))
        doubt = 1 / (1 + strength[:clear])  # the variance of a factor, given its row
        fitted = basis[:, :clear] * (lengths[:clear] * (1 - doubt)) @ directions[:, :clear].T * root
        filled[gaps] = fitted[gaps]
        noise = np.sum((filled - fitted) ** 2, axis=0) / np.maximum(counts - clear - 1, 1)
        noise = np.clip(noise + loadings[:, :clear] ** 2 @ doubt, _LEAST_NOISE * total, total)
    return Components(_widened(loadings, size), noise, clear)


def principal_scores(values: Matrix, size: int) -> Matrix:
    """The principal components, (row, factor), with variance 1.

    Gaps are filled by EM, as in Stock and Watson (2002). The sign of each component makes its large
    loadings positive.
    """
    gaps = np.isnan(values)
    filled, basis, before = np.where(gaps, 0.0, values), _first_basis(values, size), np.zeros(size)
    for _ in range(_MOST_ROUNDS):
        basis, lengths, directions = _iterate(filled, basis)
        scores, lengths, directions = basis[:, :size], lengths[:size], directions[:, :size]
        if gaps.any():
            filled[gaps] = (scores * lengths @ directions.T)[gaps]
        if np.abs(lengths - before).max() <= _TOLERANCE * lengths[0]:
            break
        before = lengths
    return np.asarray(scores * np.sqrt(len(values)) * leading_signs(directions))


def leading_signs(loadings: Matrix) -> Vector:
    """The signs that make each column's large entries positive, whatever the order of the rows."""
    return np.where(np.sum(loadings**3, axis=0) < 0, -1.0, 1.0)


def varimax(loadings: Matrix) -> Matrix:
    """The rotation that makes the squared loadings vary most within each column (Kaiser 1958)."""
    rotation, height = np.eye(loadings.shape[1]), 0.0
    for _ in range(_MOST_ROUNDS if rotation.size else 0):
        turned = loadings @ rotation
        left, values, right = np.linalg.svd(
            loadings.T @ (turned**3 - turned * np.mean(turned**2, 0))
        )
        rotation, before, height = left @ right, height, values.sum()
        if height - before <= _TOLERANCE * height:
            break
    return rotation


def _first_basis(values: Matrix, size: int) -> Matrix:
    """A random starting basis, with an entry a row, so the order of the series does not matter."""
    shape = len(values), min(size + _SPARE, *values.shape)
    return np.random.default_rng(0).standard_normal(shape)


def _iterate(values: Matrix, basis: Matrix) -> tuple[Matrix, Vector, Matrix]:
    """One step of subspace iteration towards the leading singular vectors and values."""
    across = np.linalg.qr(values.T @ basis)[0]
    left, lengths, right = np.linalg.svd(values @ across, full_matrices=False)
    return left, lengths, across @ right.T


def _widened(loadings: Matrix, size: int) -> Matrix:
    return np.pad(loadings[:, :size], ((0, 0), (0, max(0, size - loadings.shape[1]))))
