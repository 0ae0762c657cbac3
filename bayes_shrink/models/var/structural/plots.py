"""Grids of impulse responses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_count, checks_keywords
from bayes_shrink.models.var.structural.responses import irf as draw_responses
from bayes_shrink.results.plots import look
from bayes_shrink.results.plots.bands import (
    add_band_legend,
    band_names,
    check_probs,
    choose_labels,
    draw_bands,
    finish_panel,
    grid_of_panels,
    with_dims,
)

_MOST_PANELS = 100


@checks_keywords
def irf(
    idata: InferenceData | xr.DataArray,
    steps: int | None = None,
    *,
    responses: Any = None,
    shocks: Any = None,
    probs: Sequence[float] = (0.68, 0.9),
    ax: Any = None,
) -> Any:
    """A grid of impulse responses with bands: a row for each series, a column for each shock.

    Parameters
    ----------
    idata
        A result of ``bs.irf``. Or a fit of ``bs.var``, for its Cholesky responses.
    steps
        The last horizon. By default, all of a result, or 20.
    responses, shocks
        Those to show, by default all.
    probs
        The probabilities of the equal-tailed bands.
    ax
        Matplotlib axes, one for each pair.

    Returns
    -------
    numpy.ndarray
        The axes, as (response, shock).

    Examples
    --------
    >>> bs.plot.irf(bs.irf(idata, 20, "long_run", cumulative=True))
    """
    draws, probs = idata, check_probs(probs)
    if not isinstance(draws, xr.DataArray):
        draws = draw_responses(idata, 20 if steps is None else steps, shocks=shocks)
    draws = with_dims(draws, ("horizon", "response", "shock"), "bs.irf")
    if steps is not None:
        draws = draws.sel(horizon=slice(check_count("steps", steps, least=0)))
    rows = choose_labels(draws["response"], responses, "responses")
    columns = choose_labels(draws["shock"], shocks, "shocks")
    if ax is None and len(rows) * len(columns) > _MOST_PANELS:
        raise ValueError(
            f"{len(rows)} responses to {len(columns)} shocks are too many panels to read. Choose "
            f"at most {_MOST_PANELS} with responses= and shocks=."
        )
    axes = grid_of_panels(ax, (len(rows), len(columns)), (2.7, 1.8), sharex=True)
    for (i, j), panel in np.ndenumerate(axes):
        look.draw_rule(panel, y=0.0)
        handles = draw_bands(panel, draws.sel(response=rows[i], shock=columns[j]), "horizon", probs)
        finish_panel(panel, "" if i else f"Shock: {columns[j]}", width=24)
        panel.locator_params(axis="x", integer=True, nbins=5)
        summed = "Cumulative\n" if draws.attrs.get("cumulative") else ""
        panel.set_ylabel("" if j else summed + look.wrap(rows[i], 16), parse_math=False)
        panel.set_xlabel("Horizon" if i == len(rows) - 1 else "")
    add_band_legend(axes, ax, handles, band_names(probs))
    return axes
