"""The look of every plot. It changes no setting of Matplotlib, so a user's own style shows."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

WIDTH = 7.0
"""That of a figure with one panel, in inches."""
ABOVE = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3, "borderaxespad": 0}
"""The place of a legend above the axes."""
POSITIVE, NEGATIVE = "#2166ac", "#b2182b"
"""The two ends of `draw_cells`."""

_LINE_HEIGHT = 1.25  # of a label, in multiples of its size
_SIZES = 8.5, 6.5  # of labels, in points: the usual, and the least that can be read


def new_axes(given: Any, height: float, width: float = WIDTH) -> Any:
    """The user's axes, or those of a new figure."""
    import matplotlib.pyplot as plt

    ax = plt.subplots(figsize=(width, height), layout="constrained")[1] if given is None else given
    if np.array(ax, object).ndim or not hasattr(ax, "spines"):
        raise ValueError(f"ax must be one Matplotlib axes, not {type(ax).__name__}.")
    open_frame(ax)
    return ax


def open_frame(ax: Any) -> None:
    """Leave the two sides that have scales."""
    ax.spines[["top", "right"]].set_visible(False)


def draw_rule(ax: Any, *, x: float | None = None, y: float | None = None, **style: Any) -> None:
    """A line to read values against, such as zero. It lies over bands and under curves."""
    style = {"color": "0.5", "linewidth": 0.8, "zorder": 1.5} | style
    for draw, value in ((ax.axvline, x), (ax.axhline, y)):
        if value is not None:
            draw(value, **style)


def shades(count: int) -> list[tuple[float, ...]]:
    """The colours of nested bands, widest first."""
    from matplotlib.colors import to_rgb

    lack = 1 - np.array(to_rgb("C0"))
    return [tuple(1 - strength * lack) for strength in np.linspace(0.18, 0.55, count)]


def draw_cells(ax: Any, values: Any, label: str, chances: bool) -> None:
    """A matrix as colours, with its key: probabilities, or numbers of either sign."""
    reach = float(np.abs(values).max()) or 1.0
    colours, low, high = ("Blues", 0.0, 1.0) if chances else ("RdBu", -reach, reach)
    image = ax.imshow(values, colours, vmin=low, vmax=high, aspect="auto", interpolation="nearest")
    ax.spines[:].set_visible(True)
    shrink = min(1.0, 4.5 / (ax.bbox.height / ax.figure.dpi))
    ax.figure.colorbar(image, ax=ax, label=label, pad=0.02, shrink=shrink)


def name_cells(axis: Any, names: Sequence[str], title: str) -> None:
    """Label the rows or columns of `draw_cells`: all of them, or as many as can be read."""
    across, box = axis.axis_name == "x", axis.axes.bbox
    points = 0.85 * (box.width if across else box.height) * 72 / axis.figure.dpi
    fitting = points / len(names) / _LINE_HEIGHT
    size = float(np.clip(fitting, _SIZES[1], _SIZES[0]))
    every = math.ceil(size / fitting - 1e-9)
    text = {"parse_math": False, "fontsize": size, "rotation": 90 * across}
    axis.set_ticks(range(0, len(names), every), list(names)[::every], **text)
    axis.set_label_text(title + f" (one in {every} is named)" * (every > 1))


def add_legend(owner: Any, handles: Sequence[Any], names: Iterable[str], **place: Any) -> None:
    """A legend of plain text, on axes or a figure."""
    legend = owner.legend(handles, ["name"] * len(handles), frameon=False, **place)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)  # set afterwards: legend hides names like "_a"
