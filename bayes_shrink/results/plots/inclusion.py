"""``bs.plot.inclusion_probabilities``: a chart of each predictor's inclusion probability."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

from bayes_shrink._compat import InferenceData, to_groups
from bayes_shrink.data.description import is_described
from bayes_shrink.data.options import checks_keywords
from bayes_shrink.results.fit import own_plot
from bayes_shrink.results.plots import chart, look

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@checks_keywords
def inclusion_probabilities(
    idata: InferenceData | Mapping[str, InferenceData],
    *,
    predictors: Any = None,
    top: int | None = 30,
    var_name: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the posterior probability that each predictor is in the model.

    Predictors that reach the dashed line at 1/2 make up the median probability model. For
    coefficients that change over time, it is a heat map over the dates, and for loadings one over
    the factors.

    Parameters
    ----------
    idata
        A fit with a selection prior, or a dict of named fits to show side by side.
    predictors
        Those to show, by name. For loadings, the series.
    top
        With more predictors than this, show the most probable. None shows them all.
    var_name
        The coefficients to read, in a model of your own that has several priors.
    ax
        The axes to draw on. By default, a new figure.

    Examples
    --------
    >>> fits = {x: bs.sample(bs.regression(X, y, prior=x)) for x in ("spike_slab", "ssvs")}
    >>> bs.plot.inclusion_probabilities(fits)
    """
    built = not isinstance(idata, dict) and var_name is None and is_described(to_groups(idata))
    if built and (own := own_plot(idata, "inclusion_probabilities")):
        return cast("Axes", own(idata, predictors, top, ax))
    fits = chart.named_fits(idata, equations=True, var_name=var_name)
    tables = [fit.beta_inclusion(f"The fit {k!r}" if k else "This fit") for k, fit in fits.items()]

    ax, shown = chart.predictor_rows(ax, tables, top, "probabilities", predictors)
    chart.mark_kept(ax, shown, fits.values())
    look.draw_rule(ax, x=0.5, linestyle="--")
    points = []
    for index, table in enumerate(tables):
        values, rows = table.reindex(shown), chart.row_positions(len(shown), index, len(tables))
        ax.hlines(rows, 0, values, color=f"C{index}", linewidth=1.5)
        points.append(chart.draw_points(ax, values, rows, index))
    ax.set_xlim(-0.02, 1.02)
    ax.set_xlabel("Posterior inclusion probability")
    if any(fits):  # above the axes, since any row may be full
        look.add_legend(ax, points, fits, **look.ABOVE)
    return ax
