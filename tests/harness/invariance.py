"""Check 1. Parameters from the prior, data from the likelihood, some sweeps: the prior again.

It needs only a ``pm.Model`` with a blueprint, whose observations are in the container ``y_data``.
Values that are NaN there stay hidden from the sampler, which knows them as ``y_missing``.
"""

from dataclasses import replace
from itertools import islice
from unittest import mock

import numpy as np
from scipy import stats

from bayes_shrink.blocks.linear.sweep import LinearSweep
from bayes_shrink.inference.blueprint import set_up_gibbs
from tests.harness import batches, critical_z
from tests.seeds import generator

_BATCH = 250  # replicates whose states are mapped to variables together


def check_invariance(
    model,
    *,
    replicates,
    algorithm="auto",
    sweeps=8,
    averaged=5,
    overrides=None,
    tamper=None,
    seed=0,
    largest=np.inf,
    observe=None,
    constants=(),
):
    """Fail if the state after ``sweeps``, or any of the next few, does not follow the prior.

    A replicate costs far more than a sweep, so each gives ``averaged`` states in a row.
    ``overrides`` replaces entries of the sweep's data; ``tamper`` maps a sampler to another.
    Data beyond ``largest`` are passed over. A rule that looks at the data alone keeps invariance.
    If more than y is observed, ``observe(model, truth, drawn)`` sets that, and returns y given it.
    The variables named in ``constants`` need not move.
    """
    changed = {name: np.asarray(value) for name, value in (overrides or {}).items()}

    def set_up():
        gibbs = set_up_gibbs(model, algorithm)
        assert changed.keys() <= gibbs.sampler.data.keys()
        sampler = replace(gibbs.sampler, data=gibbs.sampler.data | changed)
        return gibbs, tamper(sampler) if tamper else sampler

    def runs():
        for i, truth in enumerate(_simulate(model, replicates, rng, largest, observe)):
            gibbs, sampler = set_up()
            state = gibbs.from_variables({x.name: truth[x.name] for x in model.free_RVs}, tuned)
            if i < 10:
                restored = gibbs.to_variables(state)
                for name, value in truth.items():
                    np.testing.assert_allclose(restored[name], value, 1e-7, 1e-20, err_msg=name)
            history = sampler.run(rng, state, sweeps + averaged - 1)[1]
            yield gibbs, truth, {name: x[-averaged:] for name, x in history.items()}

    rng = generator(seed)
    gibbs, sampler = set_up()
    tuned, _ = sampler.run(rng, gibbs.initial_state(rng), 50, tuning=True)  # on unrelated data
    parts, waiting = [], runs()
    with _plans_remembered():
        while batch := list(islice(waiting, _BATCH)):
            parts.append(_variables(*zip(*batch, strict=True)))
    compare_states({k: x for k, x in _joined(parts).items() if k not in constants})


def _simulate(model, replicates, rng, largest, observe):
    """Yield each draw of the variables, while the model holds the data that were drawn with it."""
    variables = model.free_RVs + model.deterministics
    others = [rv for rv in model.observed_RVs if rv.name != "y"]
    *columns, ys = batches.draw([*variables, *others, model["y"]], replicates, rng)
    columns, drawn = columns[: len(variables)], columns[len(variables) :]
    hidden = np.isnan(model["y_data"].get_value())
    # Later dates of a VAR depend on its hidden values, which PyMC draws apart from y.
    apart = hidden.ndim > 1 and "y_missing" in model.named_vars
    unit = set_up_gibbs(model).spec.unknown_unit if apart else None
    for i, y in enumerate(ys):
        if np.abs(y).max() > largest:
            continue
        truth = {x.name: column[i] for x, column in zip(variables, columns, strict=True)}
        if others:
            y = observe(model, truth, [y, *(column[i] for column in drawn)])
        if apart:
            shift = (y[hidden] - truth["y_missing"]) / unit
            truth |= {"y_missing": y[hidden], "y_missing_raw": truth["y_missing_raw"] + shift}
        model["y_data"].set_value(np.where(hidden, np.nan, y), borrow=True)
        yield truth


