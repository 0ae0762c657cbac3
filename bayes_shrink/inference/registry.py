"""What each model tells the rest of the library, under the name that its saved fits carry.

A model's package calls `register` once, when it is imported. Nothing else names a model.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pymc as pm
import xarray as xr

from bayes_shrink.inference.settings import Settings


class OwnMethod(NamedTuple):
    """A model's version of a method without MCMC. Both functions take its `GibbsModel`."""

    suits: str
    """The models that the method is for, as a user would ask for them."""
    obstacle: Callable[[Any, str], str | None]
    """Says why the method cannot fit this model with this algorithm, or returns None."""
    run: Callable[[pm.Model, Any, Settings], dict[str, xr.Dataset]]
    algorithms: tuple[str, ...] = ()
    """The method's choices of ``algorithm=``, besides "auto"."""


@dataclass(frozen=True)
class ModelEntry:
    """All that ``bs.sample``, the shared results and the workflows know of one model."""

    name: str
    """The public function that builds the model, and ``model`` in the description of its fits."""
    fit: type[Any]
    """The subclass of `results.fit.Fit` that reads the model's fits."""
    uses: str
    """Advice to someone who has given this model's fit to a function for other models."""
    main_variables: tuple[str, ...] = ()
    """The variables that lead the posterior group, and that a plain `Fit` summarises."""
    algorithms: Mapping[str, bool] = field(default_factory=dict)
    """The model's Gibbs samplers besides "auto", and whether each is exact."""
    methods: Mapping[str, OwnMethod] = field(default_factory=dict)
    """The model's versions of "exact", "cavi", "em" and "rotation". All models share the rest."""
    forecast: Callable[..., xr.DataArray] | None = None
    """The model's ``bs.forecast``, which takes a `DatedFit` and checked arguments."""
    backtest: Callable[..., Any] | str = "This model makes no forecasts to score."
    """A `results.scores.ScoreWindow`, or the reason why the model cannot be backtested."""
    plots: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    """The model's own versions of shared plots, by their names in ``bs.plot``."""
    check: Callable[[Any], None] | None = None
    """Warns of a fault in a fit that ``bs.sample`` has just made."""
    tidy: Callable[[Any], dict[str, xr.Dataset]] | None = None
    """Gives ``bs.tidy`` the groups of a `Fit`, with what is particular to the model put right."""
    fits_itself: bool = False
    """Whether the model's function returns a finished fit, whose ``method`` is the model's name."""


MODELS: dict[str, ModelEntry] = {}


def register(entry: ModelEntry) -> None:
    """Make a model known. Messages list models in the order in which they were registered."""
    MODELS[entry.name] = entry


def either(names: Iterable[str]) -> str:
    """List alternatives in a sentence, each once."""
    *first, last = dict.fromkeys(names)
    return f"{', '.join(first)} or {last}" if first else last
