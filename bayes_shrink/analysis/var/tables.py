"""A VAR's part in ``bs.summary``, ``bs.inclusion_probabilities`` and DIC."""

import numpy as np
import pandas as pd

from bayes_shrink.analysis.var.fit import VarFit
from bayes_shrink.models.var.process import Array, Process


def terms(fit: VarFit) -> tuple[Array, pd.MultiIndex]:
    """The draws of each equation's terms as (chain, draw, row), and the rows' labels."""
    coef = fit.variables["coef"]
    parts = {"intercept": fit.variables["intercept"][..., None]} if fit.has("intercept") else {}
    names = list(parts) + _lag_names(fit)
    parts["coef"] = coef.transpose(0, 2, 1, 3).reshape(fit.total, fit.n, -1)
    if fit.has("exog_coef"):
        parts["exog_coef"] = fit.variables["exog_coef"]
        exogenous = map(str, fit.posterior["exogenous"].to_numpy())
        names += [f"({name})" if name in [*names, "sigma"] else name for name in exogenous]
    if not fit.changing:
        parts["sigma"] = fit.draws("sigma").to_numpy().reshape(fit.total, fit.n, 1)
        names.append("sigma")
    values = np.concatenate(list(parts.values()), axis=-1)
    shape = fit.posterior.sizes["chain"], fit.posterior.sizes["draw"], -1
    return values.reshape(shape), _index(fit, names)


def lag_inclusion(fit: VarFit) -> pd.Series:
    """The probability of each lag coefficient, in the model's own form."""
    if not fit.has("coef_included"):
        raise ValueError(
            "This fit has no inclusion indicators ('coef_included'), which only a selection prior "
            "gives. Fit with prior='spike_slab' or 'ssvs'."
        )
    indicators, stored = fit.draws("coef_included"), fit.statistic("coef_included_probability")
    if stored is not None and stored.sizes == indicators.sizes:
        indicators = stored
    means = indicators.mean(("chain", "draw"), dtype=float).transpose("equation", "lag", "variable")
    if means.shape != (fit.n, fit.lags, fit.n):
        raise ValueError("This fit has been cut. Select from the result instead.")
    return pd.Series(means.to_numpy().ravel(), _index(fit, _lag_names(fit)), name="inclusion")


def deviance_at_means(fit: VarFit) -> float:
    """Minus twice the log-likelihood at the posterior means."""
    means = {name: x.mean(axis=0, keepdims=True) for name, x in fit.variables.items()}
    process = Process.of(means, fit.shock_unit)
    return float(-2 * process.log_likelihood(fit.panel.to_numpy(), fit.exog).sum())


def _lag_names(fit: VarFit) -> list[str]:
    return [f"L{lag}.{name}" for lag in range(1, fit.lags + 1) for name in fit.series]


def _index(fit: VarFit, names: list[str]) -> pd.MultiIndex:
    """Its levels keep their order, so that pandas looks up rows without a warning."""
    codes = np.indices((fit.n, len(names))).reshape(2, -1)
    return pd.MultiIndex([fit.series, names], codes, names=["equation", "term"])
