"""Autoregressions with standard normal innovations, as one PyMC variable."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt


def build_paths(name: str, persistence: Any, first: Any, dims: tuple[str, ...]) -> Any:
    """Add paths x_t = persistence * x_(t-1) + N(0, 1) to the model.

    The first x has the precision ``first``. ``dims`` are time and, if the two parameters are
    vectors, their dimension.
    """
    return pm.CustomDist(
        name,
        persistence,
        first,
        np.zeros(len(pm.modelcontext(None).coords[dims[0]])),
        class_name="Autoregression",
        signature="(n),(n),(t)->(t,n)" if dims[1:] else "(),(),(t)->(t)",
        random=_draw_paths if dims[1:] else _draw_one,
        logp=_paths_logp,
        support_point=_flat_paths,
        dims=dims,
    )


def _draw_paths(persistence: Any, first: Any, dates: Any, rng: Any = None, size: Any = None) -> Any:
    paths = rng.standard_normal((*(size or ()), dates.shape[-1], first.shape[-1]))
    paths[..., 0, :] /= np.sqrt(first)
    for t in range(1, paths.shape[-2]):
        paths[..., t, :] += persistence * paths[..., t - 1, :]
    return paths


def _draw_one(persistence: Any, first: Any, dates: Any, rng: Any = None, size: Any = None) -> Any:
    return _draw_paths(np.ravel(persistence), np.ravel(first), dates, rng, size)[..., 0]


def _paths_logp(paths: Any, persistence: Any, first: Any, dates: Any) -> Any:
    squares = (first * paths[0] ** 2).sum() + ((paths[1:] - persistence * paths[:-1]) ** 2).sum()
    return 0.5 * (pt.log(first).sum() - squares - paths.size * np.log(2 * np.pi))


def _flat_paths(paths: Any, size: Any, persistence: Any, first: Any, dates: Any) -> Any:
    return (dates[:, None] if first.ndim else dates) * first
