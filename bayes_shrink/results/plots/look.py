"""The look of every plot. It changes no setting of Matplotlib, so a user's own style shows."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any

import numpy as np

WIDTH = 7.0
"""The width of a figure with one panel, in inches."""
ABOVE = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3, "borderaxespad": 0}
"""The place of a legend above the axes."""
POSITIVE, NEGATIVE = "#2166ac", "#b2182b"
"""The colours at the two ends of the scale of `draw_cells`."""

_LARGEST = 15.0  # inches
_LONGEST = 32  # characters in a label
_LINE_HEIGHT = 1.25  # of a label, in multiples of its size
_SIZES = 8.5, 6.5  # of labels, in points: the usual, and the least that can be read


def shorten(names: Iterable[Any], most: int = _LONGEST) -> list[str]:
    """Cut long names to ``most`` characters, so that they still differ.

    The cut is in the middle. If that is where they differ, it takes what they share instead.
    """
    names = [str(name) for name in names]
    short = [_cut(name, most) for name in names]
    for label, count in Counter(short).items():
        alike = [k for k in range(len(names)) if short[k] == label] if count > 1 else []
        if len(group := {names[k] for k in alike}) > 1:
            shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*group, strict=False))
            start = max(len(list(shared)) - most // 3, 0)
            for k in alike:
                short[k] = f"…{names[k][start:][: most - 2]}…"
    return short


def _cut(name: str, most: int) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[most // 2 + 1 - most :]}"


def brief(name: Any) -> str:
    """One name, short enough for an axis label."""
    return _cut(str(name), _LONGEST)


def wrap(text: str, width: int) -> str:
    """Wrap a title to ``width`` characters, cut to about three lines at most."""
    return textwrap.fill(_cut(text, 3 * width), width)


def room_for(names: Iterable[Any]) -> float:
    """The inches that these labels need, beyond what short ones do."""
    return 0.08 * max(min(max(len(str(name)) for name in names), _LONGEST) - 12, 0)


def new_axes(given: Any, height: float, width: float = WIDTH) -> Any:
    """The user's axes, or those of a new figure."""
    import matplotlib.pyplot as plt

    ax = (
        plt.subplots(figsize=np.minimum((width, height), _LARGEST), layout="constrained")[1]
        if given is None
        else given
    )
    if np.array(ax, object).ndim or not hasattr(ax, "spines"):
        raise ValueError(f"ax must be one Matplotlib axes, not {type(ax).__name__}.")
    open_frame(ax)
    return ax


def open_frame(ax: Any) -> None:
    """Hide the top and right sides of the frame, which have no scales."""
    ax.spines[["top", "right"]].set_visible(False)


def draw_rule(ax: Any, *, x: float | None = None, y: float | None = None, **style: Any) -> None:
    """Draw a reference line, such as zero. It lies over bands and under curves."""
    style = {"color": "0.5", "linewidth": 0.8, "zorder": 1.5} | style
    for draw, value in ((ax.axvline, x), (ax.axhline, y)):
        if value is not None:
            draw(value, **style)


def shades(count: int) -> list[tuple[float, ...]]:
    """The colours of nested bands, widest first."""
    from matplotlib.colors import to_rgb

    lack = 1 - np.array(to_rgb("C0"))
    strengths = np.linspace(0.18 if count > 1 else 0.35, 0.55, count)
    return [tuple(1 - strength * lack) for strength in strengths]


def draw_cells(ax: Any, values: Any, label: str, chances: bool) -> None:
    """Draw a matrix as colours, with its key: probabilities, or numbers of either sign."""
    reach = float(np.abs(values).max()) or 1.0
    colours, low, high = ("Blues", 0.0, 1.0) if chances else ("RdBu", -reach, reach)
    image = ax.imshow(values, colours, vmin=low, vmax=high, aspect="auto", interpolation="nearest")
    ax.spines[:].set_visible(True)
    shrink = min(1.0, 4.5 / (ax.bbox.height / ax.figure.dpi))
    ax.figure.colorbar(image, ax=ax, label=label, pad=0.02, shrink=shrink)


def name_cells(axis: Any, names: Sequence[str], title: str, taken: float = 0.0) -> None:
    """Label the rows or columns of `draw_cells`: all of them, or as many as can be read.

    Long labels on the other axis will have ``taken`` some inches from this one.
    """
    across, box = axis.axis_name == "x", axis.axes.bbox
    inches = (box.width if across else box.height) / axis.figure.dpi - taken
    points = 0.85 * 72 * max(inches, 1.0)
    fitting = points / len(names) / _LINE_HEIGHT
    size = float(np.clip(fitting, _SIZES[1], _SIZES[0]))
    every = math.ceil(size / fitting - 1e-9)
    text = {"parse_math": False, "fontsize": size, "rotation": 90 * across}
    axis.set_ticks(range(0, len(names), every), shorten(names)[::every], **text)
    axis.set_label_text(title + f" (one in {every} is named)" * (every > 1))


def add_legend(owner: Any, handles: Sequence[Any], names: Iterable[str], **place: Any) -> None:
    """Add a legend of plain text to axes or a figure."""
    legend = owner.legend(handles, ["name"] * len(handles), frameon=False, **place)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)  # set afterwards: legend hides names like "_a"
