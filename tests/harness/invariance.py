"""Check 1. Parameters from the prior, data from the likelihood, some sweeps: the prior again.

It needs only a ``pm.Model`` with a blueprint, whose observations are in the container ``y_data``.
Values that are NaN there stay hidden from the sampler, which knows them as ``y_missing``.
"""

from dataclasses import replace

import numpy as np
import pymc as pm
from scipy import stats

from bayes_shrink.inference.blueprint import set_up_gibbs
from tests.harness import critical_z


def check_invariance(
    model,
    *,
    replicates,
    algorithm="auto",
    sweeps=8,
    overrides=None,
    tamper=None,
    seed=0,
    largest=np.inf,
    observe=None,
):
    """``overrides`` replaces entries of the sweep's data; ``tamper`` maps a sampler to another.

    Data beyond ``largest`` are passed over. A rule that looks at the data alone keeps invariance.
    If more than y is observed, ``observe(model, truth, drawn)`` sets that, and returns y given it.
    """

    def set_up():
        gibbs = set_up_gibbs(model, algorithm)
        changed = {name: np.asarray(value) for name, value in (overrides or {}).items()}
        assert changed.keys() <= gibbs.sampler.data.keys()
        sampler = replace(gibbs.sampler, data=gibbs.sampler.data | changed)
        return gibbs, tamper(sampler) if tamper else sampler

    rng = np.random.default_rng(seed)
    gibbs, sampler = set_up()
    tuned, _ = sampler.run(rng, gibbs.initial_state(rng), 50, tuning=True)  # on unrelated data

    variables = model.free_RVs + model.deterministics
    others = [rv for rv in model.observed_RVs if rv.name != "y"]
    *columns, ys = pm.draw([*variables, *others, model["y"]], replicates, rng, mode="FAST_COMPILE")
    columns, drawn = columns[: len(variables)], columns[len(variables) :]
    before, after, hidden = [], [], np.isnan(model["y_data"].get_value())
    for i, y in enumerate(ys):
        if np.abs(y).max() > largest:
            continue
        truth = {x.name: column[i] for x, column in zip(variables, columns, strict=True)}
        if others:
            y = observe(model, truth, [y, *(column[i] for column in drawn)])
        model["y_data"].set_value(np.where(hidden, np.nan, y))
        gibbs, sampler = set_up()
        if (
            y.ndim > 1 and "y_missing" in truth
        ):  # later dates depend on them, and PyMC draws them apart
            shift = (y[hidden] - truth["y_missing"]) / gibbs.spec.unknown_unit
            truth |= {"y_missing": y[hidden], "y_missing_raw": truth["y_missing_raw"] + shift}
        state = gibbs.from_variables({x.name: truth[x.name] for x in model.free_RVs}, tuned)
        if i < 10:
            restored = gibbs.to_variables(state)
            for name, value in truth.items():
                np.testing.assert_allclose(restored[name], value, 1e-7, 1e-20, err_msg=name)
        moved = gibbs.to_variables(sampler.run(rng, state, 1, thin=sweeps)[0])
        for rows, values in ((before, truth), (after, moved)):
            rows.append(values | {"log-likelihood": gibbs.log_likelihood(values).sum()})

    before, after = _statistics(before), _statistics(after)
    limit = critical_z(2 * len(before))
    for name in before:
        assert np.isfinite(after[name]).all(), f"{name} is not finite"
        if np.ptp([before[name], after[name]]) == 0:  # such as a kept predictor's inclusion
            continue
        discrete = np.unique(before[name]).size < 10 or not np.any(before[name] % 1)
        stuck = np.isclose(before[name], after[name], rtol=1e-9, atol=0)
        stuck &= (before[name] != 0) & (discrete | (np.abs(before[name] - 1) > 1e-6))  # certainties
        assert stuck.mean() < (0.9 if discrete else 0.1), f"{name} did not move"
        for moment, z in _paired_z(before[name], after[name]).items():
            assert abs(z) < limit, f"the {moment} of {name} left the prior: z = {z:.1f}"


def _statistics(rows):
    """Every scalar in every variable, and the products of sizes that show their dependence."""
    result = {}
    for name in rows[0]:
        values = np.array([row[name] for row in rows], dtype=float).reshape(len(rows), -1)
        values[np.abs(values) < 1e-30] = 0.0  # a variance below laws.FLOOR gives an exact zero
        result |= {f"{name}[{j}]": column for j, column in enumerate(values.T)}
        if values.shape[1] > 1:
            result[f"|{name}|"] = np.abs(values).sum(axis=1)
            result[f"{name}[-2] * {name}[-1]"] = values[:, -2] * values[:, -1]
    return result


def _paired_z(before, after):
    """Under invariance both have one distribution, so any function differs by zero on average.

    Pairs are independent of each other, and ranks tame the heavy tails.
    """
    ranks = stats.rankdata([before, after]).reshape(2, -1) / (2 * len(before) + 1) - 0.5
    differences = {"location": ranks[1] - ranks[0], "spread": ranks[1] ** 2 - ranks[0] ** 2}
    return {
        moment: values.sum() / np.sqrt(values @ values) if values.any() else 0.0
        for moment, values in differences.items()
    }
