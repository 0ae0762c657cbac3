"""``bs.plot.effects`` and ``bs.plot.confounding``: plots of a treatment effect's fits."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_count, check_probability, checks_keywords
from bayes_shrink.models.treatment.effects import REFERENCE, Fits, read_fits, tabulate
from bayes_shrink.models.treatment.fit import TreatmentFit
from bayes_shrink.models.treatment.lassos import post_lasso
from bayes_shrink.results.plots import look

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLACES = [(x, y) for y in (4, -11) for x in (5, -5)]  # of a label, in points


@checks_keywords
def effects(
    fits: Fits, *, prob: float = 0.95, reference: bool = True, ax: "Axes | None" = None
) -> "Axes":
    """Plot the treatment effect and its interval under each approach.

    Parameters
    ----------
    fits, prob, reference
        As in `bayes_shrink.effects`. The reference is drawn in grey.
    ax
        The axes to draw on. By default, a new figure.
    """
    read = read_fits(fits)
    table, about = tabulate(read, prob, reference), next(iter(read.values())).description
    ax = look.new_axes(ax, 1.3 + 0.35 * len(table))
    look.draw_rule(ax, x=0)
    for row, (name, own) in enumerate(table.iterrows()):
        colour, marker = ("0.4", "s") if reference and name == REFERENCE else ("C0", "o")
        ax.hlines(row, own["lower"], own["upper"], color=colour, linewidth=2)
        ax.plot(own["estimate"], row, marker, color=colour, mfc="white")
    ax.set_yticks(range(len(table)), table.index, parse_math=False)
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.set_ylabel("Approach")
    ax.set_xlabel(
        f"Effect of {look.brief(about['treatment_column'])} on {look.brief(about['response'])}\n"
        f"(estimate and {100 * prob:g}% interval)",
        parse_math=False,
    )
    return ax


@checks_keywords
def confounding(
    idata: InferenceData, *, prob: float = 0.95, top: int = 10, ax: "Axes | None" = None
) -> "Axes":
    """Plot each control's link to the treatment against its link to the outcome.

    A control far from both axes is a confounder. One that lies along the horizontal axis is the
    kind that a single equation shrinks away, which biases the effect. Links are standardised
    slopes, and that to the outcome holds the treatment fixed.

    Parameters
    ----------
    idata
        A fit of a treatment effect. Only ``approach="hahn"`` has a posterior of the links to the
        treatment. For the others they are from least squares after a lasso, without intervals.
    prob
        The probability of the intervals of the controls that are named.
    top
        How many to name: those farthest from the origin, if there is room.
    ax
        The axes to draw on. By default, a new figure.
    """
    fit, tail = TreatmentFit(idata), (1 - check_probability("prob", prob)) / 2
    top, about = check_count("top", top, least=0), fit.description
    links, source = _links(fit)
    x, y = (draws.mean(axis=0) for draws in links)
    reach = np.hypot(*(v / (np.abs(v).max() or 1.0) for v in (x, y)))
    named = np.argsort(-reach, kind="stable")[:top]
    across, up = (np.quantile(draws[:, named], [tail, 1 - tail], axis=0) for draws in links)

    ax = look.new_axes(ax, 5.5)
    look.draw_rule(ax, x=0, y=0)
    ax.hlines(y[named], *across, color="C0", linewidth=0.8, alpha=0.4)
    bars = ax.vlines(x[named], *up, color="C0", linewidth=0.8, alpha=0.4)
    favoured = fit.predictors.isin(about.get("favoured", []))
    kinds = {
        "Shrunk": (fit.shrunk & ~favoured, "oC0"),
        "Favoured": (favoured, "DC1"),
        "Kept": (~fit.shrunk, "sC2"),
    }
    handles: dict[str, Any] = {
        name: ax.plot(x[at], y[at], style, markersize=4.5, alpha=0.8)[0]
        for name, (at, style) in kinds.items()
        if at.any()
    }
    handles |= {f"{100 * prob:g}% interval": bars} if top else {}
    look.add_legend(ax, list(handles.values()), handles, **look.ABOVE | {"ncols": 4})
    ax.set_xlabel(f"Link to {look.brief(about['treatment_column'])} ({source})", parse_math=False)
    ax.set_ylabel(f"Link to {look.brief(about['response'])} (standardised slope)", parse_math=False)
    ax.margins(0.1)
    names = look.shorten(fit.predictors[named], 24)
    _name_points(ax, {name: (x[j], y[j]) for name, j in zip(names, named, strict=True)})
    return ax


def _links(fit: TreatmentFit) -> tuple[list[np.ndarray], str]:
    """The controls' links to treatment and outcome, (draw, control), and the first's source."""
    (X, y), treatment, source = fit.whole_data(), fit.treatment(), "standardised slope"
    if fit.has("treatment_beta"):
        first = fit.draws("treatment_beta").to_numpy()
    else:
        fit.check_all_rows("this plot")
        forced = ~fit.shrunk | fit.predictors.isin(fit.description.get("favoured", []))
        first = post_lasso(X, treatment, forced, fit.description["encoding"]["intercept"])
        source += ", after a lasso"
    pairs = (first, treatment), (fit.draws("beta").to_numpy(), y)
    return [b.reshape(-1, X.shape[1]) * X.std(axis=0) / to.std() for b, to in pairs], source


def _name_points(ax: Any, points: dict[str, tuple[float, float]]) -> None:
    """Put each name at the nearest place where it covers no other, or leave it out."""
    ax.figure.figure.draw_without_rendering()
    taken: list[Any] = []
    for name, point in points.items():
        style = {"textcoords": "offset points", "fontsize": "small", "parse_math": False}
        label, costs = ax.annotate(name, point, _PLACES[0], **style), {}
        label.set_in_layout(False)
        for place in _PLACES:
            label.set(position=place, ha="left" if place[0] > 0 else "right")
            box = label.get_window_extent()
            outside = not ax.bbox.x0 <= box.x0 <= box.x1 <= ax.bbox.x1
            costs[place] = box.count_overlaps(taken) + outside
        place = min(costs, key=costs.__getitem__)
        label.set(position=place, ha="left" if place[0] > 0 else "right")
        if costs[place]:
            label.remove()
        else:
            taken.append(label.get_window_extent())
