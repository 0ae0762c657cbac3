"""Decide whether each column holds numbers or categories, and refuse those that hold neither."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from bayes_shrink._warn import warn

Levels = dict[str, list[Any]]
"""The categories of each categorical column, the reference first."""

_NUMBERS = {"floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"}
_TIMES = {"datetime64", "datetime", "date", "time", "timedelta64", "timedelta", "period"}

_NUMBER_TEXT = re.compile(
    r"[-+−(]?[$€£]? ?[-+−]?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)? ?([%€)]|[A-Za-z]{1,3})?"
)
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_TEXT = re.compile(
    r"(\d{4}[-/]\d\d?([-/]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d{2,4})([ T]\d.*)?|\d{4}[-: ]?[QqMm]\d\d?"
    rf"|(\d\d?[- ]?)?{_MONTH}[-., ]*(\d\d?, )?\d{{2,4}}"
)
_PLACEHOLDERS = {"", ".", "..", "-", "--", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none"}
_BLANKS = {"", ".", "n/a", "#n/a", "?"}  # the placeholders that are never a real category
_ID_NAME = re.compile(r"(?i:(.*[_ .])?id|unnamed: \d+)|.*[a-z](ID|Id)")
_DATE_NAME = re.compile(r"(?i:(.*[_ .])?date|yyyymm(dd)?)")


def read_columns(
    frame: pd.DataFrame, categorical: Collection[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """Return ``frame`` with its numbers as floats, and the names of its categorical columns.

    Text in the columns named in ``categorical`` is taken as categories, whatever it looks like.
    """
    names, converted = [], {}
    for name, dtype in frame.dtypes.items():
        if dtype == np.float64:
            continue
        column = frame[name]
        if _kind(column) in _NUMBERS:
            converted[name] = to_numbers(column)
        else:
            if name not in categorical:
                _check_categories(column)
            names.append(name)
    return replace_columns(frame, converted), names


def replace_columns(frame: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    """Copy ``frame`` with ``columns`` replaced. Unlike ``assign``, it is quick for thousands."""
    if not columns:
        return frame
    parts = [frame.drop(columns=list(columns)).reset_index(drop=True), pd.DataFrame(columns)]
    return pd.concat(parts, axis=1)[frame.columns].set_axis(frame.index)


def to_numbers(column: pd.Series) -> np.ndarray:
    """Return ``column`` as floats, with NaN for what is missing."""
    if _kind(column) not in _NUMBERS:
        raise _not_numbers(column)
    if column.dtype == object:
        column = column.where(column.notna(), np.nan)
    return column.to_numpy(dtype=float, na_value=np.nan)


def holds_categories(column: pd.Series) -> bool:
    """Whether ``column`` is text, or is declared categorical."""
    return _kind(column) in ("string", "categorical")


def check_not_identifiers(frame: pd.DataFrame, exempt: Collection[str]) -> None:
    """Refuse whole numbers under a name such as ``firm_id``, and dates written like 20200131."""
    for name in frame.columns:
        is_date = _DATE_NAME.fullmatch(name)
        if name in exempt or not (is_date or _ID_NAME.fullmatch(name) or name == "index"):
            continue
        column = frame[name].dropna()
        if column.dtype != np.float64 or (column % 1).any() or column.nunique() <= 2:
            continue
        if column.min() > 1e5 if is_date else name != "index" or column.is_unique:
            raise ValueError(
                f"Column {name!r} looks like {'a date' if is_date else 'an ID'}: it holds whole "
                f"numbers such as {column.iloc[0]:.0f}. Drop it, make it the index, or use "
                ".astype('category') for fixed effects. If it is a real predictor, rename it."
            )


def _kind(column: pd.Series) -> str:
    if isinstance(column.dtype, pd.CategoricalDtype) or "dictionary" in str(column.dtype):
        return "categorical"
    if column.dtype.kind in "biuf":
        return "floating"
    return str(infer_dtype(column.dropna().astype(object)))


def _check_categories(column: pd.Series) -> None:
    kind, values = _kind(column), column.dropna()
    if kind not in ("string", "categorical"):
        raise _not_numbers(column)
    distinct = values.unique()
    if kind == "string":
        text = [value.strip() for value in distinct if value.strip().lower() not in _PLACEHOLDERS]
        figures = sum(bool(_NUMBER_TEXT.fullmatch(x) or _DATE_TEXT.fullmatch(x)) for x in text)
        if 2 * figures > len(text):
            raise _not_numbers(column)
        if blanks := [value for value in distinct if value.strip().lower() in _BLANKS]:
            warn(
                f"Column {column.name!r} holds {blanks[0]!r}, which counts as a category. If it "
                "marks a missing value, replace it by None, or read the file with na_values=."
            )
    # A column that was declared categorical is doubted only if no value repeats.
    most = len(values) - 1 if kind == "categorical" else len(values) / 2
    if len(distinct) > max(most, 2):
        raise ValueError(
            f"Column {column.name!r} looks like an ID or free text: it has {len(distinct)} "
            f"different values in {len(values)} rows, such as {values.iloc[0]!r}. Drop it or make "
            "it the index. If its values repeat and are categories, use .astype('category')."
        )


def _not_numbers(column: pd.Series) -> ValueError:
    name, values = column.name, column.dropna().astype(object)
    first = values.iloc[0]
    if _kind(column) in _TIMES or _DATE_TEXT.fullmatch(str(first).strip()):
        return ValueError(
            f"Column {name!r} holds dates or times, such as {str(first)!r}. Drop it, make it the "
            "index, or turn it into a number such as a trend."
        )
    text = [value for value in values if isinstance(value, str)]
    if not text:
        return ValueError(f"Column {name!r} must hold real numbers, but holds {first!r}.")
    unreadable = np.flatnonzero(pd.isna(pd.to_numeric(text, errors="coerce")))
    return ValueError(
        f"Column {name!r} holds text where numbers are expected, such as "
        f"{text[unreadable[0] if unreadable.size else 0]!r}. Convert it with pd.to_numeric, or "
        "read the file again with decimal=, thousands= or na_values=. A predictor whose values are "
        "codes for categories needs .astype('category'). Drop a column that only labels the rows."
    )
