"""A program that runs a whole ArviZ workflow on saved fits, without importing bayes_shrink."""

import sys

import arviz as az
import matplotlib.pyplot as plt
import numpy as np


def run(path):
    idata = az.from_netcdf(path)
    size = idata.observed_data["y"].size
    assert np.isfinite(az.summary(idata, round_to="none")["r_hat"].astype(float)).all()
    assert az.loo(idata).n_data_points == size
    assert len(az.compare({"a": idata, "b": idata})) == 2
    if az.__version__.startswith("0."):
        pit, sensitivity = az.loo_pit(idata, y="y"), az.psens(idata)
        az.plot_ppc(idata, num_pp_samples=2)
    else:
        pit, sensitivity = az.loo_pit(idata)["y"], az.psense(idata)
        az.plot_ppc_dist(idata, num_samples=2)
    assert pit.size == size
    assert np.isfinite(pit).all()
    assert all(np.isfinite(sensitivity[name]).all() for name in idata.posterior.data_vars)
    for plot in (az.plot_trace, az.plot_rank, az.plot_forest):
        plot(idata)
    plt.close("all")


if __name__ == "__main__":
    for path in sys.argv[1:]:
        print(path, flush=True)
        run(path)
    assert "bayes_shrink" not in sys.modules
