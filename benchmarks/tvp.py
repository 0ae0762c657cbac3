"""Effective draws per second of the default time-varying regression, at T = 250 and p = 10.

The metric is the least bulk ESS over the constant parts, the absolute state scales, and the
coefficients and sigma at every fifth date. The R package shrinkTVP joins if Rscript can load it.
Its horseshoe has other hyperpriors, so its posterior is close to ours, not the same.

The predictors are independent over time, or persistent: each an AR(1) with coefficient 0.9. What
mixes worst is a scale whose drift the volatility could explain as well. The target is 10 times the
speed of the textbook sampler and of nutpie. The manual's figure is for shrinkTVP 3.0.1.

    python benchmarks/tvp.py
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import r_peers
import race
import textbook_tvp
from cases import Array
from tvp_cases import simulate

import bayes_shrink as bs
from bayes_shrink.models.tvp.fit import TvpFit

NAMES = ["beta", "beta_constant", "state_sd", "sigma"]

_R = """
arguments <- commandArgs(TRUE); setwd(arguments[1]); set.seed(as.integer(arguments[4]))
data <- read.csv("data.csv"); tune <- as.integer(arguments[3]); library(shrinkTVP)
seconds <- system.time(fit <- shrinkTVP(y ~ ., data, mod_type = "triple", sv = TRUE,
  niter = tune + as.integer(arguments[2]), nburn = tune, display_progress = FALSE,
  learn_a_xi = FALSE, learn_a_tau = FALSE, learn_c_xi = FALSE, learn_c_tau = FALSE,
  a_xi = 0.5, a_tau = 0.5, c_xi = 0.5, c_tau = 0.5))[["elapsed"]]
save <- function(x, name) writeBin(as.vector(t(x)), name)
save(do.call(cbind, lapply(fit$beta[-1], function(x) x[, -1])), "beta")
save(sqrt(fit$sigma2), "sigma"); save(fit$beta_mean[, -1], "beta_constant")
save(abs(fit$theta_sr), "state_sd"); cat(seconds)
"""


def shrink_tvp(X: Array, y: Array, draws: int, seed: int) -> tuple[dict[str, Array], float]:
    """Timed inside R, so that neither its start nor the files count."""
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv(Path(folder) / "data.csv", index=False)
        seconds = float(r_peers.run(_R, folder, draws, race.TUNE, seed))
        found = {name: np.fromfile(Path(folder) / name).reshape(draws, -1) for name in NAMES}
    return found | {"beta": found["beta"].reshape(draws, X.shape[1], -1).swapaxes(1, 2)}, seconds


def samplers(X: Array, y: Array) -> dict[str, race.Sampler]:
    """Ours first."""
    model = bs.tvp_regression(X, y, volatility="stochastic")
    about = TvpFit(bs.sample(model, draws=1, tune=0, progressbar=False)).description

    def numpy(seed: int) -> tuple[Array, ...]:
        draws = textbook_tvp.sample(X, y, about, 30_000, race.TUNE, seed)
        return tuple(draws[name] for name in NAMES)

    found = {
        "bayes_shrink": race.gibbs(model, NAMES, 10_000),
        "textbook": race.timed(numpy, NAMES),
        "nutpie": race.nuts(model, NAMES, 2000),
    }
    if r_peers.has("shrinkTVP"):
        found["shrinkTVP"] = partial(shrink_tvp, X, y, 10_000)
    return found


def quantities(draws: race.Draws) -> list[Array]:
    """Paths count at every fifth date."""
    return [draws[x][:, :: 5 if x in ("beta", "sigma") else 1] for x in NAMES]


if __name__ == "__main__":
    race.begin()
    for rho in (0.0, 0.9):
        race.race(f"Autocorrelation {rho}", samplers(*simulate(rho=rho)[:2]), quantities)
