"""The PyMC variables of one linear equation. Models that are made of regressions share them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shrink.families import FAMILIES
from bayes_shrink.families.specification import Specification
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.copies import build_by_level


class Axes(NamedTuple):
    """The dimensions of the kept and the shrunk coefficients, and those before them."""

    kept: str
    shrunk: str
    leading: tuple[str, ...] = ()


def predictor_axes(predictors: Sequence[str], kept: np.ndarray) -> tuple[Axes, dict[str, Any]]:
    """Return the dimensions of the kept and the shrunk coefficients, and their coordinates."""
    names, coords = np.array(predictors), {"predictor": list(predictors)}
    if kept.any():
        coords["kept_predictor"] = names[kept].tolist()
    if kept.any() and not kept.all():
        coords["shrunk_predictor"] = names[~kept].tolist()
    return Axes("kept_predictor", "shrunk_predictor" if kept.any() else "predictor"), coords


def build_slopes(name: str, spec: Specification, prior: Prior, unit: Any, axes: Axes) -> Any:
    """Add the free variables, and return all coefficients in the user's units.

    ``unit`` multiplies the prior's standard deviation. Each entry of a leading axis has its own
    copy of the prior.
    """
    some_kept, scale, parts = spec.kept.any(), unit * spec.shrunk_unit, []
    dims: Any = (*axes.leading, axes.shrunk) if axes.leading else axes.shrunk
    if some_kept:
        sd = FAMILIES[spec.family].kept_sd
        raw = pm.Normal(f"{name}_kept_raw", 0.0, sd, dims=(*axes.leading, axes.kept))
        parts.append(spec.kept_unit * raw)
    if prior.sets_own_scales:
        parts.append(prior(f"{name}_shrunk" if some_kept else name, dims=dims, scale=scale))
    elif not spec.kept.all():
        if axes.leading:
            parts.append(build_by_level(prior, name, dims, scale))
        else:
            parts.append(prior.build_scaled(name, dims, None, unit, scale))
    if spec.overlap is not None:
        parts[0] -= spec.overlap @ parts[1]
    position = np.argsort(np.argsort(~spec.kept, kind="stable"))
    return pt.concatenate(parts, axis=-1)[..., position] if some_kept else parts[0]


def name_slopes(name: str, slopes: Any, axes: Axes) -> Any:
    """Make the coefficients a variable of the model, unless a user's function has done so."""
    model = pm.modelcontext(None)
    if name not in model.named_vars:
        return pm.Deterministic(name, slopes, dims=(*axes.leading, "predictor"))
    if slopes is not model[name]:
        raise ValueError(
            f"The prior function named one variable {name!r} and returned another. Give the first "
            "a name such as f'{name}_raw'."
        )
    return slopes


def build_intercept(name: str, spec: Specification, slopes: Any, axes: Axes) -> Any:
    """Add ``{name}_raw``, and return the intercept, whose prior is at the centre of X."""
    sd = FAMILIES[spec.family].intercept_sd
    raw = pm.Normal(f"{name}_raw", 0.0, sd, dims=axes.leading or None)
    return spec.y.centre + spec.y.spread * raw - slopes @ spec.x.centre
