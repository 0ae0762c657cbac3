"""The groups ``posterior_predictive`` and ``log_prior``, which ``bs.sample`` adds on request.

PyMC's functions for them draw a variable from its prior if the posterior lacks it or its data have
gaps, and copy the model, which fails if it has initial values. So both are compiled here.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.logprob.basic import transformed_conditional_logp
from pytensor.graph.traversal import ancestors

from bayes_shrink._compat import InferenceData, from_groups, to_groups
from bayes_shrink._warn import warn
from bayes_shrink.data.memory import check_fits
from bayes_shrink.data.options import listing
from bayes_shrink.engine.interrupts import attempt
from bayes_shrink.engine.sweep import Arrays
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.inference.blueprint import named_shapes, traits, variable_shape
from bayes_shrink.inference.groups import to_dataset
from bayes_shrink.inference.settings import Settings

GAPS = ("_missing_raw", "_unobserved")
"""The endings of the free variables that stand for gaps, in our models and in PyMC's.

Their density is part of the likelihood, and no part of the prior.
"""


def run_with_groups(
    run: Callable[[pm.Model, str, Settings], InferenceData],
    model: pm.Model,
    method: str,
    settings: Settings,
    posterior_predictive: bool,
    log_prior: bool,
) -> InferenceData:
    """Call ``run``, and add the groups that are wanted. If one fails, the draws are kept."""
    if not (posterior_predictive or log_prior):
        return run(model, method, settings)
    if posterior_predictive and not model.observed_RVs:
        raise ValueError("posterior_predictive=True needs a model with an observed variable.")
    if method != "em":  # which gives one point
        _check_memory(model, settings, posterior_predictive, log_prior)
    if log_prior and model.potentials:
        warn(
            f"log_prior leaves out the potentials {listing(x.name for x in model.potentials)}, "
            "which may belong to the prior or to the likelihood."
        )
    idata = run(model, method, replace(settings, store="all"))  # both may need any variable
    groups = to_groups(idata)
    posterior, added = groups["posterior"], {}
    if posterior_predictive:
        seed = replace(settings, seed=settings.seed.spawn(1)[0]).integer_seed()  # a new stream
        added["posterior_predictive"] = attempt(
            lambda: _replicates(model, posterior, seed),
            "their posterior predictive",
            "Try pm.sample_posterior_predictive on a fit that has store='all'.",
        )
    if log_prior:
        added["log_prior"] = attempt(
            lambda: _log_prior(model, posterior),
            "their log prior",
            "Only prior sensitivity needs it. Try pm.compute_log_prior on a fit by MCMC that has "
            "store='all'.",
        )
    groups["posterior"] = posterior[[name for name in posterior if settings.stores(str(name))]]
    result = from_groups(groups | {name: x for name, x in added.items() if x is not None})
    result.attrs = idata.attrs
    return result


def _check_memory(
    model: pm.Model, settings: Settings, posterior_predictive: bool, log_prior: bool
) -> None:
    """Count the new groups with the rest, and with the variables that ``store="main"`` drops."""
    sizes = {name: math.prod(shape) for name, shape in named_shapes(model).items()}
    observed = sum(math.prod(variable_shape(model, rv)) for rv in model.observed_RVs)
    added = {
        "posterior_predictive": observed * posterior_predictive,
        "log_prior": sum(sizes[rv.name] for rv in model.free_RVs) * log_prior,
    }
    total = sum(sizes.values()) + sum(added.values())
    if (completion := traits(model).completion) is None:
        total += observed * settings.log_likelihood
    else:  # whose log-likelihood has a term for each row
        total += completion.size + variable_shape(model, model["y"])[0] * settings.log_likelihood
    savings = [f"{name}=False would save {n / total:.0%}." for name, n in added.items() if n]
    remedy = " ".join(["Keep fewer draws or chains; thin= runs as long and keeps less.", *savings])
    check_fits(settings.chains * settings.draws * total, "The result", remedy)


def _replicates(model: pm.Model, posterior: xr.Dataset, seed: int) -> xr.Dataset:
    """Draw the observed variables once for each draw, from the nearest variables that it holds."""
    observed = set(model.observed_RVs)
    held = [
        x
        for x in model.free_RVs + model.deterministics
        if x.name in posterior and (x in model.free_RVs or observed.isdisjoint(ancestors([x])))
    ]
    reached = set(ancestors(model.observed_RVs, blockers=held))
    inputs = {x.name: x for x in (*held, *model.free_RVs) if x in reached}
    values = _evaluate(inputs, model.observed_RVs, posterior, seed)
    arrays = dict(zip((rv.name for rv in model.observed_RVs), values, strict=True))
    return _label(model, arrays, posterior)


def _log_prior(model: pm.Model, posterior: xr.Dataset) -> xr.Dataset:
    """The log density of each free variable given its parents, on the variable's own scale."""
    inputs = {rv.name: rv.type(name=rv.name) for rv in model.free_RVs}
    names = [name for name in inputs if not name.endswith(GAPS)]
    terms = transformed_conditional_logp(
        [rv for rv in model.free_RVs if rv.name in names],
        rvs_to_values=model.rvs_to_values | {rv: inputs[rv.name] for rv in model.free_RVs},
        rvs_to_transforms=dict.fromkeys(model.basic_RVs),
    )
    values = _evaluate(inputs, terms, posterior)
    return _label(model, dict(zip(names, values, strict=True)), posterior)


def _evaluate(
    inputs: dict[str, Any],
    outputs: Sequence[Any],
    posterior: xr.Dataset,
    seed: int = 0,
) -> list[np.ndarray]:
    """Evaluate ``outputs`` at each draw of ``inputs``. Each result is (chain, draw, ...)."""
    if lacking := [name for name in inputs if name not in posterior]:
        raise ValueError(f"this method gives no draws of {listing(lacking)}")
    function = pm.compile(
        list(inputs.values()),
        list(outputs),
        random_seed=seed,
        on_unused_input="ignore",
        allow_input_downcast=True,
    )
    draws = [posterior[name].to_numpy() for name in inputs]
    leading = posterior.sizes["chain"], posterior.sizes["draw"]
    results: list[np.ndarray] = []
    with single_threaded_blas():
        for at in np.ndindex(leading):
            values = function(*(x[at] for x in draws))
            results = results or [np.empty(leading + x.shape, x.dtype) for x in values]
            for result, value in zip(results, values, strict=True):
                result[at] = value
    return results


def _label(model: pm.Model, arrays: Arrays, posterior: xr.Dataset) -> xr.Dataset:
    """Label the results. A joint density is summed unless it follows its variable's first axes."""
    for name, values in arrays.items():
        if name in posterior and values.shape != posterior[name].shape[: values.ndim]:
            arrays[name] = values.reshape(*values.shape[:2], -1).sum(axis=-1)
    group = to_dataset(model, arrays, sampled=True)
    return group.assign_coords(chain=posterior["chain"], draw=posterior["draw"])
