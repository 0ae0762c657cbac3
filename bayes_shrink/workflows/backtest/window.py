"""One model on one window: a task that gives the same numbers wherever it runs, however often."""

import hashlib
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd
import pymc as pm

from bayes_shrink._warn import collect_warnings, warn
from bayes_shrink.data.description import DIMENSION, description_of
from bayes_shrink.data.frames import to_frame
from bayes_shrink.engine.interrupts import plain_interrupts
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.inference.blueprint import builders_variables, is_as_built
from bayes_shrink.inference.registry import MODELS
from bayes_shrink.inference.sample import sample
from bayes_shrink.results.fit import model_of, read_fit
from bayes_shrink.results.scores import Levels, Scores, ScoreWindow
from bayes_shrink.workflows.backtest.digest import density_digest


class Outcome(NamedTuple):
    """The result of running a window: its key, its scores and the warnings it gave."""

    key: str
    scores: Scores
    warnings: list[str]


@dataclass(frozen=True)
class Window:
    """One model to fit on ``past`` and score on ``ahead``. ``build`` sees ``past`` alone."""

    name: str
    origin: str
    build: Any
    past: pd.DataFrame
    ahead: pd.DataFrame
    options: dict[str, Any]
    entropy: list[int]
    seeded: bool
    levels: Levels = ()
    built: tuple[Any, list[str]] | None = None
    """The window's model and the warnings from building it, if `with_model` made them."""

    def __getstate__(self) -> dict[str, Any]:
        """Send ``build`` by cloudpickle: pickle cannot hold a lambda or a notebook's function."""
        return vars(self) | {"build": cloudpickle.dumps(self.build), "built": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state | {"build": cloudpickle.loads(state["build"])})

    def run(self) -> Outcome:
        """Fit, forecast and score."""
        place = [zlib.crc32(label.encode()) for label in (self.name, self.origin)]
        rng = np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=place))
        with (
            self._named_in_errors(),
            plain_interrupts(),
            collect_warnings() as messages,
            single_threaded_blas(),
        ):
            model = self._model()
            fitted = not isinstance(model, pm.Model)
            idata = model if fitted else sample(model, **self.options, random_seed=rng)
            score = _scorer(model_of(idata))
            scores = score(idata, to_frame(self.past, "data"), self.ahead, rng, self.levels)
        return Outcome(self._keys(model)[0], scores, messages)

    def with_model(self) -> "Window":
        """A copy of the window with its model built now, kept for when it runs in this process."""
        with self._named_in_errors(), collect_warnings() as messages:
            return replace(self, built=(self._model(), messages))

    def own_levels(self) -> list[float]:
        """The quantile levels of the window's model, if that is a quantile regression."""
        with collect_warnings():
            return list(_contents(self._model())[0].get("quantiles", ()))

    @contextmanager
    def _named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            error.add_note(f"This was the model {self.name!r}, on the data up to {self.origin}.")
            raise

    def key(self) -> str:
        """The last of `keys`, which is the one that every release gives a builder's model."""
        return self.keys()[-1]

    def keys(self) -> list[str]:
        """The digests that a saved outcome may have, best first. It takes building the model."""
        with collect_warnings():
            return self._keys(self._model())

    def _keys(self, model: Any) -> list[str]:
        """A model that holds the user's own code is also known by its density."""
        described = self._key(model)
        if not isinstance(model, pm.Model):
            return [described]
        built = builders_variables(model)
        added = any(x.name not in built for x in (*model.basic_RVs, *model.potentials))
        changed = added or not is_as_built(model)
        if not changed and not _has_own_prior(description_of(model)):
            return [described]
        whole = hashlib.sha256((described + density_digest(model)).encode()).hexdigest()[:20]
        return [whole] if changed else [whole, described]

    def _key(self, model: Any) -> str:
        options = {k: x for k, x in self.options.items() if k not in ("cores", "progressbar")}
        about, arrays = _contents(model)
        for name in ("shock_unit", "units"):  # they follow from the data, up to rounding
            about.pop(name, None)
        about.pop("labels", None)  # no score depends on how dates are named
        if about.get("recipe"):
            del about["prior"]  # the recipe's public call outlasts this text
        settings: list[Any] = [self.name, self.origin, about, options]
        settings += [
            self.entropy * self.seeded,
            self.ahead.to_csv(index=False, lineterminator="\n"),
            *self.levels,
        ]
        digest = hashlib.sha256(json.dumps(settings, default=str, sort_keys=True).encode())
        for values in arrays:
            digest.update(np.ascontiguousarray(values, "<f8").tobytes())
        return digest.hexdigest()[:20]

    def _model(self) -> Any:
        """A builder's model, or the fit of a model that needs no sampling."""
        if self.built is not None:
            for message in self.built[1]:
                warn(message)
            return self.built[0]
        model = self.build(self.past.copy())
        method = getattr(model, "attrs", {}).get("method")
        if method in MODELS and MODELS[method].fits_itself:
            return model
        if not isinstance(model, pm.Model) or DIMENSION not in model.coords:
            raise TypeError(
                f"The function for {self.name!r} must return a model from a builder such as "
                f"bs.var, not a {type(model).__name__}."
            )
        _scorer(_contents(model)[0]["model"])  # refuses before any sampling
        return model


def _has_own_prior(about: dict[str, Any]) -> bool:
    """Whether a prior holds a function of the user's, which a description only calls custom."""
    priors = (
        about.get("prior"),
        about.get("covariance_prior"),
        about.get("options", {}).get("prior"),
    )
    return any(isinstance(text, str) and "custom" in text.lower() for text in priors)


def _scorer(name: str) -> ScoreWindow:
    if isinstance(backtest := MODELS[name].backtest, str):
        raise TypeError(backtest)
    return backtest


def _contents(model: Any) -> tuple[dict[str, Any], list[np.ndarray]]:
    """The description and the data arrays of a model, or of a finished fit."""
    if isinstance(model, pm.Model):
        data = sorted(model.data_vars, key=lambda x: x.name)
        return description_of(model), [x.get_value() for x in data]
    fit = read_fit(model)
    draws = fit.posterior.sizes["chain"] * fit.posterior.sizes["draw"]
    return fit.description | {"draws": draws}, list(fit.data())
