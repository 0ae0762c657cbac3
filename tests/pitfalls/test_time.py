"""Labels of time mean what they mean to pandas, and time runs one way."""

import json
import re
import warnings
from functools import cache

import arviz as az
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import bayes_shrink as bs
from bayes_shrink._warn import collect_warnings
from bayes_shrink.data.calendar import Calendar, read_calendar, time_labels
from bayes_shrink.data.dated import build_dated_design
from bayes_shrink.data.description import description_of
from bayes_shrink.data.frames import row_labels
from bayes_shrink.data.panel import stored_dates
from bayes_shrink.workflows.backtest.window import Window
from tests.builders import FACTOR, TVP, VAR, for_each, table
from tests.examples import fit
from tests.seeds import generator, shifted

ROWS, PAST = 30, 24
DATA = table(ROWS, others=1)
NEW_YORK = "America/New_York"
HOURS = pd.date_range("2024-03-08 23:00", periods=ROWS, freq="h", tz=NEW_YORK)  # clocks go forward
INDEXES = {
    "hours in a zone": HOURS,
    "days in a zone": pd.date_range("2024-03-05", periods=ROWS, tz="Europe/Berlin"),
    "fiscal quarters": pd.period_range("2001Q1", periods=ROWS, freq="Q-MAR"),
    "fiscal years": pd.period_range("1990", periods=ROWS, freq="Y-JUN"),
    "weeks to Wednesday": pd.period_range("2020-01-01", periods=ROWS, freq="W-WED"),
    "before 1678": pd.date_range("1500-01-01", periods=ROWS, freq="YS", unit="s"),
}
each_index = pytest.mark.parametrize("kind", INDEXES)
some_indexes = pytest.mark.parametrize("kind", ["hours in a zone", "fiscal years", "before 1678"])
pytestmark = pytest.mark.filterwarnings("ignore:.*A saved fit can hold dates")


def quick(model):
    return fit(model, draws=4, tune=4, chains=1)


def text(label):
    """What a user would type for one row."""
    if isinstance(label, pd.Period):
        return str(label.end_time.date()) if label.freqstr[0] == "W" else str(label)
    return str(label.tz_localize(None))


def random_index(rng):
    start = pd.Timestamp(rng.choice(["1500", "1975", "2021", "2400"])).as_unit("s")
    start += np.timedelta64(rng.integers(365), "D")
    month = rng.choice(["JAN", "FEB", "MAR", "JUN", "SEP", "NOV", "DEC"])
    week = f"W-{rng.choice(['MON', 'WED', 'SUN'])}"
    if (kind := rng.integers(3)) == 0:
        freq = rng.choice([f"Q-{month}", f"Y-{month}", week, "M", "D"])
        return pd.period_range(start, periods=40, freq=str(freq))
    if kind == 1:
        freq = rng.choice([f"QE-{month}", f"YE-{month}", "QS-APR", week, "MS", "ME", "B"])
        return pd.date_range(start, periods=40, freq=str(freq), unit="s")
    zone = rng.choice([NEW_YORK, "dateutil/Europe/London", "Asia/Kolkata", "UTC-03:00"])
    start = rng.choice(["2021-03-13", "2021-03-27", "2021-10-30", "2021-11-06"])
    freq = rng.choice(["h", "3h", "D", week, "MS"])
    return pd.date_range(str(start), periods=40, freq=str(freq), tz=str(zone))


def labels_near(label):
    if isinstance(label, pd.Period):
        day = label.end_time.normalize()
        found = [label, str(label), day]
    else:
        day, found = label, [label, str(label), text(label)]
        found += [label.tz_convert("Asia/Tokyo")] if label.tz else []
    return [*found, f"{day.year}", f"{day.year}Q{day.quarter}", str(day)[:7], str(day)[:10]]


