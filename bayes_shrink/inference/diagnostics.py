"""The ESS and R-hat of Vehtari et al. (2021), for many parameters at once.

These are ArviZ's numbers. ArviZ takes one parameter at a time, which is too slow for a table of
10,000, and it takes longer to import than a small model does to fit. Arrays are
(parameter, chain, draw).
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

Array = NDArray[np.float64]


def diagnose(draws: Array) -> Array:
    """The bulk ESS and R-hat, as rows. For R-hat, a lone chain is cut in two."""
    halves = _split(draws)
    scores = _normal_scores(halves)
    with np.errstate(divide="ignore", invalid="ignore"):  # whole chains may be constant
        bulk = _ess(scores)
        if draws.shape[1] == 1:
            halves = _split(_split(draws[..., draws.shape[2] % 2 :]))
            scores = _normal_scores(halves)
        folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
        return np.array([bulk, np.fmax(_rhat(scores), _rhat(_normal_scores(folded)))])


def ess_of_tails(draws: Array) -> Array:
    """The lesser ESS of the 5% and the 95% quantile."""
    halves, cuts = _split(draws), np.quantile(draws, [0.05, 0.95], axis=(1, 2), keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.minimum(*(_ess(1.0 * (halves <= cut)) for cut in cuts)))


def _split(draws: Array) -> Array:
    half = draws.shape[2] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def _normal_scores(draws: Array) -> Array:
    """The normal quantiles of the draws' ranks. Tied values share their mean rank."""
    flat = draws.reshape(len(draws), -1)
    order, size = flat.argsort(axis=1), flat.shape[1]
    rises, place = np.diff(np.take_along_axis(flat, order, axis=1)) > 0, np.arange(size)
    first, last = np.zeros(flat.shape, int), np.full(flat.shape, size - 1)
    first[:, 1:] = np.maximum.accumulate(np.where(rises, place[1:], 0), axis=1)
    last[:, -2::-1] = np.minimum.accumulate(np.where(rises, place[:-1], size - 1)[:, ::-1], axis=1)
    by_twice_the_place = special.ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, by_twice_the_place[first + last], axis=1)
    return scores.reshape(draws.shape)


def _rhat(draws: Array) -> Array:
    between, within = draws.mean(axis=2).var(axis=1, ddof=1), draws.var(axis=2, ddof=1).mean(axis=1)
    return np.asarray(np.sqrt(1 - 1 / draws.shape[2] + between / within))


def _ess(draws: Array) -> Array:
    """The ESS, summing pairs of autocorrelations while positive, made monotone (Geyer 1992)."""
    count, chains, length = draws.shape
    means, padded = draws.mean(axis=2, keepdims=True), fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - means, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, :length] / length
    total = covariance[:, :1] + means.var(axis=1, ddof=1)
    rho = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / total
    rho[:, 0] = 1
    pairs = rho[:, : 2 * ((length - 1) // 2)].reshape(count, -1, 2).sum(axis=2)
    used = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    stop = np.arange(count), used.sum(axis=1)
    following = rho[:, ::2][stop]
    time = 2 * np.sum(np.minimum.accumulate(pairs[:, :-1], axis=1), axis=1, where=used) - 1
    time += np.where(pairs[stop] >= 0, following, np.maximum(following, 0))
    size = chains * length
    return np.where(total[:, 0] > 0, size / np.maximum(time, 1 / math.log10(size)), size)
