"""Dates that are checked and continued."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from bayes_shrink.data.calendar import Calendar, read_calendar, time_labels
from bayes_shrink.data.frames import row_labels

MONTHS = pd.date_range("2000-01-01", periods=14, freq="MS")
EVEN = {
    **{
        freq: pd.DatetimeIndex(pd.date_range("2000-01-03", periods=14, freq=freq).to_numpy())
        for freq in (
            "MS",
            "ME",
            "QS",
            "QS-DEC",
            "QE",
            "YS",
            "YE",
            "BME",
            "BMS",
            "W",
            "D",
            "B",
            "6h",
        )
    },
    "mid-month": MONTHS + pd.Timedelta(days=14),
    "quarters": pd.period_range("2000Q2", periods=14, freq="Q"),
    "days in a time zone": pd.date_range("2021-03-08", periods=14, tz="America/New_York"),
    "text": MONTHS.strftime("%Y-%m-%d"),
    "quarters as text": pd.period_range("2000Q2", periods=14, freq="Q").astype(str),
    "no dates": pd.RangeIndex(14),
    "every fifth year": pd.Index(np.arange(1900, 1970, 5)),
    "decimal years": pd.Index(1959 + np.arange(14) / 4),
}


@pytest.mark.parametrize("kind", EVEN)
def test_the_future_continues_the_index(kind):
    index = time_labels(EVEN[kind])
    saved = json.loads(json.dumps(asdict(read_calendar(index[:10]))))
    labels = row_labels(index)
    np.testing.assert_array_equal(Calendar(**saved).after(labels[9], 4), labels[10:])


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (MONTHS[::-1], "descending.*sort_index"),
        (MONTHS[[0, 2, 1, 3]], "out of order: 2000-02-01 follows 2000-03-01"),
        (MONTHS[[0, 1, 1, 2]], "2000-02-01 is repeated"),
        (MONTHS.delete(4), "gap between 2000-04-01 and 2000-06-01"),
        (MONTHS.to_period().delete(4), "gap between 2000-04-01 and 2000-06-01"),
        (
            pd.bdate_range("2024-12-18", periods=9).delete(5),
            "gap between 2024-12-24 and 2024-12-26",
        ),
        (pd.Index([0, 1, 3, 4]), "gap between 1 and 3"),
        (MONTHS.insert(2, pd.NaT), "row 2 is missing"),
        (MONTHS.strftime("%d/%m/%Y"), "not clearly a date"),
        (pd.MultiIndex.from_product([[2000], [1, 2, 3]]), "several levels"),
    ],
)
def test_faults_are_named(index, message):
    with pytest.raises(ValueError, match=message):
        read_calendar(time_labels(index))


def test_a_date_is_found_by_its_period():
    labels = row_labels(pd.date_range("1999-03-01", periods=8, freq="QS-DEC"))
    locate = Calendar("months", 3).locate
    for date, position in {
        "2000": 4,
        2000: 4,
        "2000Q2": 5,
        "2000-01-01": 4,
        pd.Timestamp("2000-06-30"): 5,
        "2000-09": 6,
        pd.Timestamp("1999-06-01"): 1,
    }.items():
        assert locate(labels, date, "at") == position
    for date in ("2005", 3, "soon"):
        with pytest.raises(ValueError, match="run from 1999-03-01 to 2000-12-01"):
            locate(labels, date, "at")
