"""What Korobilis and Shimizu's two Monte Carlo studies share: the design, the scores and the run.

There are 100 rows of independent, standardised predictors, six signals, and noise of variance 3.
The authors' script sizes the signals for a noise variance of 9, so its signal-to-noise ratio is
three times the stated one. That is ``design="authors"``, on which the tables were made.
``design="stated"`` follows the text.

The scores follow the authors' code too. "bias" is the mean absolute error of the six signals'
posterior means, and "mse" their mean squared error. False negatives, false positives and true
positives come from one 2-means split, and not from the sequential rule of ``bs.select``. By default
a fit is one chain of 200 tuning sweeps and 600 draws.

Each replication is one task for the executor, and is saved as soon as it ends. A run that is
interrupted therefore goes on where it stopped. `run` takes any executor whose workers can import
the scripts.
"""

import argparse
import hashlib
import json
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import track

import bayes_shrink as bs

ROWS, NOISE_VARIANCE = 100, 3.0
SIGNALS = np.array([1.5, -1.5, 2.0, -2.0, 2.5, -2.5])
DESIGNS = {"authors": 9.0, "stated": NOISE_VARIANCE}
CELLS = tuple(product((0.8, 0.4), (50, 100, 300)))
KEYS = ["r2", "p", "prior"]


@dataclass(frozen=True)
class Study:
    """The arguments of ``bs.regression`` by the name of each row, and the published scores."""

    name: str
    priors: Mapping[str, Mapping[str, Any]]
    published: Mapping[str, Sequence[Sequence[float]]]
    """For each prior, a row of `scores` for each of `CELLS`."""
    scores: Sequence[str]


class Task(NamedTuple):
    """One replication of one cell."""

    design: str
    r2: float
    p: int
    replication: int
    draws: int


def simulate(task: Task, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """X, y and the six true coefficients."""
    X = rng.standard_normal((ROWS, task.p))
    X = (X - X.mean(axis=0)) / X.std(axis=0, ddof=1)
    strength = DESIGNS[task.design] * task.r2 / (1 - task.r2)
    signals = SIGNALS * np.sqrt(strength / (SIGNALS @ SIGNALS))
    noise = rng.normal(0, np.sqrt(NOISE_VARIANCE), ROWS)
    return X, X[:, : signals.size] @ signals + noise, signals


def select(beta: np.ndarray) -> np.ndarray:
    """The predictors that the authors' rule takes from draws of shape (draw, predictor).

    It splits the sizes in each draw once by 2-means, where ``bs.select`` asks for a gap and splits
    again. The commonest count in the smaller cluster picks so many of the largest medians.
    """
    sizes, below = np.sort(np.abs(beta)), np.arange(1, beta.shape[1])
    above = below[::-1]
    excess = np.cumsum(sizes - sizes.mean(axis=1, keepdims=True), axis=1)[:, :-1]
    counts = np.minimum(below, above)[np.argmax(excess**2 / (below * above), axis=1)]
    order = np.lexsort((-np.abs(beta.mean(axis=0)), -np.abs(np.median(beta, axis=0))))
    return order[: np.bincount(counts).argmax()]


def replicate(priors: Mapping[str, Mapping[str, Any]], task: Task) -> list[dict[str, Any]]:
    """Fit every prior to the same data. "bias" is the mean absolute error of the signals."""
    seed = [round(100 * task.r2), task.p, task.replication]
    X, y, signals = simulate(task, np.random.default_rng(seed))
    shared: dict[str, Any] = {"intercept": False, "standardize": False, "sigma2_prior": (0.1, 0.1)}
    run: dict[str, Any] = {"chains": 1, "progressbar": False, "log_likelihood": False}
    rows = []
    for name, options in priors.items():
        model = bs.regression(X, y, **shared, **options)
        with warnings.catch_warnings():  # averages over replications need no long chains
            warnings.filterwarnings("ignore", "The draws may not be reliable")
            idata = bs.sample(
                model, draws=task.draws, tune=task.draws // 3, random_seed=[*seed, 1], **run
            )
        beta = idata.posterior["beta"].to_numpy()[0]
        error, chosen = beta.mean(axis=0)[: signals.size] - signals, select(beta)
        found = int(np.sum(chosen < signals.size))
        rows.append(
            {"r2": task.r2, "p": task.p, "prior": name, "replication": task.replication}
            | {"sigma2": float((idata.posterior["sigma"] ** 2).mean())}
            | {"bias": float(np.abs(error).mean()), "mse": float((error**2).mean())}
            | {"fn": signals.size - found, "fp": chosen.size - found, "tp": found}
        )
    return rows


def run(
    study: Study,
    folder: Path,
    executor: Executor,
    *,
    replications: int = 100,
    design: str = "authors",
    draws: int = 600,
    cells: Sequence[tuple[float, int]] = CELLS,
) -> pd.DataFrame:
    """Return the scores of every replication. Those that ``folder`` holds are not run again."""
    settings = hashlib.sha256(repr(study.priors).encode()).hexdigest()[:8]
    folder = folder / f"{study.name}-{settings}"
    folder.mkdir(parents=True, exist_ok=True)
    tasks = [Task(design, *cell, k, draws) for k in range(replications) for cell in cells]
    paths = {task: folder / ("-".join(map(str, task)) + ".json") for task in tasks}
    done = {task: rows for task in tasks if (rows := _read(paths[task]))}
    waiting = {executor.submit(replicate, study.priors, t): t for t in tasks if t not in done}
    try:
        console = Console(stderr=True)
        for future in track(as_completed(waiting), study.name, len(waiting), console=console):
            task = waiting[future]
            done[task] = future.result()
            paths[task].write_text(json.dumps(done[task]), encoding="utf-8")
    finally:
        for future in waiting:
            future.cancel()
    return pd.DataFrame([row for task in tasks for row in done[task]])


def _read(path: Path) -> list[dict[str, Any]]:
    """The saved rows. There are none if the file is absent, or was cut short as it was written."""
    try:
        return list(json.loads(path.read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError):
        return []


def tabulate(study: Study, results: pd.DataFrame) -> pd.DataFrame:
    """For each score: our mean, its simulation error, and the published mean."""
    groups = results.groupby(KEYS, sort=False)[list(study.scores)]
    rows = {
        (*cell, name): row
        for name, table in study.published.items()
        for cell, row in zip(CELLS, table, strict=True)
    }
    ours = groups.mean()
    published = pd.DataFrame([rows[key] for key in ours.index], ours.index, list(study.scores))
    table = pd.concat({"ours": ours, "error": groups.sem(), "published": published}, axis=1)
    return table.swaplevel(axis=1)[list(study.scores)]


def main(study: Study) -> None:
    parser = argparse.ArgumentParser(description=f"Run the {study.name} study, or resume it.")
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--design", choices=DESIGNS, default="authors")
    parser.add_argument("--draws", type=int, default=600)
    parser.add_argument("--workers", type=int, help="processes; by default one on each core")
    parser.add_argument("--folder", type=Path, default=Path("build"), help="keeps the replications")
    options = vars(parser.parse_args())
    if options["replications"] < 2:
        parser.error("--replications must be at least 2, for there to be a simulation error")
    with ProcessPoolExecutor(options.pop("workers"), get_context("spawn")) as executor:
        results = run(study, options.pop("folder"), executor, **options)
    print(tabulate(study, results).round(3).to_string())
    if options["design"] != "authors":
        print("The published figures belong to --design authors.")
