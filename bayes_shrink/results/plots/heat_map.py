"""``bs.plot.heat_map``: a matrix of coefficients as colours, drawn by the model's own plot."""

from typing import TYPE_CHECKING, cast

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_choice, checks_keywords
from bayes_shrink.results.fit import model_of, own_plot, refusal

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
    check_choice("kind", kind, ["standardized", "mean", "inclusion"])
    if (own := own_plot(idata, "heat_map")) is None:
        raise refusal(model_of(idata), lambda entry: "heat_map" in entry.plots)
    return cast("Axes", own(idata, kind, ax=ax))
