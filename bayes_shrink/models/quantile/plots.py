"""``bs.plot.quantile_coefficients`` and ``bs.plot.quantile_fan``: plots across quantile levels."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.columns import to_numbers
from bayes_shrink.data.frames import is_labelled, keep_labels, row_labels, to_frame
from bayes_shrink.data.options import check_choice, check_count, checks_keywords
from bayes_shrink.models.quantile.fit import QuantileFit
from bayes_shrink.models.quantile.prediction import mean_quantiles
from bayes_shrink.results.plots import bands, look

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 5  # bands in a legend


@checks_keywords
def quantile_coefficients(
    idata: InferenceData,
    *,
    predictors: str | Sequence[str] | None = None,
    top: int | None = 12,
    probs: Sequence[float] = (0.68, 0.9),
    ax: Any = None,
) -> Any:
    """Plot each coefficient of a quantile regression across the levels.

    A flat line is a predictor that shifts the whole distribution. A rising one also widens it.

    Parameters
    ----------
    idata
        A fit with several levels, perhaps from `adjust_intervals`.
    predictors
        Those to show, which may include ``"intercept"``. By default, all of ``beta``.
    top
        With more predictors than this, show those with the largest standardised effect at any
        level. None shows them all.
    probs
        The probabilities of the equal-tailed bands round the median.
    ax
        Axes to draw on, one for each predictor. By default, a new figure.

    Returns
    -------
    numpy.ndarray
        The axes.
    """
    fit, probs = QuantileFit(idata), bands.check_probs(probs)
    if fit.levels.size < 2:
        raise ValueError("This fit has one level. Use bs.plot.coefficients, or fit several.")
    beta = fit.by_level("beta")
    terms = {name: beta.isel(predictor=j) for j, name in enumerate(fit.predictors)}
    names = list(terms)
    if predictors is not None:
        terms = ({"intercept": fit.by_level("intercept")} if fit.has("intercept") else {}) | terms
        names = bands.choose_labels(pd.Index(terms), predictors, "predictors")
    elif top is not None and check_count("top", top) < len(names):
        effects = abs(beta.mean(("chain", "draw"))).max("quantile") * fit.design().std(axis=0)
        names = [names[j] for j in np.argsort(-effects.to_numpy(), kind="stable")[:top]]

    axes = bands.wrapped_panels(ax, len(names))
    for panel, name in zip(axes, names, strict=True):
        handles = bands.draw_bands(panel, terms[name], "quantile", probs)
        handles[0].set(marker="o", markersize=3, clip_on=False)
        if np.prod(panel.get_ylim()) < 0:
            look.draw_rule(panel, y=0)
        bands.finish_panel(panel, name)
    bands.add_band_legend(axes, ax, handles, ["Posterior median", *bands.band_names(probs)[1:]])
    cut = predictors is None and len(names) < len(terms)
    note = f"(the largest {len(names)} of {len(terms):,} effects)" * cut
    bands.label_panels(
        axes, ax, f"Quantile of {look.brief(fit.description['response'])}", "Coefficient", note
    )
    return axes


@checks_keywords
def quantile_fan(
    idata: InferenceData,
    X_new: Any = None,
    *,
    along: str | None = None,
    noncrossing: str | None = "rearrange",
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the posterior means of the conditional quantiles as nested bands, with the data.

    Parameters
    ----------
    idata
        A fit of a quantile regression.
    X_new
        The rows, as in `predict`, by default the fitted ones. If they hold the response, it is
        drawn too. For smooth curves, vary one column and hold the others fixed.
    along
        The column for the horizontal axis. By default that is the dates if the rows have any, the
        one input that varies if there is only one, and otherwise the rank of the middle quantile.
        Without ``X_new``, the other predictors are held at their means, unless one is made from it.
    noncrossing
        As in `predict`.
    ax
        The axes to draw on. By default, a new figure.

    Examples
    --------
    >>> bs.plot.quantile_fan(idata, data, along="income")
    """
    fit = QuantileFit(idata)
    rows, response = fit.new_rows(X_new), fit.description["response"]
    held = X_new is None and _stands_alone(along, rows.columns)
    if held:
        rows = rows.assign(**rows.drop(columns=along).mean())
    values, inputs = mean_quantiles(fit, rows, noncrossing), rows
    seen = fit.response() if X_new is None and not held else None
    if X_new is not None and is_labelled(X_new := keep_labels(X_new)):
        inputs = to_frame(X_new, "X_new")
        inputs = inputs if len(inputs) == len(rows) else rows
        seen = to_numbers(inputs[response]) if response in inputs else None
    x, label = _horizontal(fit, inputs, along, values)

    ax = look.new_axes(ax, 4)
    order = np.argsort(x, kind="stable")
    handles = _draw_fan(ax, x[order], values[:, order], fit.levels)
    if seen is not None:
        handles["Observed"] = ax.plot(x, seen, ".", color="0.15", markersize=3.5, clip_on=False)[0]
    bands.finish_panel(ax, "")
    ax.set_xlabel(label + ", with the other predictors at their means" * held, parse_math=False)
    ax.set_ylabel(look.brief(response), parse_math=False)
    look.add_legend(
        ax, list(handles.values()), handles, fontsize="small", **look.ABOVE | {"ncols": 5}
    )
    return ax


