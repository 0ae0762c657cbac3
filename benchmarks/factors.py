"""Effective draws per second of a factor model's implied covariance.

The metric is the least bulk ESS over the entries of that matrix. Our time includes aligning the
draws and drawing every row's factors, which no peer stores. The R packages join if Rscript can load
them.

Aligning and drawing the factors are about half of our time. The targets are 10 times the speed of
MCMCpack 1.6.3, and 5 times that of nutpie. nutpie runs our model, whose likelihood goes row by row:
one written on the sample covariance would be faster.

The first two cases have 5 factors for the 25 items of ``psych::bfi``, which has 2,436 complete rows
of 2,800. No sampler restricts the loadings. Stochastic volatility is simulated at 500 x 15 with 2
factors, where the median ESS a second of factorstochvol 1.1.0 is the same as ours.

    python benchmarks/factors.py [complete] [default] [volatility]
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import r_peers
import race
from cases import Array
from factor_cases import personality, turbulent
from scipy import linalg

import bayes_shrink as bs

NAMES, NOISE_PRIOR = ["loadings", "noise_sd"], (1.0, 0.3)

_HEAD = """
arguments <- commandArgs(TRUE); setwd(arguments[1]); numbers <- as.integer(arguments[-1])
size <- numbers[1]; draws <- numbers[2]; tune <- numbers[3]; set.seed(numbers[4])
y <- as.matrix(read.csv("data.csv")); save <- function(x, name) writeBin(as.vector(x), name)
"""
_MCMCPACK = """
suppressMessages(library(MCMCpack))
seconds <- system.time(fit <- MCMCfactanal(y, size, burnin = tune, mcmc = draws, L0 = 1, a0 = 2,
  b0 = 0.6, std.var = FALSE, seed = numbers[4]))[["elapsed"]]
own <- 1:(size * ncol(y)); save(t(fit[, own]), "loadings"); save(t(fit[, -own]), "noise")
cat(seconds)
"""
_FACTORSTOCHVOL = """
seconds <- system.time(fit <- factorstochvol::fsvsample(y, size, draws, burnin = tune, quiet = TRUE,
  priorfacloadtype = "normal", priorfacload = 1, priormu = c(0, 3), priorphiidi = c(20, 1.5),
  priorphifac = c(20, 1.5), priorsigmaidi = 0.25, priorsigmafac = 0.25, runningstore = 0)
  )[["elapsed"]]
own <- 1:ncol(y); logs <- fit$logvar[1, , ]
save(aperm(sweep(fit$facload, 2:3, exp(logs[-own, ] / 2), "*"), c(2, 1, 3)), "loadings")
save(exp(logs[own, ]), "noise"); cat(seconds)
"""


def in_r(code: str, y: Array, size: int, draws: int, seed: int) -> tuple[race.Draws, float]:
    """Timed inside R, so that neither its start nor the files count."""
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(y).to_csv(Path(folder) / "data.csv", index=False)
        seconds = float(r_peers.run(_HEAD + code, folder, size, draws, race.TUNE, seed))
        loadings, noise = (np.fromfile(Path(folder) / name) for name in ("loadings", "noise"))
    found = loadings.reshape(draws, -1, size), np.sqrt(noise).reshape(draws, -1)
    return dict(zip(NAMES, found, strict=True)), seconds


def textbook(y: Array, size: int, draws: int, seed: int) -> tuple[Array, Array]:
    """The three conditionals. One eigendecomposition serves the loadings of all series."""
    rng, (rows, series), squares = np.random.default_rng(seed), y.shape, np.sum(y**2, axis=0)
    loadings, noise = 0.1 * rng.standard_normal((series, size)), np.ones(series)
    kept = np.empty((draws, series, size)), np.empty((draws, series))
    for step in range(-race.TUNE, draws):
        weighted = loadings / noise[:, None]
        root = linalg.inv(linalg.cholesky(np.eye(size) + loadings.T @ weighted))
        factors = (y @ (weighted @ root) + rng.standard_normal((rows, size))) @ root.T
        values, vectors = np.linalg.eigh(factors.T @ factors)
        scores, precision = y.T @ factors @ vectors, 1 + values / noise[:, None]
        turned = scores / noise[:, None] + np.sqrt(precision) * rng.standard_normal(scores.shape)
        turned /= precision
        errors = squares + np.sum(turned * (turned * values - 2 * scores), axis=1)
        noise = (NOISE_PRIOR[1] + errors / 2) / rng.gamma(NOISE_PRIOR[0] + rows / 2, size=series)
        loadings = turned @ vectors.T
        if step >= 0:
            kept[0][step], kept[1][step] = loadings, noise
    return kept[0], np.sqrt(kept[1])


def covariance(draws: race.Draws) -> list[Array]:
    """Its lower triangle. Variances that change are those of the last date."""
    loadings, noise = draws["loadings"], draws["noise_sd"] ** 2
    if "factor_sd" in draws:
        loadings, noise = loadings * draws["factor_sd"][:, -1:], noise[:, -1]
    whole = loadings @ loadings.mT + noise[:, None] * np.eye(noise.shape[1])
    return [whole[:, *np.tril_indices(noise.shape[1])]]


def complete() -> dict[str, race.Sampler]:
    """The complete rows under MCMCpack's prior, so that all four sample one posterior."""
    Y = personality().dropna()
    y = ((Y - Y.mean()) / Y.std(ddof=0)).to_numpy()
    prior = bs.priors.normal(sd=1)
    model = bs.factor_model(y, n_factors=5, prior=prior, intercept=False, sigma2_prior=NOISE_PRIOR)
    found = {"bayes_shrink": race.gibbs(model, NAMES, 4000)}
    found["textbook"] = race.timed(partial(textbook, y, 5, 10_000), NAMES)
    found["nutpie"] = race.nuts(model, NAMES, 1500)
    if r_peers.has("MCMCpack"):
        found["MCMCpack"] = partial(in_r, _MCMCPACK, y, 5, 4000)
    return found


def default() -> dict[str, race.Sampler]:
    """The horseshoe on the complete rows. With the gaps, NUTS would take far too long."""
    model, whole = (
        bs.factor_model(Y, n_factors=5) for Y in (personality().dropna(), personality())
    )
    found = {"bayes_shrink": race.gibbs(model, NAMES, 4000), "nutpie": race.nuts(model, NAMES, 500)}
    return found | {"bayes_shrink, all rows": race.gibbs(whole, NAMES, 4000)}


def volatility() -> dict[str, race.Sampler]:
    """The priors are the same, but for the centre of each error's level."""
    y, prior = turbulent(), bs.priors.normal(sd=1)
    options = {"prior": prior, "intercept": False, "standardize": False, "volatility": "stochastic"}
    model = bs.factor_model(y, n_factors=2, **options)
    found = {"bayes_shrink": race.gibbs(model, [*NAMES, "factor_sd"], 2000)}
    if r_peers.has("factorstochvol"):
        found["factorstochvol"] = partial(in_r, _FACTORSTOCHVOL, y, 2, 5000)
    return found


if __name__ == "__main__":
    race.begin()
    cases = {case.__name__: case for case in (complete, default, volatility)}
    for name in sys.argv[1:] or cases:
        race.race(name, cases[name](), covariance)
