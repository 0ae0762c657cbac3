"""What plots of paths share: grids of panels, and a median with its bands."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink.data.options import check_choice, check_count, check_probability
from bayes_shrink.results.plots import look


def draw_bands(ax: Any, draws: xr.DataArray, along: str, probs: list[float]) -> list[Any]:
    """Draw the median and the bands. Returns their handles, narrowest first."""
    x, values = draws[along].to_numpy(), draws.transpose(along, ...).to_numpy()
    values, handles = values.reshape(x.size, -1), []
    lone = x.size == 1  # a band has no width then, so its edge is drawn
    for prob, colour in zip(probs[::-1], look.shades(len(probs)), strict=True):
        limits = np.quantile(values, [(1 - prob) / 2, (1 + prob) / 2], axis=1)
        handles.append(ax.fill_between(x, *limits, color=colour, linewidth=8 * lone, zorder=1))
    style = {"color": "C0", "linewidth": 1.5, "marker": "o" if lone else None}
    return [*ax.plot(x, np.median(values, axis=1), **style), *handles[::-1]]


def band_names(probs: list[float]) -> list[str]:
    """The legend's names for the median and the bands."""
    return ["Median", *(f"{100 * prob:g}%" for prob in probs)]


def finish_panel(ax: Any, title: str, width: int = 30) -> None:
    """Give a panel its title, ``width`` characters to a line, and ticks that do not collide."""
    from matplotlib import dates

    ax.set_title(look.wrap(title, width), parse_math=False, fontsize="medium")
    look.open_frame(ax)
    ax.margins(x=0)
    if isinstance(ax.xaxis.get_major_locator(), dates.AutoDateLocator):
        locator = dates.AutoDateLocator(minticks=2, maxticks=6)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))


def add_band_legend(axes: Any, given: Any, handles: list[Any], names: list[str]) -> None:
    """Put a legend above a figure of our own, or inside the first of the ``given`` axes."""
    first = axes.flat[0]
    if given is None:
        look.add_legend(first.figure, handles, names, loc="outside upper center", ncols=len(names))
    else:
        look.add_legend(first, handles, names, fontsize="small")


def label_panels(axes: Any, given: Any, x: str, y: str = "", note: str = "") -> None:
    """Label the axes: once for a grid of our own, or on each panel that was ``given``.

    The ``note`` on what was left out stands once.
    """
    figure, once = axes.flat[0].figure, given is None and axes.size > 1
    for name, text in (("x", f"{x} {note}".strip() if once else x), ("y", y)):
        if text and once:
            getattr(figure, f"sup{name}label")(text, fontsize="medium", parse_math=False)
        elif text:
            for panel in axes.flat:
                getattr(panel, f"set_{name}label")(text, parse_math=False)
    if note and not once:
        axes.flat[0].set_xlabel(f"{x}\n{note}", parse_math=False)


def time_label(labels: Any, description: Mapping[str, Any]) -> str:
    """The label of a fit's time axis: "Time" for numbers, or "Date", with a note if in UTC."""
    if np.asarray(labels).dtype.kind != "M":
        return "Time"
    return "Date (UTC)" if description.get("labels", {}).get("utc") else "Date"


def first_series(names: list[str], chosen: Any, top: int | None) -> tuple[list[str], str]:
    """The first ``top`` series, or all that the user has ``chosen``, and a note on any cut."""
    if top is None or check_count("top", top) >= len(names) or chosen is not None:
        return names, ""
    return names[:top], f"(the first {top} of {len(names):,} series)"


def wrapped_panels(ax: Any, count: int) -> Any:
    """Return ``count`` axes: the user's, or new ones in rows of up to four."""
    if ax is not None:
        return grid_of_panels(ax, (1, count), (0, 0)).ravel()
    columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
    axes = grid_of_panels(None, (math.ceil(count / columns), columns), (3.4, 2.4)).ravel()
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def grid_of_panels(
    ax: Any, shape: tuple[int, int], size: tuple[float, float], **shared: Any
) -> Any:
    """The user's axes in this shape, or new ones of this size each."""
    import matplotlib.pyplot as plt

    if ax is None:
        figsize = max(size[0] * shape[1], look.WIDTH), size[1] * shape[0] + 0.9
        return plt.subplots(*shape, figsize=figsize, layout="constrained", squeeze=False, **shared)[
            1
        ]
    if np.size(ax) != math.prod(shape):
        raise ValueError(f"This plot has {math.prod(shape)} panels, and ax= holds {np.size(ax)}.")
    return np.reshape(ax, shape)


def choose_labels(labels: Any, chosen: Any, option: str) -> list[str]:
    """Check the labels that the user has ``chosen``, and return them. The default is all."""
    valid = [str(label) for label in labels.to_numpy()]
    names = valid if chosen is None else [str(name) for name in np.atleast_1d(chosen)]
    for name in names or [""]:
        check_choice(option, name, valid)
    return names


def check_probs(probs: Any) -> list[float]:
    """The probabilities of the bands, narrowest first."""
    return sorted(check_probability("Each of probs", prob) for prob in np.atleast_1d(probs))


def with_dims(draws: xr.DataArray, dims: tuple[str, ...], source: str) -> xr.DataArray:
    """Check that ``draws`` come from ``source``, and put back dimensions lost by selection."""
    draws = draws.expand_dims([x for x in dims if x in draws.coords and x not in draws.dims])
    if not {"draw", *dims} <= set(draws.dims):
        raise ValueError(
            f"Expected a result of {source}, with its draws and {', '.join(dims)}, but this has "
            f"the dimensions {draws.dims}."
        )
    return draws
