"""Effective draws per second of the horseshoe VAR, beside nutpie and textbook NumPy.

Twenty FRED-QD series, 1960 to 2019, and four lags. The metric is the 5th percentile of the bulk ESS
over the coefficients and sigma, divided by the wall time of the whole call, tuning included. One
chain, one thread, compiled code warm, the median of three seeds. Then it times what follows a fit.

    python benchmarks/var.py fred_qd.csv [reduced | structural | uses ...]
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import textbook_var
from cases import Array
from threadpoolctl import threadpool_limits

import bayes_shrink as bs
from bayes_shrink._compat import ess
from bayes_shrink.analysis.var.fit import VarFit

sys.path.append(str(Path(__file__).parents[1] / "models"))
import fred_panels

SEEDS, TUNE, LAGS = (1, 2, 3), 500, 4
DRAWS = {"bayes_shrink": 20_000, "textbook": 20_000, "nutpie": 500}

Sampler = Callable[[int, int], tuple[Array, Array]]
"""Maps a number of draws and a seed to draws of the coefficients and of sigma."""


def samplers(Y: pd.DataFrame, form: str) -> dict[str, Sampler]:
    """The three samplers of one posterior."""
    import nutpie

    model = bs.var(Y, lags=LAGS, form=form)
    compiled = nutpie.compile_pymc_model(model, var_names=["coef", "sigma"])
    run = partial(bs.sample, model, chains=1, progressbar=False, log_likelihood=False, store="main")
    shock_unit = VarFit(run(draws=20)).shock_unit

    def ours(draws: int, seed: int) -> tuple[Array, Array]:
        posterior = run(draws=draws, tune=TUNE, cores=1, random_seed=seed).posterior
        return posterior["coef"].to_numpy()[0], posterior["sigma"].to_numpy()[0]

    def numpy(draws: int, seed: int) -> tuple[Array, Array]:
        return textbook_var.sample(
            Y.to_numpy(), LAGS, shock_unit, form == "reduced", draws, TUNE, seed
        )

    def nuts(draws: int, seed: int) -> tuple[Array, Array]:
        sample = partial(nutpie.sample, chains=1, progress_bar=False, save_warmup=False)
        posterior = sample(compiled, draws=draws, tune=TUNE, seed=seed).posterior
        return posterior["coef"].to_numpy()[0], posterior["sigma"].to_numpy()[0]

    return {"bayes_shrink": ours, "textbook": numpy, "nutpie": nuts}


def sizes(*variables: Array) -> Array:
    """The bulk ESS of every entry of one chain's variables."""
    return np.array([ess(x[None]) for draws in variables for x in draws.reshape(len(draws), -1).T])


def measure(sampler: Sampler, draws: int, seed: int) -> dict[str, float]:
    """Time one run. Its geometric mean of sigma shows that the samplers agree."""
    start = time.perf_counter()
    coef, sigma = sampler(draws, seed)
    seconds = time.perf_counter() - start
    least, low, median = np.quantile(sizes(coef, sigma), [0, 0.05, 0.5])
    figures = {"per second": low / seconds, "ESS": low, "least": least, "median": median}
    return figures | {"seconds": seconds, "1000 sigma": 1000 * np.exp(np.log(sigma).mean())}


def race(contenders: dict[str, Sampler], draws: dict[str, int]) -> pd.DataFrame:
    """In turns, so that a slow spell of the machine meets all of them."""
    with threadpool_limits(1):
        runs = [
            {"sampler": label, **measure(sampler, draws[label], seed)}
            for seed in SEEDS
            for label, sampler in contenders.items()
        ]
    rates = pd.DataFrame(runs).groupby("sampler", sort=False)
    table = rates.median().assign(
        slowest=rates["per second"].min(), fastest=rates["per second"].max()
    )
    return table.assign(ratio=table["per second"].iloc[0] / table["per second"])


def uses(Y: pd.DataFrame) -> pd.Series:
    """The seconds of a default fit, and of each result as a share of that."""
    model = bs.var(Y, lags=LAGS)
    bs.sample(model, draws=20, tune=0, progressbar=False)
    start = time.perf_counter()
    idata = bs.sample(model, random_seed=1, progressbar=False)
    seconds = {"fit, seconds": time.perf_counter() - start}
    rate = Y.columns[-5 if Y.shape[1] == 20 else -1]
    signs = {"policy": {rate: "+", "GDPCTPI": "-", "GDPC1": "-"}}
    calls: dict[str, Callable[[], object]] = {
        "forecast, 12 steps": partial(bs.forecast, idata, 12),
        "with one series fixed": partial(bs.forecast, idata, 12, conditions={rate: 0.0}),
        "Cholesky responses, 20 steps": partial(bs.irf, idata, 20),
        "long-run responses": partial(bs.irf, idata, 20, "long_run"),
        "sign-restricted responses": partial(bs.irf, idata, 20, "sign", signs=signs),
        "variance decomposition": partial(bs.variance_decomposition, idata, 20),
        "every root": partial(bs.stability, idata),
    }
    for name, call in calls.items():
        start = time.perf_counter()
        call()
        seconds[name] = (time.perf_counter() - start) / seconds["fit, seconds"]
    return pd.Series(seconds)


def main(path: str, parts: list[str]) -> None:
    warnings.simplefilter("ignore", UserWarning)
    print(f"PyMC {pm.__version__}")
    Y = fred_panels.quarterly(path, "2019")
    for part in parts or ["reduced", "structural", "uses"]:
        if part == "uses":
            table = pd.DataFrame({"20 series": uses(Y), "7 series": uses(Y[fred_panels.SEVEN])})
        else:
            table = race(samplers(Y, part), DRAWS)
        print(f"\n{part}\n{table.round(2).to_string()}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
