"""Run samplers of one posterior in turns, and report their effective draws per second.

That is the least bulk ESS over some quantities, divided by the wall time of the whole call, tuning
included. One chain, one thread, compiled code warm, and the median of three seeds.
"""

import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from threadpoolctl import threadpool_limits

import bayes_shrink as bs
from bayes_shrink._compat import ess

SEEDS, TUNE = (1, 2, 3), 500

Draws = Mapping[str, np.ndarray]
"""By name, with the draws along the first axis."""
Sampler = Callable[[int], tuple[Draws, float]]
"""Maps a seed to the draws, and the seconds that they took."""


def timed(run: Callable[[int], Any], names: Sequence[str]) -> Sampler:
    """``run`` maps a seed to inference data of one chain, or to an array for each name."""

    def sampler(seed: int) -> tuple[Draws, float]:
        start = time.perf_counter()
        result = run(seed)
        seconds = time.perf_counter() - start
        if not isinstance(result, tuple):
            result = [result.posterior[name].to_numpy()[0] for name in names]
        return dict(zip(names, result, strict=True)), seconds

    return sampler


def gibbs(model: pm.Model, names: Sequence[str], draws: int, **options: Any) -> Sampler:
    """Ours, compiled already."""
    run = partial(
        bs.sample, model, tune=TUNE, chains=1, cores=1, progressbar=False, log_likelihood=False
    )
    run(draws=20, **options)
    return timed(lambda seed: run(draws=draws, random_seed=seed, **options), names)


def nuts(model: pm.Model, names: Sequence[str], draws: int) -> Sampler:
    """nutpie at its defaults, compiled already."""
    import nutpie

    compiled = nutpie.compile_pymc_model(model, var_names=list(names))
    run = partial(nutpie.sample, compiled, tune=TUNE, chains=1, progress_bar=False)
    return timed(lambda seed: run(draws=draws, seed=seed, save_warmup=False), names)


def sizes(variables: Iterable[np.ndarray]) -> np.ndarray:
    """The ESS of each entry. One that is always zero has none, and one that is stuck has 1."""
    columns = (x for draws in variables for x in draws.reshape(len(draws), -1).T if x.any())
    return np.array([ess(x[None]) if np.ptp(x) > 0 else 1.0 for x in columns])


def race(
    title: str,
    samplers: Mapping[str, Sampler],
    quantities: Callable[[Draws], Iterable[np.ndarray]] = lambda draws: draws.values(),
    share: float = 0.0,
) -> None:
    """The first sampler is ours. ``share`` takes that quantile of the ESS, in place of the least.

    Turns let a slow spell of the machine meet all alike. The mean of the last quantity shows
    whether they agree.
    """
    rows = []
    with threadpool_limits(1):
        for seed in SEEDS:
            for name, sampler in samplers.items():
                draws, seconds = sampler(seed)
                found = list(quantities(draws))
                low, median = np.quantile(sizes(found), [share, 0.5])
                rows.append((name, low / seconds, low, median, seconds, found[-1].mean()))
    columns = ["sampler", "per second", "ESS", "median ESS", "seconds", "mean"]
    table = pd.DataFrame(rows, columns=columns).groupby("sampler", sort=False).median()
    table["ours over it"] = table["per second"].iloc[0] / table["per second"]
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)


def begin() -> None:
    """Silence the warnings of short runs, and say which PyMC this is."""
    warnings.simplefilter("ignore", UserWarning)
    print(f"PyMC {pm.__version__}")
