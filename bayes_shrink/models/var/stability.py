"""``bs.stability``, and what other results do about explosive draws."""

from typing import Any

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData
from bayes_shrink._warn import warn
from bayes_shrink.data.options import check_flags
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.models.var.process import Array

_GLANCE = 500_000  # entries of companion matrices: their roots would cost more than the fit
_FEWEST = 10
_WORRYING = 0.05


def stability(idata: InferenceData) -> xr.DataArray:
    """The largest modulus among the roots of each draw's companion matrix.

    A draw is stable if this is below 1. Forecasts, responses and decompositions leave out the
    others if given ``stable_only=True``.

    Parameters
    ----------
    idata
        A fit of `var`.

    Returns
    -------
    xarray.DataArray
        With dimensions (chain, draw), and the attribute ``explosive_share``.

    Examples
    --------
    >>> bs.stability(idata).attrs["explosive_share"]
    """
    fit = VarFit(idata)
    roots = _largest_roots(fit, fit.kept)
    return fit.label(roots, {}, "largest_root", explosive_share=float(np.mean(roots >= 1)))


def screen(fit: VarFit, stable_only: bool) -> dict[str, Any]:
    """Drop the explosive draws, or else warn if they are many. Returns attributes that say so."""
    check_flags(stable_only=stable_only)
    count = fit.total if stable_only else max(_GLANCE // (fit.n * fit.lags) ** 2, _FEWEST)
    checked = np.unique(np.linspace(0, fit.total - 1, min(count, fit.total)).round().astype(int))
    explosive = _largest_roots(fit, checked) >= 1
    if stable_only:
        if explosive.all():
            raise ValueError(
                "Every draw is explosive, so stable_only=True leaves none. Series with a trend "
                "have roots near 1: use their growth rates, or leave out stable_only."
            )
        fit.kept = checked[~explosive]
    elif explosive.mean() > _WORRYING:
        warn(
            f"{explosive.mean():.0%} of the {checked.size:,} draws checked are explosive. "
            "That is usual for trending series, and matters at long horizons. stable_only=True "
            "leaves them out, and bs.stability gives every root."
        )
    return {"explosive_share": float(explosive.mean()), "draws_checked": checked.size}


def warn_of_overflow(values: Array) -> None:
    """Warn if some draws have left the range of floats."""
    if count := int(np.sum(~np.isfinite(values).all(axis=tuple(range(1, values.ndim))))):
        warn(
            f"{count:,} of {len(values):,} draws overflowed, and hold infinities or NaN. Take "
            "fewer steps, or leave out explosive draws with stable_only=True."
        )


def _largest_roots(fit: VarFit, which: np.ndarray) -> Array:
    size, roots = fit.n * fit.lags, np.empty(which.size)
    ratios = np.tile(fit.shock_unit, fit.lags) / fit.shock_unit[:, None]
    with single_threaded_blas():
        for part, _, process in fit.blocks(size**2, which):
            companion = np.tile(np.eye(size, k=-fit.n), (len(process.matrix), 1, 1))
            companion[:, : fit.n] = process.matrix * ratios
            roots[part] = np.abs(np.linalg.eigvals(companion)).max(axis=1)
    return roots
