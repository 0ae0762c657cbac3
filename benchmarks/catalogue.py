"""Effective draws per second of every prior at its defaults, beside NUTS and the named samplers.

The metric is that of speed.py. Coefficients that are zero in all draws do not count, and one
that is stuck elsewhere counts as one draw.

    python benchmarks/catalogue.py [prior ...]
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
from bayes_shrink.models.regression.algorithms import exact_algorithms
from bayes_shrink.priors.lookup import CATALOGUE

SEEDS = (1, 2, 3)
TUNE, NUTS_DRAWS = 500, 3000
DRAWS = {"diabetes": 20_000, "monograph": 3000}
clock = time.perf_counter
OTHER_MODELS = ("minnesota", "multiplicative_gamma", "cumulative_shrinkage", "indian_buffet")


def measure(run: Callable[[int], Any], seed: int) -> float:
    """Time one run."""
    start = clock()
    posterior = run(seed).posterior
    seconds = clock() - start
    columns = *posterior["beta"].to_numpy()[0].T, posterior["sigma"].to_numpy()[0]
    return min(ess(x[None]) if np.ptp(x) > 0 else 1.0 for x in columns if x.any()) / seconds


def contenders(model: pm.Model, draws: int) -> dict[str, Callable[[int], Any]]:
    """Each sampler that applies, compiled, as a function of the seed."""

    def gibbs(algorithm: str, draws: int, seed: int) -> Any:
        options: dict[str, Any] = {"chains": 1, "progressbar": False, "log_likelihood": False}
        return bs.sample(
            model, draws=draws, tune=TUNE, algorithm=algorithm, random_seed=seed, **options
        )

    def nuts(seed: int) -> Any:
        options = {"chains": 1, "progress_bar": False, "save_warmup": False}
        return nutpie.sample(compiled, draws=NUTS_DRAWS, tune=TUNE, seed=seed, **options)

    runs: dict[str, Callable[[int], Any]] = {}
    for algorithm in exact_algorithms(model):
        gibbs(algorithm, 10, 0)
        runs[algorithm] = partial(gibbs, algorithm, draws)
    if not model.discrete_value_vars:
        compiled = nutpie.compile_pymc_model(model, var_names=["beta", "sigma"])
        runs["nutpie"] = nuts
    return runs


def main(priors: list[str]) -> None:
    warnings.filterwarnings("ignore", "The draws may not be reliable")
    print(f"PyMC {pm.__version__}, nutpie {nutpie.__version__}")
    for prior in priors:
        for name, draws in DRAWS.items():
            runs = contenders(bs.regression(*cases.load(name)[:2], prior=prior), draws)
            with threadpool_limits(1):
                rates = [{k: measure(run, seed) for k, run in runs.items()} for seed in SEEDS]
            medians = pd.DataFrame(rates).median()
            auto, others = medians["auto"], medians.drop("auto")
            peers = ", ".join(f"{k} {rate:.3g} ({auto / rate:.1f} x)" for k, rate in others.items())
            print(f"{prior}, {name}: auto {auto:.0f}; {peers}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or [name for name in CATALOGUE if name not in OTHER_MODELS])
