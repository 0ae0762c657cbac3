"""``bs.sample``: check the arguments, run a method, and label and check its result."""

import json
import math
import time
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pymc as pm

from bayes_shrink._compat import InferenceData, from_groups
from bayes_shrink._warn import warn
from bayes_shrink.data.description import ATTRIBUTE, CARRIER, DIMENSION, description_of
from bayes_shrink.data.memory import check_fits
from bayes_shrink.data.options import check_choice, check_count, check_flags, checks_keywords
from bayes_shrink.engine.interrupts import attempt, hold_interrupts, keeping_work
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.inference.blueprint import (
    added_random_variables,
    find_blueprint,
    traits,
    variable_shape,
)
from bayes_shrink.inference.convergence import warn_if_unreliable
from bayes_shrink.inference.gibbs import derives_nothing
from bayes_shrink.inference.groups import add_log_likelihood
from bayes_shrink.inference.methods import (
    METHODS,
    check_continuous,
    check_method,
    is_approximate,
    takes_gibbs,
)
from bayes_shrink.inference.moved_data import warn_if_data_moved
from bayes_shrink.inference.nuts import check_options
from bayes_shrink.inference.optional_groups import run_with_groups
from bayes_shrink.inference.plan import ATTRIBUTE as PLAN
from bayes_shrink.inference.plan import check_model, composed_plan, describe_priors
from bayes_shrink.inference.registry import MODELS
from bayes_shrink.inference.settings import AUXILIARY, Settings, available_cores, to_seed

_OWN_LABELS = ("algorithm", "converged", "point", "method", PLAN)


@checks_keywords
def sample(
    model: pm.Model | None = None,
    method: str = "gibbs",
    *,
    draws: int = 1000,
    tune: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    thin: int = 1,
    random_seed: Any = None,
    progressbar: bool = True,
    log_likelihood: bool = True,
    posterior_predictive: bool = False,
    log_prior: bool = False,
    algorithm: str = "auto",
    executor: Executor | None = None,
    nuts_options: dict[str, Any] | None = None,
    store: str = "all",
) -> InferenceData:
    """Draw from the posterior of ``model``.

    Parameters
    ----------
    model
        A model from a builder such as `regression`, or any other PyMC model. The default is the
        model of the enclosing ``with`` block.
    method
        ``"gibbs"`` and ``"nuts"`` are MCMC. Gibbs leaves to NUTS what it cannot take: see
        `sampling_plan`. ``"exact"`` gives independent draws under the normal
        prior, the g-prior, and a spike and slab with orthogonal predictors. ``"advi"``, ``"cavi"``
        and ``"rotation"`` are approximations, and ``"em"`` gives a posterior mode alone.
    draws
        The draws kept from each chain, after thinning.
    tune
        The steps before the first draw: by default 500 for Gibbs, 1,000 for NUTS, and 30,000
        optimisation steps for ADVI. For CAVI, EM and rotation it is the most steps to make, by
        default 2,000. ``"exact"`` needs none.
    chains, cores
        The number of chains, and how many tasks run at once. By default, one on each core.
    thin
        Keep one draw in every ``thin``. It has no effect where draws are independent.
    random_seed
        A whole number or a NumPy generator. A seed gives the same draws for any ``cores`` and
        ``executor``.
    progressbar
        Whether to show progress.
    log_likelihood
        Whether to store the pointwise log-likelihood, which LOO and WAIC need.
    posterior_predictive
        Whether to store a replicate of the observed data for each draw, which predictive checks
        and LOO-PIT need.
    log_prior
        Whether to store the log prior density of each free variable, which ArviZ's prior
        sensitivity needs. See docs/workflow.md.
    algorithm
        ``"auto"``: the exact sampler that suits the shape of the data. Or a published Gibbs
        sampler, such as ``"park_casella"``: see docs/algorithms.md. ``"johndrow_thresholded"`` and
        ``"skinny"`` are approximations. CAVI has ``"joint_normal"``, ``"ormerod"`` and
        ``"carbonetto_stephens"``, and rotation ``"van_den_boom"`` and ``"korobilis_pettenuzzo"``:
        see docs/approximations.md. A factor model has the approximation
        ``"principal_components"``, which holds the factors at those.
    executor
        A ``concurrent.futures.Executor`` to run Gibbs chains on, in place of local threads. It is
        left open. The independent equations of a structural VAR are separate tasks too, and so
        are the levels of a quantile regression.
    nuts_options
        Options for NUTS, alone or beside Gibbs, such as ``{"target_accept": 0.99}``. That target is
        0.95 by default.
    store
        ``"all"`` variables, or the ``"main"`` ones: all but those whose names end in ``_raw`` or
        ``_local``. That takes a third of the memory under a horseshoe. Shrinkage factors and PyMC's
        own functions of a fit need them all.

    Returns
    -------
    InferenceData or DataTree
        Whichever the installed ArviZ uses. After Ctrl-C, a Gibbs run returns its draws so far.
        If a step after the draws fails, they come back without its result, and with a warning.

    Examples
    --------
    >>> idata = bs.sample(bs.regression(X, y), random_seed=1)
    """
    chosen = check_method(method, algorithm)
    check_flags(progressbar=progressbar, log_likelihood=log_likelihood)
    check_flags(posterior_predictive=posterior_predictive, log_prior=log_prior)
    model = check_model(model)
    check_executor(executor)
    check_choice("store", store, ["all", "main"])
    if executor is not None and method != "gibbs":
        raise ValueError(
            f"executor= works with method='gibbs', not {method!r}. Use cores= instead."
        )
    check_continuous(model, method)
    warn_if_data_moved(model)
    if store == "main" and CARRIER not in model.named_vars and not posterior_predictive:
        warn(
            "store='main' drops variables that PyMC predicts from, so "
            "pm.sample_posterior_predictive would draw them from the prior. To predict, use "
            "store='all' or posterior_predictive=True."
        )
    settings = Settings(
        draws=check_count("draws", draws),
        tune=chosen.default_tune if tune is None else check_count("tune", tune, least=0),
        chains=check_count("chains", chains),
        cores=available_cores() if cores is None else check_count("cores", cores),
        thin=check_count("thin", thin),
        seed=to_seed(random_seed),
        progressbar=bool(progressbar),
        log_likelihood=bool(log_likelihood),
        algorithm=algorithm,
        executor=executor,
        store=store,
        cores_given=cores is not None,
        nuts_options=check_options(nuts_options, method),
    )
    if method != "em":  # which gives one point
        _check_memory(model, settings, method)

    with keeping_work():
        return run_with_groups(_run, model, method, settings, posterior_predictive, log_prior)


