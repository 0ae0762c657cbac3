"""The time to reach a given error in the inclusion probabilities, beside millipede.

Both sample one posterior, on standardised data with no intercept: a normal slab of variance
sigma^2, a fixed inclusion probability of 5 / p, and Jeffreys' prior on sigma^2. The error is the
largest absolute one over all predictors, against the mean of a long run of each sampler. The
distance between those two runs shows whether they agree, and what error can be resolved.

Times are wall times on one thread, from the data to the probabilities, with set-up and burn-in and
with code already compiled. Each is the median over the seeds of the first time after which the
error stays within the target.

- Ours is a whole call of the public functions for each length of run.
- millipede is driven through its low-level sampler, which spares it data frames and draws of
  coefficients. Its estimate is read at any time in a run, and it is credited with the best of its
  settings, chosen afterwards for each target.

millipede-regression pins a polyagamma that builds only on older Pythons, and that its normal
likelihood does not use. Install it with ``--no-deps``, beside torch, tqdm and any polyagamma.
"""

import argparse
import math
import multiprocessing
import resource
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import cases
import numpy as np
import pandas as pd
from cases import Array
from threadpoolctl import threadpool_limits

import bayes_shrink as bs

EXPECTED, SLAB_SCALE = 5.0, 1.0
TARGETS = (0.1, 0.05, 0.02, 0.01)
SEEDS = (1, 2, 3)
BURN_IN = 100  # millipede's steps. It has nothing to adapt but its anchors, which takes 100.
LONGEST = 1000  # of our draws that are stored. A longer run is thinned.
# In seconds for each case. Over cases, seeds and settings, they add up to about four minutes.
OUR_REFERENCE, THEIR_REFERENCE, OUR_RUN, THEIR_RUN = 15.0, 30.0, 2.5, 7.0

Trace = list[tuple[float, Array]]
"""Seconds since the start, with the estimate at that time."""


