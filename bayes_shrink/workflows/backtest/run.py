"""``bs.backtest``: cut the data into windows, and fit and score each model on each."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import pandas as pd
import pymc as pm

from bayes_shrink._warn import warn
from bayes_shrink.data.calendar import read_calendar, spell
from bayes_shrink.data.levels import check_levels
from bayes_shrink.data.options import (
    check_choice,
    check_count,
    check_flags,
    checks_keywords,
    listing,
)
from bayes_shrink.data.panel import dated_frame
from bayes_shrink.engine.interrupts import keeping_work
from bayes_shrink.inference.sample import check_executor
from bayes_shrink.inference.sample import sample as sample_model
from bayes_shrink.inference.settings import to_seed
from bayes_shrink.results.scores import BENCHMARKS, Levels, Scores, score_benchmark
from bayes_shrink.results.window_checks import numbers
from bayes_shrink.workflows.backtest.result import Backtest, collect, series_of
from bayes_shrink.workflows.backtest.store import Store
from bayes_shrink.workflows.backtest.tasks import build_one, complete
from bayes_shrink.workflows.backtest.window import Window

Build = Callable[[pd.DataFrame], pm.Model]
_OURS = ("model", "random_seed", "executor", "progressbar", "log_likelihood")


@checks_keywords
def backtest(
    models: Build | Mapping[str, Build],
    data: Any,
    *,
    start: Any = None,
    steps: int = 1,
    window: int | None = None,
    every: int = 1,
    benchmark: str = "ar",
    quantiles: float | Sequence[float] | None = None,
    sample: Mapping[str, Any] | None = None,
    folder: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    random_seed: Any = None,
    progressbar: bool = True,
) -> Backtest:
    """Refit models as the data come in, and score their forecasts against what happened.

    Parameters
    ----------
    models
        A dict by name of functions, or one function. Each takes the rows of a window and returns a
        model of some of their columns, as in ``lambda rows: bs.var(rows, lags=4)``. It sees nothing
        later, so no scaling does. A regression's predictors and a VAR's exogenous regressors are
        taken as known at the dates that are forecast: lag others in ``data``. A function may also
        return the result of ``bs.dynamic_averaging``.
    data
        A column for each series and a row for each date.
    start
        The first date to forecast. By default, the last quarter of the rows are forecast.
    steps
        How far ahead each window forecasts.
    window
        The number of rows in a rolling window. By default the window expands.
    every
        The number of rows from one window's end to the next.
    benchmark
        One of ``models``, ``"ar"`` for each series' own AR(1), or ``"random_walk"``.
    quantiles
        The levels at which every model is scored by the pinball loss. By default those of the
        quantile regressions among ``models``, if there are any. These forecast no mean or density.
    sample
        Arguments of ``bs.sample``, such as ``{"draws": 500, "chains": 1}``.
    folder
        Where to keep finished windows. A later call with the same models, data and settings reads
        them and fits only the rest.
    executor
        A ``concurrent.futures.Executor`` to run the windows on. It is left open.
    random_seed
        A seed gives the same numbers on any executor, and after any interruption.
    progressbar
        Whether to show progress.

    Returns
    -------
    Backtest
        Its ``table`` has the RMSE, the CRPS and the log score beside the benchmark's, and its
        ``scores`` have each forecast. ``by_quantile`` has the pinball loss at each level. After
        Ctrl-C, or if some fits fail, it holds the windows that all models finished.

    Examples
    --------
    >>> models = {name: partial(bs.var, lags=4, prior=name) for name in ("minnesota", "horseshoe")}
    >>> bs.backtest(models, Y, start="2009", steps=2, folder="windows").table
    """
    builders, steps = _check_models(models), check_count("steps", steps)
    check_choice("benchmark", benchmark, [*builders, *BENCHMARKS])
    check_flags(progressbar=progressbar)
    check_executor(executor)
    given = None if quantiles is None else check_levels(quantiles).tolist()
    options = _check_options(sample, alone=executor is None)
    frame, index = dated_frame(data, "data")
    rows = data if isinstance(data, pd.DataFrame) else frame
    spans = _spans(frame, index, start, window, check_count("every", every))
    seed = to_seed(random_seed).generate_state(4).tolist(), random_seed is not None
    windows = {
        (name, first): Window(
            name,
            spell(frame.index[first - 1]),
            build,
            rows.iloc[span],
            frame.iloc[first : first + steps],
            options,
            *seed,
        )
        for first, span in spans.items()
        for name, build in builders.items()
    }

    firsts = dict(build_one(windows, name) for name in builders)
    levels = _levels(given, list(firsts.values()))
    windows = {place: replace(each, levels=levels) for place, each in (windows | firsts).items()}

    store = None if folder is None else Store(folder)
    with keeping_work():
        outcomes = complete(windows, store, executor, progressbar)
        spans = {first: spans[first] for first in sorted({first for _, first in outcomes})}
        scored = {
            name: {first: outcomes[name, first].scores for first in spans} for name in builders
        }
        if benchmark not in builders:
            scored[benchmark] = _benchmark(benchmark, scored, frame, spans, steps, levels)
        return Backtest(collect(scored, frame, steps, levels), benchmark)


def _spans(
    frame: pd.DataFrame, index: pd.Index, start: Any, window: int | None, every: int
) -> dict[int, slice]:
    """The rows of each window, by the position of the row that follows it."""
    if len(frame) < 4:
        raise ValueError(f"data has {len(frame)} rows, which are too few for a backtest.")
    calendar = read_calendar(index)
    first = 3 * len(frame) // 4 if start is None else calendar.locate(frame.index, start, "start")
    if first < (needed := 3 if window is None else check_count("window", window, least=3)):
        raise ValueError(
            f"Only {first} rows come before {calendar.spell(frame.index[first])}, and the first "
            f"window needs {needed}. Give a later start."
        )
    return {k: slice(k - (window or k), k) for k in range(first, len(frame), every)}


def _levels(given: list[float] | None, firsts: list[Window]) -> Levels:
    """The quantile levels to score: those ``given``, or the models' own, read from ``firsts``."""
    own = {window.name: window.own_levels() for window in firsts}
    for name, levels in own.items():
        if given and levels and not set(given) & set(levels):
            raise ValueError(
                f"The model {name!r} has the levels {listing(levels)}, and none of them is in "
                "quantiles=. Leave that out, or change either."
            )
    if (sets := [set(x) for x in own.values() if x]) and not set.intersection(*sets):
        warn(
            "The quantile regressions share no level, so read the result's by_quantile, not table."
        )
    return tuple(given or sorted({level for levels in own.values() for level in levels}))


