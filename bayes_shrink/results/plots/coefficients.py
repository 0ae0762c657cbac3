"""``bs.plot.coefficients``: each coefficient's posterior median and intervals."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_flags, check_probability, checks_keywords
from bayes_shrink.results.linear import LinearFit
from bayes_shrink.results.plots import chart, look
from bayes_shrink.results.tabulate import blocks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@checks_keywords
def coefficients(
    idata: InferenceData | Mapping[str, InferenceData],
    *,
    prob: float = 0.95,
    predictors: Any = None,
    top: int | None = 30,
    standardize: bool = False,
    var_name: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot each coefficient's posterior median, with its central 50% and ``prob`` intervals.

    A fit by EM shows its mode alone.

    Parameters
    ----------
    idata
        A fit, or a dict of named fits to show side by side, as a quantile regression's levels are.
    prob
        The probability of the thin interval.
    predictors
        Those to show, by name.
    top
        With more predictors than this, show those with the largest standardised effects. None
        shows them all.
    standardize
        Show the change in y for one standard deviation of each predictor, not for one unit. This
        makes predictors in different units comparable.
    var_name
        The coefficients to read, in a model of your own that has several priors.
    ax
        The axes to draw on. By default, a new figure.
    """
    tail = (1 - check_probability("prob", prob)) / 2
    check_flags(standardize=standardize)
    fits = chart.named_fits(idata, var_name=var_name)
    tables = [_intervals(fit, tail, standardize) for fit in fits.values()]

    ax, shown = chart.predictor_rows(
        ax, [table["effect"] for table in tables], top, "effects", predictors
    )
    look.draw_rule(ax, x=0)
    points = [_draw(ax, table.reindex(shown), k, len(tables)) for k, table in enumerate(tables)]
    first = next(iter(fits.values()))
    modes = [fit.point for fit in fits.values()]
    shows = "posterior mode" if all(modes) else f"median, 50% and {100 * prob:g}% intervals"
    ax.set_xlabel(
        f"{first.effect_label(standardize)}\n({shows})",
        parse_math=False,
    )
    if any(fits):
        names = [f"{name} (mode)" if fit.point else name for name, fit in fits.items()]
        look.add_legend(ax, points, names, **(look.ABOVE if len(names) > 3 else {}))
    return ax


def _intervals(fit: LinearFit, tail: float, standardize: bool) -> pd.DataFrame:
    beta, spread = fit.draws("beta").to_numpy(), fit.spreads(standardize)
    levels = [tail, 0.25, 0.5, 0.75, 1 - tail]
    quantiles = np.hstack([np.quantile(beta[..., k], levels, axis=(0, 1)) for k in blocks(beta)])
    table = pd.DataFrame(
        (quantiles * (spread if standardize else 1.0)).T,
        index=fit.predictors,
        columns=["lower", "low", "median", "high", "upper"],
    )
    if fit.point:
        table[["lower", "low", "high", "upper"]] = np.nan
    return table.assign(effect=np.abs(beta.mean(axis=(0, 1))) * spread)


def _draw(ax: "Axes", table: pd.DataFrame, index: int, count: int) -> Any:
    rows = chart.row_positions(len(table), index, count)
    ax.hlines(rows, table["lower"], table["upper"], color=f"C{index}", linewidth=1)
    ax.hlines(rows, table["low"], table["high"], color=f"C{index}", linewidth=3)
    return chart.draw_points(ax, table["median"], rows, index)