def load(case: str, n: int, p: int) -> tuple[Array, Array]:
    """The standard case, or one whose weaker signals each have neighbours that could stand in."""
    X, y, beta = cases.simulated(n, p, 0.5 if case == "standard" else 0.9)
    if case == "hard":
        weak = np.zeros(p)
        weak[np.arange(1, 7) * (p // 7)] = 0.35 * beta[:6] * math.sqrt(500 / n)
        y = y + X @ (weak - beta)
    return (X - X.mean(axis=0)) / X.std(axis=0), (y - y.mean()) / y.std()


def build(X: Array, y: Array) -> Any:
    """Our model of the shared posterior."""
    prior = bs.priors.spike_slab(slab_scale=SLAB_SCALE, inclusion=EXPECTED / X.shape[1])
    return bs.regression(X, y, prior=prior, intercept=False, sigma2_prior=(0, 0))


def ours(X: Array, y: Array, sweeps: int, seed: int) -> tuple[float, Array]:
    """Build, tune for a fifth as long as the run, sample and average."""
    start, thin = time.perf_counter(), math.ceil(sweeps / LONGEST)
    idata = bs.sample(
        build(X, y),
        draws=sweeps // thin,
        tune=min(sweeps // 5, 500),
        thin=thin,
        chains=1,
        random_seed=seed,
        progressbar=False,
        log_likelihood=False,
    )
    probabilities = bs.inclusion_probabilities(idata).to_numpy()
    return time.perf_counter() - start, probabilities


def our_trace(X: Array, y: Array, seconds: float, seed: int) -> Trace:
    """Fresh runs of doubling length, until one takes over half of ``seconds``."""
    trace = [ours(X, y, 25, seed)]
    while trace[-1][0] < seconds / 2:
        trace.append(ours(X, y, 25 * 2 ** len(trace), seed))
    return trace


def our_reference(X: Array, y: Array, seconds: float) -> Array:
    """The mean of independent runs."""
    runs = [ours(X, y, 2000, 100)]
    while sum(taken for taken, _ in runs) < seconds:
        runs.append(ours(X, y, 2000, 100 + len(runs)))
    return np.asarray(np.mean([estimate for _, estimate in runs], axis=0))


def their_settings(p: int) -> dict[str, dict[str, Any]]:
    """Weighted tempered Gibbs on all predictors or on subsets, with or without X'X."""
    return {
        "all, X'X": {"precompute_XX": True},
        "subsets of p/10": {"subset_size": p // 10},
        "subsets of p/40": {"subset_size": max(p // 40, 10)},
    }


def theirs(
    X: Array, y: Array, seconds: float, seed: int, settings: dict[str, Any]
) -> Iterator[tuple[float, Array]]:
    """One run of millipede. Its importance-weighted estimate is read every 10 steps or 5%."""
    import torch
    from millipede import NormalLikelihoodSampler

    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    start = time.perf_counter()
    sampler = NormalLikelihoodSampler(
        torch.from_numpy(np.asfortranarray(X)),  # it gathers columns at every step
        torch.from_numpy(y),
        S=EXPECTED,
        tau=SLAB_SCALE**-2,
        include_intercept=False,
        verbose_constructor=False,
        **settings,
    )
    total, weight, due = np.zeros(X.shape[1]), 0.0, BURN_IN + 10.0
    for step, (burned, sample) in enumerate(sampler.mcmc_chain(BURN_IN, 10**9, seed)):
        if burned:
            total += float(sample.weight) * sample.pip.numpy()
            weight += float(sample.weight)
        if step >= due:
            due, taken = max(1.05 * step, step + 10), time.perf_counter() - start
            yield taken, total / weight
            if taken > seconds:
                return


def time_to(target: float, traces: list[Trace], reference: Array) -> float:
    """The median over runs. It is infinite if most of them end outside the target."""
    times = []
    for trace in traces:
        reached = math.inf
        for seconds, estimate in reversed(trace):
            if np.abs(estimate - reference).max() > target:
                break
            reached = seconds
        times.append(reached)
    return float(np.median(times))


def compare(case: str, n: int, p: int, budget: float) -> None:
    """Print the agreement of the long runs, and the times."""
    X, y = load(case, n, p)
    settings = their_settings(p)
    own = our_reference(X, y, budget * OUR_REFERENCE)
    other = list(theirs(X, y, budget * THEIR_REFERENCE, 100, settings["subsets of p/10"]))[-1][1]
    reference, distance = (own + other) / 2, np.abs(own - other).max()
    print(
        f"\n{case}, {n} x {p}: {np.sum(reference > 0.9)} probabilities above 0.9, and "
        f"{np.sum((reference > 0.1) & (reference <= 0.9))} from 0.1 to 0.9. The long runs differ "
        f"by at most {distance:.4f}, with model sizes of {own.sum():.3f} (ours) and "
        f"{other.sum():.3f}."
    )

    our_runs = [our_trace(X, y, budget * OUR_RUN, seed) for seed in SEEDS]
    their_runs = {
        name: [list(theirs(X, y, budget * THEIR_RUN, seed, options)) for seed in SEEDS]
        for name, options in settings.items()
    }
    rows = []
    for target in TARGETS:
        row = {"error": target, "resolved": distance < target}
        row["ours, s"] = time_to(target, our_runs, reference)
        peers = {name: time_to(target, runs, reference) for name, runs in their_runs.items()}
        best = min(peers.values())
        ratio = min(best, budget * THEIR_RUN) / row["ours, s"]
        rows.append(row | peers | {"ratio": f"{'>' if math.isinf(best) else ''}{ratio:.1f}"})
    print(pd.DataFrame(rows).round(2).to_string(index=False))
    for name, runs in ({"ours": our_runs} | their_runs).items():
        taken, error = np.median([(x[-1][0], np.abs(x[-1][1] - reference).max()) for x in runs], 0)
        print(f"  {name}: an error of {error:.4f} after {taken:.1f} s", flush=True)


def peak_mib(n: int, p: int) -> float:
    """The peak resident memory, on Linux, of a fit with every default and of its summary."""
    threadpool_limits(1)
    X, y, _ = cases.simulated(n, p, 0.5)
    idata = bs.sample(bs.regression(X, y, prior="spike_slab"), random_seed=1, progressbar=False)
    bs.summary(idata)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shape", type=int, nargs=2, default=(500, 10_000), metavar=("N", "P"))
    parser.add_argument("--budget", type=float, default=1.0, help="multiplies every time limit")
    arguments = parser.parse_args()
    n, p = arguments.shape
    threadpool_limits(1)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        peak = pool.submit(peak_mib, n, p).result()  # a child inherits our peak so far
    print(f"Peak memory of 4 chains of 1,000 draws, in a new process: {peak:.0f} MiB", flush=True)

    warnings.filterwarnings("ignore", "The draws may not be reliable")
    small = load("standard", 50, 100)
    ours(*small, 25, 0)
    list(theirs(*small, 0.0, 0, {}))
    for case in ("standard", "hard"):
        compare(case, n, p, arguments.budget)


if __name__ == "__main__":
    main()