def _benchmark(
    name: str,
    scored: Mapping[str, Mapping[int, Scores]],
    frame: pd.DataFrame,
    spans: Mapping[int, slice],
    steps: int,
    levels: Levels,
) -> dict[int, Scores]:
    series = series_of(scored)
    values = numbers(frame, series)
    return {
        first: score_benchmark(name, series, values[span], values[first : first + steps], levels)
        for first, span in spans.items()
    }


def _check_models(models: Any) -> dict[str, Build]:
    named = models if isinstance(models, Mapping) else {"model": models}
    if not named or not all(callable(x) and not isinstance(x, pm.Model) for x in named.values()):
        raise TypeError(
            "models must be functions that build a model from the rows of a window, such as "
            "{'minnesota': lambda rows: bs.var(rows, lags=4, prior='minnesota')}. A model that is "
            "built already has seen the future."
        )
    return {str(name): build for name, build in named.items()}


def _check_options(sample: Any, alone: bool) -> dict[str, Any]:
    if not isinstance(sample, Mapping | None):
        raise TypeError(f"sample must be a dict of arguments of bs.sample, not {sample!r}.")
    valid = [name for name in inspect.signature(sample_model).parameters if name not in _OURS]
    for name in sample or ():
        check_choice("An entry of sample", name, valid)
    ours = {"progressbar": False, "log_likelihood": False, "store": "main"}
    return ours | ({} if alone else {"cores": 1}) | dict(sample or {})
