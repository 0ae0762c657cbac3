"""Next quarter's US inflation, with coefficients and a volatility that may change.

It fits the default model to the bundled data, and then scores every dynamics out of sample.

Each model is refitted on 79 expanding windows, and forecasts 1990 to 2009 one quarter ahead. A gain
is in mean log score over the constant horseshoe regression. The seven dynamics have stochastic
volatility. The run takes about 7 minutes.

    python models/us_inflation.py [picture.png]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bayes_shrink as bs

FORMULA, START = "inflation ~ .", "1990"


def quarters() -> pd.DataFrame:
    """CPI inflation at a yearly rate, and what was known a quarter before."""
    data = bs.datasets.us_macro()
    growth = 400 * np.log(data[["cpi", "realgdp", "m1"]]).diff()
    known = {
        "last_quarter": growth["cpi"],
        "last_year": growth["cpi"].rolling(4).mean(),
        "unemployment": data["unemp"],
        "rate_change": data["tbilrate"].diff(),
        "gdp_growth": growth["realgdp"],
        "money_growth": growth["m1"],
    }
    return pd.DataFrame(known).shift().assign(inflation=growth["cpi"]).dropna()


def describe(data: pd.DataFrame, picture: Path) -> pd.DataFrame:
    """Save the paths and the volatility, and return the verdicts."""
    model = bs.tvp_regression(FORMULA, data, volatility="stochastic")
    idata = bs.sample(model, draws=2000, random_seed=1, progressbar=False)
    figure, axes = plt.subplots(2, 4, figsize=(13, 5.5), layout="constrained")
    bs.plot.paths(idata, ax=axes.flat[:7])
    bs.plot.volatility(idata, ax=axes.flat[7:])[0].get_legend().remove()
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=80)
    return bs.verdicts(idata)


def score(data: pd.DataFrame, start: str, **options: Any) -> pd.DataFrame:
    """One-step forecasts, and the gain in log score over the constant regression with its error."""
    changing = partial(bs.tvp_regression, FORMULA, volatility="stochastic")
    still = bs.priors.dynamics.random_walk(state_sd=0)
    models: dict[str, Any] = {
        "constant": partial(bs.regression, FORMULA),
        "volatility alone": partial(changing, dynamics=still, prior="horseshoe"),
        "drift alone": partial(bs.tvp_regression, FORMULA),
    }
    models |= {name: partial(changing, dynamics=name) for name in bs.priors.dynamics.__all__}
    filtered = partial(bs.dynamic_averaging, FORMULA, draws=2000, progressbar=False)
    models |= {
        f"forgetting, {rule}": partial(filtered, rule=rule) for rule in ("average", "select")
    }
    options = {"sample": {"chains": 1, "tune": 300}, "random_seed": 1, **options}
    scores = bs.backtest(models, data, start=start, **options).scores.isel(step=0, variable=0)
    logs, errors = (
        scores[name].transpose("origin", "model").to_pandas() for name in ("log_score", "error")
    )
    gains = logs.sub(logs["constant"], axis=0)
    table = {"RMSE": (errors**2).mean() ** 0.5, "log score": logs.mean(), "gain": gains.mean()}
    return pd.DataFrame(table | {"its error": gains.sem(), "median gain": gains.median()})


def main(picture: str = "build/us_inflation.png") -> None:
    data = quarters()
    print(describe(data, Path(picture)).round(2), end="\n\n")
    with ProcessPoolExecutor() as pool:
        print(score(data, START, executor=pool).round(3).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
