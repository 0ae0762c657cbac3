"""Missing and infinite values: where they are, and what becomes of their rows."""

import numpy as np
import pandas as pd

from bayes_shrink._warn import warn

MISSING = ("unknown", "raise", "drop")
"""The choices of ``missing=`` in a model that can treat gaps as unknowns."""


def complete_rows(frame: pd.DataFrame, missing: str | None) -> np.ndarray:
    """Mark the rows with no missing value. ``missing`` is None where rows cannot be dropped."""
    absent = frame.isna().to_numpy()
    complete = ~absent.any(axis=1)
    if complete.all():
        return complete
    if missing != "drop":
        remedy = "pass missing='drop' to leave such rows out" if missing else "drop those rows"
        raise ValueError(f"{_locate(frame, absent, 'missing')}. Fill the gaps, or {remedy}.")
    if not complete.any():
        worst = frame.columns[absent.sum(axis=0).argmax()]
        raise ValueError(f"Every row has a missing value. Column {worst!r} has the most.")
    warn(f"Dropped {np.sum(~complete)} of {len(frame)} rows because they have missing values.")
    return complete


def refuse_gaps(frame: pd.DataFrame) -> None:
    """Refuse missing values under ``missing="raise"``, in a model that could draw them."""
    if (absent := frame.isna().to_numpy(bool)).any():
        raise ValueError(
            f"{_locate(frame, absent, 'missing')}. Fill the gaps, or pass missing='unknown' to "
            "draw them with the parameters."
        )


def between_ends(complete: np.ndarray) -> np.ndarray:
    """Mark the rows from the first complete one to the last."""
    return np.asarray(np.maximum.accumulate(complete) & np.maximum.accumulate(complete[::-1])[::-1])


def complete_span(frame: pd.DataFrame, missing: str) -> np.ndarray:
    """Mark the `complete_rows` of a time series, which can lose only its first and last rows."""
    absent = frame.isna().to_numpy(bool)
    complete = ~absent.any(axis=1)
    if (holes := absent & between_ends(complete)[:, None]).any():
        raise ValueError(
            f"{_locate(frame, holes, 'missing')}. A time series cannot skip a date, and only the "
            "response can be unknown. Fill the gaps in the predictors, as with .interpolate(), or "
            "fit the dates on one side of them."
        )
    return complete_rows(frame, missing)


def check_finite(frame: pd.DataFrame) -> None:
    """Refuse infinities in a frame of numbers, and NaN, which a formula's functions can make."""
    values = frame.to_numpy()
    if not np.isfinite(values).all():
        infinite = np.isinf(values)
        word, bad = (
            ("infinite", infinite) if infinite.any() else ("undefined (NaN)", np.isnan(values))
        )
        raise ValueError(
            f"{_locate(frame, bad, word)}. Look for a division by zero or a logarithm of a number "
            "that is not positive, and correct or drop those rows."
        )


def _locate(frame: pd.DataFrame, bad: np.ndarray, word: str) -> str:
    column = bad.any(axis=0).argmax()
    count, row = bad[:, column].sum(), frame.index[bad[:, column].argmax()]
    values = f"1 {word} value," if count == 1 else f"{count} {word} values, the first"
    return f"Column {frame.columns[column]!r} has {values} in row {row}"