def _stands_alone(name: str | None, predictors: pd.Index) -> bool:
    """Whether ``name`` is one of several predictors, and no other is made from it."""
    if name not in predictors or len(predictors) == 1:
        return False
    word = re.compile(rf"(?<!\w){re.escape(str(name))}(?!\w)")
    return not any(word.search(other) for other in predictors.drop(name))


def _horizontal(
    fit: QuantileFit, inputs: pd.DataFrame, along: str | None, values: np.ndarray
) -> tuple[np.ndarray, str]:
    if along is None:
        if (labels := row_labels(inputs.index)).dtype.kind == "M":
            return labels, "Date (UTC)" if getattr(inputs.index, "tz", None) else "Date"
        own = [name for name in fit.description["encoding"]["inputs"] if name in inputs]
        varying = [name for name in own if inputs[name].nunique() > 1]
        whole = len(own) == len(fit.description["encoding"]["inputs"])
        if not whole or len(varying) != 1 or inputs[varying[0]].dtype.kind not in "iuf":
            middle = values[np.abs(fit.levels - 0.5).argmin()]
            return np.argsort(np.argsort(middle)) + 1, "Rows, ranked by their middle quantile"
        along = varying[0]
    if along in fit.description["encoding"]["levels"]:
        raise ValueError(f"along= needs a column of numbers, and {along!r} holds categories.")
    if along not in inputs and along in fit.description["encoding"]["inputs"]:
        raise ValueError(f"The fit holds {along!r} only as transformed. Pass the data as X_new.")
    check_choice("along", along, inputs.columns)
    return to_numbers(inputs[along]), look.brief(along)


def _draw_fan(ax: "Axes", x: np.ndarray, values: np.ndarray, levels: np.ndarray) -> dict[str, Any]:
    """Draw bands between levels paired from the outside in. A level left over is a line."""
    handles: dict[str, Any] = {}
    pairs = levels.size // 2
    named = np.linspace(0, pairs - 1, _MOST_NAMED).round()
    for k, colour in enumerate(look.shades(pairs)):
        band = ax.fill_between(x, values[k], values[-1 - k], color=colour, linewidth=0)
        if k in named:
            handles[f"{100 * levels[k]:g}% to {100 * levels[-1 - k]:g}%"] = band
    if levels.size % 2:
        line = ax.plot(x, values[pairs], color="C0", linewidth=1.5)[0]
        handles[f"{100 * levels[pairs]:g}%"] = line
    return dict(reversed(handles.items()))
