"""The tools of the tests: the shift of seeds, batched draws, and the invariance statistic."""

import re
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_shrink as bs
from tests import seeds
from tests.builders import for_each, table
from tests.examples import draws, fit, simulate
from tests.harness import FALSE_ALARM, batches
from tests.harness.invariance import paired_z


def test_a_shift_moves_data_and_samplers_but_not_the_data_of_stored_files(monkeypatch):
    def seeded():
        return simulate()[1][0], draws(fit(model, draws=1), "sigma")[0, 0]

    model = bs.regression(*simulate())
    monkeypatch.setenv(seeds.VARIABLE, "0")
    plain = seeded()
    assert seeds.generator(7).random() == np.random.Generator(np.random.PCG64(7)).random()
    monkeypatch.setenv(seeds.VARIABLE, "1")
    assert np.not_equal(seeded(), plain).all()
    assert seeds.unshifted()(seeded)() == plain


def test_no_seed_escapes_the_shift():
    bare = re.compile(r"default_rng\(|random_seed(=|.: )\d+[,)}]")
    paths = Path(__file__).parent.rglob("test_*.py")
    assert not [x.name for x in paths if bare.search(x.read_text(encoding="utf-8"))], "see seeds.py"


@for_each()
def test_batched_draws_are_those_of_pymc(builder):
    model = builder(table(8, 1), sigma2_prior=(3, 1.5))
    variables = [*model.free_RVs, model["y"]]
    ours, theirs = batches.draw(variables, 2000, 0), pm.draw(variables, 200, seeds.shifted(1))
    for first, second in zip(ours, theirs, strict=True):
        assert (first.shape[1:], first.dtype) == (second.shape[1:], second.dtype)
        test = stats.ks_2samp(*(np.abs(x).reshape(len(x), -1).sum(1) for x in (first, second)))
        assert test.pvalue > FALSE_ALARM / len(variables)


@pytest.mark.calibration
def test_the_paired_z_is_standard_normal_and_averaging_sharpens_it(effort):
    """Each replicate has a posterior of its own, and six independent draws from that."""
    rng, count = seeds.generator(0), 1000 * effort
    values = rng.normal(rng.normal(0, 0.5, (count, 300, 1)), size=(count, 300, 6))
    for z in np.transpose([list(paired_z(x).values()) for x in values]):
        assert stats.kstest(z, "norm").pvalue > FALSE_ALARM / 2
    wrong = values[:200] + 0.3 * (np.arange(6) > 0)
    one, five = (np.mean([paired_z(x[:, :k])["location"] for x in wrong]) for k in (2, 6))
    assert five > 1.15 * one  # in theory sqrt(2 / 1.2), which is 1.29
