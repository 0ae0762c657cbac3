"""Effective draws per second of quantile regression at the level 0.9, on the diabetes data.

The metric is that of ``speed.py``, over the intercept, beta and a learned sigma. MCMCquantreg fixes
sigma at 1, so ours does too, and both get the same normal prior. How well that scale suits the data
depends on the units of y, so there are two cases. It needs the R package MCMCpack.

The targets are 3 times the speed of MCMCpack 1.6.3, and 10 times that of nutpie. ``three_block`` is
our plain mixture sampler.

    python benchmarks/quantiles.py
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import r_peers
import race

import bayes_shrink as bs

LEVEL, DRAWS, NAMES = 0.9, 30_000, ["intercept", "beta"]
MCMCPACK = """
a <- commandArgs(TRUE); d <- read.csv(a[1]); n <- as.numeric(a[-1])
suppressMessages(library(MCMCpack))
seconds <- system.time(fit <- MCMCquantreg(progression ~ ., d, tau = n[1], burnin = n[2],
  mcmc = n[3], seed = n[4], B0 = 1 / n[5]^2))[["elapsed"]]
cat(seconds, fit)
"""


def mcmcpack(data: pd.DataFrame, sd: float) -> race.Sampler:
    """R times the call itself."""

    def sampler(seed: int) -> tuple[race.Draws, float]:
        with tempfile.TemporaryDirectory() as folder:
            data.to_csv(path := Path(folder) / "data.csv", index=False)
            printed = r_peers.run(MCMCPACK, path, LEVEL, race.TUNE, DRAWS, seed, sd)
        values = np.array(printed.split(), float)
        intercept, *beta = values[1:].reshape(-1, DRAWS)
        return {"intercept": intercept, "beta": np.transpose(beta)}, float(values[0])

    return sampler


def against_mcmcpack(title: str, y_sd: float) -> None:
    """On centred data, where our intercept's prior is that of the slopes."""
    data = bs.datasets.diabetes()
    data = (data - data.mean()) / data.std(ddof=0)
    data["progression"] *= y_sd
    options = {"quantiles": LEVEL, "prior": bs.priors.normal(sd=10), "sigma": 1.0}
    model = bs.quantile_regression("progression ~ .", data, **options)
    samplers = {
        "bayes_shrink": race.gibbs(model, NAMES, DRAWS),
        "three_block": race.gibbs(model, NAMES, DRAWS, algorithm="three_block"),
        "MCMCquantreg": mcmcpack(data, 10 * y_sd),
    }
    race.race(title, samplers)


def main() -> None:
    warnings.filterwarnings("ignore", "The draws may not be reliable")
    if r_peers.has("MCMCpack"):
        against_mcmcpack("442 x 10, y standardised", 1.0)
        against_mcmcpack("442 x 10, y in its own units", 77.0)
    data, names = bs.datasets.diabetes(quadratic=True), [*NAMES, "sigma"]
    model = bs.quantile_regression(data.iloc[:, :-1], data["progression"], quantiles=LEVEL)
    samplers = {
        "bayes_shrink": race.gibbs(model, names, 20_000),
        "three_block": race.gibbs(model, names, 20_000, algorithm="three_block"),
        "nutpie": race.nuts(model, names, 2000),
    }
    race.race("442 x 64, horseshoe", samplers)


if __name__ == "__main__":
    main()
