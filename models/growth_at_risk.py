"""Growth at risk: what moves the lower tail of next quarter's US GDP growth, and out of sample.

With a FRED-QD file the predictors include credit spreads and housing starts, from 1962 to 2019.
Without one they are the bundled series, which hold no measure of financial stress.

Growth is at a yearly rate. On FRED-QD each model is refitted on 120 expanding windows of one
vintage, and the run takes two minutes.

    python models/growth_at_risk.py [fred_qd.csv]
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

FORMULA, START = "growth ~ .", "1990"
FRED = {
    "last growth": "GDPC1",
    "consumption": "PCECC96",
    "housing starts": "HOUST",
    "employment": "PAYEMS",
    "unemployment": "UNRATE",
    "inflation": "CPIAUCSL",
    "oil price": "OILPRICEx",
    "policy rate": "FEDFUNDS",
    "term spread": "GS10TB3Mx",
    "credit spread": "BAA10YM",
    "paper spread": "CPF3MTB3Mx",
    "real money": "M2REAL",
}


def bundled() -> pd.DataFrame:
    """Growth at a yearly rate, and what was known a quarter before."""
    data = bs.datasets.us_macro()
    known = 400 * np.log(data[["realgdp", "realcons", "realinv", "realdpi", "cpi", "m1"]]).diff()
    known = known.assign(unemp=data["unemp"].diff(), rate=data["tbilrate"])
    return known.shift().assign(growth=known["realgdp"]).dropna()


def from_fred(path: str) -> pd.DataFrame:
    """As `bundled`, with each series transformed by its own code."""
    known = bs.read_fred(path)[list(FRED.values())].set_axis(list(FRED), axis=1)["1961-10":"2019"]
    return known.shift().assign(growth=400 * known["last growth"]).dropna()


def describe(data: pd.DataFrame, picture: Path, **options: Any) -> pd.DataFrame:
    """Save the fan and the largest effects. Returns the effects of one standard deviation."""
    model = bs.quantile_regression(FORMULA, data)
    idata = bs.sample(model, random_seed=1, progressbar=False, **options)
    figure, axes = plt.subplot_mosaic("aaaa;bcde", figsize=(12, 6.5), layout="constrained")
    bs.plot.quantile_fan(idata, ax=axes["a"])
    bs.plot.quantile_coefficients(idata, top=4, ax=[axes[name] for name in "bcde"])
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=80)
    means = idata.posterior["beta"].mean(("chain", "draw")).to_pandas()
    return pd.DataFrame(means * data[means.columns].std()).T


def score(data: pd.DataFrame, start: str, **options: Any) -> pd.DataFrame:
    """One quarter ahead: the pinball loss over an AR(1)'s, and the share of outcomes below."""
    models: dict[str, Any] = {
        "horseshoe": partial(bs.quantile_regression, FORMULA),
        "wide prior": partial(bs.quantile_regression, FORMULA, prior="normal"),
        "mean, horseshoe": partial(bs.regression, FORMULA),
    }
    options = {"sample": {"chains": 1, "tune": 200}, "random_seed": 1, **options}
    table = bs.backtest(models, data, start=start, **options).by_quantile
    table = table.droplevel(["step", "variable"])
    return pd.concat({x: pd.DataFrame(table[x].unstack()) for x in ("pinball_ratio", "below")})


def main(path: str | None = None) -> None:
    data = from_fred(path) if path else bundled()
    print(describe(data, Path("build/growth_at_risk.png")).round(2).to_string(), end="\n\n")
    with ProcessPoolExecutor() as pool:
        print(score(data, START, executor=pool).round(2).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
