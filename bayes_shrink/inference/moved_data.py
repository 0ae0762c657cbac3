"""Check what ``pm.set_data`` has put in the place of the data that a builder saw."""

import warnings

import numpy as np
import pymc as pm

from bayes_shrink._warn import warn
from bayes_shrink.inference.blueprint import first_data

_ROWS = ("obs", "time")
_FARTHEST = 5.0  # standard deviations: half of an intercept's prior one
_WIDEST = 10.0  # a ratio of standard deviations


def warn_if_data_moved(model: pm.Model) -> None:
    """Compare the level and spread of each column with the first. New gaps are refused."""
    _check_gaps(model)
    for name, first in first_data(model).items():
        now, dims = model[name].get_value(borrow=True), model.named_vars_to_dims.get(name, ())
        axes = [k for k, dim in enumerate(dims) if dim in _ROWS]
        if now is first or not axes:
            continue
        with warnings.catch_warnings(action="ignore"):  # of columns without values or spread
            old, new = ((np.nanmean(x, axes[0]), np.nanstd(x, axes[0])) for x in (first, now))
            if np.shape(old[0]) != np.shape(new[0]):
                continue  # the sampler refuses this
            varies = (old[1] > 0) & (new[1] > 0)
            shift = np.max(np.abs(new[0] - old[0]) / old[1], initial=0, where=old[1] > 0)
            ratio = np.exp(np.max(np.abs(np.log(new[1] / old[1])), initial=0, where=varies))
        if shift > _FARTHEST or ratio > _WIDEST:
            change = (
                f"moved {name} by {shift:,.0f} of its first standard deviations"
                if shift > _FARTHEST
                else f"changed the spread of {name} by a factor of {ratio:,.0f}"
            )
            warn(
                f"pm.set_data has {change}. The priors keep the scaling of the first data, so "
                "the estimates may be far off. Build the model again from the new data."
            )
            return


def _check_gaps(model: pm.Model) -> None:
    """Require missing values to be where the builder found them, and store them as it did.

    ``pm.set_data`` masks each NaN, and NumPy's checks and sums pass over what is masked.
    """
    for name, first in first_data(model).items():
        if not np.ma.isMaskedArray(now := model[name].get_value(borrow=True)):
            continue
        plain = np.ma.filled(now.astype(float), np.nan)
        gaps, built = np.isnan(plain), np.isnan(first)
        if gaps.any() and not np.array_equal(gaps, built):
            had = "other gaps" if built.any() else "none"
            raise ValueError(
                f"After pm.set_data, {name} has missing values (NaN) in {gaps.sum():,} of its "
                f"{gaps.size:,} places, and the model was built with {had}. Fill them, or build "
                "the model again from the new data, where missing= says what becomes of them."
            )
        model[name].set_value(plain.astype(now.dtype))
