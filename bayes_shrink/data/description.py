"""The JSON by which a fit describes itself, so that it can be used without its model.

``pm.sample`` copies no attributes from a model, but it does copy data and coordinates. So a model
holds its description as the one label of a dimension, and `bs.sample` moves it to the attributes.
The data variable along that dimension is left out of the model's printed form and of its graph.
"""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.printing import str_for_model

FORMAT_VERSION = 1
ATTRIBUTE = "bayes_shrink"
DIMENSION = "description"
CARRIER = "format_version__"
"""The data variable along `DIMENSION`. PyMC draws no node for a name of this form."""

_FIRST_CARRIER = "format_version"  # in saved results of pm.sample


def describe_model(description: Mapping[str, Any]) -> None:
    """Put ``description`` in the model that is being built."""
    text = json.dumps({"format_version": FORMAT_VERSION, **description})
    model = pm.modelcontext(None)
    model.add_coord(DIMENSION, [text])
    pm.Data(CARRIER, np.array([FORMAT_VERSION]), dims=DIMENSION)
    model.str_repr = partial(_print_model, model)
    model._repr_latex_ = partial(_print_model, model, formatting="latex")


def _print_model(model: pm.Model, formatting: str = "plain", include_params: bool = True) -> str:
    """PyMC's text for ``model`` without the `CARRIER`, which PyMC 6 would list among the data."""
    shown = object.__new__(type(model))
    vars(shown).update(vars(model), data_vars=[x for x in model.data_vars if x.name != CARRIER])
    return str(str_for_model(shown, formatting, include_params))


def description_of(model: pm.Model) -> dict[str, Any]:
    """The description that a builder has put in ``model``."""
    description: dict[str, Any] = json.loads(model.coords[DIMENSION][0])
    return description


def is_described(groups: Mapping[str, xr.Dataset]) -> bool:
    """Whether this is the fit of one of our models."""
    return "posterior" in groups and _text(groups) is not None


def read_description(groups: Mapping[str, xr.Dataset]) -> dict[str, Any]:
    """Return the description of a fit."""
    if "posterior" not in groups:
        raise ValueError(
            "This inference data has no posterior group. Fit the model with bs.sample."
        )
    text = _text(groups)
    if text is None:
        raise ValueError(
            "This fit does not come from a bayes_shrink model such as bs.regression. For a model "
            "of your own that uses bs.priors, there are bs.summary, bs.select, "
            "bs.inclusion_probabilities and their plots. Predict with "
            "pm.sample_posterior_predictive."
        )
    description: dict[str, Any] = json.loads(text)
    if description["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"This fit was saved in format {description['format_version']}, and this version of "
            f"bayes_shrink reads formats up to {FORMAT_VERSION}. Upgrade bayes_shrink."
        )
    return description


def _text(groups: Mapping[str, xr.Dataset]) -> str | None:
    text: str | None = groups["posterior"].attrs.get(ATTRIBUTE)
    if text is None and {CARRIER, _FIRST_CARRIER} & set(groups.get("constant_data", ())):
        text = groups["constant_data"][DIMENSION].item()
    return text