@pytest.mark.parametrize("seed", range(4))
def test_a_label_selects_what_pandas_selects(seed):
    rng, compared = generator(seed), 0
    for _ in range(25):
        index = random_index(rng)
        labels, calendar = stored_dates(
            row_labels(time_labels(index[:30])), read_calendar(index[:30])
        )
        calendar = Calendar.read(json.loads(json.dumps(calendar.written())))
        labels = np.append(labels, calendar.after(labels[-1], 10))
        for label in (x for row in rng.choice(40, 2) for x in labels_near(index[row])):
            try:
                with warnings.catch_warnings(action="ignore"):
                    expected = np.atleast_1d(np.arange(40)[index.get_loc(label)])
            except Exception:  # pandas selects nothing, with errors of several kinds
                continue
            if expected.size:
                (found,), compared = calendar.find(labels, pd.Index([label])), compared + 1
                assert found.tolist() == expected.tolist(), (label, index)
    assert compared > 200


def var_on(kind):
    past = DATA.set_axis(INDEXES[kind])[:PAST]
    return quick(bs.var(past[["dose", "outcome"]], exog=past[["x0"]], volatility="stochastic"))


@some_indexes
def test_exog_conditions_and_at_keep_their_meaning_in_a_file(kind, tmp_path):
    var_on(kind).to_netcdf(tmp_path / "fit.nc")
    idata, index = az.from_netcdf(tmp_path / "fit.nc"), INDEXES[kind]
    exog = DATA[["x0"]].set_axis(index)

    def forecast(exog, path):
        return bs.forecast(idata, 6, exog=exog, conditions={"dose": path}, random_seed=shifted(0))

    expected = forecast(exog[PAST:].to_numpy(), [None] * 4 + [9.0])
    xr.testing.assert_equal(forecast(exog[::-1], {index[PAST + 4]: 9.0}), expected)
    xr.testing.assert_equal(forecast(exog.rename(text), {text(index[PAST + 4]): 9.0}), expected)
    for at in (index[10], text(index[10])):
        sd = np.sqrt(bs.covariance(idata, at=at)[..., 0, 0])
        np.testing.assert_allclose(sd, idata.posterior["sigma"][:, :, 9, 0])


@each_index
def test_a_regression_reads_its_future_predictors_by_date(kind):
    data = DATA.set_axis(INDEXES[kind])
    idata = bs.dynamic_averaging("outcome ~ .", data[:PAST], draws=4, progressbar=False)
    by_date, in_order = (
        bs.forecast(idata, 3, exog=exog, random_seed=shifted(0)).to_numpy()
        for exog in (data, data[PAST : PAST + 3].reset_index(drop=True))
    )
    np.testing.assert_array_equal(by_date, in_order)


@some_indexes
def test_a_factor_model_finds_the_row(kind):
    index = INDEXES[kind]
    idata = quick(FACTOR(DATA.set_axis(index), volatility="stochastic"))
    held = {name: x.to_numpy() for name, x in idata.posterior.items()}
    common = held["loadings"][..., 0, 0] * held["factor_sd"][:, :, 10, 0]
    variance = common**2 + held["noise_sd"][:, :, 10, 0] ** 2
    for at in (index[10], text(index[10])):
        np.testing.assert_allclose(bs.covariance(idata, at=at)[..., 0, 0], variance)


def averaging(rows):
    return bs.dynamic_averaging("outcome ~ x0", rows, draws=4, progressbar=False)


@each_index
def test_a_backtest_starts_on_the_row(kind):
    data = DATA.set_axis(INDEXES[kind])
    result = bs.backtest(averaging, data, start=text(data.index[-2]), progressbar=False)
    assert result.scores.sizes["origin"] == 2


@pytest.mark.parametrize(
    ("own", "other"),
    [
        (HOURS, HOURS.tz_convert("Asia/Tokyo")),
        (INDEXES["days in a zone"], INDEXES["days in a zone"].tz_convert("UTC")),
        (INDEXES["fiscal quarters"], INDEXES["fiscal quarters"].astype(str)),
        (INDEXES["fiscal years"], pd.date_range("1990-06-30", periods=ROWS, freq="YE-JUN")),
        (pd.date_range("1990-06-30", periods=ROWS, freq="YE-JUN"), INDEXES["fiscal years"]),
    ],
)
def test_exog_on_another_clock_meets_its_own_rows(own, other):
    model = bs.var(DATA[["outcome"]].set_axis(own)[2:-2], exog=DATA[["x0"]].set_axis(other))
    np.testing.assert_array_equal(model["exog"].get_value()[:, 0], DATA["x0"][3:-2])


