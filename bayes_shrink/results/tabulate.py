"""The rows of ``bs.summary``: moments, intervals and diagnostics of draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink.inference.diagnostics import diagnose, ess_of_tails

_BLOCK = 2**18  # numbers
_COLUMNS = ["mean", "sd", "lower", "upper", "ess_bulk", "ess_tail", "r_hat"]
_FEWEST_DRAWS = 8  # in a chain, and away from zero in all chains together


def describe_draws(
    attrs: Mapping[Any, Any], values: NDArray[np.float64], labels: list[str] | pd.Index, tail: float
) -> pd.DataFrame:
    """Summarise each column of (chain, draw, column) in a row. ``attrs`` are the posterior's."""
    markov = not attrs.get("approximate") or attrs.get("method") == "gibbs"
    rows = np.full((len(labels), len(_COLUMNS)), np.nan)
    for block in blocks(values):
        part = np.ascontiguousarray(np.moveaxis(values[..., block], -1, 0), dtype=float)
        interval = np.quantile(part, [tail, 1 - tail], axis=(1, 2))
        rows[block, :4] = np.transpose([part.mean(axis=(1, 2)), part.std(axis=(1, 2)), *interval])
        moves = (np.ptp(part, axis=(1, 2)) > 0) & (np.sum(part != 0, axis=(1, 2)) >= _FEWEST_DRAWS)
        if markov and values.shape[1] >= _FEWEST_DRAWS and moves.any():
            moving = part[moves]
            (bulk, r_hat), tails = diagnose(moving), ess_of_tails(moving)
            rows[block][moves, 4:] = np.transpose([np.floor(bulk), np.floor(tails), r_hat])
    return pd.DataFrame(rows, index=labels, columns=_COLUMNS)


def blocks(values: NDArray[np.float64], count: int | None = None) -> list[slice]:
    """Cut the columns of (chain, draw, column), or ``count`` of them, so that copies stay small."""
    width = max(1, _BLOCK // (values.shape[0] * values.shape[1]))
    stop = values.shape[2] if count is None else count
    return [slice(start, start + width) for start in range(0, stop, width)]
