import numpy as np
import pandas as pd

import bayes_shrink as bs


def test_diabetes_gives_the_least_squares_fit_of_the_literature():
    data = bs.datasets.diabetes()
    assert data.shape == (442, 11)
    assert data.loc[0, ["age", "bmi", "s5", "progression"]].tolist() == [59, 32.1, 4.8598, 151]
    y = data.pop("progression")
    rss = np.linalg.lstsq(data.assign(one=1), y)[1].item()
    assert round(1 - rss / (442 * y.var(ddof=0)), 3) == 0.518


def test_the_quadratic_design_has_64_independent_columns():
    X = bs.datasets.diabetes(quadratic=True).drop(columns="progression")
    assert np.linalg.matrix_rank((X - X.mean()) / X.std()) == X.shape[1] == 64
    centred = X - X.mean()
    np.testing.assert_allclose(X["bmi:bp"], centred["bmi"] * centred["bp"])


def test_growth_has_72_countries_and_41_independent_predictors():
    data = bs.datasets.growth()
    assert data.shape == (72, 42)
    assert data.loc["DZ", ["growth", "GDP60", "EquipInv"]].tolist() == [0.01369, 7.439, 0.0507]
    assert np.linalg.matrix_rank((data - data.mean()) / data.std()) == 42


def test_us_macro_is_dated_by_quarter():
    data = bs.datasets.us_macro()
    assert data.shape == (203, 12)
    assert data.index[-1] + data.index.freq == pd.Timestamp("2009-10-01")
    assert data.loc["1959-04-01", ["realgdp", "unemp"]].tolist() == [2778.801, 5.1]
    np.testing.assert_allclose(400 * np.log(data["cpi"]).diff()[1:], data["infl"][1:], atol=0.02)