def test_times_that_could_mean_two_things_are_not_taken_in_silence():
    autumn = pd.date_range("2024-11-03", periods=5, freq="h", tz=NEW_YORK)
    labels, calendar = time_labels(autumn), read_calendar(autumn)
    with pytest.raises(ValueError, match=r"twice.*2024-11-03 01:00:00-04:00"):
        calendar.locate(labels, "2024-11-03 01:00", "at")
    assert calendar.locate(labels, "2024-11-03 01:00:00-05:00", "at") == 2
    with pytest.warns(UserWarning, match="read as UTC"):
        assert calendar.locate(labels, labels.to_numpy()[3], "at") == 3
    with pytest.raises(ValueError, match="none is known for the data"):
        read_calendar(labels).locate(labels, autumn[3], "at")


def test_what_is_recorded_of_the_labels_leaves_a_saved_window_in_use():
    zoned, plain = (DATA.set_axis(x) for x in (HOURS, HOURS.tz_convert(None)))
    assert "labels" in description_of(VAR(zoned))
    assert "labels" not in description_of(VAR(plain))
    keys = {Window("m", "o", VAR, x, DATA[:1], {}, [0], True).key() for x in (zoned, plain)}
    assert len(keys) == 1


DATES = pd.date_range("1998-10-13", periods=ROWS, freq=pd.DateOffset(months=1))
DATE_COLUMNS = {
    "dates": {"when": DATES},
    "periods": {"when": DATES.to_period("M")},
    "two columns": {"when": DATES, "vintage": DATES[-1]},
    "year and month": {"year": DATES.year, "month": DATES.month},
    "number": {"date": DATES.strftime("%Y%m%d").astype(int)},
    "quarters": {"when": DATA.index.to_period().astype(str)},
    **{x: {"when": DATES.strftime(x)} for x in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%b %Y")},
    **{x: {"when": DATES.strftime(x)} for x in ("%Y %b", "%Y:%m", "%YM%m", "%d.%m.%Y")},
}
IN_TIME = {
    "tvp_regression": lambda rows: bs.tvp_regression("outcome ~ x0", rows),
    "dynamic_averaging": averaging,
    "backtest": lambda rows: bs.backtest(averaging, rows, start=ROWS - 1, progressbar=False),
}


@pytest.mark.parametrize("kind", DATE_COLUMNS)
def test_a_column_of_dates_must_run_oldest_first(kind):
    data = DATA.reset_index(drop=True).assign(**DATE_COLUMNS[kind])
    averaging(data)
    shuffled = data.sample(frac=1, random_state=0)
    for use in IN_TIME.values():
        for rows, fault in ((data[::-1], "descending"), (shuffled, "out of order")):
            with pytest.raises(ValueError, match=f"{fault}.*sort_values"):
                use(rows.reset_index(drop=True))


@for_each(TVP, VAR, FACTOR)
@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, dict])
def test_no_builder_takes_the_newest_date_first(builder, convert):
    rows = convert(DATA[::-1].reset_index(names="date"))
    arguments = ("outcome ~ x0", rows) if builder.has_response else (rows,)
    with pytest.raises(ValueError, match=r"descending|holds dates"):
        builder.build(*arguments, volatility="stochastic")


def test_the_future_is_not_read_backwards():
    future = DATA[PAST:].reset_index(names="date")
    dated, numbered = averaging(DATA[:PAST]), averaging(DATA[:PAST].reset_index(drop=True))
    backwards = future[::-1].reset_index(drop=True)
    expected = bs.forecast(dated, 6, exog=future.drop(columns="date"), random_seed=shifted(0))
    for exog in (backwards, backwards.to_dict("list")):
        xr.testing.assert_equal(bs.forecast(dated, 6, exog=exog, random_seed=shifted(0)), expected)
    with pytest.raises(ValueError, match="descending"):
        bs.forecast(numbered, 6, exog=backwards)


