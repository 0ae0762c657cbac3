"""Effective draws per second of the horseshoe with t errors and with a binary y, beside nutpie.

The metric is that of ``speed.py``: the least bulk ESS over the coefficients, sigma and nu, divided
by the wall time of the whole call, tuning included. One chain, one thread, compiled code warm, the
median of three seeds. The binary y says whether the case's y is above its median.

    python benchmarks/families.py [diabetes] [monograph]

The default is diabetes, with 64 predictors. The monograph case has 100 rows and 300 predictors.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import cases
import numpy as np
import nutpie
import pandas as pd
import pymc as pm
from threadpoolctl import threadpool_limits

import bayes_shrink as bs
from bayes_shrink._compat import ess

SEEDS = (1, 2, 3)
TUNE = 500
DRAWS = {"diabetes": (5000, 1000), "monograph": (3000, 500)}  # bayes_shrink, nutpie
VARIABLES = {"student_t": ["beta", "sigma", "nu"], "logistic": ["beta"]}


def samplers(case: cases.Case, family: str, draws: tuple[int, int]) -> dict[str, Callable]:
    """The two samplers of one posterior. Each maps a seed to inference data."""
    y = case.y > np.median(case.y) if family == "logistic" else case.y
    model = bs.regression(case.X, y, family=family)
    compiled = nutpie.compile_pymc_model(model, var_names=VARIABLES[family])
    ours = partial(bs.sample, model, tune=TUNE, chains=1, progressbar=False, log_likelihood=False)
    nuts = partial(nutpie.sample, compiled, tune=TUNE, chains=1, progress_bar=False)
    ours(draws=100)
    return {
        "bayes_shrink": lambda seed: ours(draws=draws[0], random_seed=seed),
        "nutpie": lambda seed: nuts(draws=draws[1], seed=seed, save_warmup=False),
    }


def measure(sampler: Callable[[int], Any], names: list[str], seed: int) -> dict[str, float]:
    """Time one run. Its median of the largest coefficient shows whether the samplers agree."""
    start = time.perf_counter()
    idata = sampler(seed)
    seconds = time.perf_counter() - start
    draws = [idata.posterior[name].to_numpy()[0] for name in names]
    least = min(ess(column[None]) for column in np.column_stack(draws).T)
    return {
        "per second": least / seconds,
        "ESS": least,
        "seconds": seconds,
        "largest": np.abs(np.median(draws[0], axis=0)).max(),
        "divergences": float(np.sum(idata.sample_stats.get("diverging", 0))),
    }


def main(names: list[str]) -> None:
    warnings.filterwarnings("ignore", "The draws may not be reliable")
    print(f"PyMC {pm.__version__}, nutpie {nutpie.__version__}")
    for name in names:
        for family, variables in VARIABLES.items():
            contenders = samplers(cases.load(name), family, DRAWS[name])
            with threadpool_limits(1):
                runs = [  # in turns, so that a slow spell of the machine meets both
                    {"sampler": label, **measure(sampler, variables, seed)}
                    for seed in SEEDS
                    for label, sampler in contenders.items()
                ]
            table = pd.DataFrame(runs).groupby("sampler", sort=False).median()
            ours, peer = table["per second"]
            print(f"\n{name}, {family}: {ours / peer:.1f} times nutpie")
            print(table.round(2).to_string(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["diabetes"])
