"""Split a file's bytes into rows of cells, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from datetime import date
from typing import Any, NamedTuple

CODES_LABEL = re.compile(r"transform:?", re.IGNORECASE)
DATE_NAME = re.compile(r"(?:sas|observation_)?date", re.IGNORECASE)
_SEPARATORS = [
    re.compile(form.format(label.pattern), re.IGNORECASE | re.MULTILINE)
    for label in (CODES_LABEL, DATE_NAME)
    for form in (r"""\b{}["' ]*([,;\t|])""", r"""([,;\t|])["' ]*{}["' \r]*$""")
]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Row(NamedTuple):
    """One row of a file. ``line`` counts from 1, and a workbook's numeric cells stay numbers."""

    line: int
    cells: list[str | float]
    separator: str = ""


def read_tables(content: bytes) -> list[list[Row]]:
    """Read the rows that are not empty: one table for each sheet, or one for a text file."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old .xls workbook. Save it as .xlsx or as CSV")
    tables = _sheets(content) if content.startswith(b"PK") else [_lines(_decode(content))]
    return [[row for row in rows if any(cell != "" for cell in row.cells)] for rows in tables]


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and (nul := content.find(0, 0, 200)) >= 0:
        encoding = "utf-16-le" if nul % 2 else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError("it is neither a workbook nor whole text") from error
        return content.decode("cp1252", "replace")  # only titles and spaces are not ASCII


def _lines(text: str) -> list[Row]:
    """Split CSV text into rows, at the separator beside "transform" or else beside "date"."""
    if not (separators := next(filter(None, (x.findall(text) for x in _SEPARATORS)), None)):
        return []
    reader = csv.reader(
        io.StringIO(text.rstrip("\x1a"), newline=None),
        delimiter=separators[-1],
        skipinitialspace=True,
    )
    try:
        rows = [Row(reader.line_num, list(map(_clean, cells)), separators[-1]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} is not CSV ({error})") from error
    if len(rows) > 1 and len(rows[-1].cells) < len(rows[-2].cells) and text[-1] not in "\r\n\x1a":
        raise ValueError(f"it ends in the middle of line {rows[-1].line}, so it was cut short")
    return rows


def _sheets(content: bytes) -> list[list[Row]]:
    from zipfile import BadZipFile

    from openpyxl import load_workbook

    try:
        book = load_workbook(io.BytesIO(content), data_only=True)
    except (BadZipFile, KeyError, OSError) as error:
        raise ValueError("it is a zip archive, but no .xlsx workbook. Unpack it") from error
    return [
        [Row(line, [_clean(cell) for cell in cells]) for line, cells in enumerate(sheet.values, 1)]
        for sheet in book.worksheets
    ]


def _clean(cell: Any) -> str | float:
    if isinstance(cell, date):
        return cell.strftime("%Y-%m-%d")
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    return "" if cell is None else str(cell).replace("\ufeff", "").replace("\u200b", "").strip()
