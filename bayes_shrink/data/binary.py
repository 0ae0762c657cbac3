"""Encode a response with two values as 0 and 1."""

from typing import Any

import pandas as pd
from pandas.api.types import infer_dtype

from bayes_shrink.data.categories import find_levels, to_categorical
from bayes_shrink.data.columns import holds_categories, to_numbers
from bayes_shrink.data.options import listing


def encode_binary(column: pd.Series) -> tuple[pd.DataFrame, list[Any]]:
    """Return a complete ``column`` as a frame of 0 and 1, and the values that these stand for.

    Of two categories, 1 is the later in their declared order, or else in sorted order.
    """
    name, categories = column.name, holds_categories(column)
    if not categories:
        to_numbers(column)  # refuses dates and the like
    distinct = column.astype(object).unique().tolist()
    distinct = distinct if categories else sorted(distinct)
    if len(distinct) == 1:
        raise ValueError(
            f"The response {name!r} is {listing(distinct)} in every row. family='logistic' needs "
            "rows of both outcomes."
        )
    if len(distinct) > 2 or not (categories or distinct == [0, 1]):
        example = f"== {listing(distinct[1:2])}" if categories or len(distinct) == 2 else "> cutoff"
        raise ValueError(
            "family='logistic' needs a response of 0 and 1, of booleans, or of two categories, but "
            f"{name!r} holds {listing(distinct, most=5)}. Say which rows count as 1, as in "
            f"y {example}, or in a formula I({name} {example})."
        )
    if categories:
        levels = find_levels(column)
        codes = to_categorical(column, levels).codes
    else:
        levels = [False, True] if infer_dtype(column) == "boolean" else [0, 1]
        codes = to_numbers(column)
    return pd.DataFrame({name: codes}, column.index, dtype=float), levels
