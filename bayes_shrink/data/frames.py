"""Convert a user's data, without modifying them, to a pandas frame with unique text labels."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink.data.options import listing


def keep_labels(data: Any) -> Any:
    """Turn what carries labels without being a table into pandas: xarray, or a list of rows."""
    if isinstance(data, xr.Dataset):
        return data.to_dataframe()
    if isinstance(data, xr.DataArray):
        return data.to_pandas() if data.indexes and data.ndim <= 2 else data.to_numpy()
    if isinstance(data, list) and data and all(isinstance(row, pd.Series | dict) for row in data):
        return pd.DataFrame(data)
    return data


def is_labelled(data: Any) -> bool:
    """Whether ``data`` names its own columns."""
    return isinstance(data, Mapping | pd.Series) or hasattr(data, "columns")


def has_index(data: Any) -> bool:
    """Whether ``data`` labels its own rows, as pandas does, and a dict that holds a Series."""
    if isinstance(data, Mapping):
        return any(isinstance(_as_column(value), pd.Series) for value in data.values())
    return isinstance(data, pd.DataFrame | pd.Series)


def without_strays(data: Any, used: list[str]) -> Any:
    """Leave out those unused entries of a dict that would add rows to the ``used``, or misfit."""
    if not isinstance(data, Mapping):
        return data
    columns = {name: _as_column(value) for name, value in data.items()}
    needed = [x for name, x in columns.items() if str(name) in used and np.ndim(x)]
    if not needed or not set(used) <= set(map(str, data)):
        return data
    labelled = any(isinstance(x, pd.Series) for x in needed)

    def fits(x: Any) -> bool:
        if labelled and isinstance(x, pd.Series):
            return any(isinstance(own, pd.Series) and own.index.equals(x.index) for own in needed)
        return np.ndim(x) == 0 or all(np.shape(x) == (len(own),) for own in needed)

    return {name: data[name] for name, x in columns.items() if str(name) in used or fits(x)}


def to_frame(data: Any, role: str) -> pd.DataFrame:
    """Convert ``data``, which errors call ``role``. Unnamed columns become x0, x1 and so on."""
    frame = _convert(data, role)
    if isinstance(frame.columns, pd.MultiIndex):
        names = pd.Index(["_".join(map(str, label)) for label in frame.columns])
    else:
        names = pd.Index([str(label) for label in frame.columns], dtype=object)
    if names.has_duplicates:
        raise ValueError(
            f"{role} has more than one column named {listing(names[names.duplicated()].unique())}. "
            "Rename them, or drop the repeats."
        )
    if len(frame) == 0:
        raise ValueError(f"{role} has no rows.")
    return frame.set_axis(names, axis=1)


def _convert(data: Any, role: str) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame("x0" if data.name is None else data.name)
    if isinstance(data, pd.Categorical):  # as an array it would lose its order
        return pd.DataFrame({"x0": data})
    if isinstance(data, Mapping):
        return _from_dict(data, role)
    if data is None or isinstance(data, str):
        raise TypeError(f"{role} must be a data frame or an array, not {data!r}.")
    if not isinstance(data, np.ndarray | list | tuple):
        if hasattr(data, "toarray"):
            raise TypeError(f"{role} is a sparse matrix. Pass {role}.toarray() instead.")
        if (foreign := _from_other_library(data)) is not None:
            return foreign
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    array = np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)
    if array.dtype.names:
        return pd.DataFrame(array)
    if array.ndim not in (1, 2):
        raise ValueError(f"{role} must have one or two dimensions, but its shape is {array.shape}.")
    if array.ndim == 1 and array.size and isinstance(array[0], list | tuple | np.ndarray):
        raise ValueError(f"The rows of {role} differ in length.")
    table = array[:, None] if array.ndim == 1 else array
    return pd.DataFrame(table, columns=[f"x{j}" for j in range(table.shape[1])], copy=False)


def _as_column(value: Any) -> Any:
    """Make a Series of a dict's value that has labels: xarray, or a dict by row."""
    if isinstance(value, Mapping):
        return pd.Series(value)
    return keep_labels(value) if isinstance(value, xr.DataArray) else value


def _from_dict(data: Mapping[Any, Any], role: str) -> pd.DataFrame:
    """Convert a dict of columns, whose Series are matched by label, or a dict that is one row."""
    columns = {name: _as_column(value) for name, value in data.items()}
    if all(np.ndim(value) == 0 for value in columns.values()):
        return pd.DataFrame([data])
    indexes = {name: x.index for name, x in columns.items() if isinstance(x, pd.Series)}
    first = next(iter(indexes), None)
    if differing := [name for name, index in indexes.items() if not index.equals(indexes[first])]:
        bare = [name for name, x in columns.items() if name not in indexes and np.ndim(x)]
        if bare or any(index.has_duplicates for index in indexes.values()):
            obstacle = f"{bare[0]!r} has no index" if bare else "some labels repeat"
            raise ValueError(
                f"In {role}, {first!r} and {differing[0]!r} have different indexes, and {obstacle}"
                ", so their rows cannot be matched. Give every column the same index, or use "
                ".to_numpy() on each Series to match rows by position."
            )
    return pd.DataFrame(columns)


def _from_other_library(data: Any) -> pd.DataFrame | None:
    """Convert a Polars, Arrow or similar object a column at a time, which needs no PyArrow."""
    import narwhals.stable.v1 as nw

    table = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(table, nw.Series):
        table = table.alias(table.name or "x0").to_frame()
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if not isinstance(table, nw.DataFrame):
        return None
    columns: dict[str, Any] = {}
    for name, dtype in table.schema.items():
        column = table[name]
        if dtype == nw.Enum:
            columns[name] = pd.Categorical(column.to_list(), column.cat.get_categories().to_list())
        elif dtype == nw.Categorical:
            columns[name] = pd.Categorical(column.to_list())
        else:
            columns[name] = column.to_numpy() if dtype.is_numeric() else column.to_list()
    return pd.DataFrame(columns)


def shared_index(X: Any, y: Any, left: pd.Index, right: pd.Index, role: str = "y") -> pd.Index:
    """The row labels of X and y, which must agree where both have their own."""
    if len(left) != len(right):
        raise ValueError(
            f"X and {role} differ in length: X has {len(left)} rows and {role} has {len(right)}."
        )
    x_labelled, y_labelled = has_index(X), has_index(y)
    if x_labelled and y_labelled and not left.equals(right):
        for row, (a, b) in enumerate(zip(left, right, strict=True)):
            if a != b:
                raise ValueError(
                    f"X and {role} have different indexes: at position {row}, X has {a!r} and "
                    f"{role} has {b!r}. Use {role}.loc[X.index] to match rows by label, or "
                    f"{role}.to_numpy() to match them by position."
                )
    return left if x_labelled or not y_labelled else right


def row_labels(index: pd.Index) -> NDArray[Any]:
    """Convert an index to labels that netCDF can hold, or to row numbers if labels repeat."""
    if index.has_duplicates:
        return np.arange(len(index))
    with suppress(pd.errors.OutOfBoundsDatetime, OverflowError):  # outside 1677 to 2262: as text
        dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
        if isinstance(dates, pd.DatetimeIndex):
            return (dates.tz_convert(None) if dates.tz else dates).as_unit("ns").to_numpy()
    if isinstance(index, pd.MultiIndex):
        return np.array([", ".join(map(str, label)) for label in index])
    labels = np.asarray(index)
    return labels if labels.dtype.kind in "iuf" else np.array([str(label) for label in index])
