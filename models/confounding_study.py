"""How each approach estimates a treatment effect where shrinkage is known to mislead.

Eight controls drive the treatment strongly and the outcome weakly, and five more drive the outcome
alone. The rest are noise. Neighbouring controls have the correlation 0.3.

The eight have the slope 1 on the treatment and 0.1 on the outcome, and the five have the slope 1.
The default of 200 replications, with one chain of 1,000 draws for each fit, takes about ten
minutes.

    python models/confounding_study.py [replications]
"""

import sys
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import bayes_shrink as bs

EFFECT, CORRELATION = 0.5, 0.3
DESIGNS = {"p < n": (200, 100), "p > n": (100, 200)}
APPROACHES = ("hahn", "antonelli", "naive")


def simulate(n: int, p: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The controls, the outcome and the treatment. Both errors are standard normal."""
    rng = np.random.default_rng([n, p, seed])
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = CORRELATION * X[:, j - 1] + np.sqrt(1 - CORRELATION**2) * X[:, j]
    confounders, others = X[:, :8].sum(axis=1), X[:, 8:13].sum(axis=1)
    treatment = confounders + rng.standard_normal(n)
    return X, EFFECT * treatment + 0.1 * confounders + others + rng.standard_normal(n), treatment


def replicate(n: int, p: int, seed: int, **options: Any) -> pd.DataFrame:
    """Every approach at its defaults, and the first under another prior, on one data set."""
    X, y, treatment = simulate(n, p, seed)
    options = {"chains": 1, "progressbar": False, "log_likelihood": False, **options}
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.filterwarnings("ignore", "The draws may not be reliable")
        build = partial(bs.treatment_effect, X, y, treatment=treatment)
        models = {name: build(approach=name) for name in APPROACHES}
        models["hahn, spike and slab"] = build(prior="spike_slab")
        return bs.effects({k: bs.sample(x, random_seed=seed, **options) for k, x in models.items()})


def run(n: int, p: int, replications: int, executor: Executor, **options: Any) -> pd.DataFrame:
    """The error of the estimate, and the coverage and length of the 95% interval."""
    rows = pd.concat(executor.map(partial(replicate, n, p, **options), range(replications)))
    error = rows["estimate"] - EFFECT
    each = {
        "bias": error,
        "RMSE": error**2,
        "coverage": (rows["lower"] < EFFECT) & (rows["upper"] > EFFECT),
        "length": rows["upper"] - rows["lower"],
        "mean ESS": rows["ess_bulk"],
    }
    table = pd.DataFrame(each).groupby("approach", sort=False).mean()
    return table.assign(RMSE=table["RMSE"] ** 0.5)


def main(replications: int = 200) -> None:
    with ProcessPoolExecutor() as pool:
        for name, (n, p) in DESIGNS.items():
            table = run(n, p, replications, pool)
            print(f"\n{name}: {n} rows, {p} controls\n{table.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