@for_each(TVP, VAR, FACTOR)
def test_a_fit_that_was_sorted_gives_the_same_and_a_cut_one_is_refused(builder):
    idata = quick(builder(DATA, volatility="stochastic"))
    dim = "obs" if builder is FACTOR else "time"

    def use(idata):
        return bs.covariance(idata) if builder is FACTOR else builder.ahead(idata, DATA[:2])

    size = idata.posterior.sizes[dim]
    for order in (slice(None, None, -1), generator(0).permutation(size)):
        xr.testing.assert_equal(use(idata.isel(**{dim: order})), use(idata))
    for cut in (slice(10), slice(10, None), np.zeros(size, int)):
        with pytest.raises(ValueError, match="Pass the whole fit"):
            use(idata.isel(**{dim: cut}))


@cache
def with_gaps():
    data = DATA.assign(outcome=DATA["outcome"].mask(np.isin(np.arange(ROWS), [20, 22, 28])))
    with pytest.warns(UserWarning, match="missing"):
        idata = bs.dynamic_averaging("outcome ~ x0", data, draws=50, progressbar=False)
    return idata, bs.forecast(idata, 4, exog={"x0": 0.0}, random_seed=shifted(0))


def test_a_fan_chart_shows_values_between_gaps():
    (ax,) = bs.plot.forecast(*with_gaps(), history=ROWS)
    assert ax.lines[1].get_marker() == "o"
    assert np.flatnonzero(ax.lines[1].get_markevery()).tolist() == [21, 29]


def test_a_fan_is_joined_only_to_data_that_it_continues(tmp_path):
    idata, paths = with_gaps()
    paths.to_netcdf(tmp_path / "paths.nc")

    def lengths(paths, **options):
        return [len(x.get_xdata()) for x in bs.plot.forecast(idata, paths, **options)[0].lines]

    assert lengths(paths) == lengths(paths.isel(draw=slice(9))) == [5, 24]
    assert lengths(paths.isel(time=slice(2, None))) == [2, 24]
    assert lengths(xr.load_dataarray(tmp_path / "paths.nc")) == [4, 24]
    scaled = paths.copy()
    scaled /= 100
    for changed in (np.exp(paths), paths.cumsum("time"), scaled):
        with pytest.warns(UserWarning, match="has been changed.*history=0"):
            assert lengths(changed) == [4]
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert lengths(scaled, history=0) == [4]


