"""``bs.plot.heat_map``."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_choice, checks_keywords
from bayes_shrink.models.factor.plots import loadings
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.results.fit import model_of
from bayes_shrink.results.plots import look

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@checks_keywords
def heat_map(
    idata: InferenceData, kind: str = "standardized", *, ax: "Axes | None" = None
) -> "Axes":
    """A VAR's lag coefficients as colours: a row for each equation, a block for each lag.

    Parameters
    ----------
    idata
        A fit of ``bs.var``. That of a factor model gives `loadings`.
    kind
        ``"standardized"``: posterior means, for series of variance 1. ``"mean"``: the same in the
        units of the data. ``"inclusion"``: the probabilities under a selection prior.
    ax
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> bs.plot.heat_map(bs.sample(bs.var(Y, lags=4, prior="spike_slab")), "inclusion")
    """
    labels = {
        "standardized": "Posterior mean, standardised",
        "mean": "Posterior mean",
        "inclusion": "Inclusion probability",
    }
    check_choice("kind", kind, labels)
    if model_of(idata) == "factor_model":
        return loadings(idata, kind, ax=ax)
    fit = VarFit(idata)
    n, width = fit.n, fit.n * fit.lags
    if kind == "inclusion":
        values = fit.inclusion().to_numpy().reshape(n, width)
    else:
        sd = fit.panel.std("time").to_numpy() if kind == "standardized" else np.ones(n)
        values = np.hstack(list(fit.variables["coef"].mean(axis=0) * sd / sd[:, None]))
    room = look.room_for(fit.series)
    size = np.clip(2 + 0.22 * n, 3.2, 12), np.clip(3 + 0.3 * width, look.WIDTH, 14)
    ax = look.new_axes(ax, *np.add(size, room))
    look.draw_cells(ax, values, labels[kind], chances=kind == "inclusion")
    look.name_cells(ax.yaxis, fit.series, "Equation", room)
    look.name_cells(ax.xaxis, fit.series * fit.lags, "Lagged series", room)
    above = ax.secondary_xaxis("top")
    above.set_xticks(
        (np.arange(fit.lags) + 0.5) * n - 0.5, [f"Lag {k + 1}" for k in range(fit.lags)]
    )
    above.tick_params(length=0)
    for lag in range(1, fit.lags):
        ax.axvline(lag * n - 0.5, color="0.2", linewidth=0.8)
    return ax
