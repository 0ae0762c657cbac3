"""What the data say of each coefficient, and how far the prior overrules them."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_shrink.results.fit import Fit, blocks


def has_scales(fit: Fit) -> bool:
    """Whether ``beta / beta_raw`` is each draw's prior standard deviation."""
    mixture = fit.description.get("scale_mixture", fit.description["prior"] != "custom")
    return bool(mixture) and ("beta_raw" in fit.posterior or not fit.shrunk.any())


def has_precisions(fit: Fit) -> bool:
    """Whether the fit still holds all that `column_lengths` and `row_precision` read."""
    if fit.description["family"] == "logistic":
        return fit.has("X") and "observed_data" in fit.groups
    tails = fit.description["family"] != "student_t" or fit.has("nu")
    return fit.has("X") and fit.has("sigma") and tails


def column_lengths(fit: Fit) -> NDArray[np.float64]:
    """The length of each column of X, centred if the model has an intercept."""
    X = fit.design()
    return np.asarray(
        np.linalg.norm(
            X - X.mean(axis=0) if fit.description["encoding"]["intercept"] else X, axis=0
        )
    )


def row_precision(fit: Fit) -> NDArray[np.float64]:
    """The Fisher information of one row about its linear predictor, by (chain, draw).

    In the logistic family it is taken at the mean of y, as in Piironen and Vehtari (2017).
    """
    family = fit.description["family"]
    if family == "logistic":
        if "observed_data" not in fit.groups:
            raise ValueError("This fit has no observed_data. Pass the whole fit.")
        share = float(fit.groups["observed_data"]["y"].mean())
        return np.full(fit.draws("beta").shape[:2], share * (1 - share))
    precision = fit.draws("sigma").to_numpy() ** -2.0
    if family == "student_t":
        precision *= 1 - 2 / (fit.draws("nu").to_numpy() + 3)
    if "quantile" in fit.posterior.coords:
        level = fit.posterior["quantile"].item()
        precision *= level * (1 - level)
    return np.asarray(precision)


def shrinkage(fit: Fit) -> pd.Series:
    """The posterior mean of 1 / (1 + prior variance * data precision). Kept predictors have 0."""
    factors, shrunk = np.zeros(len(fit.predictors)), np.flatnonzero(fit.shrunk)
    if shrunk.size:
        beta, (raw, columns) = fit.draws("beta").to_numpy(), fit.columns(fit.draws("beta_raw"))
        lengths, root_precision = column_lengths(fit), np.sqrt(row_precision(fit))[..., None]
        for block in blocks(beta, shrunk.size):
            at, standard = shrunk[block], raw[..., columns[block]]
            effect = beta[..., at] * lengths[at] * root_precision
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                each = np.where(effect == 0, 1.0, 1 / (1 + (effect / standard) ** 2))
            factors[at] = each.mean(axis=(0, 1))
    return pd.Series(factors, index=fit.predictors, name="shrinkage")
