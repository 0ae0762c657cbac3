"""How far the two approximate Gibbs samplers are from ``auto``, and what a sweep of each costs."""

import time
import warnings
from typing import Any

import cases
import numpy as np
import pandas as pd
from cases import Array

import bayes_shrink as bs
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.inference.blueprint import set_up_gibbs

CHAINS, BATCHES = 2, 10  # batches a chain, whose means give the Monte Carlo error
PRIORS = {
    "johndrow_thresholded": bs.priors.horseshoe(),
    "skinny": bs.priors.ssvs(settings="narisetty_he"),
}
EXACT_PEER = {"johndrow_thresholded": "johndrow", "skinny": "three_block"}
# The algorithm, the data, and its sweeps for each of the 1,000 draws of a chain, beside auto's.
ERROR_CASES = [
    ("johndrow_thresholded", "diabetes", 10, 4),
    ("johndrow_thresholded", "wide", 3, 1),
    ("skinny", "diabetes", 100, 4),
    ("skinny", "monograph", 20, 2),
]
SPEED_SHAPES = [(200, 2000), (500, 10_000)]


def mean_and_error(draws: Array) -> tuple[Array, Array]:
    means = draws.reshape(CHAINS * BATCHES, -1, *draws.shape[2:]).mean(axis=1)
    return means.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(len(means))


def gap(ours: Array, exact: Array, in_sds: bool = True) -> tuple[Array, Array]:
    """The difference of the posterior means, and its Monte Carlo error."""
    (first, first_error), (second, second_error) = mean_and_error(ours), mean_and_error(exact)
    unit = exact.std(axis=(0, 1)) if in_sds else 1.0
    return (first - second) / unit, np.hypot(first_error, second_error) / unit


def largest(difference: Array, error: Array) -> str:
    at = np.argmax(np.abs(difference))
    return f"{difference.flat[at]:+.3f} ({error.flat[at]:.3f})"


def errors(algorithm: str, case: str, thin: int, auto_thin: int) -> dict[str, str]:
    X, y, _ = cases.load(case)
    model = bs.regression(X, y, prior=PRIORS[algorithm])
    shared: dict[str, Any] = {"chains": CHAINS, "random_seed": 1, "tune": 1000}
    ours, exact = (
        bs.sample(model, algorithm=name, thin=k, progressbar=False, log_likelihood=False, **shared)
        for name, k in ((algorithm, thin), ("auto", auto_thin))
    )

    def both(name: str, group: str = "posterior") -> tuple[Array, Array]:
        return ours[group][name].to_numpy(), exact[group][name].to_numpy()

    beta = both("beta")
    difference, error = gap(*beta)
    row = {
        "beta, rms": f"{np.sqrt(np.mean(difference**2)):.3f} ({np.sqrt(np.mean(error**2)):.3f})",
        "beta, largest": largest(difference, error),
        "sd ratio": f"{np.median(beta[0].std(axis=(0, 1)) / beta[1].std(axis=(0, 1))):.2f}",
        "sigma": largest(*gap(*both("sigma"))),
    }
    if algorithm == "skinny":
        probabilities = both("beta_included_probability", "sample_stats")
        row["inclusion, largest"] = largest(*gap(*probabilities, in_sds=False))
    return row


def milliseconds(algorithm: str, n: int, p: int) -> dict[str, float]:
    """The CPU time of a sweep. All start from where ``auto`` stands after tuning."""
    model = bs.regression(*cases.simulated(n, p, 0.5)[:2], prior=PRIORS[algorithm])
    rng, row = np.random.default_rng(1), {}
    auto = set_up_gibbs(model)
    start, _ = auto.sampler.run(rng, auto.initial_state(rng), 1, thin=80, tuning=True)
    names = {"approximate": algorithm, "exact peer": EXACT_PEER[algorithm], "auto": "auto"}
    for label, name in names.items():
        gibbs = set_up_gibbs(model, name)
        state = {key: start.get(key, value) for key, value in gibbs.initial_state(rng).items()}
        state, _ = gibbs.sampler.run(rng, state, 1, tuning=True)
        before = time.process_time()
        gibbs.sampler.run(rng, state, 1, thin=15)
        row[label] = 1000 * (time.process_time() - before) / 15
    return row


def main() -> None:
    warnings.filterwarnings("ignore", "The draws may not be reliable")
    print("Errors in posterior sds, or in probability, with their Monte Carlo errors")
    rows = {case[:2]: errors(*case) for case in ERROR_CASES}
    print(pd.DataFrame.from_dict(rows, "index").fillna("").to_string())
    print("\nMilliseconds a sweep")
    with single_threaded_blas():
        times = {(a, *shape): milliseconds(a, *shape) for a in PRIORS for shape in SPEED_SHAPES}
    print(pd.DataFrame.from_dict(times, "index").round(2).to_string())


if __name__ == "__main__":
    main()
