"""Marginal likelihoods from the definition: y is normal given its n x n covariance."""

from itertools import product

import numpy as np
from scipy import special, stats

INTERCEPT_SD, KEPT_SD = 10.0, 100.0
LOG_SIGMA2 = np.arange(-14.0, 9.0, 0.05)


def unshrunk_covariance(n, kept=None):
    """What the intercept and the kept columns add to the covariance of y, all standardised."""
    return INTERCEPT_SD**2 * np.ones((n, n)) + (0 if kept is None else KEPT_SD**2 * kept @ kept.T)


def log_evidence(y, relative, fixed, sigma2_prior=None, sigma=None):
    """y ~ N(0, sigma^2 (I + relative) + fixed), with sigma^2 known or summed over a fine grid."""
    root = np.linalg.cholesky(np.eye(len(y)) + relative)
    values, vectors = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, fixed).T))
    values[values < 1e-12 * values.max()] = 0.0
    sigma2 = np.exp(LOG_SIGMA2) if sigma is None else np.array([sigma**2])
    sds = np.sqrt(sigma2[:, None] + values)
    terms = stats.norm.logpdf(np.linalg.solve(root, y) @ vectors, scale=sds).sum(axis=1)
    if sigma is None:
        shape, scale = sigma2_prior
        terms += stats.invgamma.logpdf(sigma2, shape, scale=scale) + np.log(0.05 * sigma2)
    return special.logsumexp(terms) - np.log(np.diag(root)).sum()


def all_models(p):
    """Rows of indicators."""
    return np.array(list(product([False, True], repeat=p)))


def g_covariance(X, power=-1.0):
    """The covariance of X beta over g sigma^2."""
    unit = X / np.linalg.norm(X, axis=0)
    values, vectors = np.linalg.eigh(unit.T @ unit)
    return unit @ (vectors * values**power) @ vectors.T @ unit.T
