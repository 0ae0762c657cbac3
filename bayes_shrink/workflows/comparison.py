"""``bs.compare`` and ``bs.waic``: estimates of predictive accuracy on new rows."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink._compat import InferenceData, from_groups, loo, to_groups
from bayes_shrink._warn import warn
from bayes_shrink.data.description import is_described, read_description
from bayes_shrink.data.options import check_choice, check_positive, checks_keywords, listing
from bayes_shrink.results.cells import cell_labels
from bayes_shrink.results.comparable import check_comparable
from bayes_shrink.results.fit import fit_class, point_error, read_fit
from bayes_shrink.workflows.criteria import rank_by

_WAIC_VARIANCE_LIMIT = 0.4  # Vehtari, Gelman and Gabry (2017)
_ROWS_NAMED = 5


class _Estimate(NamedTuple):
    pointwise: NDArray[np.float64]
    p: float
    warning: bool
    high_k: tuple[str, ...] = ()
    """The labels of the rows whose Pareto k is too high for LOO."""


def waic(idata: InferenceData) -> pd.Series | pd.DataFrame:
    """The widely applicable information criterion, on the log scale: higher is better.

    Parameters
    ----------
    idata
        A fit with a log-likelihood.

    Returns
    -------
    pandas.Series
        ``elpd`` (the expected log predictive density), its standard error ``se``, ``p`` (the
        effective number of parameters), and ``warning``, which is true if the estimate is doubtful.
        A quantile regression gives a table, with such a row for each level.
    """
    if levels := _shared_levels({"": idata}):
        rows = {level: waic(own[""]).to_dict() for level, own in levels.items()}
        return pd.DataFrame.from_dict(rows, "index").rename_axis("quantile")
    estimate = _waic(_checked(idata, "This fit"), "this fit")
    elpd, se = _total(estimate.pointwise)
    return pd.Series({"elpd": elpd, "se": se, "p": estimate.p, "warning": estimate.warning})


@checks_keywords
def compare(
    fits: Mapping[str, InferenceData], ic: str = "loo", *, ebic_gamma: float | None = None
) -> pd.DataFrame:
    """Rank fits of the same data, best first.

    Parameters
    ----------
    fits
        The fits, by name. LOO and WAIC also take fits of models written by hand, if they observe
        one variable or one that is named ``y``.
    ic
        ``"loo"`` (ArviZ's Pareto-smoothed leave-one-out cross-validation), ``"waic"``, ``"dic"``,
        ``"bic"`` or ``"ebic"`` (extended BIC). The last two score a set of predictors by its
        maximum likelihood: all of them under ``prior="normal"``, and otherwise those of `select`.
    ebic_gamma
        How much of the log number of models of that size the extended BIC adds: from 0, which is
        BIC, to 1, the default. The candidates are the shrunk predictors of all the fits together.

    Returns
    -------
    pandas.DataFrame
        For LOO and WAIC: ``rank`` (from 0), ``elpd``, ``se`` and ``p`` as in `waic`; ``elpd_diff``,
        the distance behind the best fit, and its standard error ``dse``; the stacking ``weight``;
        and ``warning``. Under LOO, one warning names the fits and rows with a high Pareto k.

        For the others, where lower is better: ``rank``, the criterion under its own name, ``p``,
        and the distance, such as ``dic_diff``. The BICs add ``weight``, an approximate posterior
        probability.

        Quantile regressions are ranked at each level that all have, by LOO, WAIC or DIC.

    Examples
    --------
    >>> priors = ["ridge", "horseshoe"]
    >>> bs.compare({prior: bs.sample(bs.regression(X, y, prior=prior)) for prior in priors})
    """
    check_choice("ic", ic, ["loo", "waic", "dic", "bic", "ebic"])
    if ebic_gamma is not None and ic != "ebic":
        raise ValueError(f"ebic_gamma= goes with ic='ebic', not {ic!r}.")
    gamma = 1.0 if ebic_gamma is None else check_positive("ebic_gamma", ebic_gamma, or_zero=True)
    if gamma > 1:
        raise ValueError(f"ebic_gamma must be from 0 to 1, not {gamma:g}.")
    if not isinstance(fits, Mapping) or not fits or hasattr(fits, "posterior"):
        raise TypeError("fits must be a dict of named fits, such as {'ridge': a, 'lasso': b}.")
    if levels := _shared_levels(fits):
        ranked = {level: _rank(own, ic, gamma) for level, own in levels.items()}
        table = pd.concat({k: own for k, (own, _) in ranked.items()}, names=["quantile", "fit"])
        high_k = {
            f"{name} at quantile {level:g}": rows
            for level, (_, own) in ranked.items()
            for name, rows in own.items()
        }
    else:
        table, high_k = _rank(fits, ic, gamma)
    _warn_of_high_k(high_k)
    return table


def _rank(
    fits: Mapping[str, InferenceData], ic: str, gamma: float
) -> tuple[pd.DataFrame, dict[str, tuple[str, ...]]]:
    """The table of `compare`, and the rows with a high Pareto k in each fit that has some."""
    groups = {
        name: to_groups(idata) if "bic" in ic else _checked(idata, f"The fit {name!r}")
        for name, idata in fits.items()
    }
    check_comparable(
        {name: _response(fit) for name, fit in groups.items()},
        {
            k: read_description(fit).get("family", "")
            for k, fit in groups.items()
            if is_described(fit)
        },
    )
    if "bic" not in ic and len(groups) > 1:
        _warn_if_flattered(
            [k for k, x in fits.items() if fit_class(x).likelihood_flatters(groups[k])]
        )
    if ic not in ("loo", "waic"):
        return rank_by(ic, {name: read_fit(idata) for name, idata in fits.items()}, gamma), {}
    estimates = {
        name: _loo(fit) if ic == "loo" else _waic(fit, repr(name)) for name, fit in groups.items()
    }
    ranked = sorted(estimates, key=lambda name: -estimates[name].pointwise.sum())
    pointwise = np.array([estimates[name].pointwise for name in ranked])
    rows = [
        (
            rank,
            *_total(own),
            estimates[name].p,
            *_total(pointwise[0] - own),
            weight,
            estimates[name].warning,
        )
        for rank, (name, own, weight) in enumerate(
            zip(ranked, pointwise, _stack(pointwise), strict=True)
        )
    ]
    columns = ["rank", "elpd", "se", "p", "elpd_diff", "dse", "weight", "warning"]
    high_k = {repr(name): x.high_k for name, x in estimates.items() if x.high_k}
    return pd.DataFrame(rows, index=ranked, columns=columns), high_k


def _loo(groups: dict[str, xr.Dataset]) -> _Estimate:
    pointwise, p, high = loo(from_groups(groups))
    rows = tuple(cell_labels(high))
    return _Estimate(pointwise, p, bool(rows), rows)


def _warn_of_high_k(high_k: Mapping[str, tuple[str, ...]]) -> None:
    def spelt(rows: tuple[str, ...]) -> str:
        more = f" and {len(rows) - _ROWS_NAMED} more" * (len(rows) > _ROWS_NAMED)
        return f"row{'s' * (len(rows) > 1)} {', '.join(rows[:_ROWS_NAMED])}{more}"

    if high_k:
        found = "; ".join(f"{name} in {spelt(rows)}" for name, rows in high_k.items())
        warn(
            f"LOO may be too hopeful where the Pareto k is high: for {found}. A fit depends "
            "strongly on such a row, so look for an error or an outlier there. More draws can "
            "help, and az.loo with pointwise=True gives every k."
        )


def _shared_levels(fits: Mapping[str, InferenceData]) -> dict[float, dict[str, InferenceData]]:
    """The fits by quantile, if any of them must be compared one quantile at a time."""
    splits = (
        kind.split_for_comparison(fits) for kind in dict.fromkeys(map(fit_class, fits.values()))
    )
    return next(filter(None, splits), {})


def _warn_if_flattered(flattered: list[str]) -> None:
    if flattered:
        warn(
            f"The log-likelihood of {listing(flattered)} is conditional on each date's own "
            "coefficients or scales, which flatters it. Rank these models with bs.backtest."
        )


def _response(groups: dict[str, xr.Dataset]) -> NDArray[np.float64]:
    """The observed y, with several series sorted by name so that their order does not matter."""
    y = groups["observed_data"]["y"]
    return (y.sortby("variable") if "variable" in y.dims else y).to_numpy()


def _checked(idata: InferenceData, subject: str) -> dict[str, xr.Dataset]:
    groups = to_groups(idata)
    if "posterior" in groups and groups["posterior"].attrs.get("point"):
        raise point_error(subject, "LOO, WAIC or DIC", "ic='bic' or 'ebic' can rank modes. ")
    fit_class(idata).check_log_likelihood(groups, subject)
    if not (observed := list(groups.get("log_likelihood", ()))):
        raise ValueError(
            f"{subject} has no log-likelihood. Sample with log_likelihood=True, or call "
            "pm.compute_log_likelihood(idata, model=model)."
        )
    if "y" not in observed:
        if len(observed) > 1:
            raise ValueError(
                f"{subject} has log-likelihoods of {listing(observed)}, and only one can be "
                "scored. Name that one 'y', or choose it with var_name= in az.loo or az.compare."
            )
        for name in groups.keys() & {"log_likelihood", "observed_data"}:
            own = groups[name][observed].drop_vars("y", errors="ignore")  # a coordinate, if any
            groups[name] = own.rename({observed[0]: "y"} | ({"y": "y_"} if "y" in own.dims else {}))
    return {
        name: group.expand_dims([x for x in ("chain", "draw") if x not in group.dims])  # by .sel
        if name in ("posterior", "log_likelihood")
        else group
        for name, group in groups.items()
    }


def _waic(groups: dict[str, xr.Dataset], subject: str) -> _Estimate:
    from scipy.special import logsumexp

    draws = groups["log_likelihood"]["y"].transpose("chain", "draw", ...).to_numpy()
    draws = draws.reshape(draws.shape[0] * draws.shape[1], -1)
    blocks = np.array_split(draws, 1 + draws.size // 2**22, axis=1)  # bounds the temporaries
    penalty = np.concatenate([block.var(axis=0) for block in blocks])
    density = np.concatenate([logsumexp(block, axis=0) for block in blocks]) - np.log(len(draws))
    if doubtful := int(np.sum(penalty > _WAIC_VARIANCE_LIMIT)):
        warn(
            f"WAIC may be unreliable for {subject}: the log-likelihood of {doubtful} rows has a "
            f"posterior variance above {_WAIC_VARIANCE_LIMIT}. LOO is more robust."
        )
    return _Estimate(density - penalty, float(penalty.sum()), doubtful > 0)


def _total(pointwise: NDArray[np.float64]) -> tuple[float, float]:
    return float(pointwise.sum()), float(np.sqrt(pointwise.size * pointwise.var()))


def _stack(pointwise: NDArray[np.float64]) -> NDArray[np.float64]:
    """The weights of the mixture of fits that predicts best (Yao et al. 2018)."""
    from scipy.optimize import minimize

    density = np.exp(pointwise - pointwise.max(axis=0))

    def loss(weights: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        """The stacking loss and gradient. Weights sum to one at its minimum, so bounds suffice."""
        mixed = weights @ density
        return weights.sum() - np.log(mixed).mean(), 1.0 - (density / mixed).mean(axis=1)

    count = len(density)
    weights = minimize(
        loss, np.full(count, 1 / count), jac=True, bounds=[(1e-12, None)] * count, tol=1e-14
    ).x
    return np.asarray(np.round(weights / weights.sum(), 9))
