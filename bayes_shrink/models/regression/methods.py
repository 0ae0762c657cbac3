"""A regression's methods without MCMC. Each is a module with ``obstacle`` and ``solve``.

They read the same compressed problem and hand back the same state as Gibbs, so one map gives the
PyMC variables under every method. They are NumPy, and call their few kernels through
`engine.direct`. The approximations read `Prior.mixture`, so a new scale mixture gets them all.
"""

from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayes_shrink.inference.registry import OwnMethod
from bayes_shrink.inference.settings import Settings
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.models.regression.view import pack

_ALGORITHMS = {
    "exact": (),
    "cavi": ("joint_normal", "ormerod", "carbonetto_stephens"),
    "em": (),
    "rotation": ("van_den_boom", "korobilis_pettenuzzo"),
}


def obstacle_to(method: str, gibbs: RegressionGibbs, algorithm: str = "auto") -> str | None:
    """Why ``method`` does not apply, if it does not."""
    if not gibbs.family.normal:
        return f"it is for Gaussian errors, and this model has family={gibbs.spec.family!r}"
    reason: str | None = _module(method).obstacle(gibbs, algorithm)
    return reason


def _run(
    method: str, model: pm.Model, gibbs: RegressionGibbs, settings: Settings
) -> dict[str, xr.Dataset]:
    outcome = _module(method).solve(gibbs, np.random.default_rng(settings.seed), settings)
    return pack(model, gibbs, outcome, settings)


def _module(method: str) -> Any:
    """Import a method when it is first needed, so that a Gibbs fit does not wait for it."""
    return import_module(
        f"{__package__}.{'exact' if method == 'exact' else 'approximate.' + method}"
    )


METHODS = {
    name: OwnMethod("bs.regression", partial(obstacle_to, name), partial(_run, name), algorithms)
    for name, algorithms in _ALGORITHMS.items()
}
