"""``bs.tidy``: a copy of a fit in the plain form that ArviZ expects."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from bayes_shrink._compat import InferenceData, from_groups, to_groups
from bayes_shrink.data.description import (
    ATTRIBUTE,
    DIMENSION,
    is_described,
    read_description,
)
from bayes_shrink.data.options import checks_keywords, listing, suggestion
from bayes_shrink.inference.optional_groups import GAPS
from bayes_shrink.inference.registry import MODELS
from bayes_shrink.inference.settings import AUXILIARY
from bayes_shrink.results.cells import cell_labels
from bayes_shrink.results.fit import read_fit

Groups = dict[str, xr.Dataset]

_SAMPLED = ("chain", "draw")
_ROWS = ("time", "later_time", "obs")
_RESERVED = {"variable": "series", "quantile": "level"}
"""The names that ArviZ and xarray give to dimensions of their own, and what replaces each."""
_BY_VALUE = ("observed_data", "log_likelihood", "posterior_predictive", "prior_predictive")


@checks_keywords
def tidy(idata: InferenceData, *, var_names: str | Sequence[str] | None = None) -> InferenceData:
    """Copy a fit into a form that ArviZ's functions accept, with or without this library.

    Parameters
    ----------
    idata
        A fit of any PyMC model. It is not changed.
    var_names
        The variables to keep, whole, in the posterior. By default a builder's fit keeps its main
        ones that vary, and of a path only the first, the middle and the last row. Any other fit
        keeps all whose names do not end in ``_raw`` or ``_local``.

    Returns
    -------
    InferenceData or DataTree
        The dimension ``variable`` is named ``series``, and ``quantile`` is named ``level``. Each
        observed value has one term of log-likelihood and one replicate, and gaps have none. In a
        VAR, a factor model or a time-varying regression, both are conditional on the values before
        it: see docs/workflow.md. The copy is for ArviZ, so give the fit itself to our functions.

    Examples
    --------
    >>> import arviz as az
    >>> az.summary(bs.tidy(idata))
    """
    groups = to_groups(idata)
    if "posterior" not in groups:
        raise ValueError(
            "This inference data has no posterior group. Fit the model with bs.sample."
        )
    attrs, main = idata.attrs, []
    if is_described(groups):
        entry = MODELS.get(read_description(groups)["model"])
        groups = entry.tidy(read_fit(idata)) if entry and entry.tidy else groups
        main = [x for x in (entry.main_variables if entry else ()) if x in groups["posterior"]]
        if "constant_data" in groups:
            groups["constant_data"] = groups["constant_data"].drop_dims(DIMENSION, errors="ignore")
    if var_names is not None:
        main = _check_names(var_names, groups["posterior"])
    groups = _keep_variables(groups, main or _not_auxiliary(groups["posterior"]))
    if main and var_names is None:
        groups |= {k: _essentials(groups[k]) for k in ("posterior", "prior") if k in groups}
    groups["posterior"] = _rankable(groups["posterior"])
    groups = _rename_reserved(_drop_gaps(groups))
    result = from_groups({name: _plain_copy(group) for name, group in groups.items() if group})
    result.attrs = {key: value for key, value in attrs.items() if key != ATTRIBUTE}
    return result


def _check_names(var_names: str | Sequence[str], posterior: xr.Dataset) -> list[str]:
    names = [var_names] if isinstance(var_names, str) else var_names
    if not isinstance(names, list | tuple) or not names:
        raise TypeError(f"var_names must be a name or a list of names, not {var_names!r}.")
    held = list(map(str, posterior))
    for name in names:
        if name not in held:
            raise ValueError(
                f"var_names names {name!r}, of which this fit has no draws."
                f"{suggestion(name, held)} It has {listing(held, 20)}."
            )
    return list(dict.fromkeys(names))


def _not_auxiliary(posterior: xr.Dataset) -> list[str]:
    """The variables that mean something alone. Those ending in __ are nutpie's transformed ones."""
    names = [name for name in map(str, posterior) if not name.endswith((*AUXILIARY, "__"))]
    if not names:
        raise ValueError(
            f"This fit has only auxiliary variables: {listing(posterior)}. Choose among them with "
            "var_names=."
        )
    return names


