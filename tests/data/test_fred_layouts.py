"""``bs.read_fred``, on files that pandas or R saved again and on plain downloads."""

import io

import numpy as np
import pandas as pd
import pytest

import bayes_shrink as bs

MONTHS = pd.date_range("2001-10", periods=6, freq="MS")


def panel(day=lambda d: f"{d.month}/1/{d.year}", top="Transform:,5,2\n"):
    rows = (f"{day(d)},{100.5 + k * k},{3.25 + k % 4}\n" for k, d in enumerate(MONTHS))
    return "sasdate,OUTPUT,RATE\n" + top + "".join(rows)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "fred.csv").write_text(text)
        return bs.read_fred(tmp_path / "fred.csv", **options)

    return read


def load(text):
    return pd.read_csv(io.StringIO(text))


def as_r(table, **options):
    longer = table.reindex(range(len(table) + 1))
    return longer.set_axis(longer.index + 1).to_csv(na_rep="NA", quoting=2, **options)


SAVED = {
    "row numbers": lambda x: x.to_csv(),
    "row numbers twice": lambda x: load(x.to_csv()).to_csv(),
    "write.csv": as_r,
    "write.csv twice": lambda x: as_r(load(as_r(x)).rename(columns={"Unnamed: 0": "X"})),
    "write.table": lambda x: as_r(x, sep="\t", index_label=False),
    "a last row of NA": lambda x: as_r(x, index=False),
    "dates between": lambda x: x[["OUTPUT", "sasdate", "RATE"]].to_csv(index=False),
    "dates last": lambda x: x[["OUTPUT", "RATE", "sasdate"]].to_csv(sep=";", decimal=","),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("top", ["Transform:,5,2\n", "factors,1,0\ntransform,5,2\n"])
def test_a_file_saved_by_pandas_or_r_gives_the_same_frame(read, way, top):
    found = read(SAVED[way](load(panel(top=top))))
    pd.testing.assert_frame_equal(found, read(panel()))
    assert found.attrs["codes"] == {"OUTPUT": 5, "RATE": 2}


@pytest.mark.parametrize("top", ["transform,5,9\n", "transform,5,\n", "transform,5,log\n", ""])
def test_the_levels_need_no_codes(read, top):
    with pytest.raises(ValueError, match="transform=False"):
        read(panel(top=top))
    found = read(panel(top=top), transform=False)
    pd.testing.assert_frame_equal(found, read(panel(), transform=False))
    assert "RATE" not in found.attrs["codes"]


@pytest.mark.parametrize("heading", ["observation_date", "DATE"])
@pytest.mark.parametrize("freq", ["D", "B", "W-FRI", "MS", "QS", "6MS", "YS"])
def test_a_plain_download(read, heading, freq):
    dates, values = pd.date_range("1890-01-01", periods=9, freq=freq), np.r_[np.nan, 21.125:29]
    found = read(pd.DataFrame({heading: dates, "CPI": values}).to_csv(index=False, na_rep="."))
    assert list(found.index) == list(dates)
    assert found.index[-1] + found.index.freq == dates[-1] + dates.freq
    np.testing.assert_array_equal(found["CPI"], values)


@pytest.mark.parametrize(
    ("dates", "fault"),
    [
        (["1/1/2000", "2/1/2000", "4/1/2000"], "a gap"),
        (["2000-03-01", "2000-03-02", "2000-03-02", "2000-03-03"], "line 4.*a repeat"),
    ],
)
def test_a_plain_downloads_dates_are_checked(read, dates, fault):
    with pytest.raises(ValueError, match=fault):
        read("DATE,CPI\n" + "".join(f"{day},1.5\n" for day in dates))


@pytest.mark.parametrize(
    "day",
    [
        lambda d: f"{d:%Y-%d-%m}",
        lambda d: (pd.Timestamp(d.year, 1, d.month) - pd.Timestamp("1899-12-30")).days,
        lambda d: f"{d:%m/%d/%Y}" if d.year == 2001 else f"{d:%d/%m/%Y}",
    ],
)
def test_swapped_days_and_months_are_called_that(read, day):
    with pytest.raises(ValueError, match="day and month seem swapped"):
        read(panel(day))
