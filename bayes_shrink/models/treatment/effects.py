"""``bs.effects``: a table of the treatment effect in several fits."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_shrink._compat import InferenceData
from bayes_shrink._warn import warn
from bayes_shrink.data.options import check_flags, check_probability, checks_keywords
from bayes_shrink.models.treatment.double_selection import estimate
from bayes_shrink.models.treatment.fit import TreatmentFit

REFERENCE = "double selection"

Fits = InferenceData | Mapping[str, InferenceData] | Sequence[InferenceData]


@checks_keywords
def effects(fits: Fits, *, prob: float = 0.95, reference: bool = True) -> pd.DataFrame:
    """Tabulate the treatment effect under each approach, beside the frequentist reference.

    Parameters
    ----------
    fits
        A dict of named fits of `treatment_effect`. One fit, or a list, is named by its approach.
    prob
        The probability of the interval from ``lower`` to ``upper``.
    reference
        Whether to add a row for `double_selection`, on the first fit's data and kept controls. All
        fits must then be of one outcome and treatment.

    Returns
    -------
    pandas.DataFrame
        With the columns ``estimate`` and ``sd`` (the posterior's mean and standard deviation),
        ``lower``, ``upper``, ``ess_bulk`` and ``r_hat``. The reference has its standard error and
        its confidence interval there.

    Examples
    --------
    >>> names = "hahn", "naive"
    >>> models = [bs.treatment_effect(X, y, treatment="GDP60", approach=x) for x in names]
    >>> bs.effects([bs.sample(model) for model in models])
    """
    return tabulate(read_fits(fits), prob, reference)


def read_fits(fits: Fits) -> dict[str, TreatmentFit]:
    """Read one fit or several, by their names in a dict or else by their approaches."""
    if isinstance(fits, dict):
        read = {str(name): TreatmentFit(idata) for name, idata in fits.items()}
    else:
        each = [TreatmentFit(x) for x in (fits if isinstance(fits, list | tuple) else [fits])]
        read = {fit.description["approach"]: fit for fit in each}
        if len(read) < len(each):
            raise ValueError("Two of these fits have the same approach. Name them, in a dict.")
    if not read:
        raise ValueError("There are no fits to show.")
    return read


def tabulate(fits: Mapping[str, TreatmentFit], prob: float, reference: bool) -> pd.DataFrame:
    """The table of `effects`, from fits that have been read."""
    tail = (1 - check_probability("prob", prob)) / 2
    check_flags(reference=reference)
    rows = [
        fit.describe(fit.draws("effect").to_numpy(), [name], tail) for name, fit in fits.items()
    ]
    table = pd.concat(rows).drop(columns="ess_tail").rename(columns={"mean": "estimate"})
    if reference and (figures := _reference(fits, prob)):
        table.loc[REFERENCE] = pd.Series(figures).rename({"se": "sd"})
    columns = dict.fromkeys(fit.description["treatment_column"] for fit in fits.values())
    return table.rename_axis(index="approach", columns=f"effect of {' / '.join(columns)}")


def _reference(fits: Mapping[str, TreatmentFit], prob: float) -> dict[str, float]:
    (name, fit), *others = fits.items()
    if REFERENCE in fits:
        raise ValueError(f"{REFERENCE!r} is the name of the reference. Give that fit another.")
    fit.check_all_predictors("the reference, unless reference=False,")
    fit.check_all_rows("the reference, unless reference=False,")
    (X, y), treatment = fit.whole_data(), fit.treatment()
    for other, each in others:
        if not (np.array_equal(y, each.data()[1]) and np.array_equal(treatment, each.treatment())):
            raise ValueError(
                f"{name!r} and {other!r} differ in their outcome or treatment, so they have no one "
                "reference. Pass reference=False."
            )
    try:
        centred = fit.description["encoding"]["intercept"]
        return estimate(X, treatment, y, ~fit.shrunk, centred, prob)[0]
    except ValueError as error:
        warn(f"The reference is left out. {error}")
        return {}
