"""``bs.double_selection``: the frequentist treatment effect after two lassos choose controls."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_shrink._warn import warn
from bayes_shrink.data.design import second_argument
from bayes_shrink.data.options import check_flags, check_probability, checks_keywords
from bayes_shrink.engine.kernel import Mask, Matrix, Vector
from bayes_shrink.models.treatment.design import build_treated_design
from bayes_shrink.models.treatment.lassos import plug_in_lasso, span, unshrunk_columns

_EXPLAINED, _FEWEST_ROWS = 1e-12, 8


@checks_keywords
def double_selection(
    X: Any,
    y: Any = None,
    *,
    treatment: Any,
    data: Any = None,
    keep: Sequence[str] | None = None,
    intercept: bool = True,
    prob: float = 0.95,
    missing: str = "raise",
) -> pd.Series:
    """The post-double selection estimate of Belloni, Chernozhukov and Hansen (2014).

    One lasso selects the controls that predict the treatment, and another those that predict y.
    Least squares on both sets gives the effect. It is the frequentist reference for
    `treatment_effect`, and draws nothing.

    Parameters
    ----------
    X, y, treatment, data, keep, intercept, missing
        As in `treatment_effect`.
    prob
        The coverage of the confidence interval.

    Returns
    -------
    pandas.Series
        The ``estimate``, its heteroscedasticity-robust standard error ``se``, the normal interval
        from ``lower`` to ``upper``, and the list of ``controls`` that were selected or kept.

    Examples
    --------
    >>> bs.double_selection("growth ~ .", bs.datasets.growth(), treatment="GDP60")
    """
    check_flags(intercept=intercept)
    prob, y = check_probability("prob", prob), second_argument(X, y, data)
    design, _ = build_treated_design(X, y, treatment, intercept=bool(intercept), missing=missing)
    kept, centred = design.select(keep, "keep")[1:], design.encoding.intercept
    figures, selected = estimate(design.X[:, 1:], design.X[:, 0], design.y, kept, centred, prob)
    return pd.Series(figures | {"controls": np.array(design.predictors[1:])[selected].tolist()})


def estimate(
    X: Matrix, treatment: Vector, y: Vector, kept: Mask, intercept: bool, prob: float
) -> tuple[dict[str, float], Mask]:
    """The estimate, standard error and interval of `double_selection`, and the controls chosen."""
    selected = plug_in_lasso(X, treatment, kept, intercept) | plug_in_lasso(X, y, kept, intercept)
    basis = span(unshrunk_columns(X, selected, intercept))
    if intercept:
        treatment, y = treatment - treatment.mean(), y - y.mean()
    own, rest = (x - basis @ (x @ basis) for x in (treatment, y))
    freedom = len(y) - basis.shape[1] - 1
    if freedom < 1 or own @ own <= _EXPLAINED * (treatment @ treatment):
        raise ValueError(
            f"Double selection has {selected.sum()} controls for {len(y)} rows, which leave "
            "nothing to estimate the effect and its error from. Keep fewer controls."
        )
    if (rows := (own @ own) ** 2 / np.sum(own**4)) < _FEWEST_ROWS:
        warn(
            f"Double selection rests on the treatment of about {rows:.0f} of the {len(y)} rows. "
            "Its robust standard error is too small with so few."
        )
    effect = float(own @ rest / (own @ own))
    error = float(np.linalg.norm(own * (rest - effect * own)) / (own @ own))
    error *= (len(y) / freedom) ** 0.5
    reach = error * float(special.ndtri((1 + prob) / 2))
    figures = {"estimate": effect, "se": error, "lower": effect - reach, "upper": effect + reach}
    return figures, selected
