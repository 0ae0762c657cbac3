"""How the time of a sweep and the peak memory of a fit grow with n and p, under the horseshoe.

Each shape runs in a new process. Memory is the rise of its peak over a warm start that holds X.

A fit is one chain of 200 tuning sweeps and 200 draws, and includes building the model. When p > n
no p x p matrix is formed: at p = 20,000 one would take 3,052 MiB.
"""

import multiprocessing
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import cases
import numpy as np
import pandas as pd
import textbook
from threadpoolctl import threadpool_limits

import bayes_shrink as bs
from bayes_shrink.inference.blueprint import set_up_gibbs

SHAPES = [(1000, 200), (10_000, 200), (100_000, 200), (200, 2000), (200, 5000), (200, 20_000)]
DRAWS = 200


def peak_mib() -> float:
    """The peak resident memory of this process, on Linux."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(n: int, p: int) -> dict[str, float]:
    """Build and fit one chain, and then time sweeps alone, beside the textbook sampler's."""
    warnings.filterwarnings("ignore", "The draws may not be reliable")
    threadpool_limits(1)

    def fit(X: cases.Array, y: cases.Array) -> None:
        model = bs.regression(X, y)
        bs.sample(model, draws=DRAWS, tune=DRAWS, chains=1, progressbar=False, log_likelihood=False)

    fit(*cases.simulated(20, 10, 0.5)[:2])
    X, y, _ = cases.simulated(n, p, 0.5)
    before, start = peak_mib(), time.perf_counter()
    fit(X, y)
    row = {"n": n, "p": p, "X, MiB": X.nbytes / 2**20, "fit, s": time.perf_counter() - start}
    row["peak rise, MiB"] = peak_mib() - before

    gibbs, rng = set_up_gibbs(bs.regression(X, y)), np.random.default_rng(0)
    state, _ = gibbs.sampler.run(rng, gibbs.initial_state(rng), DRAWS, tuning=True)
    sweeps = 10_000 if n > p else DRAWS
    start = time.perf_counter()
    gibbs.sampler.run(rng, state, 1, thin=sweeps)
    row["sweep, ms"] = 1000 * (time.perf_counter() - start) / sweeps
    start = time.perf_counter()
    textbook.sample(X, y, 5 / (p - 5) / np.sqrt(n), DRAWS, DRAWS, seed=0)
    return row | {"textbook fit, s": time.perf_counter() - start}


def main() -> None:
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        rows = [pool.submit(measure, *shape).result() for shape in SHAPES]
    print(pd.DataFrame(rows).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
