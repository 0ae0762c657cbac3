"""The wait for each model's first default fit in a new process, with a cold and a warm cache.

Each model starts from an empty cache of its own. Name some models to time only those.

The target is that a warm first regression, with our own import counted, takes at most twice as long
as ``import pymc``.
"""

import compileall
import json
import os
import subprocess
import sys
import tempfile

import pandas as pd

import bayes_shrink

PROGRAM = """
import json, resource, time
times = [time.perf_counter()]
import pymc
times.append(time.perf_counter())
import bayes_shrink as bs
times.append(time.perf_counter())
data = bs.datasets.diabetes(quadratic=True)
X, y = data.drop(columns="progression"), data["progression"]
Y = bs.datasets.us_macro().iloc[:, :7].pct_change().dropna()
for _ in range(2):
    bs.sample({model})
    times.append(time.perf_counter())
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps([b - a for a, b in zip(times, times[1:])] + [peak]))
"""
MODELS = {
    "regression": "bs.regression(X, y)",
    "quantile_regression": "bs.quantile_regression(X.iloc[:, :10], y)",
    "treatment_effect": "bs.treatment_effect(X, y, treatment='bmi')",
    "var": "bs.var(Y, lags=2)",
    "tvp_regression": "bs.tvp_regression('realgdp ~ .', Y)",
    "factor_model": "bs.factor_model(Y, n_factors=2)",
}
COLUMNS = ["import pymc", "import bs", "first fit", "second fit", "peak MiB"]
WARM_RUNS = 3


def run(model: str, cache: str) -> list[float]:
    """One new process."""
    environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}"}
    command = [sys.executable, "-c", PROGRAM.format(model=model)]
    output = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    return list(json.loads(output))


def measure(model: str) -> pd.Series:
    """The cold run, and the medians of the warm ones."""
    with tempfile.TemporaryDirectory() as cache:
        runs = pd.DataFrame([run(model, cache) for _ in range(1 + WARM_RUNS)], columns=COLUMNS)
    runs["fit / import pymc"] = runs["first fit"] / runs["import pymc"]
    runs["with import bs"] = (runs["first fit"] + runs["import bs"]) / runs["import pymc"]
    cold = runs.iloc[0][["first fit", "peak MiB"]].add_prefix("cold: ")
    return pd.concat([cold, runs.iloc[1:].median()])


def main(names: list[str]) -> None:
    compileall.compile_dir(bayes_shrink.__path__[0], quiet=1)  # as pip does for a wheel
    print(pd.DataFrame({name: measure(MODELS[name]) for name in names}).round(2).to_string())


if __name__ == "__main__":
    main(sys.argv[1:] or list(MODELS))
