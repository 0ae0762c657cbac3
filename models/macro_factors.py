"""The factors of US macroeconomic data, and a factor-augmented VAR in two steps.

With a FRED-MD file it uses 1960 to 2019, gaps and all. Principal components, by which McCracken and
Ng (2016) describe these data, stand beside the posterior. Without a file it uses the bundled
quarterly series.

The factors have a ridge prior, and are turned to principal axes. On FRED-MD the VAR has 13 lags,
and the run takes half a minute.

    python models/macro_factors.py [fred_md.csv [folder for the pictures]]
"""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr

import bayes_shrink as bs

_OUTLIER = 10  # interquartile ranges from the median: McCracken and Ng's rule


class Study(NamedTuple):
    """The panel is stationary, and the policy rate is in levels."""

    panel: pd.DataFrame
    rate: pd.Series
    activity: str
    n_factors: int
    lags: int
    steps: int


def bundled() -> Study:
    """Growth rates, and the change in unemployment."""
    data = bs.datasets.us_macro()
    real = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "m1"]
    panel = (100 * np.log(data[real]).diff()).join(data[["unemp", "infl"]].diff()).iloc[2:]
    return Study(panel, data["tbilrate"].iloc[2:], "realgdp", 2, 4, 16)


def from_fred(path: str) -> Study:
    """Outliers become gaps. The funds rate leaves the panel, with the spreads that contain it."""
    panel = bs.read_fred(path).loc["1960":"2019"]
    spread = panel.quantile(0.75) - panel.quantile(0.25)
    panel = panel.mask((panel - panel.median()).abs() > _OUTLIER * spread)
    panel = panel.drop(
        columns=[name for name in panel if name.endswith(("FFM", "FFx", "FEDFUNDS"))]
    )
    rate = bs.read_fred(path, transform=False).loc["1960":"2019", "FEDFUNDS"]
    return Study(panel, rate, "INDPRO", 8, 13, 48)


def describe(idata: Any, study: Study) -> pd.DataFrame:
    """Each factor's share, its correlation with real activity, and the series it explains best."""
    shares = bs.variance_explained(idata, "variable").loc[:, "f1":]
    table = {
        "share": shares.mean(),
        study.activity: bs.factor_scores(idata).corrwith(study.panel[study.activity]),
        "best explained": shares.apply(lambda own: ", ".join(own.nlargest(3).index)),
    }
    return pd.DataFrame(table)


def augmented_responses(idata: Any, study: Study, **options: Any) -> xr.DataArray:
    """The cumulated response of real activity to a shock to the rate, which is ordered last.

    The second step takes the scores and the loadings as known, so its bands are too narrow.
    """
    series = bs.factor_scores(idata).join(study.rate)
    prior = bs.priors.minnesota(mean={study.rate.name: "random_walk"})
    var = bs.sample(bs.var(series, lags=study.lags, prior=prior), **options)
    responses = bs.irf(var, study.steps).sel(shock=study.rate.name)
    loadings = idata.posterior["loadings"].sel(variable=study.activity).mean(("chain", "draw"))
    return (responses * loadings.rename(factor="response")).sum("response").cumsum("horizon")


def run(study: Study, folder: Path, **options: Any) -> dict[str, pd.DataFrame]:
    """Fit, and save the pictures."""
    options = {"random_seed": 1, "progressbar": False, **options}
    model = bs.factor_model(
        study.panel, n_factors=study.n_factors, prior="ridge", rotation="principal"
    )
    idata = bs.sample(model, **options)
    components = bs.sample(model, algorithm="principal_components", **options)
    responses = augmented_responses(idata, study, **options)
    quantiles = responses.quantile([0.05, 0.5, 0.95], ("chain", "draw")).T.to_pandas()

    folder.mkdir(parents=True, exist_ok=True)
    bs.plot.loadings(idata, sort=True)
    plt.savefig(folder / "macro_loadings.png", dpi=100)
    bs.plot.factors(idata)
    plt.savefig(folder / "macro_factors.png", dpi=100)
    return {
        "The posterior": describe(idata, study),
        "Principal components": describe(components, study),
        f"{study.activity} after a shock to {study.rate.name}": quantiles.iloc[:: study.steps // 4],
    }


def main(path: str | None = None, folder: str = "build") -> None:
    for title, table in run(from_fred(path) if path else bundled(), Path(folder)).items():
        print(f"\n{title}\n{table.round(4).to_string()}")


if __name__ == "__main__":
    main(*sys.argv[1:])