def _keep_variables(groups: Groups, main: list[str]) -> Groups:
    """Keep the ``main`` variables, the statistics of each draw, and the terms of the prior."""
    kept = {}
    for name, group in groups.items():
        names = list(map(str, group))
        if name in ("posterior", "prior"):
            names = [x for x in main if x in group]
        elif name == "sample_stats":
            names = [x for x in names if set(group[x].dims) <= set(_SAMPLED)]
        elif name == "log_prior":  # PyMC's has the gaps too
            names = [x for x in names if not x.endswith(GAPS)]
        elif name in _BY_VALUE and "observed_data" in groups:
            names = [x for x in names if x in groups["observed_data"]]
        elif name.startswith("warmup"):
            continue
        selected = [dim for dim in _SAMPLED if dim in group.coords and dim not in group.dims]
        kept[name] = group[names].expand_dims(selected) if names else xr.Dataset()  # after .sel
    return kept


def _essentials(draws: xr.Dataset) -> xr.Dataset:
    """Leave out what never varies, and cut each path to three rows, for ArviZ's 40 panels."""
    varying = [name for name, x in draws.items() if not _constant(x).all()]
    rows = {dim: sorted({0, n // 2, n - 1}) for dim, n in draws.sizes.items() if dim in _ROWS}
    return draws.isel(rows)[varying or list(draws)]


def _rankable(draws: xr.Dataset) -> xr.Dataset:
    """Turn whole numbers into floats if an entry never varies, which ArviZ could not rank."""
    stuck = [k for k, x in draws.items() if x.dtype.kind in "biu" and _constant(x).any()]
    return draws.assign({name: draws[name].astype(float) for name in stuck})


def _constant(draws: xr.DataArray) -> xr.DataArray:
    sampled = [dim for dim in draws.dims if dim in _SAMPLED]
    return draws.min(sampled) == draws.max(sampled)


def _drop_gaps(groups: Groups) -> Groups:
    """Leave out the gaps. A table that has some becomes a list of its observed values."""
    groups = dict(groups)
    for name, y in groups.get("observed_data", xr.Dataset()).items():
        if (seen := y.notnull()).all():
            continue
        alone = y.ndim == 1 and all(
            y.dims[0] not in x.dims for k, x in groups["observed_data"].items() if k != name
        )
        dim = y.dims[0] if alone else f"{name}_observed"
        labels = y[dim].to_numpy()[seen] if alone else cell_labels(seen)
        for key in _BY_VALUE:
            if name in groups.get(key, ()):
                own = _observed_part(groups[key][name], seen, dim).assign_coords({dim: labels})
                others = groups[key][[x for x in groups[key] if x != name]]
                groups[key] = others.assign({name: own}) if others else own.to_dataset(name=name)
    return groups


def _observed_part(values: xr.DataArray, seen: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """The entries of ``values`` that were ``seen``, along ``dim``."""
    if values.sizes[seen.dims[0]] == seen.sum() and seen.ndim == 1:  # it has no gaps to begin with
        return values.rename({seen.dims[0]: dim})
    places = {
        k: xr.Variable([dim], x) for k, x in zip(seen.dims, np.nonzero(seen.data), strict=True)
    }
    return values.drop_vars([k for k in values.coords if k not in _SAMPLED]).isel(places)


def _rename_reserved(groups: Groups) -> Groups:
    taken = {name for group in groups.values() for name in (*group.variables, *group.dims)}
    names = {}
    for old, new in _RESERVED.items():
        while new in taken:
            new += "_"
        names[old] = new
    return {
        key: group.rename({k: x for k, x in names.items() if k in (*group.dims, *group.coords)})
        for key, group in groups.items()
    }


def _plain_copy(group: xr.Dataset) -> xr.Dataset:
    """A copy without our description, which no longer holds."""
    copy = group.copy(deep=True)
    copy.attrs.pop(ATTRIBUTE, None)
    return copy
