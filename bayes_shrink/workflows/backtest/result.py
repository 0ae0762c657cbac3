"""What ``bs.backtest`` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_shrink.data.frames import row_labels
from bayes_shrink.families.asymmetric_laplace import pinball
from bayes_shrink.results.scores import Levels, Scores
from bayes_shrink.results.window_checks import numbers


@dataclass(frozen=True)
class Backtest:
    """The scores of every forecast, and their averages beside a benchmark's.

    Attributes
    ----------
    scores
        ``mean``, ``error`` (what happened, less the mean), ``crps`` and ``log_score`` by (model,
        origin, step, variable), and ``joint_log_score`` of the models that have every series. The
        origin is the last date of a window, and the coordinate ``time`` is the date forecast.
        Where quantiles are scored, their ``forecast`` and its ``pinball`` loss also run along
        ``quantile``, and ``actual`` is what happened.
    benchmark
        The model that the others are measured against.
    """

    scores: xr.Dataset
    benchmark: str

    @property
    def table(self) -> pd.DataFrame:
        """By model, step and variable: ``count``, ``rmse``, ``crps`` and ``log_score``.

        ``rmse_ratio`` and ``crps_ratio`` are below 1, and ``log_score_gain`` is above 0, where a
        model beats the benchmark. Where quantiles are scored, ``pinball`` is the mean loss over
        the levels that all models have, with its ``pinball_ratio``.
        """
        scores = self.scores
        table = xr.Dataset({"count": scores["error"].count("origin")})
        table["rmse"] = np.sqrt((scores["error"] ** 2).mean("origin"))
        table["crps"], table["log_score"] = (
            scores[x].mean("origin") for x in ("crps", "log_score")
        )
        table["rmse_ratio"], table["crps_ratio"] = (self._ratio(table[x]) for x in ("rmse", "crps"))
        base = table["log_score"].sel(model=self.benchmark, drop=True)
        table["log_score_gain"] = table["log_score"] - base
        if "pinball" in scores:
            seen = scores["pinball"].notnull()
            table["count"] = seen.any("quantile").sum("origin")
            shared = seen.any(("origin", "step", "variable")).all("model")
            table["pinball"] = scores["pinball"].where(shared).mean(("origin", "quantile"))
            table["pinball_ratio"] = self._ratio(table["pinball"])
        return _to_frame(table, ["model", "step", "variable"])

    @property
    def by_quantile(self) -> pd.DataFrame:
        """By model, step, variable and level: ``count``, ``pinball`` and ``pinball_ratio``.

        ``below`` is the share of outcomes under the forecast, which should be near the level.
        """
        if "pinball" not in (scores := self.scores):
            raise ValueError("No quantiles were scored. Give bs.backtest quantiles=[0.1, 0.9].")
        losses = scores["pinball"]
        table = xr.Dataset({"count": losses.count("origin"), "pinball": losses.mean("origin")})
        table["pinball_ratio"] = self._ratio(table["pinball"])
        below = scores["actual"] < scores["forecast"]
        table["below"] = below.where(losses.notnull()).mean("origin")
        return _to_frame(table, ["model", "step", "variable", "quantile"])

    def _ratio(self, losses: xr.DataArray) -> xr.DataArray:
        return losses / losses.sel(model=self.benchmark, drop=True)

    def __repr__(self) -> str:
        return f"Backtest against {self.benchmark!r}\n{self.table.round(3)!r}"

    def _repr_html_(self) -> Any:
        return self.table.round(3)._repr_html_()


def _to_frame(table: xr.Dataset, dims: list[str]) -> pd.DataFrame:
    frame, labels = table.to_dataframe(dims), [table[dim].to_numpy() for dim in dims]
    codes = np.indices([x.size for x in labels]).reshape(len(dims), -1)  # for quick look-up
    frame.index = pd.MultiIndex(labels, codes, names=dims)
    return frame[frame["count"] > 0]


def series_of(scored: Mapping[str, Mapping[int, Scores]]) -> list[str]:
    """The names of all series that some model forecasts."""
    each = (scores for own in scored.values() for scores in own.values())
    return list(dict.fromkeys(name for scores in each for name in scores.series))


def collect(
    scored: Mapping[str, Mapping[int, Scores]], data: pd.DataFrame, steps: int, levels: Levels
) -> xr.Dataset:
    """Gather scores, keyed by model and the position of the first row forecast, in a dataset."""
    firsts = np.array(sorted(next(iter(scored.values()))))
    series = series_of(scored)
    shape = len(scored), firsts.size, steps, len(series)
    arrays = {name: np.full(shape, np.nan) for name in ("mean", "crps", "log_score")}
    joint, forecast = np.full(shape[:-1], np.nan), np.full((*shape, len(levels)), np.nan)
    for m, own in enumerate(scored.values()):
        for o, first in enumerate(firsts):
            scores = own[first]
            columns, count = [series.index(name) for name in scores.series], len(scores.mean)
            for name, array in arrays.items():
                array[m, o][:count, columns] = getattr(scores, name)
            if levels:
                forecast[m, o][:count, columns] = scores.quantiles
            joint[m, o, :count] = scores.joint_log_score if len(columns) == len(series) else np.nan
    rows, dates = firsts[:, None] + np.arange(steps), pd.Series(row_labels(data.index))
    actual = pd.DataFrame(numbers(data, series)).reindex(rows.ravel()).to_numpy().reshape(shape[1:])
    arrays = {"mean": arrays["mean"], "error": actual - arrays["mean"]} | arrays
    dims = "model", "origin", "step", "variable"
    labels = list(scored), dates.to_numpy()[firsts - 1], np.arange(1, steps + 1), series
    times = dates.reindex(rows.ravel()).to_numpy().reshape(rows.shape)
    result = xr.Dataset(
        {name: (dims, x) for name, x in arrays.items()} | {"joint_log_score": (dims[:3], joint)},
        dict(zip(dims, labels, strict=True)) | {"time": (dims[1:3], times)},
    )
    if levels:
        losses = pinball(actual[..., None] - forecast, np.array(levels))
        result["actual"], result["quantile"] = (dims[1:], actual), np.array(levels)
        result["forecast"], result["pinball"] = (
            ((*dims, "quantile"), x) for x in (forecast, losses)
        )
    return result
