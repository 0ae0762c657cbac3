"""Turn arrays into the groups of inference data, with the model's dimensions and labels."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.compile.sharedvalue import SharedVariable

from bayes_shrink._compat import from_groups, to_groups
from bayes_shrink.data.options import listing
from bayes_shrink.engine.interrupts import attempt, hold_interrupts
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.inference.blueprint import GibbsModel, builders_variables, is_as_built, traits


def to_dataset(model: pm.Model, arrays: Mapping[str, np.ndarray], *, sampled: bool) -> xr.Dataset:
    """Label arrays that are named after the model's variables, without copying them."""
    leading = ("chain", "draw") if sampled else ()
    variables, coords = {}, {}
    for name, values in arrays.items():
        own = model.named_vars_to_dims.get(
            name if name in model else name.removesuffix("_probability")
        )
        own = own and own[: values.ndim - len(leading)]  # a VAR's log-likelihood has dates alone
        own = own or [None] * (values.ndim - len(leading))
        dims = (*leading, *(dim or f"{name}_dim_{k}" for k, dim in enumerate(own)))
        variables[name] = dims, values
        for dim, length in zip(dims, values.shape, strict=True):
            if dim not in coords:
                labels = model.coords.get(dim)
                coords[dim] = np.arange(length) if labels is None else _labels(labels)
    return xr.Dataset(variables, coords)


def _labels(labels: Sequence[Any]) -> np.ndarray:
    """A dimension's labels as a vector. Those of an index with several levels become text."""
    if labels and isinstance(labels[0], tuple):
        return np.array([", ".join(map(str, label)) for label in labels])
    return np.asarray(labels)


def data_groups(model: pm.Model) -> dict[str, xr.Dataset]:
    """``observed_data`` and ``constant_data`` of a model."""
    observed = {rv.name: model.rvs_to_values[rv] for rv in model.observed_RVs}
    constant = {x.name: x for x in model.data_vars if x not in observed.values()}
    return {
        group: to_dataset(model, {k: _value(x) for k, x in members.items()}, sampled=False)
        for group, members in {"observed_data": observed, "constant_data": constant}.items()
    }


def _value(data: Any) -> Any:
    """A copy of a model's data, or the data themselves if there is no room for one."""
    if not isinstance(data, SharedVariable):
        return np.array(data.eval(mode="FAST_COMPILE") if data.owner else data.data)
    try:
        return data.get_value()
    except MemoryError:
        return data.get_value(borrow=True)


def sampled_groups(
    model: pm.Model, gibbs: GibbsModel, variables: Arrays, log_likelihood: bool
) -> dict[str, xr.Dataset]:
    """Every group but ``sample_stats``, from a builder's draws. Added variables are derived."""
    hold_interrupts()
    groups = {"posterior": to_dataset(model, variables, sampled=True), **data_groups(model)}
    if log_likelihood:
        _try_log_likelihood(groups, lambda: _pointwise(model, gibbs.log_likelihood(variables)))
    if derived := [x.name for x in model.deterministics if x.name not in builders_variables(model)]:
        derive = partial(
            pm.compute_deterministics, var_names=derived, model=model, progressbar=False
        )
        attempt(
            lambda: groups["posterior"].update(derive(groups["posterior"])),
            f"the added variables {listing(derived)}",
            "pm.compute_deterministics computes them from the posterior.",
        )
    return groups


def largest_rectangle(lengths: Sequence[int]) -> tuple[list[int], int]:
    """The chains, and the common length, that keep the most draws of a run that was cut short."""
    length = max(sorted(lengths), key=lambda n: n * sum(other >= n for other in lengths))
    return [index for index, n in enumerate(lengths) if n >= length], length


def attempt_log_likelihood(compute: Callable[[], Any]) -> Any:
    """Return what ``compute`` does, or None with a warning if it fails."""
    remedy = "Only LOO, WAIC and DIC need it. For those, sample again, with fewer draws if need be."
    return attempt(compute, "their log-likelihood", remedy)


def _try_log_likelihood(groups: dict[str, xr.Dataset], compute: Callable[[], xr.Dataset]) -> None:
    if (group := attempt_log_likelihood(compute)) is not None:
        groups["log_likelihood"] = group


def _pointwise(model: pm.Model, values: np.ndarray) -> xr.Dataset:
    """Label the pointwise log-likelihood. A lone series' gaps go, or ArviZ would count them."""
    group = to_dataset(model, {"y": values}, sampled=True).assign_attrs(traits(model).labels)
    gaps = np.isnan(model["y_data"].get_value(borrow=True))
    return group.isel(time=~gaps) if gaps.ndim == 1 and gaps.any() else group


def add_log_likelihood(groups: dict[str, xr.Dataset], model: pm.Model) -> None:
    """Compute the pointwise log-likelihood of any model: as its builder says, or through PyMC."""
    if model.observed_RVs:
        _try_log_likelihood(groups, lambda: _log_likelihood(groups["posterior"], model))


def _log_likelihood(posterior: xr.Dataset, model: pm.Model) -> xr.Dataset:
    own = traits(model).log_likelihood
    added = [rv for rv in model.observed_RVs if rv.name not in builders_variables(model)]
    if own is not None and not added and is_as_built(model):
        variables = {str(name): x.to_numpy() for name, x in posterior.items()}
        return _pointwise(model, own(model, variables))
    idata = from_groups({"posterior": posterior})
    pm.compute_log_likelihood(idata, model=model, progressbar=False)
    return to_groups(idata)["log_likelihood"]
