"""Long runs of NUTS, stored in ``tests/nuts_runs/`` so that no ordinary test compiles one.

A file holds posterior moments, and the model's log density and its gradient at three points. While
a model still gives those, its data and its posterior are the ones that NUTS sampled. After a
change to either, or for a new case, run ``make nuts-runs``, which writes only what is out of date.
"""

import json
import zlib
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

import bayes_shrink as bs
from bayes_shrink.inference.blueprint import set_up_gibbs
from tests.compose.gallery import GALLERY
from tests.examples import (
    confounded,
    draws,
    drifting,
    fit,
    series,
    simulate,
    sparse_factors,
    spreading,
)
from tests.harness import batches
from tests.harness.truth import Moments, moments_of
from tests.seeds import unshifted

FOLDER = Path(__file__).parents[1] / "nuts_runs"
P = bs.priors
_POINTS = 3


class Case(NamedTuple):
    """A model, and the names of what is compared: see `quantities`."""

    build: Callable
    names: str
    draws: int = 1500
    """For each chain of a new run of NUTS, at an effort of 1."""


def _regression(**options):
    X, y = simulate(30, 4, rho=0.5, noise=3.0)
    return bs.regression(X * [1, 10, 0.1, 2] + 3, y, **options)


def _tvp():
    X, y, _ = drifting(16, 1, noise=1.0)
    y.iloc[5] = np.nan
    volatility = P.volatility.ar1(scale_sd=0.3, level_sd=0.3)
    return bs.tvp_regression(X, y, prior=P.normal(sd=0.3), volatility=volatility)


_MAIN, _NORMAL = "beta intercept sigma", P.normal(sd=0.7)
CASES = {
    "horseshoe": Case(lambda: _regression(keep=["x2"]), _MAIN, 3000),
    "lasso": Case(
        lambda: _regression(prior="lasso", scaling="independent", sigma2_prior=(0, 0)), _MAIN, 3000
    ),
    "ridge": Case(lambda: _regression(prior="ridge", standardize=False), _MAIN, 3000),
    "quantile": Case(
        lambda: bs.quantile_regression(*spreading(80, 2), quantiles=[0.25, 0.9], prior=_NORMAL),
        _MAIN,
    ),
    "treatment": Case(
        lambda: bs.treatment_effect(
            "outcome ~ .", confounded(60, 3), treatment="dose", prior=_NORMAL
        ),
        f"{_MAIN} effect treatment_beta treatment_sigma",
    ),
    "tvp": Case(_tvp, f"{_MAIN} state_sd y_missing log_likelihood"),
    "var": Case(lambda: bs.var(series(40, 2), lags=2, prior="lasso"), "coef intercept sigma"),
    "factor": Case(
        lambda: bs.factor_model(sparse_factors(60, 7)[0], n_factors=2, prior=_NORMAL),
        "covariance noise_sd intercept",
        500,
    ),
}
BY_HAND = {name: Case(*parts) for name, parts in GALLERY.items()}
_ALL = CASES | BY_HAND


def quantities(idata, name):
    """What a case compares, as a fit: variables, ``covariance``, the total ``log_likelihood``."""
    derived = {
        "covariance": lambda: bs.covariance(idata),
        "log_likelihood": lambda: idata.log_likelihood["y"].sum("time"),
    }
    names = _ALL[name].names.split()
    return SimpleNamespace(
        posterior={x: derived[x]() if x in derived else idata.posterior[x] for x in names}
    )


def moments(idata, name):
    """The `Moments` of each quantity that a case compares."""
    found = quantities(idata, name)
    return {x: moments_of(found, x) for x in found.posterior}


def check_same_kind(model, idata, gibbs):
    """A fit by NUTS or ADVI has the variables and the log-likelihood that Gibbs would give it."""
    ours, theirs = ({k: x.dims for k, x in own.posterior.items()} for own in (idata, gibbs))
    assert ours == theirs
    assert bs.summary(idata).index.equals(bs.summary(gibbs).index)
    assert list(idata.log_likelihood) == ["y"]
    assert idata.log_likelihood["y"].dims == gibbs.log_likelihood["y"].dims
    pointwise = set_up_gibbs(model).log_likelihood({name: draws(idata, name) for name in ours})
    np.testing.assert_allclose(idata.log_likelihood["y"], pointwise, rtol=1e-6, atol=1e-8)


@unshifted()
def stored_model(name):
    """The model of a case, on the data of its stored run."""
    return _ALL[name].build()


def stored_moments(name):
    return {k: Moments(*map(np.array, x)) for k, x in _read(name)["moments"].items()}


def is_current(name, model):
    """Whether the stored run is of this model."""
    now, then = _density(model), np.array(_read(name).get("density", []))
    return now.shape == then.shape and np.allclose(now, then, rtol=1e-7, atol=1e-9)


def _density(model):
    """A row for each point: the log density, and its gradient in the order of the names."""
    given = {}
    for name, start in model.initial_point().items():
        angles = zlib.crc32(name.encode()) % 1000 + np.arange(_POINTS * start.size) ** 2
        given[name] = 0.5 * np.sin(angles).reshape(_POINTS, *start.shape)
    outputs = model.logp(), model.dlogp(sorted(model.free_RVs, key=lambda x: x.name))
    values = {x: given[x.name] for x in model.value_vars}
    return np.column_stack(batches.evaluate(outputs, values, _POINTS))


def _read(name):
    path = FOLDER / f"{name}.json"
    return json.loads(path.read_text()) if path.exists() else {}


def _write(name, model):
    def rounded(values, digits):
        return [[float(f"{x:.{digits}g}") for x in row] for row in values]

    density = rounded(_density(model), 11)
    idata = fit(model, "nuts", draws=6000, tune=1000, chains=4)
    entries = {
        "divergences": int(idata.sample_stats["diverging"].sum()),
        "density": density,
        "moments": {k: [rounded(part, 7) for part in x] for k, x in moments(idata, name).items()},
    }
    lines = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in entries.items())
    (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    for name in _ALL:
        if not is_current(name, model := stored_model(name)):
            print(f"Running NUTS on {name}")
            _write(name, model)
