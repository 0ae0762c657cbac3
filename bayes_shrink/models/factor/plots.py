"""The loadings as colours, the factors' paths, and the posterior of their number."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_choice, checks_keywords
from bayes_shrink.models.factor import tables
from bayes_shrink.models.factor.fit import FactorFit
from bayes_shrink.models.factor.scores import factor_scores
from bayes_shrink.results.plots import bands, look

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@checks_keywords
def loadings(
    idata: InferenceData,
    kind: str = "standardized",
    *,
    variables: Any = None,
    sort: bool = False,
    ax: "Axes | None" = None,
) -> "Axes":
    """A heat map of the loadings, with a row for each series and a column for each factor.

    Parameters
    ----------
    idata
        A fit of ``bs.factor_model``.
    kind
        ``"standardized"``: posterior means, for series of variance 1. ``"mean"``: the same in the
        units of the data. ``"inclusion"``: the probabilities under a selection prior.
    variables
        The series to show, by default all.
    sort
        Whether to group the series by the factor on which they load most.
    ax
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> bs.plot.loadings(idata, sort=True)
    """
    labels = {
        "standardized": "Mean loading, standardised",
        "mean": "Mean loading",
        "inclusion": "Inclusion probability",
    }
    check_choice("kind", kind, labels)
    fit = FactorFit(idata)
    fit.require_labels("their mean loadings")
    means = fit.table(fit.draws("loadings").mean(("chain", "draw")))
    standard = means.div(fit.y.std("obs").to_numpy(), axis=0)
    table = fit.inclusion() if kind == "inclusion" else means if kind == "mean" else standard
    names = bands.choose_labels(means.index, variables, "variables")
    table, standard = table.loc[names], standard.loc[names]
    if sort:
        main = standard.abs().to_numpy().argmax(axis=1)
        table = table.iloc[np.lexsort([-standard.to_numpy()[range(main.size), main], main])]
    rows, columns = table.shape
    ax = look.new_axes(
        ax,
        np.clip(1.5 + 0.19 * rows, 3, 15),
        min(3.5 + 0.45 * columns, 12) + look.room_for(table.index),
    )
    look.draw_cells(ax, table.to_numpy(), labels[kind], chances=kind == "inclusion")
    look.name_cells(ax.yaxis, list(table.index), "Series")
    ax.set_xticks(range(columns), table.columns)
    ax.set_xlabel("Factor")
    return ax


@checks_keywords
def factors(
    idata: InferenceData,
    *,
    factors: Any = None,
    probs: Sequence[float] = (0.68, 0.9),
    ax: Any = None,
) -> Any:
    """Each factor along the rows, with bands.

    Parameters
    ----------
    idata
        A fit of ``bs.factor_model``.
    factors
        Those to show, such as ``["f1", "f2"]``. By default, those that most draws use.
    probs
        The probabilities of the equal-tailed bands.
    ax
        Matplotlib axes, one for each factor.

    Returns
    -------
    numpy.ndarray
        The axes of each factor.

    Examples
    --------
    >>> bs.plot.factors(idata, factors="f1")
    """
    fit, probs = FactorFit(idata), bands.check_probs(probs)
    fit.require_labels("their paths")
    chosen = fit.in_use() if factors is None else factors
    draws = factor_scores(idata, kind="draws", factors=chosen, random_seed=0)
    assert isinstance(draws, xr.DataArray)
    names = list(draws["factor"].to_numpy())
    index = draws.get_index("obs")
    if draws["obs"].dtype.kind not in "Miuf" or not index.is_monotonic_increasing:
        draws = draws.assign_coords(obs=np.arange(index.size))
    shape = (-(-len(names) // 2), 2) if len(names) > 4 and ax is None else (len(names), 1)
    axes = bands.grid_of_panels(ax, shape, (9 if shape[1] == 1 else 6.5, 1.9)).ravel()
    for spare in axes[len(names) :]:
        spare.remove()
    axes = axes[: len(names)]
    for panel, name in zip(axes, names, strict=True):
        handles = bands.draw_bands(panel, draws.sel(factor=name), "obs", probs)
        handles[0].set_linewidth(1.5 if index.size < 150 else 0.6)
        look.draw_rule(panel, y=0.0)
        bands.finish_panel(panel, name)
    across = bands.time_label(draws["obs"], fit.description).replace("Time", "Row")
    bands.label_panels(axes, ax, across, "Factor score")
    if not fit.components:  # which have no bands
        bands.add_band_legend(axes, ax, handles, bands.band_names(probs))
    return axes


@checks_keywords
def n_factors(idata: InferenceData, *, ax: "Axes | None" = None) -> "Axes":
    """The posterior of the number of factors, as bars. See ``bs.n_factors``.

    Parameters
    ----------
    idata
        A fit of ``bs.factor_model``.
    ax
        The Matplotlib axes to draw on.

    Examples
    --------
    >>> bs.plot.n_factors(idata)
    """
    from matplotlib.ticker import MaxNLocator

    chances = tables.n_factors(idata)
    ax = look.new_axes(ax, 3.2)
    bars = ax.bar(chances.index, chances, color="C0")
    ax.bar_label(bars, [f"{x:.2f}" if x >= 0.005 else "" for x in chances], fontsize="small")
    ax.xaxis.set_major_locator(MaxNLocator(20, integer=True))
    ax.set(xlim=(-0.6, len(chances) - 0.4), ylim=(0, 1.08))
    ax.set(xlabel="Number of factors", ylabel="Posterior probability")
    return ax


def inclusion_of_loadings(idata: InferenceData, predictors: Any, top: Any, ax: Any) -> Any:
    """A factor model's version of ``bs.plot.inclusion_probabilities``. It shows every series."""
    return loadings(idata, "inclusion", variables=predictors, ax=ax)
