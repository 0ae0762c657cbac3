"""``bs.read_fred``, on a made-up panel in the layout of the downloads."""

from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayes_shrink as bs

NAMES = ["LEVEL", "DIFF", "DIFF2", "LOG", "S&P 500", "LOG2", "RATE"]
VALUES = [
    [-1.5, 1.0, 1.0, 1.0, 1000.0, 1.0, 100.0],
    [2.25, 3.0, 4.0, 2.0, 2000.0, 2.0, 110.0],
    [None, 6.0, 9.0, 4.0, 8000.5, 8.0, 132.0],
    [1234.567, 10.0, 16.0, 8.0, None, 64.0, 66.0],
]


def rows(quarterly=False, day=lambda d: f"{d.month}/{d.day}/{d.year}", number=repr):
    dates = pd.date_range(
        "1999-09" if quarterly else "1999-11", periods=4, freq="3MS" if quarterly else "MS"
    )
    body = [
        [day(d), *("" if x is None else number(x) for x in row)]
        for d, row in zip(dates, VALUES, strict=True)
    ]
    top = (
        [["factors", *"1010101"], ["transform", *"1234567"]]
        if quarterly
        else [["Transform:", *"1234567"]]
    )
    return [["sasdate", *NAMES], *top, *body]


def text(table, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in table)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "panel.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return bs.read_fred(path, **options)

    return read


@pytest.mark.parametrize(
    ("quarterly", "first", "following"),
    [(False, "1999-11", "2000-03"), (True, "1999-09", "2000-09")],
)
def test_levels_dates_and_codes(read, quarterly, first, following):
    frame = read(text(rows(quarterly)) + ",,,,,,,\n", transform=False)
    np.testing.assert_array_equal(frame, np.array(VALUES, float))
    assert [frame.index[0], frame.index[-1] + frame.index.freq] == list(
        pd.to_datetime([first, following])
    )
    assert frame.attrs["codes"] == dict(zip(NAMES, range(1, 8), strict=True))


def test_the_seven_transformations(read):
    two, nan = np.log(2), np.nan
    expected = [
        [-1.5, 2.25, nan, 1234.567],
        [nan, 2, 3, 4],
        [nan, nan, 2, 2],
        [0, two, 2 * two, 3 * two],
        [nan, two, np.log(4.00025), nan],
        [nan, nan, two, two],
        [nan, nan, 0.1, -0.7],
    ]
    np.testing.assert_allclose(read(text(rows())).T, expected)


def test_a_value_with_no_logarithm_is_named(read):
    with pytest.warns(UserWarning, match="'LOG from 2000-02'"):
        assert read(text(rows()).replace("16.0,8.0", "16.0,-8.0"))["LOG"].isna().sum() == 1


def european(x):
    return f"{x:,}".translate(str.maketrans(",.", ".,"))


RESAVED = {
    "byte-order mark": lambda q: text(rows(q)).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda q: text(rows(q), "\t", "\r\n").encode("utf-16"),
    "unmarked UTF-16": lambda q: text(rows(q)).encode("utf-16-be"),
    "a title in a code page": lambda q: ("Données, révisées\n\n" + text(rows(q))).encode("cp1252"),
    "old Mac lines": lambda q: text(rows(q), end="\r"),
    "semicolons": lambda q: "sep=;\n" + text(rows(q, lambda d: f"{d:%d.%m.%Y}", european), ";"),
    "quoted thousands": lambda q: text(rows(q, number=lambda x: f'"{x:,}"')),
    "exponents": lambda q: text(rows(q, number=lambda x: f"{x:.8E}")),
    "empty rows and a margin": lambda q: text([["", *row, ""] for row in rows(q)], end="\n,,\n"),
    "missing as text": lambda q: text([[x or "#N/A" for x in row] for row in rows(q)]),
    "day first": lambda q: text(rows(q, lambda d: f"{d:%d/%m/%Y}")),
    "short years": lambda q: text(rows(q, lambda d: f"{d:%m/%d/%y}")),
    "ISO with a time": lambda q: text(rows(q, lambda d: d.isoformat())),
    "month names": lambda q: text(rows(q, lambda d: f"{d:%b-%y}")),
    "long dates": lambda q: text(rows(q, lambda d: f'"{d:%B %d, %Y}"')),
    "periods": lambda q: text(rows(q, lambda d: f"{d.year}Q{d.quarter}" if q else f"{d:%YM%m}")),
    "day counts": lambda q: text(rows(q, lambda d: str((d.date() - date(1899, 12, 30)).days))),
}


@pytest.mark.parametrize("variant", RESAVED)
@pytest.mark.parametrize("quarterly", [False, True])
def test_a_file_saved_again_gives_the_same_frame(read, variant, quarterly):
    pd.testing.assert_frame_equal(read(RESAVED[variant](quarterly)), read(text(rows(quarterly))))


def test_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in [["FRED-QD"], [], *rows(True, lambda d: d.to_pydatetime(), float)]:
        sheet.append(row)
    book.save(tmp_path / "panel.xlsx")
    pd.testing.assert_frame_equal(bs.read_fred(tmp_path / "panel.xlsx"), read(text(rows(True))))


PLAIN = text(rows())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("2.25", "12%"), r"LEVEL is '12%' on line 4"),
        (PLAIN.replace("2.25", '"2,25"'), r"LEVEL is '2,25' on line 4"),
        (PLAIN.replace("2.25", "2,25"), "line 4 has a cell under no name"),
        (PLAIN.replace("2.25", "2,25").replace("110.0", ""), "line 4 has a cell under no name"),
        ("sasdate;A\ntransform;1\n1/1/2000;1.234\n2/1/2000;2.345\n", r"may be 1.234 or 1234"),
        (PLAIN.replace("2/1/2000", "3/1/2000"), "line 6 follows '1/1/2000', which is a gap"),
        (PLAIN.replace("2/1/2000", "1/1/2000"), "a repeat"),
        (text(rows()[:2] + rows()[:1:-1]), "a step back"),
        (PLAIN + "Source: FRED\n", "line 7 begins with 'Source: FRED'"),
        (PLAIN.replace(",6,7", ",6,9"), "no code from 1 to 7 for 'RATE'"),
        (PLAIN.replace("DIFF2", "DIFF"), "names 'DIFF' twice"),
        (PLAIN[:-14], "cut short"),
        (PLAIN + PLAIN, "2 tables"),
        (text(rows()[:1] + rows()[2:]), "no row that begins with 'transform'"),
        (text(rows()[:3]), "two or more dates"),
        ("", "no row that begins"),
        (b"PK\x03\x04 not a workbook", "zip archive"),
        (b"\xd0\xcf\x11\xe0", r"old \.xls"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(ValueError, match=rf"'panel\.csv'.*{message}"):
        read(content)


def test_a_row_of_units_is_not_taken_for_the_names(read):
    names, *rest = rows()
    units = ["", *(f"unit {k}" for k in range(len(NAMES)))]
    pd.testing.assert_frame_equal(read(text([names, units, *rest])), read(text(rows())))


def test_a_column_of_remarks_is_left_out_with_a_warning(read):
    remarks = ["Remarks", "", "checked", "", "revised in 2001", ""]
    with pytest.warns(UserWarning, match="words and no numbers: 'Remarks'"):
        found = read(text([[*row, x] for row, x in zip(rows(), remarks, strict=True)]))
    pd.testing.assert_frame_equal(found, read(text(rows())))
