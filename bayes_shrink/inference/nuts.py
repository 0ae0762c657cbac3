"""``method="nuts"``: PyMC's sampler, or nutpie where it is installed."""

import multiprocessing
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayes_shrink._compat import LEGACY, numba_backend, to_groups
from bayes_shrink._warn import warn, warn_cut_short
from bayes_shrink.data.options import check_probability, suggestion
from bayes_shrink.engine.interrupts import hold_interrupts
from bayes_shrink.inference.groups import largest_rectangle
from bayes_shrink.inference.settings import Settings

_TARGET_ACCEPT = 0.95  # shrinkage priors have funnels
_COMMON = {"target_accept", "max_treedepth", "early_max_treedepth", "maxdepth", "mindepth"}
_IN_NUTPIE = {"max_treedepth": "maxdepth"}


def run(model: pm.Model, settings: Settings) -> dict[str, xr.Dataset]:
    """Sample with NUTS."""
    if find_spec("nutpie") and not model.discrete_value_vars:
        cores = min(settings.cores, settings.chains)
        own = step_options(settings)
        if LEGACY:  # PyMC 5 drops cores=, and passes on only nutpie's own names
            given = {_IN_NUTPIE.get(k, k): x for k, x in own.pop("nuts", {}).items()}
            own["nuts_sampler_kwargs"] = given | {"cores": cores}
        try:
            return run_pymc(model, settings, "nutpie", **own)
        except ImportError as error:
            warn(f"PyMC's own NUTS is used, because the installed nutpie cannot be: {error}")
    return run_pymc(model, settings, **step_options(settings), **numba_backend())


def step_options(settings: Settings) -> dict[str, Any]:
    """The arguments of ``pm.sample`` that set up NUTS."""
    others = dict(settings.nuts_options or {})
    target = {"target_accept": others.pop("target_accept", _TARGET_ACCEPT)}
    return target | ({"nuts": others} if others else {})


def check_options(options: Any, method: str) -> dict[str, Any] | None:
    """Check ``nuts_options=``. PyMC checks all but the target."""
    if options is None:
        return None
    if not isinstance(options, Mapping):
        raise TypeError(
            f"nuts_options must be a dict, such as {{'target_accept': 0.99}}, not {options!r}."
        )
    if method not in ("gibbs", "nuts"):
        raise ValueError(f"nuts_options= works with method='gibbs' or 'nuts', not {method!r}.")
    for name in options.keys() - _COMMON:
        if hint := suggestion(str(name), sorted(_COMMON)):
            raise ValueError(f"NUTS has no option {name!r}.{hint}")
    check_probability("target_accept", options.get("target_accept", _TARGET_ACCEPT))
    return dict(options)


def run_pymc(
    model: pm.Model, settings: Settings, nuts_sampler: str = "pymc", **options: Any
) -> dict[str, xr.Dataset]:
    """Call ``pm.sample``, then thin, and drop what is not one of the model's variables."""
    idata = pm.sample(
        settings.draws * settings.thin,
        tune=settings.tune,
        chains=settings.chains,
        cores=_cores(settings, nuts_sampler),
        nuts_sampler=nuts_sampler,
        random_seed=settings.integer_seed(),
        progressbar=settings.progressbar,
        quiet=not settings.progressbar,
        compute_convergence_checks=False,
        model=model,
        **options,
    )
    hold_interrupts()
    groups = {name: group for name, group in to_groups(idata).items() if "warmup" not in name}
    posterior = groups["posterior"]
    groups["posterior"] = posterior[[name for name in posterior if name in model.named_vars]]
    first = posterior[model.free_RVs[0].name]  # nutpie pads interrupted chains with NaN
    drawn = ~first.isnull().any(first.dims[2:])
    kept, length = largest_rectangle(drawn.sum("draw").to_numpy().tolist())
    if length < settings.thin:
        raise KeyboardInterrupt
    for name in ("posterior", "sample_stats"):
        thinned = groups[name].isel(draw=slice(settings.thin - 1, length, settings.thin))
        if len(kept) < len(drawn):
            thinned = thinned.isel(chain=kept)
        with suppress(MemoryError):
            thinned = thinned.copy(deep=settings.thin > 1)
        groups[name] = thinned.assign_coords(draw=np.arange(thinned.sizes["draw"]))
    chains, draws = (groups["posterior"].sizes[dim] for dim in ("chain", "draw"))
    if (chains, draws) != (settings.chains, settings.draws):
        warn_cut_short(
            f"Sampling was interrupted. The result has {chains} chains of {draws} draws."
        )
    return groups


def _cores(settings: Settings, nuts_sampler: str) -> int:
    """How many chains run at once. PyMC's are processes, which rerun a script unless forked."""
    cores, chosen = min(settings.cores, settings.chains), multiprocessing.get_start_method(True)
    if nuts_sampler == "nutpie" or (chosen or multiprocessing.get_all_start_methods()[0]) == "fork":
        return cores
    if cores > 1 and settings.cores_given:
        warn(
            f"cores={settings.cores} is not used, and the chains run in turn: here each of PyMC's "
            "processes would run your script again. For parallel chains, call pm.sample under "
            "`if __name__ == '__main__':`, or for NUTS alone install a recent nutpie."
        )
    return 1
