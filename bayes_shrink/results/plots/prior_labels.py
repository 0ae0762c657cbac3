"""What the ``priors`` and ``predictors`` arguments of a plot mean."""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass
from numbers import Real
from typing import Any

from bayes_shrink import priors as catalogue
from bayes_shrink.data.options import check_count
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.lookup import CATALOGUE, resolve_prior

# Settings within an option, whose bare number would be read as the option's own.
_SPELT: dict[tuple[str, ...], str] = {
    ("nonnull",): "carvalho({})",
    ("dilution",): "yuan_lin(power={})",
    ("df",): "(df={})",
}


def labelled_priors(priors: Any) -> tuple[list[str], list[Callable[..., Any]], bool]:
    """Return the labels, the priors, and whether any was given by its name."""
    if hasattr(priors, "posterior"):
        raise TypeError("This plot takes priors, such as ['lasso', 'horseshoe'], and not a fit.")
    several = isinstance(priors, Iterable) and not isinstance(priors, str)
    given = list(
        priors.values() if isinstance(priors, Mapping) else priors if several else [priors]
    )
    if not given:
        raise ValueError("There are no priors to plot.")
    resolved = [resolve_prior(prior) for prior in given]
    labels = priors if isinstance(priors, Mapping) else [_label(x) for x in given]
    return list(map(str, labels)), resolved, any(isinstance(prior, str) for prior in given)


def predictor_names(predictors: Any) -> list[str]:
    """The names themselves, or as many as are asked for."""
    if isinstance(predictors, Real | str) or not isinstance(predictors, Iterable):
        predictors = range(check_count("predictors", predictors))
    if not (names := list(map(str, predictors))):
        raise ValueError("predictors is empty. Give their number, or their names.")
    return names


def _label(prior: Any) -> str:
    """The name of the nearest default prior, and the settings that differ from it."""
    if not isinstance(prior, Prior):
        return prior if isinstance(prior, str) else getattr(prior, "__name__", "custom")
    defaults = {name: resolve_prior(name, matrix=True, lags=True) for name in CATALOGUE}
    kin = {name: _settings(x) for name, x in defaults.items() if type(x) is type(prior)}
    if not kin:
        return type(prior).__name__
    own = _settings(prior)
    name = min(kin, key=lambda name: len(own.items() ^ kin[name].items()))
    options = inspect.signature(getattr(catalogue, name)).parameters
    changed: dict[str, list[str]] = {}
    for path, text in own.items():
        if kin[name].get(path) != text:
            field = path[-1] if path[-1] in options else path[0]
            changed.setdefault(field, []).append(_SPELT.get(path[1:], "{}").format(text))
    return ", ".join([name, *(f"{field}={' '.join(texts)}" for field, texts in changed.items())])


def _settings(value: Any, path: tuple[str, ...] = ()) -> dict[tuple[str, ...], str]:
    """The values in nested dataclasses, as short texts."""
    if is_dataclass(value):
        given = {x.name: getattr(value, x.name) for x in fields(value) if x.repr}
        defaults = {x.name: x.default for x in fields(value)}
        parts = (_settings(x, (*path, k)) for k, x in given.items() if repr(x) != repr(defaults[k]))
        return {key: text for part in parts for key, text in part.items()}
    if value is None:
        return {}
    return {path: f"{value:g}" if isinstance(value, float) else textwrap.shorten(str(value), 30)}
