"""The two Monte Carlo studies."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import monte_carlo
import numpy as np
import pytest
import scaling_study
import spike_slab_study

from tests.harness import critical_z
from tests.seeds import generator

SMALL = {"replications": 2, "draws": 30, "cells": [(0.8, 50), (0.4, 50)]}
HORSESHOES = replace(
    scaling_study.STUDY, priors={k: x for k, x in scaling_study.PRIORS.items() if "Horseshoe" in k}
)


@pytest.mark.parametrize(("design", "strength"), [("authors", 36), ("stated", 12)])
def test_the_designs(design, strength):
    task = monte_carlo.Task(design, 0.8, 50, 0, 0)
    X, _, signals = monte_carlo.simulate(task, generator(0))
    np.testing.assert_allclose([signals @ signals, *X.std(axis=0, ddof=1)], [strength, *[1] * 50])


def test_the_authors_rule_takes_the_smaller_cluster():
    beta = generator(0).normal([0, 3, 0, 0, -4, 0, 0], 0.1, (50, 7))
    assert monte_carlo.select(beta).tolist() == [4, 1]


@pytest.mark.parametrize(
    "study", [scaling_study.STUDY, spike_slab_study.STUDY], ids=lambda x: x.name
)
def test_every_row_stands_beside_its_published_one(study, tmp_path):
    with ThreadPoolExecutor(1) as pool:
        table = monte_carlo.tabulate(study, monte_carlo.run(study, tmp_path, pool, **SMALL))
    assert len(table) == 2 * len(study.priors)
    assert np.isfinite(table).all(axis=None)
    last = list(study.priors)[-1]
    assert table.loc[(0.4, 50, last)].xs("published", level=1).tolist() == list(
        study.published[last][3]
    )
    assert (table.loc[0.8]["mse", "ours"] < 0.25).all()


def test_an_interrupted_run_resumes_with_the_same_numbers(tmp_path, monkeypatch):
    with ProcessPoolExecutor(1, get_context("spawn")) as processes:
        whole = monte_carlo.run(HORSESHOES, tmp_path / "whole", processes, **SMALL)
    original, started = monte_carlo.replicate, []

    def interrupted(priors, task):
        started.append(task)
        if len(started) == 3:
            raise KeyboardInterrupt
        return original(priors, task)

    monkeypatch.setattr(monte_carlo, "replicate", interrupted)
    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        monte_carlo.run(HORSESHOES, tmp_path / "cut", pool, **SMALL)
    intact, torn = sorted((tmp_path / "cut").glob("*/*.json"))
    torn.write_text(torn.read_text()[:40])
    written, before = intact.stat().st_mtime_ns, len(started)
    with ThreadPoolExecutor(1) as pool:
        assert monte_carlo.run(HORSESHOES, tmp_path / "cut", pool, **SMALL).equals(whole)
    assert (len(started) - before, intact.stat().st_mtime_ns) == (3, written)


@pytest.mark.calibration
@pytest.mark.thorough
def test_the_horseshoe_beats_the_published_errors(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        table = monte_carlo.tabulate(HORSESHOES, monte_carlo.run(HORSESHOES, tmp_path, pool))
    for ours, error, published in (table[score].to_numpy().T for score in ("bias", "mse")):
        assert np.all(ours < published + critical_z(2 * len(table)) * error)
    wide = table.xs(300, level="p")["mse"]
    assert (3 * wide["ours"] < wide["published"]).all()
