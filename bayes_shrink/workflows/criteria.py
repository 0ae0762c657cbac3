"""DIC, BIC and extended BIC, on the scale of the deviance: lower is better."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.families import FAMILIES
from bayes_shrink.priors.machinery.stored_names import FIXED_NORMAL, stored_name
from bayes_shrink.results.fit import Fit
from bayes_shrink.results.selection import default_selection

_NUDGE = 1e-6
_NU_RANGE = (math.log(0.5), math.log(1e6))


def rank_by(ic: str, fits: Mapping[str, Fit], gamma: float) -> pd.DataFrame:
    """See ``bs.compare``."""
    if ic == "dic":
        rows = {name: _dic(fit) for name, fit in fits.items()}
    else:
        candidates = len({name for fit in fits.values() for name in fit.predictors[fit.shrunk]})
        weight = gamma * (ic == "ebic")
        rows = {name: _bic(fit, name, candidates, weight) for name, fit in fits.items()}
    table = pd.DataFrame.from_dict(rows, "index", columns=[ic, "p"]).sort_values(ic, kind="stable")
    table.insert(0, "rank", np.arange(len(table)))
    table[f"{ic}_diff"] = table[ic] - table[ic].iloc[0]
    if ic != "dic":
        table["weight"] = special.softmax(-0.5 * table[ic].to_numpy())
    return table


def _dic(fit: Fit) -> tuple[float, float]:
    """Spiegelhalter et al. (2002), at the posterior means."""
    at_mean = fit.deviance_at_means()
    pointwise = fit.groups["log_likelihood"]["y"]
    draws = pointwise.sizes.get("chain", 1) * pointwise.sizes.get("draw", 1)
    p = -2 * float(pointwise.sum()) / draws - at_mean
    return at_mean + 2 * p, p


def _bic(fit: Fit, name: str, candidates: int, gamma: float) -> tuple[float, float]:
    """With Chen and Chen's (2008) penalty for the number of models of that size."""
    X, y = fit.whole_data()
    unshrunk = stored_name(fit.description["prior"]) == FIXED_NORMAL
    chosen = np.ones(X.shape[1], bool) if unshrunk else default_selection(fit)
    columns = X[:, chosen]
    if fit.description["encoding"]["intercept"]:
        columns = np.column_stack([np.ones(len(y)), columns - columns.mean(axis=0)])
    left, values, _ = np.linalg.svd(columns / np.linalg.norm(columns, axis=0), full_matrices=False)
    basis = left[:, values > 1e-10]
    if basis.shape[1] >= len(y):
        raise ValueError(
            f"The fit {name!r} has {columns.shape[1]} coefficients for {len(y)} rows, so it has no "
            "maximum likelihood and no BIC. Use a selection prior, or ic='loo'."
        )
    highest, learned = _maximise(fit, basis, y)
    size, p = np.sum(chosen & fit.shrunk), basis.shape[1] + learned
    models = -math.log(candidates + 1) - special.betaln(size + 1, candidates - size + 1)
    return -2 * highest + p * math.log(len(y)) + 2 * gamma * models, p


def _maximise(fit: Fit, basis: Matrix, y: Vector) -> tuple[float, int]:
    """The highest log-likelihood, and how many of the family's parameters are learned."""
    from scipy.optimize import minimize

    family = FAMILIES[fit.description["family"]]
    values = {name: fit.draws(name).median().to_numpy() for name in family.parameters}
    learned = [name for name in family.parameters if name in fit.posterior]
    fitted = np.zeros(len(y)) if family.binary else basis @ (y @ basis)
    if "sigma" in learned:
        values["sigma"] = np.asarray(max(np.sqrt(np.mean((y - fitted) ** 2)), 1e-300))
    if fit.description["family"] == "gaussian":
        return float(family.log_likelihood(fitted, y, values).sum()), len(learned)
    unit = float(values.get("sigma", 1.0))

    def pointwise(x: Vector, shift: float = 0.0) -> Vector:
        linear = fitted + unit * (basis @ x[len(learned) :] + shift)
        return family.log_likelihood(
            linear, y, values | dict(zip(learned, np.exp(x), strict=False))
        )

    def loss(x: Vector) -> tuple[float, Vector]:
        steps = _NUDGE * np.eye(len(learned), x.size)
        own = [np.sum(pointwise(x + step) - pointwise(x - step)) for step in steps]
        slopes = (pointwise(x, _NUDGE) - pointwise(x, -_NUDGE)) @ basis
        return -pointwise(x).sum(), -np.append(own, slopes) / (2 * _NUDGE)

    start = np.append(np.log([values[name] for name in learned]), np.zeros(basis.shape[1]))
    bounds = [_NU_RANGE if name == "nu" else (None, None) for name in learned]
    bounds += [(None, None)] * basis.shape[1]
    return -float(minimize(loss, start, jac=True, bounds=bounds, tol=1e-12).fun), len(learned)
