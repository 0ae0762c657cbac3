"""How often a quantile regression's 95% intervals cover the truth, before and after the correction.

There are 300 rows, and predictors uniform on (0, 2). y = 1 + 2 x0 - x1 + (1 + h x0) e, with e
standard normal or its exp(2 e). So the slope of x0 at the level r is 2 + h z_r, and all but two
slopes are zero. In one case the first y is 99,999.

    python benchmarks/quantiles_accuracy.py [replications]
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from threadpoolctl import threadpool_limits

import bayes_shrink as bs

ROWS, LEVELS = 300, np.array([0.05, 0.25, 0.5, 0.9])
CASES = {  # the prior, the number of predictors, h, and the errors
    "wide prior, even errors": ("normal", 4, 0.0, "normal"),
    "wide prior, widening errors": ("normal", 4, 1.0, "normal"),
    "horseshoe, widening errors": ("horseshoe", 20, 1.0, "normal"),
    "horseshoe, one outlier": ("horseshoe", 10, 0.0, "outlier"),
    "horseshoe, skewed errors": ("horseshoe", 10, 0.0, "skewed"),
}


def replicate(prior: str, p: int, h: float, errors: str, seed: int) -> pd.DataFrame:
    """Whether each slope's interval holds the truth, and its length."""
    rng = np.random.default_rng(seed)
    X, truth = rng.uniform(0, 2, (ROWS, p)), np.zeros((LEVELS.size, p))
    e = rng.standard_normal(ROWS)
    e = np.exp(2 * e) if errors == "skewed" else e
    y = 1 + 2 * X[:, 0] - X[:, 1] + (1 + h * X[:, 0]) * e
    y[0] = 99_999 if errors == "outlier" else y[0]
    truth[:, 0], truth[:, 1] = 2 + h * special.ndtri(LEVELS), -1
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.filterwarnings("ignore", "The draws may not be reliable")
        model = bs.quantile_regression(X, y, quantiles=LEVELS.tolist(), prior=prior)
        quiet: Any = {"chains": 1, "cores": 1, "progressbar": False, "log_likelihood": False}
        idata = bs.sample(model, tune=200, random_seed=seed, **quiet)
        fits, columns = {"plain": idata, "adjusted": bs.adjust_intervals(idata)}, {}
    for name, fit in fits.items():
        lower, upper = np.quantile(fit.posterior["beta"], [0.025, 0.975], axis=(0, 1))
        covers = (lower < truth) & (truth < upper)
        columns["covers x0", name], columns["covers x1", name] = covers[:, 0], covers[:, 1]
        columns["covers zeros", name] = covers[:, 2:].mean(axis=1)
        columns["length for x1", name] = (upper - lower)[:, 1]
    return pd.DataFrame(columns, pd.Index(LEVELS, name="quantile")).sort_index(axis=1)


def main(replications: int = 400) -> None:
    with ProcessPoolExecutor() as pool:
        for name, case in CASES.items():
            rows = pd.concat(pool.map(partial(replicate, *case), range(replications)))
            print(f"\n{name}\n{rows.groupby('quantile').mean().round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
