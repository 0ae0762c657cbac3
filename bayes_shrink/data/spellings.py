"""Advice on converting dates that are written as text, which is tried before it is given."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

_FORMATS = [
    "ISO8601",
    *("%YM%m", "%Y:%m", "%Y %b", "%Y %B", "%Y-%b", "FY%Y", "FY %Y"),
    *("%b %Y", "%B %Y", "%b-%Y", "%b-%y", "%m/%Y", "%d%b%Y", "%d %b %Y", "%d-%b-%Y", "%d-%b-%y"),
    *("%b %d, %Y", "%B %d, %Y", "%d %B %Y"),
    *(
        mark.join([*order, year]) + time
        for order in (("%m", "%d"), ("%d", "%m"))
        for mark in "/.-"
        for year in ("%Y", "%y")
        for time in ("", " %H:%M", " %H:%M:%S")
    ),
]


def conversion(texts: Any) -> str | None:
    """A call that converts all ``texts``, or None. Of several, it gives the most even dates."""
    distinct, unevenness = pd.Index(texts).unique(), {}
    for form in _FORMATS:
        with suppress(ValueError):
            dates = pd.DatetimeIndex(pd.to_datetime(distinct, format=form)).dropna().sort_values()
            if form == "%Y:%m" and dates.month.max() <= 4:
                continue  # these are quarters
            steps = np.diff(dates.asi8).astype(float)
            unevenness[form] = steps.std() / steps.mean() if steps.any() else 0.0
    if not unevenness:
        return None
    return f"pd.to_datetime(..., format={min(unevenness, key=unevenness.__getitem__)!r})"
