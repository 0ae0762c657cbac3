"""The time and the error of CAVI, rotation, EM and ADVI, against a long Gibbs run.

Every method has its default settings, one thread and 4,000 draws, and is timed warm. ADVI's figures
are medians of three seeds. Coefficients are per standard deviation of their column. The error of
means is the length of their error over that of the posterior standard deviations, and the width
is the ratio of the lengths of the standard deviations.

The column ``sigma`` is its mean over the exact one, and ``inclusion`` is the largest error in an
inclusion probability. Rows are named by ``algorithm``, and docs/approximations.md says which one
each method picks by default. The target for CAVI is 10 times the speed of ADVI. All four cases take
17 minutes.
"""

import logging
import sys
import time
import warnings
from typing import Any

import cases
import numpy as np
import pandas as pd
import pymc as pm
from threadpoolctl import threadpool_limits

import bayes_shrink as bs

ROTATIONS = [("rotation", "van_den_boom"), ("rotation", "korobilis_pettenuzzo")]
MIXTURES = [("cavi", "joint_normal"), ("cavi", "carbonetto_stephens"), *ROTATIONS, ("em", "auto")]
METHODS = {
    **{prior: [("advi", "auto"), *MIXTURES] for prior in ("student_t", "lasso", "horseshoe")},
    "spike_slab": [("cavi", "ormerod"), ("cavi", "carbonetto_stephens"), *ROTATIONS],
    "ssvs": [("cavi", "carbonetto_stephens"), ROTATIONS[0], ("em", "auto")],
}
QUIET: dict[str, Any] = {"progressbar": False, "log_likelihood": False}


def measure(model: pm.Model, exact: Any, method: str, algorithm: str, seed: int) -> pd.Series:
    """One run's time and errors."""
    start = time.perf_counter()
    idata = bs.sample(model, method, algorithm=algorithm, random_seed=seed, **QUIET)
    row = {"seconds": time.perf_counter() - start, "converged": idata.attrs.get("converged", 1)}
    spread, over = exact.constant_data["X"].std("obs"), ("chain", "draw")
    ours, truth = (fit.posterior["beta"] * spread for fit in (idata, exact))
    unit = np.linalg.norm(truth.std(over))
    row["means"] = np.linalg.norm(ours.mean(over) - truth.mean(over)) / unit
    row["width"] = np.linalg.norm(ours.std(over)) / unit
    row["sigma"] = float(idata.posterior["sigma"].mean() / exact.posterior["sigma"].mean())
    if "beta_included" in exact.posterior:
        gaps = bs.inclusion_probabilities(idata) - bs.inclusion_probabilities(exact)
        row["inclusion"] = gaps.abs().max()
    return pd.Series(row)


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore")
    logging.getLogger("pymc").setLevel(logging.ERROR)
    growth = bs.datasets.growth()
    for name in names:
        X, y = (growth.iloc[:, 1:], growth["growth"]) if name == "growth" else cases.load(name)[:2]
        rows = {}
        for prior, methods in METHODS.items():
            model = bs.regression(X, y, prior=prior)
            exact = bs.sample(model, draws=1000 if name == "wide" else 5000, random_seed=0, **QUIET)
            for method, algorithm in methods:
                with threadpool_limits(1):
                    bs.sample(model, method, algorithm=algorithm, tune=100, draws=1, **QUIET)
                    seeds = (1, 2, 3) if method == "advi" else (1,)
                    runs = [measure(model, exact, method, algorithm, seed) for seed in seeds]
                rows[prior, method if algorithm == "auto" else algorithm] = pd.DataFrame(
                    runs
                ).median()
        print(f"{name}\n{pd.DataFrame(rows).T.round(3).to_string(na_rep='')}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["diabetes", "growth", "monograph", "wide"])
