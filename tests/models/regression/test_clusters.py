"""``bs.clusters``."""

import arviz as az
import numpy as np
import pandas as pd
import pytest

import bayes_shrink as bs
from bayes_shrink._compat import from_groups, to_groups
from tests.examples import fit, simulate

pytestmark = pytest.mark.filterwarnings("ignore:The draws may not be reliable")


@pytest.fixture(scope="module")
def idata():
    X, y = simulate(300, 8, clean=True)
    y += X @ [0, 1, -1, 2, 2, -1, 0, 2]  # which makes the first two coefficients 2 and 0
    prior = "dirichlet_process_spike_slab"
    return fit(bs.regression(X, y, prior=prior, keep=["x3"], standardize=False))


def with_labels(idata, rows):
    """A fit whose draws of the seven shrunk predictors' clusters are these. -1 excludes."""
    rows, groups = np.array([rows]), to_groups(idata)
    posterior = groups["posterior"].isel(chain=[0], draw=slice(rows.shape[1])).copy(deep=True)
    posterior["beta_label_raw"][:] = np.maximum(rows, 0)
    posterior["beta_included"][:] = rows >= 0
    return from_groups(groups | {"posterior": posterior})


def test_the_true_clusters_are_found_and_a_kept_predictor_stands_alone(idata):
    partition = bs.clusters(idata)
    assert partition.index.tolist() == [f"x{j}" for j in range(8)]
    assert partition.tolist() == [1, 0, 2, 3, 1, 2, 0, 1]
    together = bs.clusters(idata, kind="probability")
    assert together["x3"].tolist() == [0, 0, 0, 1, 0, 0, 0, 0]
    included = idata.posterior["beta_included"].mean(("chain", "draw"))
    np.testing.assert_allclose(np.delete(np.diag(together), 3), included)


def test_the_partition_may_be_one_that_no_draw_has(idata):
    rows = [[0, 0, 0, 0, 0, -1, -1] for _ in range(5)]
    for j, row in enumerate(rows):
        row[j] = 6
    assert bs.clusters(with_labels(idata, rows)).tolist() == [1, 1, 1, 2, 1, 1, 0, 0]


def test_nothing_included(idata):
    empty = with_labels(idata, [[-1] * 7] * 2)
    assert bs.clusters(empty).tolist() == [0, 0, 0, 1, 0, 0, 0, 0]
    assert bs.clusters(empty, kind="probability").to_numpy().sum() == 1


def test_a_saved_fit_and_one_chain(idata, tmp_path):
    idata.to_netcdf(tmp_path / "fit.nc")
    pd.testing.assert_series_equal(
        bs.clusters(az.from_netcdf(tmp_path / "fit.nc")), bs.clusters(idata)
    )
    pd.testing.assert_series_equal(bs.clusters(idata.sel(chain=0)), bs.clusters(idata))


def test_refusals(idata):
    with pytest.raises(ValueError, match="Did you mean 'probability'"):
        bs.clusters(idata, kind="probabilities")
    with pytest.raises(ValueError, match="no clusters"):
        bs.clusters(fit(bs.regression(*simulate(), prior="pmom")))
