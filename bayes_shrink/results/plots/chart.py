"""Charts with a row for each predictor, and several fits side by side."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink._compat import InferenceData
from bayes_shrink.data.options import check_count
from bayes_shrink.results.fit import Fit
from bayes_shrink.results.linear import LinearFit
from bayes_shrink.results.own import read_any
from bayes_shrink.results.plots import look
from bayes_shrink.results.plots.bands import choose_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^vP"


def named_fits(
    idata: InferenceData | Mapping[str, InferenceData],
    equations: bool = False,
    var_name: str | None = None,
) -> dict[str, LinearFit]:
    """Read one fit or a dict of fits, by name. A lone fit, a mapping too, gets an empty name.

    Up to seven levels of a quantile regression count as fits, and so may a treatment's
    ``equations``.
    """
    if isinstance(idata, dict) and not idata:
        raise ValueError("The dict of fits is empty.")
    named = {}
    for name, each in (idata if isinstance(idata, dict) else {"": idata}).items():
        fit = read_any(each, var_name, LinearFit)
        for part, own in (fit.chart_parts(equations) or {"": fit}).items():
            named[", ".join(filter(None, [str(name), part]))] = own
    return named


def predictor_rows(
    ax: "Axes | None",
    scores: Sequence[pd.Series],
    top: int | None,
    what: str,
    chosen: Any = None,
    least_height: float = 0.0,
) -> tuple["Axes", pd.Index]:
    """Label a row for each predictor: the ``chosen``, or the ``top`` that score highest."""
    best = pd.concat(scores, axis=1, sort=False).max(axis=1)
    shown = best.index
    if chosen is not None:
        shown = pd.Index(choose_labels(shown, chosen, "predictors"))
    elif top is not None and check_count("top", top) < len(shown):
        shown = best.nlargest(top).index
    height = max(1.4 + len(shown) * (0.14 + 0.09 * len(scores)), least_height)
    ax = look.new_axes(ax, height, look.WIDTH + look.room_for(shown))
    ax.set_yticks(range(len(shown)), look.shorten(shown), parse_math=False)
    ax.set_ylim(len(shown) - 0.4, -0.6)
    cut = chosen is None and len(shown) < len(best)
    ax.set_ylabel(f"Largest {len(shown)} of {len(best):,} {what}" if cut else "Predictor")
    return ax, shown


def mark_kept(ax: "Axes", shown: pd.Index, fits: Iterable[Fit]) -> None:
    """Add "(kept)" to the labels of the predictors that every fit keeps."""
    kept = set.intersection(*(set(fit.description["keep"]) for fit in fits))
    pairs = zip(shown, look.shorten(shown), strict=True)
    ax.set_yticklabels(
        [short + " (kept)" * (name in kept) for name, short in pairs], parse_math=False
    )


def row_positions(rows: int, index: int, count: int) -> NDArray[np.float64]:
    """Where fit ``index`` of ``count`` stands in each row."""
    return np.arange(rows, dtype=np.float64) + 0.7 * ((index + 0.5) / count - 0.5)


def draw_points(ax: "Axes", values: pd.Series, rows: NDArray[np.float64], index: int) -> Any:
    """Mark one fit's values, in its own colour and shape."""
    marker = _MARKERS[index % len(_MARKERS)]
    return ax.plot(values, rows, marker, color=f"C{index}", markersize=4.5, mfc="white")[0]
