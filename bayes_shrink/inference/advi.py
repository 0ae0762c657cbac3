"""``method="advi"``: a mean-field Gaussian approximation, by PyMC."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr

from bayes_shrink._compat import to_groups
from bayes_shrink._warn import warn, warn_cut_short
from bayes_shrink.engine.interrupts import hold_interrupts
from bayes_shrink.inference.settings import Settings

_FIRST_RATE, _LAST_RATE = 0.02, 0.0002
_INITIAL_SD = 0.1


def run(model: pm.Model, settings: Settings) -> dict[str, xr.Dataset]:
    """Optimise for ``tune`` steps, and deal independent draws into ``chains``."""
    if settings.tune < 100:
        raise ValueError(f"For ADVI, tune counts optimisation steps: {settings.tune} is too few.")
    rate = pytensor.shared(np.float64(_FIRST_RATE))

    def slow_down(approximation: Any, losses: Any, step: int) -> None:
        last_third = max(3 * step / settings.tune - 2, 0)
        rate.set_value(_FIRST_RATE * (_LAST_RATE / _FIRST_RATE) ** last_third)

    start_sd = {name: np.full(x.size, _INITIAL_SD) for name, x in model.initial_point().items()}
    with model, _logging(settings.progressbar):
        approximation = pm.fit(
            settings.tune,
            random_seed=settings.integer_seed(),
            start_sigma=start_sd,
            obj_optimizer=pm.adam(learning_rate=rate),
            callbacks=[slow_down],
            progressbar=settings.progressbar,
        )
        hold_interrupts()
        total = settings.chains * settings.draws
        groups = to_groups(approximation.sample(total, random_seed=settings.integer_seed() + 1))

    positions = xr.DataArray(np.arange(total).reshape(settings.chains, -1), dims=("chain", "draw"))
    flat = groups["posterior"].isel(chain=0, drop=True).drop_vars("draw").rename(draw="position")
    groups["posterior"] = flat.isel(position=positions).assign_coords(
        chain=np.arange(settings.chains), draw=np.arange(settings.draws)
    )
    elbo = -np.asarray(approximation.hist)
    groups["sample_stats"] = xr.Dataset({"elbo": ("step", elbo)}, {"step": np.arange(elbo.size)})
    if elbo.size < settings.tune:
        warn_cut_short(f"ADVI was interrupted after {elbo.size} of {settings.tune} steps.")
    elif _still_rising(elbo):
        warn(
            "ADVI has not converged: the ELBO was still rising. Raise tune, or use method='gibbs'."
        )
    return groups


def _still_rising(elbo: np.ndarray) -> bool:
    """Whether the ELBO still gained one unit and three standard errors before the steps shrank.

    After that it levels off whether or not it has converged.
    """
    before, last = np.array_split(elbo, 6)[2:4]
    error = np.sqrt(before.var() / before.size + last.var() / last.size)
    return bool(last.mean() - before.mean() > 1.0 + 3.0 * error)


@contextmanager
def _logging(wanted: bool) -> Iterator[None]:
    """Unless ``wanted``, silence PyMC's logger, which reports the last loss even with no bar."""
    logger = logging.getLogger("pymc.variational.inference")
    before, logger.disabled = logger.disabled, logger.disabled or not wanted
    try:
        yield
    finally:
        logger.disabled = before
