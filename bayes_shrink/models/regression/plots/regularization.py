"""``bs.plot.regularization_path``: the EMVS modes as the spike narrows."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_count, checks_keywords
from bayes_shrink.models.regression.fit import RegressionFit
from bayes_shrink.results.plots import look

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@checks_keywords
def regularization_path(idata: InferenceData, *, top: int = 10, ax: "Axes | None" = None) -> "Axes":
    """Plot the EMVS modes of the coefficients against the width of the spike.

    A dot marks a coefficient that is more probably in the slab. The model's own spike is the
    narrowest, at the left. Kept predictors are left out.

    Parameters
    ----------
    idata
        A fit by ``method="em"``, with ``prior="ssvs"`` or ``"spike_slab_lasso"``.
    top
        The most predictors to name: those that are in the slab longest. The rest are grey.
    ax
        The axes to draw on. By default, a new figure.
    """
    from matplotlib.ticker import LogLocator

    fit, top = RegressionFit(idata), check_count("top", top)
    path, chances = fit.computed("path_beta"), fit.computed("path_inclusion")
    if path is None or chances is None:
        raise ValueError(
            "This fit has no regularisation path. Fit with method='em', and prior='ssvs' or "
            "'spike_slab_lasso'."
        )
    names, scales = fit.predictors[fit.shrunk], path["spike_scale"].to_numpy()
    effects = path.sel(predictor=names).to_numpy() * fit.design().std(axis=0)[fit.shrunk]
    values, columns = fit.columns(chances.expand_dims("chain"))
    selected = values[0][:, columns] >= 0.5
    order = np.lexsort((-np.abs(effects).max(axis=0), -selected.sum(axis=0)))
    named = [j for j in order[:top] if selected[:, j].any()]

    ax = look.new_axes(ax, 4.2)
    ax.plot(scales, np.delete(effects, named, axis=1), color="0.8", linewidth=0.7)
    rungs, others = np.nonzero(selected)
    ax.plot(scales[rungs], effects[rungs, others], ".", color="0.6")
    lines = [
        ax.plot(scales, effects[:, j], "o-", markevery=list(selected[:, j]), markersize=4)[0]
        for j in named
    ]
    ax.set(xscale="log", xlabel="spike_scale (dots: in the slab)")
    ax.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_formatter="")
    label = f"Change in {look.brief(fit.description['response'])} per standard deviation"
    ax.set_ylabel(label, parse_math=False)
    if lines:
        look.add_legend(
            ax, lines, look.shorten(names[named]), loc="upper left", bbox_to_anchor=(1, 1)
        )
    return ax
