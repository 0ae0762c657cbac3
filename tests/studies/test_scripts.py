"""The scripts in ``models/``."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import bayes_shrink as bs
from bayes_shrink._compat import ess
from bayes_shrink.workflows.backtest.result import Backtest
from models import (
    confounding_study,
    diabetes_priors,
    growth_at_risk,
    growth_study,
    job_training,
    macro_factors,
    park_casella_lasso,
    prior_gallery,
    us_inflation,
    var_backtest,
)
from tests.harness import FALSE_ALARM, critical_z
from tests.seeds import shifted

# The published figures are Monte Carlo estimates too, from 10,000 draws of a sampler that we rate
# at a fifth of independent draws.
PUBLISHED_ESS = 2000
RUN = {"random_seed": shifted(1), "progressbar": False}


@pytest.mark.calibration
def test_park_and_casellas_quantiles_are_ours():
    draws = park_casella_lasso.posterior_draws(draws=5000, seed=shifted(0))
    published = park_casella_lasso.PUBLISHED
    for name, row in published.iterrows():
        for column, level in park_casella_lasso.LEVELS.items():
            below = (draws[name] < row[column]) * 1.0
            error = np.sqrt(level * (1 - level) * (1 / PUBLISHED_ESS + 1 / ess(below, "mean")))
            assert abs(below.mean() - level) < critical_z(published.size) * error, (name, column)


def test_the_demo_prints_its_tables_and_saves_a_picture(tmp_path, capsys):
    diabetes_priors.main(tmp_path / "out" / "demo.png")
    printed = capsys.readouterr().out
    assert all(word in printed for word in ("elpd", "ridge", "lasso", "horseshoe", "r_hat", "bmi"))
    assert (tmp_path / "out" / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_gallery_saves_a_picture(tmp_path):
    prior_gallery.main(tmp_path / "out" / "gallery.png")
    assert (tmp_path / "out" / "gallery.png").read_bytes().startswith(b"\x89PNG")


def test_the_growth_study_brackets_the_published_figures(tmp_path, capsys):
    """The authors' search covered more of the posterior than ours, and less than all."""
    growth_study.main(tmp_path / "growth.png")
    rows = {
        line.split()[0]: line.split()[1:] for line in capsys.readouterr().out.splitlines() if line
    }
    error = critical_z(growth_study.PUBLISHED.size) * 0.5 / np.sqrt(20_000)
    for name, published in growth_study.PUBLISHED.items():
        low, high = sorted(map(float, rows[name][1:]))
        assert low - error < published < high + error
    assert (tmp_path / "growth.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore:.* fits gave warnings")
def test_the_var_study_reports_the_backtests_own_ratios():
    scores = var_backtest.run(
        *var_backtest.bundled(), "2008Q3", sample={"draws": 50, "tune": 50}, **RUN
    )
    table, own = var_backtest.report(scores, "2009"), Backtest(scores, "ar").table
    ratios = own.loc["Minnesota", 4]["rmse_ratio"]
    assert table.loc[4, "Minnesota"]["RMSE ratio"] == pytest.approx(np.exp(np.log(ratios).mean()))
    assert table.loc[1]["series won"].sum() == 6


@pytest.mark.filterwarnings("ignore:.* fits gave warnings", "ignore:The draws may not")
@pytest.mark.thorough
def test_the_inflation_study_scores_every_model_on_the_same_quarters(tmp_path):
    data = us_inflation.quarters()
    assert data["last_quarter"].iloc[1:].tolist() == data["inflation"].iloc[:-1].tolist()
    table = us_inflation.score(data, "2009-04", sample={"draws": 20, "tune": 20}, **RUN)
    assert {*bs.priors.dynamics.__all__, "forgetting, select"} < set(table.index)
    np.testing.assert_allclose(
        table["gain"], table["log score"] - table.loc["constant", "log score"]
    )
    verdicts = us_inflation.describe(data.iloc[:40], tmp_path / "inflation.png")
    assert list(verdicts.index) == list(data)[:-1]
    assert (tmp_path / "inflation.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore:.* are explosive", "ignore:n_factors=")
def test_the_first_macro_factor_tracks_real_activity(tmp_path):
    tables = macro_factors.run(
        macro_factors.bundled(), tmp_path, draws=200, tune=100, chains=2, **RUN
    )
    posterior, components, responses = tables.values()
    assert min(posterior.loc["f1", "realgdp"], components.loc["f1", "realgdp"]) > 0.8
    assert not responses.loc[0].any()  # the rate is ordered last
    assert responses.loc[8, 0.5] < 0
    assert (tmp_path / "macro_factors.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.calibration
def test_hahns_interval_covers_where_the_naive_one_fails(effort):
    """The count that covers must be plausible for a rate of 90%, and the naive one's must not."""
    count = 12 * effort
    with ThreadPoolExecutor(1) as pool:
        table = confounding_study.run(200, 100, count, pool, draws=300, tune=200)
    chances = stats.binom(count, 0.9).cdf((count * table["coverage"]).round())
    assert (
        chances[table.index.get_loc("hahn")] > FALSE_ALARM > chances[table.index.get_loc("naive")]
    )


def test_the_training_experiment_gives_its_published_effect():
    data = job_training.samples()["experiment"]
    assert round(data.groupby("treat")["re78"].mean().diff()[1]) == job_training.PUBLISHED
    table = bs.effects(job_training.fit_all(data, draws=300, tune=200, chains=2, **RUN))
    assert (abs(table["estimate"] - job_training.PUBLISHED) < table["sd"]).all()


@pytest.mark.filterwarnings("ignore:.* fits gave warnings")
def test_the_study_of_growth_at_risk_looks_one_quarter_ahead(tmp_path):
    data, short = growth_at_risk.bundled(), {"draws": 50, "tune": 50, "chains": 1}
    assert data["realgdp"].iloc[1:].tolist() == data["growth"].iloc[:-1].tolist()
    assert growth_at_risk.describe(data, tmp_path / "fan.png", **short).shape == (8, 7)
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")
    table = growth_at_risk.score(data, "2009-04", sample=short, **RUN)
    assert (table.loc["pinball_ratio"].loc["ar"] == 1).all()
    assert table.notna().all(axis=None)
