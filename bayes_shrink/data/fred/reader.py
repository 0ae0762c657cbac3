"""``bs.read_fred``: the layout of the file, and its transformation codes."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_shrink._warn import warn
from bayes_shrink.data.fred.cells import CODES_LABEL, Row, read_tables
from bayes_shrink.data.fred.dates import read_dates
from bayes_shrink.data.fred.numbers import read_numbers
from bayes_shrink.data.options import check_flags, checks_keywords, listing

_LOGGED, _GROWTH = (4, 5, 6), 7
_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}


@checks_keywords
def read_fred(path: str | os.PathLike[str], transform: bool = True) -> pd.DataFrame:
    """Read a file of FRED-MD or FRED-QD (McCracken and Ng 2016, 2020).

    Parameters
    ----------
    path
        The CSV file as it was downloaded, or as a spreadsheet saved it again, as text or ``.xlsx``.
    transform
        Whether to apply each series' code: 1 level, 2 first difference, 3 second difference, 4 log,
        5 log difference, 6 second log difference, 7 first difference of the growth rate.

    Returns
    -------
    pandas.DataFrame
        A column for each series, on a monthly or quarterly ``DatetimeIndex``. It has every row of
        the file, with NaN for what is missing or lost to differencing. ``attrs["codes"]`` has the
        codes by series.

    Examples
    --------
    >>> bs.read_fred("current.csv").loc["1960":"2019"].dropna(axis="columns")
    """
    check_flags(transform=transform)
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the path of a file, not a {type(path).__name__}.")
    if "://" in str(path):
        raise ValueError("bs.read_fred reads a file on this machine. Download it first.")
    try:
        frame, codes = _read(Path(path).expanduser().read_bytes())
    except ValueError as error:
        raise ValueError(f"Cannot read {Path(path).name!r} as a FRED file: {error}.") from error
    frame = _transform(frame, codes) if transform else frame
    frame.attrs["codes"] = codes
    return frame


def _read(content: bytes) -> tuple[pd.DataFrame, dict[str, int]]:
    header, (code_row, *rows) = _find_table(read_tables(content))
    start = next(j for j, cell in enumerate(code_row.cells) if cell != "")
    columns = [j for j, name in enumerate(header.cells) if j > start and name != ""]
    names = pd.Index([str(header.cells[j]) for j in columns])
    if names.has_duplicates:
        raise ValueError(f"line {header.line} names {listing(names[names.duplicated()])} twice")
    if len(rows) < 2 or names.empty:
        raise ValueError("it needs a series, and two or more dates")

    def values(row: Row) -> Row:
        cells = row.cells + [""] * (len(header.cells) - len(row.cells))
        unnamed = sum(x != "" for x in cells[start + 1 :]) > sum(cells[j] != "" for j in columns)
        if unnamed or len(cells) > max(len(header.cells), len(code_row.cells)):
            raise ValueError(
                f"line {row.line} has a cell under no name. A decimal comma may have split a value"
            )
        return Row(row.line, [cells[j] for j in columns])

    index = read_dates([[*row.cells, ""][start] for row in rows], [row.line for row in rows])
    codes, *numbers = read_numbers([values(row) for row in (code_row, *rows)], list(names))
    if (unknown := ~np.isin(codes, list(_DIFFERENCES))).any():
        raise ValueError(
            f"line {code_row.line} has no code from 1 to 7 for {listing(names[unknown])}"
        )
    frame = pd.DataFrame(np.array(numbers), index, names)
    return frame, {name: int(code) for name, code in zip(names, codes, strict=True)}


def _find_table(tables: list[list[Row]]) -> tuple[Row, list[Row]]:
    """Find the row of names, and the rows from the codes on. Titles above them are skipped."""
    found = []
    for rows in tables:
        labels = [str(next(cell for cell in row.cells if cell != "")) for row in rows]
        for at in (k for k, label in enumerate(labels) if k and CODES_LABEL.fullmatch(label)):
            found.append((rows[at - 1 - (labels[at - 1].lower() == "factors")], rows[at:]))
    if not found:
        raise ValueError("no row that begins with 'transform' follows the names of the series")
    if len(found) > 1:
        raise ValueError(f"it holds {len(found)} tables. Keep one")
    return found[0]


def _transform(frame: pd.DataFrame, codes: dict[str, int]) -> pd.DataFrame:
    columns, faults = {}, []
    for name, code in codes.items():
        values = frame[name]
        undefined = values <= 0 if code in _LOGGED else (values == 0) & (code == _GROWTH)
        if undefined.any():
            faults.append(f"{name} from {undefined.idxmax():%Y-%m}")
        if code in _LOGGED:
            values = np.log(values.mask(undefined))
        elif code == _GROWTH:
            values = values / values.mask(undefined).shift() - 1
        for _ in range(_DIFFERENCES[code]):
            values = values.diff()
        columns[name] = values
    if faults:
        warn(
            f"Some values have no logarithm or growth rate, and are now NaN: {listing(faults)}. "
            "Use transform=False to treat those series yourself."
        )
    return pd.DataFrame(columns)