YEARS = np.arange(1970, 1970 + ROWS)
SPELLINGS = DATE_COLUMNS | {
    "capitals": {"date": DATES.strftime("%Y %b").str.upper()},
    "2001:1": {"date": [f"{2001 + k // 4}:{k % 4 + 1}" for k in range(ROWS)]},
    "2001M1": {"date": [f"{x.year}M{x.month}" for x in DATES]},
    "half years": {"date": [f"{2001 + k // 2}-S{k % 2 + 1}" for k in range(ROWS)]},
    "fiscal years": {"year": [f"FY{year}" for year in YEARS]},
    "years": {"year": YEARS},
}
UNNAMED_YEARS = {"any name": {"Jahr": YEARS}, "several rows": {"fyear": YEARS // 4 + 1500}}


def with_columns(columns):
    return DATA.reset_index(drop=True).assign(**columns)


def read_in_time(rows):
    """The warnings that a time-varying regression gives of these rows."""
    with collect_warnings() as messages:
        build_dated_design("outcome ~ x0", rows, None, intercept=True, missing="unknown")
    return messages


@pytest.mark.parametrize("kind", SPELLINGS | UNNAMED_YEARS)
def test_the_advice_on_dates_that_run_backwards_works(kind):
    data = with_columns((SPELLINGS | UNNAMED_YEARS)[kind])
    rows = data[::-1].reset_index(drop=True)
    with pytest.raises(ValueError, match="descending") as caught:
        read_in_time(rows)
    message = str(caught.value)
    name = re.search(r"column '(\w+)'", message)[1]
    if call := re.search(r"pd.to_datetime\(..., format='(.*?)'\)", message):
        rows[name] = pd.to_datetime(rows[name], format=call[1])
    rows = eval("rows" + re.search(r"use (\..*?=True\))", message)[1])
    assert not read_in_time(rows)
    assert kind == "several rows" or rows["x0"].equals(data["x0"])


def test_so_does_the_advice_on_an_index_of_text():
    with pytest.raises(ValueError, match=re.escape("pd.to_datetime(..., format='%YM%m')")):
        VAR(DATA.set_axis(DATES.strftime("%YM%m")))


@pytest.mark.parametrize("kind", SPELLINGS)
def test_a_gap_or_a_repeat_in_a_column_of_dates_is_named(kind):
    data = with_columns(SPELLINGS[kind])
    for rows, fault in ((np.r_[:10, 15:ROWS], "a gap"), (np.arange(ROWS) // 2, "repeat")):
        (message,) = read_in_time(data.iloc[rows].reset_index(drop=True))
        assert fault in message


def test_trading_days_and_measurements_pass_in_silence():
    days = pd.bdate_range("2020-12-01", periods=ROWS + 4).delete([17, 18, 22, 23])
    hours = pd.date_range("2020-12-03 09:00", periods=5, freq="B").repeat(6)
    hours += pd.to_timedelta(np.arange(ROWS) % 6, "h")
    falling = 2400 - np.arange(ROWS) ** 2
    for column in (days, days.strftime("%d/%m/%Y"), hours, DATES.where(YEARS != 1975), falling):
        assert not read_in_time(with_columns({"when": column}))


@pytest.mark.parametrize("spelled", [lambda x: x, lambda x: x.astype(str), lambda x: x.to_period()])
def test_future_rows_of_other_dates_are_refused(spelled):
    past = DATA[:PAST]
    late = {"date": list(spelled(DATA.index[-3:])), "x0": [0.0, 1.0, 2.0]}
    for idata in (averaging(past), quick(bs.var(past[["outcome"]], exog=past[["x0"]]))):
        for exog in (late, pd.DataFrame(late), dict(pd.DataFrame(late)), late | {"x0": 1.0}):
            with pytest.raises(ValueError, match="'date' of exog name none of the steps"):
                bs.forecast(idata, 3, exog=exog)
        assert bs.forecast(idata, 3, exog=late | {"date": spelled(DATA.index[PAST:][:3])}).size


@pytest.mark.parametrize("freq", ["Q", "W"])
def test_steps_past_the_last_date_of_a_result_are_refused(freq):
    idata = quick(VAR(DATA.set_axis(pd.period_range(end="2261-12-20", periods=ROWS, freq=freq))))
    with pytest.raises(ValueError, match="reach past the year 2262"):
        bs.forecast(idata, 20)


@pytest.mark.parametrize(
    ("index", "label", "words"),
    [
        (pd.date_range(end="2021-04-02", periods=ROWS, freq="W-FRI"), "2021-04-07", "2021-04-09"),
        (YEARS, "2001", "without quotes"),
        (pd.period_range(end="2020Q1", periods=ROWS, freq="Q-JUN"), "Q3 2020", "like '2021Q1'"),
        (YEARS, 2050, "lies outside"),
    ],
)
def test_a_label_that_names_no_row_is_refused_with_the_cause(index, label, words):
    with pytest.raises(ValueError, match=words):
        bs.forecast(quick(VAR(DATA.set_axis(index))), 4, conditions={"dose": {label: 1.0}})


def test_so_is_the_start_of_a_backtest():
    with pytest.raises(ValueError, match="start='1990' is not a number"):
        bs.backtest(averaging, DATA.set_axis(YEARS), start="1990")


def test_an_axis_in_utc_says_so():
    for index, label in ((HOURS, "Date (UTC)"), (INDEXES["days in a zone"], "Date")):
        (ax,) = bs.plot.forecast(averaging(DATA.set_axis(index)), 2, exog={"x0": 0.0})
        assert label in (ax.get_xlabel(), ax.figure.get_supxlabel())
