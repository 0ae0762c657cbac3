"""Posteriors under the non-local and Dirichlet process priors, by enumeration and quadrature.

Nothing here uses the package. The data are standardised, the intercept is flat, sigma^2 is inverse
gamma, and the shared inclusion probability is beta.
"""

import itertools
import math

import numpy as np
from scipy import special, stats


def pmom_density(z, tau, order):
    """Of the rows of z."""
    moment = special.factorial2(2 * order - 1) * tau ** (2 * order)
    return np.prod(z ** (2 * order) * stats.norm.pdf(z, 0, tau) / moment, axis=-1)


def pimom_density(z, tau, order):
    kernel = np.abs(z) ** -(order + 1) * np.exp(-((tau / z) ** 2))
    return np.prod(tau**order / math.gamma(order / 2) * kernel, axis=-1)


def hyper_pmom_density(z, a, b):
    """Of order 1, with tau^2 ~ IG(a, b) integrated out."""
    k, squares = z.shape[-1], z**2
    shape = a + 1.5 * k
    constant = b**a * special.poch(a, 1.5 * k) / (2 * np.pi) ** (k / 2)
    return constant * squares.prod(axis=-1) / (b + squares.sum(axis=-1) / 2) ** shape


def log_grid(distribution, low, high, points):
    """Nodes and weights that integrate against a distribution on the positive numbers."""
    nodes = np.geomspace(low, high, points)
    return nodes, distribution.pdf(nodes) * nodes * np.log(nodes[1] / nodes[0])


def model_prior(size, p, shapes):
    return special.beta(shapes[0] + size, shapes[1] + p - size)


def nonlocal_posterior(X, y, density, conjugate, sigma2_prior, shapes, nodes=32):
    """The means of the indicators, the coefficients, their squares and sigma."""
    (n, p), (a, b) = X.shape, sigma2_prior
    unit, unit_weights = np.polynomial.legendre.leggauss(nodes)
    reach = 3.0 if conjugate else 1.5
    half, half_weights = reach * (unit + 1), reach * unit_weights
    axis, axis_weights = np.r_[-half, half], np.r_[half_weights, half_weights]
    variances = list(zip(*log_grid(stats.invgamma(a, scale=b), 0.05, 5.0, 24), strict=True))
    total, sigma, (included, first, second) = 0.0, 0.0, np.zeros((3, p))
    for model in map(np.array, itertools.product([False, True], repeat=p)):
        k, columns = model.sum(), X[:, model]
        index = np.indices([axis.size] * k).reshape(k, axis.size**k).T
        z = axis[index]
        prior = model_prior(k, p, shapes) * density(z) * axis_weights[index].prod(axis=1)
        linear, quadratic = z @ (columns.T @ y), np.sum(z @ (columns.T @ columns) * z, axis=1)
        for variance, weight in variances:
            scale = np.sqrt(variance) if conjugate else 1.0
            rss = y @ y - 2 * scale * linear + scale**2 * quadratic
            mass = weight * variance ** (-(n - 1) / 2) * prior * np.exp(-rss / (2 * variance))
            total, sigma = total + mass.sum(), sigma + mass.sum() * np.sqrt(variance)
            included[model] += mass.sum()
            first[model] += scale * (mass @ z)
            second[model] += scale**2 * (mass @ z**2)
    sums = {"included": included, "beta": first, "beta^2": second, "sigma": sigma}
    return {name: value / total for name, value in sums.items()}


def partitions(p):
    """Each way to exclude some of p (as 0) and to cluster the rest (as 1, 2, ...)."""
    found = [()]
    for _ in range(p):
        found = [(*old, new) for old in found for new in range(max(old, default=0) + 2)]
    return np.array(found)


def cluster_posterior(X, y, conjugate, sigma2_prior, shapes, variance_prior, concentration_prior):
    """The means of the indicators, of sharing a cluster, of the coefficients, and of the rest."""
    n, p = X.shape
    (a, b), (c, d), (shape, rate) = sigma2_prior, variance_prior, concentration_prior
    noise, noise_weights = log_grid(stats.invgamma(a, scale=b), 0.03, 9, 50)
    slab, slab_weights = log_grid(stats.invgamma(c, scale=d), 0.01, 1e3, 60)
    alpha, alpha_weights = log_grid(stats.gamma(shape, scale=1 / rate), 1e-5, 60, 99)
    noise, total, sums = noise[:, None], 0.0, {}
    ratio = slab / (np.ones_like(noise) if conjugate else noise)
    for label in partitions(p):
        members = label[:, None] == np.arange(1, label.max() + 1)
        sizes, Z = members.sum(axis=0), X @ members
        seating = alpha_weights * alpha**sizes.size / special.poch(alpha, sizes.sum())
        prior = model_prior(sizes.sum(), p, shapes) * special.gamma(sizes).prod() * seating.sum()
        precision = Z.T @ Z + np.eye(sizes.size) / ratio[..., None, None]
        mean = np.linalg.inv(precision) @ (Z.T @ y)
        mass = prior * np.outer(noise_weights, slab_weights) * noise ** (-(n - 1) / 2)
        mass *= np.exp(-(y @ y - mean @ (Z.T @ y)) / (2 * noise))
        mass /= np.sqrt(np.linalg.det(precision) * ratio**sizes.size)
        total += mass.sum()
        for name, value in {
            "included": mass.sum() * (label > 0),
            "together": mass.sum() * (members @ members.T),
            "beta": members @ np.einsum("ij,ijk->k", mass, mean),
            "sigma": np.sum(mass * np.sqrt(noise)),
            "global": np.sum(mass * np.sqrt(slab)),
            "concentration": mass.sum() * (seating @ alpha) / seating.sum(),
        }.items():
            sums[name] = sums.get(name, 0.0) + value
    return {name: value / total for name, value in sums.items()}