def _plans_remembered():
    """Plan the linear block once for each X. Its plan is most of a set-up, and never reads y."""
    plans, plan = {}, LinearSweep.plan

    def remembered(block, problem, unshrunk):
        key = block, block.hints, unshrunk, problem.n_obs, problem.columns[:-1].tobytes()
        if key not in plans:
            plans[key] = plan(block, problem, unshrunk)
        return dict(plans[key])

    return mock.patch.object(LinearSweep, "plan", remembered)


def _joined(parts):
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _variables(set_ups, truths, histories):
    """Every variable and the log-likelihood, as (replicate, state, ...). The truth is state 0."""
    moved, values = set_ups[0].to_variables(_joined(histories)), {}
    for name in truths[0]:
        before = np.array([truth[name] for truth in truths])[:, None]
        after = moved[name].reshape(len(before), len(moved[name]) // len(before), *before.shape[2:])
        values[name] = np.concatenate([before, after], axis=1)
    pointwise = np.array(
        [x.log_likelihood({k: own[i] for k, own in values.items()}) for i, x in enumerate(set_ups)]
    )
    return values | {"log-likelihood": pointwise.reshape(*pointwise.shape[:2], -1).sum(axis=2)}


def _statistics(variables):
    """Every scalar in every variable, and the products of sizes that show their dependence."""
    result = {}
    for name, values in variables.items():
        values = np.moveaxis(values.reshape(*values.shape[:2], -1), 2, 0).astype(float)
        values[np.abs(values) < 1e-30] = 0.0  # a variance below laws.FLOOR gives an exact zero
        result |= {f"{name}[{j}]": column for j, column in enumerate(values)}
        if len(values) > 1:
            result[f"|{name}|"] = np.abs(values).sum(axis=0)
            result[f"{name}[-2] * {name}[-1]"] = values[-2] * values[-1]
    return result


def compare_states(variables):
    """Fail if later states differ from state 0 in distribution. Each is (replicate, state, ...)."""
    statistics = _statistics(variables)
    limit = critical_z(2 * len(statistics))
    for name, values in statistics.items():
        before, after = values.T[:2]
        assert np.isfinite(values[:, 1:]).all(), f"{name} is not finite"
        if np.ptp([before, after]) == 0:  # such as a kept predictor's inclusion
            continue
        discrete = np.unique(before).size < 10 or not np.any(before % 1)
        stuck = np.isclose(before, after, rtol=1e-9, atol=0)
        stuck &= (before != 0) & (discrete | (np.abs(before - 1) > 1e-6))  # certainties
        assert stuck.mean() < (0.9 if discrete else 0.1), f"{name} did not move"
        for moment, z in paired_z(values).items():
            assert abs(z) < limit, f"the {moment} of {name} left the prior: z = {z:.1f}"


def paired_z(values):
    """The z of each moment, from (replicate, state). State 0 is the truth.

    Under invariance all states have one distribution, so any function differs by zero on average.
    Replicates are independent of each other, and ranks tame the heavy tails. Averaging over later
    states removes up to half of the variance, but skews the differences. Hall's (1992) cubic
    corrects that, except for the rare events that ties can bring, so these get one state alone.
    """
    if np.unique(values[:, 0]).size < 0.9 * len(values):
        values = values[:, :2]
    ranks = stats.rankdata(values).reshape(values.shape) / (values.size + 1) - 0.5
    found = {}
    for moment, x in {"location": ranks, "spread": ranks**2}.items():
        gaps = x[:, 1:].mean(axis=1) - x[:, 0]
        gaps /= np.linalg.norm(gaps) or 1.0
        z, skew = gaps.sum(), np.sum((gaps - gaps.mean()) ** 3) * (values.shape[1] > 2)
        found[moment] = z + skew * (z**2 / 3 + skew * z**3 / 27 + 1 / 6)
    return found
