"""Posteriors of the regression computed without the package, on standardised data.

The intercept is flat here. The model's N(0, 10^2) differs from that by far less than Monte Carlo
error.
"""

import numpy as np
from scipy import special, stats

from tests.harness.truth import Moments
from tests.seeds import generator


def standardise(X, y):
    X, y = np.asarray(X), np.asarray(y)
    return (X - X.mean(axis=0)) / X.std(axis=0), (y - y.mean()) / y.std()


def conjugate_posterior(X, y, sd, a, b):
    """The closed form under beta ~ N(0, sigma^2 sd^2) and sigma^2 ~ IG(a, b)."""
    n, p = X.shape
    covariance = np.linalg.inv(X.T @ X + np.eye(p) / sd**2)
    mean = covariance @ X.T @ y
    shape, scale = a + (n - 1) / 2, b + (y @ y - y @ X @ mean) / 2
    sigma2 = scale / (shape - 1)
    return {
        "beta": Moments(np.array([mean, mean**2 + sigma2 * np.diag(covariance)])),
        "sigma": Moments(np.array([np.sqrt(scale) / special.poch(shape - 0.5, 0.5), sigma2])),
    }


def weighted_posterior(X, y, draw_sds, conjugate, a, b, samples, seed=0):
    """Importance sampling: scales and sigma from their priors, with beta integrated out exactly."""
    rng = generator(seed)
    n, p = X.shape
    sigma2 = stats.invgamma(a, scale=b).rvs(samples, rng)
    unit = np.sqrt(sigma2)[:, None] if conjugate else 1.0
    sds = draw_sds(rng, (samples, p), unit) * unit / np.sqrt(sigma2)[:, None]
    outer = sds[:, :, None] * sds[:, None, :]  # this form allows zeros
    precision = X.T @ X * outer + np.eye(p)
    covariance = np.linalg.inv(precision) * outer
    mean = covariance @ (X.T @ y)
    log_weight = -0.5 * (
        np.linalg.slogdet(precision)[1]
        + (n - 1) * np.log(sigma2)
        + (y @ y - mean @ (X.T @ y)) / sigma2
    )
    weight = special.softmax(log_weight)[:, None]

    def average(*powers):
        value = np.array([(weight * x).sum(axis=0) for x in powers])
        return Moments(value, np.sqrt(((weight * (powers - value[:, None])) ** 2).sum(axis=1)))

    variance = sigma2[:, None] * np.einsum("sjj->sj", covariance)
    return {
        "beta": average(mean, mean**2 + variance),
        "sigma": average(np.sqrt(sigma2)[:, None], sigma2[:, None]),
    }
