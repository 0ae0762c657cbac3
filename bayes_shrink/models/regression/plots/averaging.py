"""``bs.plot.top_models`` and ``bs.plot.model_size``: plots of the posterior over models."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_count, checks_keywords
from bayes_shrink.models.regression.averaging import best_models, size_probabilities
from bayes_shrink.models.regression.fit import RegressionFit
from bayes_shrink.results.plots import chart, look

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIGNS = {"negative": look.NEGATIVE, "left out": "white", "positive": look.POSITIVE}


@checks_keywords
def top_models(
    idata: InferenceData, *, models: int = 100, top: int | None = 30, ax: "Axes | None" = None
) -> "Axes":
    """Show which predictors enter the most probable models.

    Each column is a model, as wide as it is probable. The colour is the sign of the predictor's
    least squares coefficient in it.

    Parameters
    ----------
    idata
        A fit with a selection prior.
    models
        How many models to show.
    top
        With more predictors than this, show the most probable. None shows them all.
    ax
        The axes to draw on. By default, a new figure.
    """
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    fit = RegressionFit(idata)
    included, probabilities = best_models(fit, check_count("models", models))
    X, y = fit.whole_data()
    if fit.description["encoding"]["intercept"]:
        X, y = X - X.mean(axis=0), y - y.mean()
    X, signs = X / np.linalg.norm(X, axis=0), np.zeros((X.shape[1], len(included)))
    for k, row in enumerate(included):
        chosen = ~fit.shrunk
        chosen[fit.shrunk] = row
        signs[chosen, k] = np.where(np.linalg.lstsq(X[:, chosen], y)[0] < 0, -1, 1)

    shares = fit.beta_inclusion().sort_values(ascending=False, kind="stable")
    ax, shown = chart.predictor_rows(ax, [shares], top, "probabilities")
    chart.mark_kept(ax, shown, [fit])
    edges, rows = np.append(0, np.cumsum(probabilities)), np.arange(len(shown) + 1) - 0.5
    colours = ListedColormap(list(_SIGNS.values()))
    ax.pcolormesh(
        edges, rows, signs[fit.predictors.get_indexer(shown)], cmap=colours, vmin=-1, vmax=1
    )
    ax.hlines(rows, 0, edges[-1], color="white", linewidth=1.5)
    ax.set_xlim(0, edges[-1])
    ax.set_xlabel(f"Cumulative posterior probability of the best {len(included)} models")
    names = ["positive", "negative"]
    look.add_legend(ax, [Patch(color=_SIGNS[name]) for name in names], names, **look.ABOVE)
    return ax


@checks_keywords
def model_size(
    idata: InferenceData | Mapping[str, InferenceData], *, ax: "Axes | None" = None
) -> "Axes":
    """Plot the posterior of the number of predictors, not counting kept ones.

    Parameters
    ----------
    idata
        A fit with a selection prior, or a dict of named fits to show together.
    ax
        The axes to draw on. By default, a new figure.
    """
    from matplotlib.ticker import MaxNLocator

    fits = chart.named_fits(idata, equations=True)
    tables = {name: size_probabilities(fit) for name, fit in fits.items()}
    ax = look.new_axes(ax, 3.5)
    last = max(int(np.searchsorted(table.cumsum(), 0.9995)) for table in tables.values()) + 2
    bars, width = [], 0.8 / len(tables)
    for k, table in enumerate(tables.values()):
        shown = table.iloc[:last]
        bars.append(ax.bar(shown.index - 0.4 + (k + 0.5) * width, shown, width, color=f"C{k}"))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Predictors in the model", ylabel="Posterior probability")
    if any(fits):
        look.add_legend(ax, bars, tables, **look.ABOVE)
    return ax
