"""Dicts of Series, codes for missing values and extreme units, in every builder."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_shrink as bs
from bayes_shrink.data.frames import to_frame
from bayes_shrink.data.magnitudes import warn_of_codes
from tests.builders import FACTOR, QUANTILE, REGRESSION, WITH_RESPONSE, for_each, table
from tests.examples import fit
from tests.seeds import generator

DATA = table()
X, Y = DATA.drop(columns="outcome"), DATA["outcome"]
NOISE = generator(0).standard_normal(200)


def assert_same_data(model, expected):
    assert dict(model.coords) == dict(expected.coords)
    for variable in expected.data_vars:
        np.testing.assert_array_equal(model[variable.name].get_value(), variable.get_value())


@for_each()
def test_series_in_a_dict_are_matched_by_label(builder):
    first, *rest = builder.split(DATA)
    columns = dict(first) | {"x1": first["x1"][::-1], "x2": first["x2"].to_dict()}
    assert_same_data(builder.build(columns, *rest), builder(DATA))


@WITH_RESPONSE
def test_a_dict_is_not_matched_with_the_response_by_position(builder):
    later = Y.shift(1, freq="QS")
    for arguments in [(dict(X), later), (X, {"outcome": later}), (dict(X), {"outcome": later})]:
        with pytest.raises(ValueError, match="different indexes"):
            builder.build(*arguments)


def test_a_dict_is_not_matched_with_a_treatment_or_series_by_position():
    data = DATA.reset_index(drop=True)
    with pytest.raises(ValueError, match="different indexes"):
        bs.treatment_effect(dict(data[["x0"]]), Y.to_numpy(), treatment=data["dose"][::-1])
    with pytest.raises(ValueError, match="different indexes"):
        bs.var(data[["x0", "x1"]], exog={"dose": data["dose"].set_axis(data.index + 5)})


def test_an_array_has_no_place_among_series_that_differ():
    with pytest.raises(ValueError, match="'a' and 'b' have different indexes, and 'c' has no"):
        to_frame({"a": Y, "b": Y[::-1], "c": Y.to_numpy()}, "X")


def test_a_numpy_integer_names_the_treatment():
    numbered = X.set_axis([10, 20, 50, 70], axis=1)
    model = bs.treatment_effect(numbered, Y, treatment=numbered.columns[3])
    assert_same_data(model, bs.treatment_effect(numbered, Y, treatment="70"))


def warnings_of(function, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments)
    return [str(x.message) for x in caught if x.category is UserWarning]


@for_each()
def test_a_code_for_missing_values_gets_one_warning(builder):
    data = DATA.copy()
    data.loc[data.index[[5, 20, 41]], ["x1", "outcome"]] = -999
    (message,) = warnings_of(builder, data)
    assert all(part in message for part in ("'x1'", "'outcome'", ".replace([-999], np.nan)"))


@pytest.mark.parametrize(
    ("rest", "codes"),
    [
        (NOISE, [-999, 9999]),
        (NOISE, [-999, -998]),
        (NOISE, [-99.99]),
        (NOISE, [-32768]),
        (NOISE, [1e20]),
        (NOISE > 0, [99]),
        (np.round(45 + 12 * NOISE), [999]),
        (np.exp(10 + NOISE), [-999]),
    ],
)
def test_other_codes_are_named(rest, codes):
    (message,) = warnings_of(warn_of_codes, pd.DataFrame({"a": np.r_[rest, codes, codes, np.nan]}))
    assert f".replace({codes}, np.nan)" in message


def test_outliers_dummies_counts_and_the_bundled_data_get_no_warning():
    real = {
        "2020": np.r_[NOISE[2:], -31.4, 33.8],
        "2020 by month": np.r_[NOISE[6:], [-31.0] * 3, [34.0] * 3],
        "claims": np.r_[np.round(300 + 40 * NOISE[2:]), 6000, 6000],
        "dummy": NOISE > 2,
        "scaled dummy": 999 * (NOISE > 2),
        "count": np.r_[NOISE[2:] > 1, 40, 40],
        "spending": (NOISE > 0) * (5000 + NOISE),
        "top-coded": np.minimum(np.round(70 + 20 * NOISE), 99),
        "doses": np.resize([0, 0.5, 100], 200),
    }
    sets, macro = bs.datasets, bs.datasets.us_macro()
    frames = [pd.DataFrame(real), sets.diabetes(True), sets.diabetes(), sets.engel(), sets.growth()]
    for frame in [*frames, macro, macro.diff()]:
        assert not warnings_of(warn_of_codes, frame.astype(float))


@for_each()
@pytest.mark.parametrize("name", ["x1", "outcome"])
@pytest.mark.parametrize(("unit", "word"), [(1e160, "large"), (1e307, "large"), (1e-170, "small")])
def test_units_that_cannot_be_squared_are_refused(builder, name, unit, word):
    with pytest.raises(ValueError, match=f"'{name}'.*too {word}.*divide it by 1e"):
        builder(DATA.assign(**{name: DATA[name] * unit}))


def test_so_are_slopes_that_cannot():
    data = DATA.assign(x1=DATA["x1"] * 1e-90, outcome=Y * 1e100)
    for build in (bs.var, lambda rows: bs.regression("outcome ~ .", rows)):
        with pytest.raises(ValueError, match=r"'outcome'.*too large beside 'x1'"):
            build(data)


@for_each()
def test_large_units_raise_no_alarm_of_overflow(builder):
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        builder(DATA.assign(outcome=Y * 1e60))


@for_each(REGRESSION, QUANTILE, FACTOR)
def test_new_rows_are_read_with_the_same_care(builder):
    idata, rows = fit(builder(DATA), draws=5, tune=5, chains=1), DATA[:6]
    for values in ([0, 1, -999, -999, -999, 0.3], [0.3] + [-999] * 5):
        (message,) = warnings_of(builder.ahead, idata, rows.assign(x1=np.array(values, float)))
        assert ".replace([-999], np.nan)" in message
    for given in (dict(rows), rows.to_dict("list")):
        xr.testing.assert_equal(
            builder.ahead(idata, given | {"unused": Y}), builder.ahead(idata, given)
        )


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("sqrt(x0)", "Write np.sqrt"),
        ("C(g, levels=['a', 'b'])", "levels= leaves out: 'c'"),
        ("C(g, levels=['a', 'b', 'c', 'd'])", r"constant: .*\[T.d\]"),
    ],
)
def test_a_mistake_in_a_formula_is_named(term, words):
    with pytest.raises(ValueError, match=words):
        bs.regression(f"outcome ~ {term}", DATA.assign(g=np.resize(list("abc"), len(DATA))))
