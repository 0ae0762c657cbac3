"""The numbers that define a factor model. Its PyMC model and its sweep both read them.

Inside the model, series i is scaled to (y - centre[i]) / unit[i].
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.data.memory import check_design_fits
from bayes_shrink.data.scaling import robust_moments
from bayes_shrink.data.table import Table
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.families.specification import INTERCEPT_SD
from bayes_shrink.models.factor.components import extract
from bayes_shrink.priors.loadings.matrix import FactorCountPrior, LoadingsPrior, MatrixSetting
from bayes_shrink.priors.loadings.tiled import Tiled
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.log_variances import LogVariances

DEFAULT_SIGMA2_PRIOR = (2.5, 1.5)
"""The default prior on an error's variance, whose mean is the typical noise.

A vaguer one would reward a factor for fitting one series.
"""

_LEAST_SHARE = 0.25  # of the median noise, lest a rough fit make the prior expect none
_OUTLIER = 5.0  # spreads from the centre


class Options(NamedTuple):
    """The arguments of ``bs.factor_model``, checked."""

    n_factors: int
    prior: Prior | FactorCountPrior
    share: str | None
    anchors: list[int]
    volatility: LogVariances | None
    factor_volatility: LogVariances | None
    intercept: bool
    standardize: bool
    sigma2_prior: tuple[float, float] | None
    rotation: str | None

    @property
    def counts(self) -> bool:
        """Whether the prior chooses the number of factors. It then covers the anchors too."""
        return isinstance(self.prior, FactorCountPrior)


@dataclass(frozen=True)
class Specification:
    """A factor model's scales and priors, fixed when it is built, whatever ``pm.set_data`` does."""

    options: Options
    series: list[str]
    seen: NDArray[np.bool_]
    """(row, series): whether each value was observed."""
    centre: Vector
    """(series,): the mean, or under stochastic volatility the median. Zero with no intercept."""
    spread: Vector
    """(series,): the typical distance from ``centre``."""
    noise_unit: Vector
    """(series,): the typical standard deviation of each error, in the user's units."""

    @cached_property
    def prior(self) -> LoadingsPrior:
        """The prior of the loadings, with its defaults filled in for these data."""
        options, noise = self.options, float(1 / np.mean((self.unit / self.noise_unit) ** 2))
        factors = factor_names(options.n_factors, self.series)
        setting = MatrixSetting(self.series, factors, len(self.seen), noise)
        if isinstance(options.prior, FactorCountPrior):
            return options.prior.for_matrix(setting)
        return Tiled(options.prior, options.share or "all", setting)

    @property
    def unit(self) -> Vector:
        """(series,): what each series is divided by inside the model."""
        return self.spread if self.options.standardize else np.ones(self.spread.size)

    @property
    def alike(self) -> bool:
        """Whether all rows have the same variances."""
        return self.options.volatility is None and self.options.factor_volatility is None

    @property
    def column_dim(self) -> str:
        """The free variables' dimension of factors: "column" if alignment cannot reorder them."""
        follows = self.options.anchors or self.prior.relabels
        return "factor" if follows else "column"

    @property
    def noise_prior(self) -> tuple[float, Vector]:
        """The shape of the inverse gamma on each error variance, and its scales in user's units."""
        given = self.options.sigma2_prior
        shape, scale = given or DEFAULT_SIGMA2_PRIOR
        return shape, scale * (self.unit if given else self.noise_unit) ** 2

    @property
    def known(self) -> Matrix:
        """(factor + 1, series): the fixed prior variances of the loadings and then the intercepts.

        An entry is NaN where the shrinkage prior sets it. An anchor's own loading has the spread of
        its series.
        """
        known = np.full((self.options.n_factors + 1, self.unit.size), np.nan)
        size = self.spread / self.unit
        known[-1] = self.options.intercept * (INTERCEPT_SD * size) ** 2
        for j, i in enumerate(self.options.anchors):
            known[j, i] = np.nan if self.options.counts else size[i] ** 2
            known[j + 1 : -1, i] = 0.0
        return known

    def signs(self, inside: Any, xp: Any = np) -> Any:
        """The signs that make each factor's first nonzero loading (..., series, factor) positive.

        The prior is symmetric, so this equals a prior that is truncated at zero. Unlike that, it
        lets a chain pass through a weak anchor's zero.
        """
        anchors = self.options.anchors
        ordered = inside[..., np.r_[anchors, np.setdiff1d(range(self.unit.size), anchors)], :]
        nonzero = 1.0 * (abs(ordered) > 0)
        first = (ordered * nonzero * (xp.cumsum(nonzero, axis=-2) < 2)).sum(axis=-2, keepdims=True)
        return xp.where(first < 0, -1.0, 1.0)

    def for_start(self, values: Matrix) -> Matrix:
        """The series at unit spread. Where the model allows for outliers, they are pulled in."""
        standard = (values - self.centre) / self.spread
        return standard if self.alike else np.clip(standard, -_OUTLIER, _OUTLIER)


def specify(table: Table, options: Options) -> Specification:
    """Measure the centre, the spread and the typical noise of each series."""
    rows, series = table.values.shape
    check_design_fits(max(rows, options.n_factors), series, "Use fewer rows, series or factors.")
    values, seen = table.values, ~np.isnan(table.values)
    centre = np.nanmean(values, axis=0) * options.intercept
    spread = np.sqrt(np.nanmean((values - centre) ** 2, axis=0))
    if options.volatility or options.factor_volatility:
        columns = (column[kept] for column, kept in zip(values.T, seen.T, strict=True))
        centre, spread = np.transpose([robust_moments(x, options.intercept) for x in columns])
    rough = Specification(options, table.series, seen, centre, spread, spread)
    noise = extract(rough.for_start(values), options.n_factors).noise
    noise_unit = spread * np.sqrt(np.maximum(noise, _LEAST_SHARE * np.median(noise)))
    return replace(rough, noise_unit=noise_unit)


def factor_names(count: int, series: list[str]) -> list[str]:
    """Name the factors so that they can stand in a formula, and in one table with the series."""
    names = [f"f{j + 1}" for j in range(count)]
    while not set(series).isdisjoint(names):
        names = [f"{name}_" for name in names]
    return names
