"""The invariance check for a model that is written by hand.

Variables that the plan leaves to PyMC are held at their true values. Only the observed responses
change from one replicate to the next, so no other part of the model may read them.
"""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shrink.compose.plan import Plan
from bayes_shrink.compose.sampler import ComposedGibbs
from bayes_shrink.compose.start import Start
from bayes_shrink.compose.tape import evaluate
from bayes_shrink.engine.direct import call
from tests.harness import batches
from tests.harness.invariance import compare_states
from tests.seeds import generator


def points_of(model, values, count):
    """The PyMC points at which the free variables have these values."""
    graphs = [
        rv if transform is None else transform.forward(rv, *rv.owner.inputs)
        for rv in model.free_RVs
        for transform in [model.rvs_to_transforms[rv]]
    ]
    columns = batches.evaluate(graphs, {rv: values[rv] for rv in model.free_RVs}, count)
    names = [model.rvs_to_values[rv].name for rv in model.free_RVs]
    return [{k: x[i, ...] for k, x in zip(names, columns, strict=True)} for i in range(count)]


def check_composed(model, *, replicates, sweeps=4, averaged=5, tamper=None, seed=0):
    """Fail if the states after some sweeps do not follow the prior, given data drawn from it."""
    rng, plan = generator(seed), Plan.of(model)
    gibbs, every = ComposedGibbs(plan), model.basic_RVs + model.deterministics
    truth = dict(zip(every, batches.draw(every, replicates, rng), strict=True))
    untuned, histories = gibbs.initial_state(rng), []
    for i, point in enumerate(points_of(model, truth, replicates)):
        sampler = gibbs.sampler_at(point)
        memory = sampler.data["memory"].copy()
        for rv, cells in gibbs.numbers.responses.items():
            memory[cells] = np.ravel(
                np.log(truth[rv][i]) if plan.part.terms[rv].in_logs else truth[rv][i]
            )
        sampler = replace(sampler, data=sampler.data | {"memory": memory})
        state = gibbs.from_point(
            point, untuned | Start(gibbs.numbers.system, _filled(gibbs, memory)).untuned()
        )
        history = (tamper(sampler) if tamper else sampler).run(rng, state, sweeps + averaged)[1]
        histories.append({name: x[-averaged:] for name, x in history.items()})
    moved = gibbs.to_variables({k: np.array([x[k] for x in histories]) for k in histories[0]})

    states = {
        x: np.concatenate([before[:, None], moved[x.name]], axis=1)
        if x.name in moved
        else np.repeat(before[:, None], 1 + averaged, axis=1)
        for x, before in truth.items()
    }
    given = {rv: states[rv].reshape(-1, *states[rv].shape[2:]) for rv in model.basic_RVs}
    density = pt.add(*(pm.logp(rv, rv).sum() for rv in model.observed_RVs))
    (heights,) = batches.evaluate([density], given, replicates * (1 + averaged))
    variables = {x.name: values for x, values in states.items() if x.name in moved}
    compare_states(variables | {"log-likelihood": heights.reshape(replicates, -1)})


def _filled(gibbs, memory):
    """The memory at the starting scalars, which owe nothing to the true ones."""
    reach = gibbs.numbers.reach
    return call(evaluate, gibbs.numbers.tape, memory, reach.cells, memory[reach.cells])[0]
