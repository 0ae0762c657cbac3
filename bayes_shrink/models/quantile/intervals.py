"""``bs.adjust_intervals``: correct a quantile regression's draws for its working likelihood."""

import numpy as np

from bayes_shrink._compat import InferenceData, from_groups
from bayes_shrink._warn import warn
from bayes_shrink.data.options import listing
from bayes_shrink.engine.threads import single_threaded_blas
from bayes_shrink.families.asymmetric_laplace import Array
from bayes_shrink.models.quantile.fit import QuantileFit
from bayes_shrink.models.quantile.prediction import coefficients, with_ones
from bayes_shrink.models.quantile.robust import vague_levels
from bayes_shrink.models.quantile.sampler import ROBUST_SIGMA
from bayes_shrink.priors.machinery.lookup import resolve_prior

_STILL_TRUE = ("sigma", "beta_included", "beta_shrunk_included")
_SAME_GROUPS = ("sample_stats", "observed_data", "constant_data")
_DRAWS_EACH, _ROWS_BEYOND = 10, 15
_FLAT = 1e-12


def adjust_intervals(idata: InferenceData) -> InferenceData:
    """Correct the spread of a quantile regression's draws, after Yang, Wang and He (2016).

    At the level r, the posterior covariance S of the intercept and beta becomes the sandwich
    r (1 - r) S X'X S / sigma^2. The draws are stretched about their mean to match it. This is an
    approximation for many independent rows, which may be heteroscedastic.

    It gives the sampling variance of the posterior mean, and leaves out the bias from shrinkage. So
    it narrows the interval of a coefficient that the prior holds near zero. Use ``keep=`` for the
    coefficients whose intervals matter. If the builder fixed sigma against outliers or a long tail,
    the draws are only ever widened.

    Parameters
    ----------
    idata
        A fit of `quantile_regression` by Gibbs or NUTS. It is not changed.

    Returns
    -------
    InferenceData or DataTree
        A fit for `summary`, `predict` and the plots, marked as approximate. It lacks the
        log-likelihood and the prior's scales, which belong to the first draws.

    Examples
    --------
    >>> bs.summary(bs.adjust_intervals(idata)).loc[0.9]
    """
    fit = QuantileFit(idata)
    fit.check_all_rows("the correction")
    attrs, rows = fit.posterior.attrs, fit.regressors()[fit.predictors]
    if "adjustment" in attrs:
        raise ValueError("This fit is adjusted already.")
    if attrs.get("approximate"):
        raise ValueError(
            f"The correction needs the posterior's covariances, which method={attrs['method']!r} "
            "leaves out. Fit with method='gibbs' or 'nuts'."
        )
    coef, X = coefficients(fit, rows), with_ones(rows)
    pooled = coef.reshape(-1, *coef.shape[2:])
    if len(pooled) < _DRAWS_EACH * X.shape[1]:
        warn(
            f"{len(pooled)} draws are too few for the covariances of {X.shape[1]} coefficients, so "
            f"the adjusted intervals are too wide. Draw at least {_DRAWS_EACH * X.shape[1]}."
        )
    if (thin := np.minimum(fit.levels, 1 - fit.levels) * len(X) < _ROWS_BEYOND - 1e-9).any():
        warn(
            f"Fewer than {_ROWS_BEYOND} of the {len(X)} rows lie beyond the levels "
            f"{listing(fit.levels[thin])}. Intervals there may be far too narrow or wide."
        )
    _warn_of_long_tails(fit, X[:, 1:])
    sigmas = fit.by_level("sigma").mean(("chain", "draw")).to_numpy()
    least = float(ROBUST_SIGMA in fit.groups.get("constant_data", ()))
    with single_threaded_blas():
        for k, (level, sigma) in enumerate(zip(fit.levels, sigmas, strict=True)):
            scores = X * np.sqrt(level * (1 - level)) / sigma
            pooled[:, k] = _stretched(pooled[:, k], scores, least)

    coef = pooled.reshape(coef.shape)
    changed = {"beta": coef[..., 1:]} | (
        {"intercept": coef[..., 0]} if fit.has("intercept") else {}
    )
    posterior = fit.posterior[[*changed, *(x for x in _STILL_TRUE if x in fit.posterior)]]
    for name, values in changed.items():
        new = fit.by_level(name).copy(data=values)
        posterior[name] = new.squeeze("quantile") if fit.single else new
    labels = attrs | {"approximate": 1, "adjustment": "yang_wang_he"}
    groups = {name: group for name, group in fit.groups.items() if name in _SAME_GROUPS}
    adjusted = from_groups({"posterior": posterior.assign_attrs(labels)} | groups)
    adjusted.attrs = labels
    return adjusted


def _warn_of_long_tails(fit: QuantileFit, X: Array) -> None:
    """Warn where shrinkage outweighs the data, unless the user has chosen what to keep from it."""
    wide = fit.description.get("prior_call") == resolve_prior("normal").description
    if wide or not fit.shrunk.all():
        return
    if (vague := vague_levels(X, fit.response(), fit.levels, fit.has("intercept"))).size:
        warn(
            f"{fit.description['response']!r} has a long tail, so the data say little at the "
            f"levels {listing(vague)}, and the prior shrinks even large slopes there. Their "
            "intervals will often miss. Fit again with the predictors that matter in keep=."
        )


def _stretched(draws: Array, scores: Array, least: float) -> Array:
    """Map draws of covariance S linearly to covariance S J S, where J = scores' scores.

    The map is the root of S J, which does not depend on the units or the order of the columns.
    It stretches no direction by less than the factor ``least``.
    """
    mean, spread = draws.mean(axis=0), draws.std(axis=0)
    spread = np.where(spread > 0, spread, 1.0)
    white, sizes, axes = np.linalg.svd((draws - mean) / spread, full_matrices=False)
    moves = sizes > _FLAT * sizes[0]
    white, root = white[:, moves], sizes[moves, None] * axes[moves] * spread
    _, gains, turn = np.linalg.svd(scores @ root.T / np.sqrt(len(draws)), full_matrices=False)
    beyond = white @ (turn.T * np.maximum(gains - least, 0.0)) @ turn
    return np.asarray(mean + (beyond + least * white) @ root)
