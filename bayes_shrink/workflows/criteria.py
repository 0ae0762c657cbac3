"""DIC, BIC and extended BIC, on the scale of the deviance: lower is better."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from bayes_shrink.results.fit import Fit


def rank_by(ic: str, fits: Mapping[str, Fit], gamma: float) -> pd.DataFrame:
    """The table of ``bs.compare`` for the DIC, the BIC or the extended BIC."""
    if ic == "dic":
        rows = {name: _dic(fit) for name, fit in fits.items()}
    else:
        candidates = len({name for fit in fits.values() for name in fit.candidates()})
        weight = gamma * (ic == "ebic")
        rows = {name: _bic(fit, name, candidates, weight) for name, fit in fits.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=[ic, "p"]).sort_values(ic, kind="stable")
    table.insert(0, "rank", np.arange(len(table)))
    table[f"{ic}_diff"] = table[ic] - table[ic].iloc[0]
    if ic != "dic":
        table["weight"] = special.softmax(-0.5 * table[ic].to_numpy())
    return table


def _dic(fit: Fit) -> tuple[float, float]:
    """The DIC (Spiegelhalter et al. 2002) at the posterior means, and its effective parameters."""
    at_mean = fit.deviance_at_means()
    pointwise = fit.groups["log_likelihood"]["y"]
    draws = pointwise.sizes.get("chain", 1) * pointwise.sizes.get("draw", 1)
    p = -2 * float(pointwise.sum()) / draws - at_mean
    return at_mean + 2 * p, p


def _bic(fit: Fit, name: str, candidates: int, gamma: float) -> tuple[float, float]:
    """The BIC and its number of parameters. ``gamma`` weights the extended BIC's penalty.

    That penalty, from Chen and Chen (2008), counts the models of the selected size.
    """
    highest, p, size = fit.maximum_likelihood(f"The fit {name!r}")
    models = -math.log(candidates + 1) - special.betaln(size + 1, candidates - size + 1)
    return -2 * highest + p * math.log(len(fit.data()[1])) + 2 * gamma * models, p
