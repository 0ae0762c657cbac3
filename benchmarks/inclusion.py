"""The time to reach a given error in the inclusion probabilities, beside millipede.

Both sample one posterior, on standardised data with no intercept: a normal slab of variance
sigma^2, a fixed inclusion probability of 5 / p, and Jeffreys' prior on sigma^2. The error is the
largest absolute one over all predictors, against the mean of two long runs of a third sampler.
Their distance shows what error can be resolved. The last lines of a case show whether all agree.

Times are wall times on one thread, from the data to the probabilities, with set-up and burn-in and
with code already compiled. Each is the median over the seeds of the first time after which the
error stays within the target.

- Ours is timed through the public functions, for a run of one draw and for a long run. The time of
  a part of the long run is interpolated between the two.
- millipede is driven through its low-level sampler, which spares it data frames and draws of
  coefficients. Each of its settings runs on the first seed, and the best one on the others.

The target is 3 times the speed of millipede 0.1.7. On the standard case its time includes forming
X'X. One of our sweeps reads X once, and factorises only the included columns and a core of at most
64 candidates.

millipede-regression pins a polyagamma that builds only on older Pythons, and that its normal
likelihood does not use. Install it with ``--no-deps``, beside torch, tqdm and any polyagamma.
"""

import argparse
import math
import multiprocessing
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import cases
import numpy as np
import pandas as pd
from cases import Array
from inclusion_reference import long_runs
from threadpoolctl import threadpool_limits

import bayes_shrink as bs

EXPECTED, SLAB_SCALE = 5.0, 1.0
TARGETS = (0.1, 0.05, 0.02, 0.01)
SEEDS = (1, 2, 3)
OUR_BURN_IN = 20  # sweeps
LONGEST = 4000  # of our draws that are stored. A longer run is thinned.
# Seconds for the reference, for each of our runs and for each of millipede's: 4 minutes in all.
LIMITS = {"standard": (6.0, 4.0, 8.0), "hard": (30.0, 12.0, 22.0)}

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


def our_fit(X: Array, y: Array, draws: int, thin: int, seed: int) -> tuple[float, Any]:
    """The seconds that it takes to build, sample and average, and the fit."""
    start = time.perf_counter()
    idata = bs.sample(
        build(X, y),
        draws=draws,
        tune=OUR_BURN_IN,
        thin=thin,
        chains=1,
        random_seed=seed,
        progressbar=False,
        log_likelihood=False,
    )
    bs.inclusion_probabilities(idata)
    return time.perf_counter() - start, idata


def ours(X: Array, y: Array, seconds: float) -> list[Trace]:
    """A run of about so many seconds for each seed."""
    trial = 100
    while (taken := our_fit(X, y, trial, 1, 0)[0]) < seconds / 4 and trial < LONGEST:
        trial *= 2
    sweeps = max(round(trial * seconds / taken), 10)
    thin, traces = math.ceil(sweeps / LONGEST), []
    for seed in SEEDS:
        first, draws = our_fit(X, y, 1, thin, seed)[0], sweeps // thin
        last, idata = our_fit(X, y, draws, thin, seed)
        lengths = np.unique(np.geomspace(1, draws, 60).round().astype(int))
        estimates = (bs.inclusion_probabilities(idata.isel(draw=slice(k))) for k in lengths)
        times = np.interp(lengths, [1, draws], [first, last])
        traces.append([(t, x.to_numpy()) for t, x in zip(times, estimates, strict=True)])
    return traces


def their_settings(p: int) -> dict[str, tuple[int, dict[str, Any]]]:
    """The burn-in and the options. Smaller subsets take more steps to meet every signal."""
    return {
        "all predictors, with X'X": (20, {"precompute_XX": True}),
        "subsets of p / 10": (100, {"subset_size": max(p // 10, 10)}),
        "subsets of p / 40": (300, {"subset_size": max(p // 40, 10)}),
    }


def theirs(
    X: Array, y: Array, seconds: float, seed: int, burn_in: int, options: dict[str, Any]
) -> Trace:
    """One run of millipede. Its importance-weighted estimate is read as the run grows by 5%."""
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
        **options,
    )
    total, weight, due, trace = np.zeros(X.shape[1]), 0.0, burn_in, []
    for step, (burned, sample) in enumerate(sampler.mcmc_chain(burn_in, 10**9, seed)):
        if burned:
            total += float(sample.weight) * sample.pip.numpy()
            weight += float(sample.weight)
        if step >= due:
            due = math.ceil(1.05 * step)
            trace.append((time.perf_counter() - start, total / weight))
            if trace[-1][0] > seconds:
                break
    return trace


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


def typical_error(trace: Trace, reference: Array) -> float:
    """The mean error over the second half of a run's time."""
    late = [estimate for seconds, estimate in trace if seconds >= trace[-1][0] / 2]
    return float(np.abs(late - reference).max(axis=1).mean())


def compare(case: str, n: int, p: int, budget: float) -> None:
    """Print the times, and how near both samplers come to the reference."""
    X, y = load(case, n, p)
    reference_limit, our_limit, their_limit = (budget * limit for limit in LIMITS[case])
    pair = long_runs(X, y, EXPECTED / p, SLAB_SCALE, reference_limit)
    reference, distance = pair.mean(axis=0), np.ptp(pair, axis=0).max()
    print(
        f"\n{case}, {n} x {p}: {np.sum(reference > 0.9)} probabilities above 0.9, "
        f"{np.sum((reference > 0.1) & (reference <= 0.9))} from 0.1 to 0.9, and a mean model size "
        f"of {reference.sum():.3f}. The reference runs differ by at most {distance:.4f}."
    )

    settings = their_settings(p)
    trials = {k: theirs(X, y, their_limit, SEEDS[0], *each) for k, each in settings.items()}
    errors = {name: typical_error(trace, reference) for name, trace in trials.items()}
    best = min(trials, key=lambda k: (time_to(TARGETS[-1], [trials[k]], reference), errors[k]))
    print("millipede's errors:", "; ".join(f"{k}: {x:.4f}" for k, x in errors.items()))
    print(f"Its best setting is {best}.")
    others = [theirs(X, y, their_limit, seed, *settings[best]) for seed in SEEDS[1:]]
    runs = {"ours": ours(X, y, our_limit), "millipede": [trials[best], *others]}

    rows = []
    for target in TARGETS:
        own, peer = (time_to(target, traces, reference) for traces in runs.values())
        ratio = f"{peer / own:.1f}" if math.isfinite(peer) else f"over {their_limit / own:.1f}"
        rows.append((target, distance < target, own, peer, ratio if math.isfinite(own) else "-"))
    columns = ["error", "resolved", "ours, s", "millipede, s", "ratio"]
    print(pd.DataFrame(rows, columns=columns).round(2).to_string(index=False))
    pooled = {name: np.mean([x[-1][1] for x in traces], axis=0) for name, traces in runs.items()}
    for name, estimate in pooled.items():
        print(
            f"{name}, all seeds ({sum(x[-1][0] for x in runs[name]):.0f} s): an error of "
            f"{np.abs(estimate - reference).max():.4f}, and a model size of {estimate.sum():.3f}"
        )
    print(f"The two differ by at most {np.ptp([*pooled.values()], axis=0).max():.4f}.", flush=True)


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
    our_fit(*small, 25, 1, 0)
    theirs(*small, 0.0, 0, 20, {})
    for case in LIMITS:
        compare(case, n, p, arguments.budget)


if __name__ == "__main__":
    main()
