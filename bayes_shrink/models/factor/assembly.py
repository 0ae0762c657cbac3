"""A factor model's PyMC model, from a checked table."""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shrink.data.description import describe_model
from bayes_shrink.data.table import Table, cell_names
from bayes_shrink.inference.blueprint import Traits, attach
from bayes_shrink.models.factor.alignment import choose_alignment, favours_sparsity
from bayes_shrink.models.factor.completion import ALIGNMENT, FactorCompletion
from bayes_shrink.models.factor.likelihood import observe
from bayes_shrink.models.factor.sampler import FactorGibbs, log_likelihood
from bayes_shrink.models.factor.specification import Specification, factor_names
from bayes_shrink.priors.loadings.matrix import Settled
from bayes_shrink.priors.machinery.log_variances import floored_sd
from bayes_shrink.priors.machinery.own import NO_GIBBS, call_own
from bayes_shrink.priors.machinery.scales import RootInverseGamma


def assemble(table: Table, spec: Specification, chosen: dict[str, Any]) -> pm.Model:
    """Build the model, with its Gibbs side. ``chosen`` describes the builder's arguments."""
    size = spec.options.n_factors
    coords: dict[str, Any] = {"obs": table.rows, "variable": table.series}
    coords |= {"factor": factor_names(size, table.series), "column": np.arange(1, size + 1)}
    if not spec.seen.all():
        coords["missing"] = cell_names(table)
    description = {"model": "factor_model", "family": "gaussian", "series": table.series} | chosen
    description |= {"n_factors": size, "rows": len(table.rows), "spread": spec.spread.tolist()}
    description |= {"seen": float(spec.seen.mean()), "index": table.index}
    with pm.Model(coords=coords, model=None) as model:
        _add_variables(table, spec)
        aligns = chosen["identification"] == "aligned"
        description[ALIGNMENT] = choose_alignment(model, chosen["rotation"]) if aligns else "none"
        describe_model(description)
    own = Traits(
        log_likelihood=partial(log_likelihood, spec),
        labels={"kind": "with the factors integrated out"},
        completion=FactorCompletion(spec, description, favours_sparsity(model)),
    )
    has_gibbs = isinstance(spec.prior, Settled)
    attach(model, partial(FactorGibbs, spec) if has_gibbs else NO_GIBBS, own)
    return model


def _add_variables(table: Table, spec: Specification) -> None:
    options, known = spec.options, spec.known
    y = pm.Data("y_data", np.nan_to_num(table.values), dims=("obs", "variable"))
    inside = spec.unit[:, None] * _add_loadings(spec)
    loadings = pm.Deterministic("loadings", inside, dims=("variable", "factor"))
    intercept = pt.zeros(spec.unit.size)
    if options.intercept:
        raw = pm.Normal("intercept_raw", dims="variable")
        intercept = spec.centre + spec.unit * np.sqrt(known[-1]) * raw
        intercept = pm.Deterministic("intercept", intercept, dims="variable")

    if options.volatility is None:
        shape, scale = spec.noise_prior
        prior = RootInverseGamma(np.full(scale.size, shape), scale, spec.noise_unit)
        noise_sd = prior.build("noise_sd", dims="variable")[None]
    else:
        logs = options.volatility.build(("obs", "variable"), spec.noise_unit)
        noise_sd = floored_sd(logs, spec.noise_unit, pt)
        noise_sd = pm.Deterministic("noise_sd", noise_sd, dims=("obs", "variable"))
    factor_sd = pt.ones((1, options.n_factors))
    if options.factor_volatility is not None:
        logs = options.factor_volatility.build(("obs", spec.column_dim), 1.0, "factor_")
        factor_sd = pm.Deterministic("factor_sd", floored_sd(logs, 1.0, pt), dims=("obs", "factor"))
    observe(spec, [intercept, loadings, noise_sd, factor_sd], y)
    y.set_value(table.values)  # PyMC would refuse the NaN, or take them for its own to fill


def _add_loadings(spec: Specification) -> Any:
    """As they are inside. The prior has a value for every entry, of which anchors hide some."""
    options, dims = spec.options, ("variable", spec.column_dim)
    if isinstance(spec.prior, Settled):
        inside = spec.prior.build("loadings", dims)
    else:
        inside = call_own(spec.prior, "loadings_shrunk", dims, 1.0)
    if not options.anchors:
        return inside
    known = spec.known[:-1].T
    inside *= np.isnan(known)
    if not options.counts:
        inside += np.sqrt(np.nan_to_num(known)) * pm.Normal("loadings_anchor_raw", dims="factor")
    return inside * spec.signs(inside, pt)
