"""Categorical columns as dummies, in the same way for the first data and for new rows."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from bayes_shrink._warn import warn
from bayes_shrink.data.columns import Levels
from bayes_shrink.data.options import listing


def plain(level: Any) -> Any:
    """Convert a category to a value that JSON can hold."""
    level = level.item() if isinstance(level, np.number | np.bool_) else level
    return level if isinstance(level, bool | int | float) else str(level)


def find_levels(column: pd.Series) -> list[Any]:
    """The categories that occur, in their declared order or else sorted."""
    declared = column if isinstance(column.dtype, pd.CategoricalDtype) else column.astype(object)
    present = declared.astype("category").cat.remove_unused_categories().cat.categories
    if len(present) < 2:
        raise ValueError(
            f"Column {column.name!r} is constant: every row has {listing(present)}. Drop it."
        )
    _warn_of_misspellings(column.name, [level for level in present if isinstance(level, str)])
    return [plain(level) for level in present]


def _warn_of_misspellings(name: Any, levels: list[str]) -> None:
    seen: dict[str, str] = {}
    for level in levels:
        first = seen.setdefault(
            unicodedata.normalize("NFKC", level).casefold().strip(" \t."), level
        )
        if first != level:
            warn(
                f"Column {name!r} has the categories {first!r} and {level!r}, which count as two. "
                "If they are one, spell them alike, for example with .str.strip().str.lower()."
            )
            return


def to_categorical(column: pd.Series, levels: list[Any]) -> pd.Categorical:
    """Code ``column`` by ``levels``, and name any value that is not among them."""
    codes, distinct = pd.factorize(column.astype(object))
    position = {level: k for k, level in enumerate(levels)}
    if unseen := [value for value in distinct if plain(value) not in position]:
        raise ValueError(
            f"Column {column.name!r} has categories that the model was not fitted on: "
            f"{listing(unseen)}. It knows {listing(levels)}."
        )
    recoded = np.array([position[plain(value)] for value in distinct])[codes]
    return pd.Categorical.from_codes(recoded, pd.Index(levels, dtype=object))


def expand(
    frame: pd.DataFrame, levels: Levels, intercept: bool
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Replace each categorical column by dummies. Also returns the dummies' names by column.

    The first level is the reference and gets no dummy, except in the first categorical column of a
    model with no intercept. Names are those that a formula would give.
    """
    if not levels:
        return frame, {}
    names, blocks = [], []
    terms: dict[str, list[str]] = {}
    for name in frame.columns:
        if name not in levels:
            names.append(name)
            blocks.append(frame[name].to_numpy())
            continue
        first, prefix = (1, "T.") if intercept or terms else (0, "")
        terms[name] = [f"{name}[{prefix}{level}]" for level in levels[name][first:]]
        names.extend(terms[name])
        blocks.append(frame[name].cat.codes.to_numpy()[:, None] == range(first, len(levels[name])))
    return pd.DataFrame(np.column_stack(blocks), frame.index, names, dtype=float), terms
