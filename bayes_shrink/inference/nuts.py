"""``method="nuts"``: PyMC's sampler, or nutpie where it is installed."""

import multiprocessing
from importlib.util import find_spec
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayes_shrink._compat import numba_backend, to_groups
from bayes_shrink._warn import warn
from bayes_shrink.inference.settings import Settings

_TARGET_ACCEPT = 0.95  # shrinkage priors have funnels


def run(model: pm.Model, settings: Settings) -> dict[str, xr.Dataset]:
    """Sample with NUTS."""
    if find_spec("nutpie") and not model.discrete_value_vars:
        return run_pymc(model, settings, nuts_sampler="nutpie", target_accept=_TARGET_ACCEPT)
    return run_pymc(model, settings, target_accept=_TARGET_ACCEPT, **numba_backend())


def run_pymc(model: pm.Model, settings: Settings, **options: Any) -> dict[str, xr.Dataset]:
    """Call ``pm.sample``, then thin, and drop what is not one of the model's variables."""
    # PyMC's own chains are processes. Unless they are forked, they run the user's script again.
    start_method = multiprocessing.get_start_method(allow_none=True)
    forks = (start_method or multiprocessing.get_all_start_methods()[0]) == "fork"
    idata = pm.sample(
        settings.draws * settings.thin,
        tune=settings.tune,
        chains=settings.chains,
        cores=min(settings.cores, settings.chains) if forks or "nuts_sampler" in options else 1,
        random_seed=settings.integer_seed(),
        progressbar=settings.progressbar,
        quiet=not settings.progressbar,
        compute_convergence_checks=False,
        model=model,
        **options,
    )
    groups = {name: group for name, group in to_groups(idata).items() if "warmup" not in name}
    posterior = groups["posterior"]
    groups["posterior"] = posterior[[name for name in posterior if name in model.named_vars]]
    for name in ("posterior", "sample_stats"):
        thinned = groups[name].isel(draw=slice(settings.thin - 1, None, settings.thin))
        thinned = thinned.copy(deep=settings.thin > 1)
        groups[name] = thinned.assign_coords(draw=np.arange(thinned.sizes["draw"]))
    chains, draws = (groups["posterior"].sizes[dim] for dim in ("chain", "draw"))
    if (chains, draws) != (settings.chains, settings.draws):
        warn(f"Sampling was interrupted. The result has {chains} chains of {draws} draws.")
    return groups
