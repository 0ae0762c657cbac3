"""Least squares, Minnesota and horseshoe VARs out of sample, beside each series' own AR(1).

With a FRED-QD file it uses twenty series, and forecasts 2000 to 2020. Without one it uses six of
the bundled series, and forecasts from 1995 on. Give a folder to keep finished windows in.

The reduced form at constant volatility is refitted on expanding windows. Minnesota is centred on a
random walk for the series in levels, and on zero for the rest. Ratios are geometric means over the
series, the log score is their mean gain, and the joint score is that of all series together.

The manual's figures are from the 2023 vintage of FRED-QD, whose 84 windows take about 7 minutes.
The year 2020 dominates any log score that includes it, and rewards the wide intervals of least
squares. Its log scores rest on the few draws with the widest tails, so they are rough.

    python models/var_backtest.py [fred_qd.csv [folder]]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import fred_panels
import numpy as np
import pandas as pd
import xarray as xr

import bayes_shrink as bs

LAGS, STEPS = 4, 4


def bundled() -> tuple[pd.DataFrame, list[str]]:
    """The series, and those of them that are levels."""
    data, levels = bs.datasets.us_macro(), ["unemp", "tbilrate"]
    growth = 100 * np.log(data[["realgdp", "realcons", "realinv", "cpi"]]).diff()
    return growth.join(data[levels]).dropna(), levels


def from_fred(path: str) -> tuple[pd.DataFrame, list[str]]:
    """As `bundled`. Codes 1 and 4 leave a series undifferenced."""
    data = fred_panels.quarterly(path, "2020")
    return data, [name for name in data if data.attrs["codes"][name] in (1, 4)]


def run(data: pd.DataFrame, levels: list[str], start: str, **options: Any) -> xr.Dataset:
    """Least squares is the posterior under a flat prior, which also gives it a density."""
    priors = {
        "least squares": bs.priors.normal(sd=1000),
        "Minnesota": bs.priors.minnesota(mean=dict.fromkeys(levels, "random_walk")),
        "horseshoe": bs.priors.horseshoe(),
    }
    models = {name: partial(bs.var, lags=LAGS, prior=prior) for name, prior in priors.items()}
    options = {"start": start, "steps": STEPS, "sample": {"chains": 1}, "random_seed": 1, **options}
    return bs.backtest(models, data, **options).scores


def report(scores: xr.Dataset, last: str) -> pd.DataFrame:
    """For forecasts up to ``last``: ratios and gains on the AR(1), averaged over the series."""
    scores = scores.where(scores["time"] <= pd.Period(last).end_time).sel(step=[1, STEPS])
    rmse, means = (scores["error"] ** 2).mean("origin") ** 0.5, scores.mean("origin")
    gains = means - means.sel(model="ar")
    table = {
        "RMSE ratio": _geometric_ratio(rmse),
        "CRPS ratio": _geometric_ratio(means["crps"]),
        "log score gain": gains["log_score"].mean("variable"),
        "joint gain": gains["joint_log_score"],
        "series won": (means["crps"] == means["crps"].min("model")).sum("variable"),
    }
    columns = {name: x.transpose("step", "model").to_series() for name, x in table.items()}
    return pd.DataFrame(columns)


def _geometric_ratio(losses: xr.DataArray) -> xr.DataArray:
    return (losses / losses.sel(model="ar")).prod("variable") ** (1 / losses.sizes["variable"])


def main(path: str | None = None, folder: str | None = None) -> None:
    (data, levels), start = (from_fred(path), "2000") if path else (bundled(), "1995")
    with ProcessPoolExecutor() as pool:
        scores = run(data, levels, start, executor=pool, folder=folder)
    for last in ["2019", "2020"] if path else ["2009"]:
        print(f"\n{start} to {last}\n{report(scores, last).round(3).to_string()}")


if __name__ == "__main__":
    main(*sys.argv[1:])
