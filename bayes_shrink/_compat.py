"""All that differs between PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from os import PathLike
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import NDArray

LEGACY = int(pm.__version__.split(".")[0]) < 6

InferenceData = Any
"""``arviz.InferenceData`` in ArviZ 0.23, ``xarray.DataTree`` in ArviZ 1."""


def _allow_a_dimension_named_variable() -> None:
    """ArviZ 1 stacks its tables along a new level "variable", which a VAR has as a dimension.

    xarray then raises, and ``az.summary`` with it. In that case alone, it is renamed first.
    """
    stack = xr.Dataset.to_stacked_array

    @wraps(stack)
    def renaming(self: xr.Dataset, new_dim: Any, sample_dims: Any, *rest: Any, **more: Any) -> Any:
        clash = "variable" in self.dims and "variable" not in sample_dims
        if clash and not rest and "variable_dim" not in more:
            self = self.rename(variable="variable_label")
        return stack(self, new_dim, sample_dims, *rest, **more)

    xr.Dataset.to_stacked_array = renaming  # type: ignore[method-assign]


if not LEGACY:
    _allow_a_dimension_named_variable()


def numba_backend() -> dict[str, Any]:
    """Arguments for ``pm.sample``. PyMC 5's default backend is slow without a system BLAS."""
    return {"compile_kwargs": {"mode": "NUMBA"}} if LEGACY else {}


def from_groups(groups: Mapping[str, xr.Dataset]) -> InferenceData:
    """Wrap data sets in what the installed ArviZ calls inference data."""
    if not LEGACY:
        return xr.DataTree.from_dict(groups)
    import arviz as az

    return az.InferenceData(**groups)


def to_groups(idata: InferenceData) -> dict[str, xr.Dataset]:
    """Unwrap inference data of either kind."""
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    if type(idata).__name__ != "InferenceData":
        hint = " Open a saved fit with az.from_netcdf." * isinstance(idata, str | PathLike)
        raise TypeError(
            f"Expected the result of bs.sample, but got a {type(idata).__name__}.{hint}"
        )
    return {name: idata[name] for name in idata.groups()}


def ess(draws: NDArray[np.float64], method: str = "bulk") -> float:
    """ArviZ's effective sample size of an array of shape (chain, draw)."""
    # Imported when needed: ArviZ takes as long to import as a small model does to fit.
    if LEGACY:
        import arviz as statistics
    else:
        from arviz_stats.base import array_stats as statistics

    return float(statistics.ess(draws, method=method))


def loo(idata: InferenceData) -> tuple[NDArray[np.float64], float, xr.DataArray]:
    """PSIS-LOO of ``y``: the pointwise ELPD, the effective parameters, and where k is too high.

    ArviZ's warning of a high Pareto k names neither the fit nor the rows, so it is held back.
    """
    import arviz as az

    with warnings.catch_warnings(), np.errstate(over="ignore"):
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        result = az.loo(idata, pointwise=True, var_name="y")
    pointwise, p = (result.loo_i, result.p_loo) if LEGACY else (result.elpd_i, result.p)
    return pointwise.to_numpy().ravel(), float(p), result.pareto_k > result.good_k


@contextmanager
def new_model(coords: Mapping[str, Any]) -> Iterator[pm.Model]:
    """Enter a model of its own, even inside a user's.

    PyTensor tries each Python float in single precision first. From 1e39 on that overflows, and it
    then takes double precision, so NumPy's warning would be a false alarm.
    """
    with pm.Model(coords=coords, model=None) as model, np.errstate(over="ignore"):
        yield model
