"""Effective draws per second of the horseshoe VAR, beside nutpie and textbook NumPy.

Twenty FRED-QD series, 1960 to 2019, and four lags. It takes the 5th percentile of the ESS over the
coefficients and sigma. Then it times what follows a fit.

The targets are 5 times the speed of the textbook sampler, and 20 times that of nutpie, which does
not converge in its 500 draws. Our worst coefficient mixes slowly because it passes between the
modes that near-identities among the series make.

    python benchmarks/var.py fred_qd.csv [reduced | structural | uses ...]
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
import race
import textbook_var

import bayes_shrink as bs
from bayes_shrink.models.var.fit import VarFit

sys.path.append(str(Path(__file__).parents[1] / "models"))
import fred_panels

LAGS, NAMES, SHARE = 4, ["coef", "sigma"], 0.05


def samplers(Y: pd.DataFrame, form: str) -> dict[str, race.Sampler]:
    """The three samplers of one posterior."""
    model = bs.var(Y, lags=LAGS, form=form)
    shock_unit = VarFit(bs.sample(model, draws=1, tune=0, progressbar=False)).shock_unit
    given = Y.to_numpy(), LAGS, shock_unit, form == "reduced", 20_000, race.TUNE
    return {
        "bayes_shrink": race.gibbs(model, NAMES, 20_000, store="main"),
        "textbook": race.timed(partial(textbook_var.sample, *given), NAMES),
        "nutpie": race.nuts(model, NAMES, 500),
    }


def uses(Y: pd.DataFrame) -> pd.Series:
    """The seconds of a default fit, and of each result as a share of that."""
    model = bs.var(Y, lags=LAGS)
    bs.sample(model, draws=20, tune=0, progressbar=False)
    start = time.perf_counter()
    idata = bs.sample(model, random_seed=1, progressbar=False)
    seconds = {"fit, seconds": time.perf_counter() - start}
    rate = Y.columns[-5 if Y.shape[1] == 20 else -1]
    signs = {"policy": {rate: "+", "GDPCTPI": "-", "GDPC1": "-"}}
    calls: dict[str, Callable[[], object]] = {
        "forecast, 12 steps": partial(bs.forecast, idata, 12),
        "with one series fixed": partial(bs.forecast, idata, 12, conditions={rate: 0.0}),
        "Cholesky responses, 20 steps": partial(bs.irf, idata, 20),
        "long-run responses": partial(bs.irf, idata, 20, "long_run"),
        "sign-restricted responses": partial(bs.irf, idata, 20, "sign", signs=signs),
        "variance decomposition": partial(bs.variance_decomposition, idata, 20),
        "every root": partial(bs.stability, idata),
    }
    for name, call in calls.items():
        start = time.perf_counter()
        call()
        seconds[name] = (time.perf_counter() - start) / seconds["fit, seconds"]
    return pd.Series(seconds)


def main(path: str, parts: list[str]) -> None:
    race.begin()
    Y = fred_panels.quarterly(path, "2019")
    for part in parts or ["reduced", "structural", "uses"]:
        if part == "uses":
            table = pd.DataFrame({"20 series": uses(Y), "7 series": uses(Y[fred_panels.SEVEN])})
            print(f"\n{table.round(2).to_string()}")
        else:
            race.race(part, samplers(Y, part), share=SHARE)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