def _run(model: pm.Model, method: str, settings: Settings) -> InferenceData:
    """Run the method, and then complete, label and check its draws."""
    start, chosen, algorithm = time.perf_counter(), METHODS[method], settings.algorithm
    groups = chosen.run(model, settings)
    hold_interrupts()
    own = {k: x for k, x in groups["posterior"].attrs.items() if k in _OWN_LABELS}
    if settings.log_likelihood and "log_likelihood" not in groups and "point" not in own:
        add_log_likelihood(groups, model)
    checked = attempt(
        lambda: _complete(model, groups, settings),
        "what the model adds to them after sampling",
        "The functions of bayes_shrink align such draws as they read them. ArviZ does not.",
    )
    labels = {
        "inference_library": "bayes_shrink",
        "method": method,
        "algorithm": algorithm,
        "approximate": int(is_approximate(method, algorithm)),  # netCDF has no booleans
        "tuning_steps": settings.tune,
        "thin": settings.thin,
        "sampling_time": time.perf_counter() - start,
    } | own
    main: list[str] = []
    check = None
    if CARRIER in model.named_vars:
        labels[ATTRIBUTE] = _description(model)
        groups["constant_data"] = groups["constant_data"].drop_dims(DIMENSION)
        if "obs" in groups["constant_data"].dims:
            labels["n_obs"] = groups["constant_data"].sizes["obs"]
        entry = MODELS[description_of(model)["model"]]
        main = [name for name in entry.main_variables if name in groups["posterior"]]
        check = entry.check
    else:
        labels |= describe_priors(model)
    names = dict.fromkeys([*main, *filter(settings.stores, map(str, groups["posterior"]))])
    groups["posterior"] = groups["posterior"][list(names)].assign_attrs(labels)
    if chosen.mcmc and checked is not None:
        attempt(
            lambda: warn_if_unreliable(
                groups | {"posterior": checked}, method, lambda: takes_gibbs(model)
            ),
            "the check of their convergence",
            "Read R-hat and ESS in bs.summary.",
        )
    idata = from_groups(groups)
    idata.attrs = labels
    if check is not None:
        attempt(lambda: check(idata), "the model's own check of them", "Read bs.summary with care.")
    return idata


def check_executor(executor: Any) -> None:
    """Require None, or something that takes tasks."""
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")


def _complete(model: pm.Model, groups: dict[str, Any], settings: Settings) -> Any:
    """Run the model's `Completion`, if it has one, with a stream of its own."""
    if (completion := traits(model).completion) is None:
        return groups["posterior"]
    rng = np.random.Generator(np.random.SFC64(settings.seed.spawn(1)[0]))
    with single_threaded_blas():
        return completion(model, groups, rng, settings.algorithm)


def _description(model: pm.Model) -> str:
    """The JSON description to save. A changed model loses its recipe, which no longer holds."""
    text: str = model.coords[DIMENSION][0]
    try:
        find_blueprint(model)
    except ValueError:
        return json.dumps(json.loads(text) | {"recipe": None})
    return text


def _check_memory(model: pm.Model, settings: Settings, method: str) -> None:
    def size(variables: list[Any]) -> int:
        return sum(math.prod(variable_shape(model, variable)) for variable in variables)

    variables = model.free_RVs + model.deterministics
    plan = composed_plan(model, settings.algorithm) if method == "gibbs" else None
    stepped = method == "gibbs" and bool(plan.left if plan else added_random_variables(model))
    lean = method == "gibbs" and not (stepped or plan) and derives_nothing(model)
    spare = size([x for x in variables if x.name.endswith(AUXILIARY)]) * lean
    posterior = size(variables)
    if method == "nuts" or stepped:  # PyMC holds every step, even those of tuning
        posterior = posterior * (settings.tune + settings.draws * settings.thin) // settings.draws
    posterior -= spare * (settings.store == "main")
    pointwise = size(model.observed_RVs) if settings.log_likelihood else 0
    if (completion := traits(model).completion) is not None:
        posterior += completion.size
        pointwise = pointwise and variable_shape(model, model["y"])[0]  # one for each row
    remedy = "Keep fewer draws or chains; thin= runs as long and keeps less."
    if spare and settings.store == "all":
        remedy += f" store='main' would save {spare / (posterior + pointwise):.0%}."
    if pointwise:
        share = pointwise / (posterior + pointwise)
        remedy += f" log_likelihood=False would save {share:.0%}."
    data = sum(
        np.size(x.get_value(borrow=True)) for x in model.data_vars if hasattr(x, "get_value")
    )
    check_fits(
        settings.chains * settings.draws * (posterior + pointwise) + data, "The result", remedy
    )
