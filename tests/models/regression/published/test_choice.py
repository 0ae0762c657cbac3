"""``algorithm=`` as a user meets it."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pymc as pm
import pytest

import bayes_shrink as bs
from bayes_shrink.models.regression.algorithms import ALGORITHMS, APPROXIMATE, exact_algorithms
from tests.examples import draws, fit, mean, simulate
from tests.seeds import shifted

ROOT = Path(__file__).parents[4]
X, Y = simulate()
PRIOR_OF = {
    "three_block": "ssvs",
    "two_block": "ssvs",
    "skinny": "ssvs",
    **dict.fromkeys(["park_casella", "hans", "mallick_yi"], "lasso"),
    **dict.fromkeys(["kuo_mallick", "orthogonal_augmentation"], "spike_slab"),
}


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
def test_it_finds_strong_signals_and_is_recorded(algorithm):
    X, y = simulate(200, 8, noise=0.5)
    X = X.assign(twin=X["x7"]) * 1e6
    idata = fit(
        bs.regression(X, y, prior=PRIOR_OF.get(algorithm, "horseshoe")), algorithm=algorithm
    )
    np.testing.assert_allclose(1e6 * mean(idata, "beta")[:2], [2, -1], atol=4 * 0.5 / np.sqrt(200))
    for attrs in (idata.attrs, idata.posterior.attrs):
        assert attrs["algorithm"] == algorithm
        assert attrs["approximate"] == (algorithm in ("skinny", "johndrow_thresholded"))


@pytest.mark.parametrize("algorithm", ALGORITHMS[1:])
@pytest.mark.parametrize("p", [1, 4])
def test_one_predictor_or_a_column_emptied_by_set_data(algorithm, p):
    model = bs.regression(X.iloc[:, :p], Y, prior=PRIOR_OF.get(algorithm, "horseshoe"))
    if p > 1:
        pm.set_data({"X": X.assign(x3=X["x3"].mean()).to_numpy()}, model)
    assert np.isfinite(draws(fit(model, algorithm=algorithm, draws=30), "beta")).all()


def test_an_approximation_still_gets_the_convergence_warning():
    with pytest.warns(UserWarning, match="may not be reliable"):
        fit(bs.regression(X, Y), algorithm="johndrow_thresholded", draws=30)


def test_the_step_method_takes_it():
    def run(name):
        with bs.regression(X, Y, prior="ssvs"):
            options = {"chains": 1, "random_seed": shifted(0), "compute_convergence_checks": False}
            return pm.sample(
                200, tune=50, step=bs.gibbs_step(algorithm=name), quiet=True, **options
            )

    idata = run("skinny")
    np.testing.assert_allclose(mean(idata, "beta")[:2], [2, -1], atol=4 / np.sqrt(len(Y)))
    assert not np.array_equal(draws(idata, "beta"), draws(run("three_block"), "beta"))


@pytest.mark.parametrize(
    ("options", "algorithm", "message"),
    [
        ({}, "jondrow", "Did you mean 'johndrow'"),
        ({}, "hans", "for prior='lasso'.* can: 'auto', .*'johndrow_thresholded' .approximate"),
        ({"prior": "regularized_horseshoe"}, "slice", "for prior='horseshoe'.* can: 'auto'.$"),
        ({"prior": "spike_slab"}, "three_block", "no point mass.*'kuo_mallick'"),
        ({"prior": "spike_slab_lasso"}, "skinny", "for prior='ssvs'"),
        ({"scaling": "independent"}, "johndrow", "scaling='conjugate' or a known sigma.*'slice'"),
        ({"keep": list(X)}, "slice", "keep= leaves no column"),
    ],
)
def test_a_refusal_gives_the_reason_and_the_choices(options, algorithm, message):
    model = bs.regression(X, Y, **options)
    with pytest.raises(ValueError, match=message):
        bs.sample(model, algorithm=algorithm)
    with pytest.raises(ValueError, match=message):
        bs.gibbs_step(model, algorithm=algorithm)


def test_added_variables_do_not_lose_it():
    with bs.regression(X, Y) as model:
        pm.Normal("level")
    with pytest.raises(ValueError, match="for prior='lasso'"):
        bs.sample(model, algorithm="hans")


@pytest.mark.parametrize("method", ["nuts", "advi"])
def test_it_goes_with_gibbs_alone(method):
    with pytest.raises(ValueError, match="works with method='gibbs'"):
        bs.sample(bs.regression(X, Y), method, algorithm="slice")


def test_it_is_not_a_method():
    with pytest.raises(ValueError, match="give algorithm='slice'"):
        bs.sample(bs.regression(X, Y), "slice")


def test_the_default_path_imports_none():
    code = (
        "import sys, bayes_shrink as bs; from bayes_shrink.inference.blueprint import set_up_gibbs;"
        "set_up_gibbs(bs.regression('progression ~ .', bs.datasets.diabetes()));"
        "assert not [name for name in sys.modules if 'regression.published' in name]"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)


def test_the_manual_runs_and_its_table_is_true():
    page = (ROOT / "docs/algorithms.md").read_text(encoding="utf-8")
    scope = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), scope)
    assert scope["idata"].attrs["algorithm"] != "auto"

    rows = re.findall(r'^\| `"(\w+)"` \| (.*?) \| (.*?) \| (yes|no) \|', page, re.M)
    assert [row[0] for row in rows] == list(ALGORITHMS[1:])
    assert {row[0] for row in rows if row[3] == "no"} == set(APPROXIMATE)
    for prior in ("ridge", "lasso", "horseshoe", "spike_slab", "ssvs"):
        for scaling in ("conjugate", "independent"):
            names = {f"`{prior}`", "Mixtures" if prior != "spike_slab" else ""}
            listed = [
                name
                for name, priors, scalings, exact in rows
                if priors in names and scalings in ("both", scaling) and exact == "yes"
            ]
            model = bs.regression(X, Y, prior=prior, scaling=scaling)
            assert exact_algorithms(model) == ["auto", *listed]
