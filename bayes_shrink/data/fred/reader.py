"""``bs.read_fred``: the layout of the file, and its transformation codes."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_shrink._warn import warn
from bayes_shrink.data.fred.cells import CODES_LABEL, DATE_NAME, Row, read_tables
from bayes_shrink.data.fred.dates import read_dates
from bayes_shrink.data.fred.numbers import MISSING, read_numbers
from bayes_shrink.data.options import check_flags, checks_keywords, listing

_LOGGED, _GROWTH = (4, 5, 6), 7
_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}
_CODE = re.compile(r"\+?0*([1-7])([.,]0*)?([eE]\+?0+)?")
_NUMBERING = re.compile(r"Unnamed: \d+(\.\d+)?|X(\.\d+)?|\.\.\.\d+|index|level_0|rownames")
_NO_CODES = "no row that begins with 'transform' follows the names of the series"


@checks_keywords
def read_fred(path: str | os.PathLike[str], transform: bool = True) -> pd.DataFrame:
    """Read a file of FRED-MD or FRED-QD (McCracken and Ng 2016, 2020), or a download from FRED.

    Parameters
    ----------
    path
        The CSV file as it was downloaded, or as a spreadsheet, pandas or R saved it again, as text
        or ``.xlsx``.
    transform
        Whether to apply each series' code: 1 level, 2 first difference, 3 second difference, 4 log,
        5 log difference, 6 second log difference, 7 first difference of the growth rate. A plain
        download from FRED has no codes, so its values come as they are.

    Returns
    -------
    pandas.DataFrame
        A column for each series, on a ``DatetimeIndex``. It has every date of the file, with NaN
        for what is missing or lost to differencing. ``attrs["codes"]`` has the valid codes by
        series.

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
        frame, codes = _read(Path(path).expanduser().read_bytes(), transform)
    except ValueError as error:
        raise ValueError(f"Cannot read {Path(path).name!r} as a FRED file: {error}.") from error
    frame = _transform(frame, codes) if transform and codes else frame
    frame.attrs["codes"] = codes
    return frame


def _read(content: bytes, transform: bool) -> tuple[pd.DataFrame, dict[str, int]]:
    header, code_row, rows, start = _find_table(read_tables(content))
    width = max(len(header.cells), len((code_row or header).cells))
    numbering = [j for j in range(start) if _numbers_rows(_cell(header, j), j, rows)]
    columns = [j for j, name in enumerate(header.cells) if name != "" and j != start]
    columns = [j for j in columns if j not in numbering]
    notes = [j for j in columns if _holds_notes(j, code_row, rows)]
    columns = [j for j in columns if j not in notes]
    names = pd.Index([str(header.cells[j]) for j in columns])
    if names.has_duplicates:
        raise ValueError(f"line {header.line} names {listing(names[names.duplicated()])} twice")
    rows = [x for x in rows if any(_text(x, j) not in MISSING for j in (start, *columns))]
    if len(rows) < 2 or names.empty:
        raise ValueError("it needs a series, and two or more dates")
    plain = code_row is None
    if plain and transform and _text(header, start) == "sasdate":
        raise ValueError(f"{_NO_CODES}. Pass transform=False to read the values as they are")
    nameless = [j for j in range(start + 1, width) if _cell(header, j) == ""]

    def values(row: Row) -> Row:
        if len(row.cells) > width or any(_text(row, j) not in MISSING for j in nameless):
            raise ValueError(
                f"line {row.line} has a cell under no name. A decimal comma may have split a value"
            )
        return row._replace(cells=[_cell(row, j) for j in columns])

    index = read_dates([_cell(row, start) for row in rows], [row.line for row in rows], plain)
    frame = pd.DataFrame(read_numbers([values(row) for row in rows], list(names)), index, names)
    if notes:
        left_out = listing([str(header.cells[j]) for j in notes])
        warn(f"Left out the columns that hold words and no numbers: {left_out}.")
    if code_row is None:
        return frame, {}
    found = zip(names, map(_CODE.fullmatch, map(str, values(code_row).cells)), strict=True)
    codes = {name: int(match[1]) for name, match in found if match}
    if transform and (unknown := [name for name in names if name not in codes]):
        raise ValueError(
            f"line {code_row.line} has no code from 1 to 7 for {listing(unknown)}. Correct it, or "
            "pass transform=False"
        )
    return frame, codes


def _cell(row: Row, column: int) -> str | float:
    return row.cells[column] if column < len(row.cells) else ""


def _text(row: Row, column: int) -> str:
    return str(_cell(row, column)).lower()


def _holds_notes(column: int, code_row: Row | None, rows: list[Row]) -> bool:
    """Whether a column has words, and neither a code nor a cell that begins as a number does."""
    if code_row is not None and _CODE.fullmatch(_text(code_row, column)):
        return False
    texts = {_text(row, column) for row in rows} - MISSING
    return bool(texts) and all(text[0].isalpha() for text in texts)


def _numbers_rows(name: str | float, column: int, rows: list[Row]) -> bool:
    """Whether a column holds row numbers, under a name that pandas or R gives to those."""
    if not _NUMBERING.fullmatch(str(name)):
        return False
    numbers = pd.to_numeric([_cell(row, column) for row in rows], errors="coerce")
    return bool((np.diff(numbers[~np.isnan(numbers)]) == 1).all()) or name != "X"


def _find_table(tables: list[list[Row]]) -> tuple[Row, Row | None, list[Row], int]:
    """Find the row of names, that of codes if any, the rows of values, and the column of dates."""

    def labelled(label: re.Pattern[str], first: int) -> list[tuple[list[Row], int, int]]:
        return [
            (rows, at, column)
            for rows in tables
            for at in range(first, len(rows))
            for column, cell in enumerate(rows[at].cells)
            if isinstance(cell, str) and label.fullmatch(cell)
        ]

    found = (coded := labelled(CODES_LABEL, 1)) or labelled(DATE_NAME, 0)
    if not found:
        raise ValueError(f"{_NO_CODES}, and no column is named 'observation_date' or 'DATE'")
    if (count := len({(id(rows), at) for rows, at, _ in found})) > 1:
        raise ValueError(f"it holds {count} tables. Keep one")
    rows, at, column = found[0]
    if not coded:
        return rows[at], None, rows[at + 1 :], column
    header = rows[at - 1 - (_text(rows[at - 1], column) == "factors")]
    named = [row for row in rows[:at] if DATE_NAME.fullmatch(_text(row, column))]
    header = named[-1] if named and len(named[-1].cells) >= len(header.cells) else header
    if len(header.cells) < len(rows[at].cells) and DATE_NAME.fullmatch(_text(header, column - 1)):
        header = header._replace(cells=["", *header.cells])  # R gives its row names no heading
    return header, rows[at], rows[at + 1 :], column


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
