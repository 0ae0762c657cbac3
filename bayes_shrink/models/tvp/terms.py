"""A time-varying regression's terms: the baseline, if it has an intercept, and then the predictors.

Coefficients change about the centre of the predictors, and the baseline is the mean of y there.
Inside, a term's coefficient is in units of ``unit``, and y in units of ``y_unit``.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_shrink.data.design import Design
from bayes_shrink.data.scaling import moments, robust_moments
from bayes_shrink.engine.kernel import Mask, Matrix, Vector
from bayes_shrink.families.specification import INTERCEPT_SD, KEPT_SD

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Terms:
    """The terms' names, centres and units, fixed when the model is built and saved in a fit."""

    names: list[str]
    intercept: bool
    centre: Vector
    y_centre: float
    unit: Vector
    y_unit: float
    wide: Vector
    """The prior sd of each unshrunk constant part in scaled units, (term,), and 0 for the rest."""

    @classmethod
    def of(cls, design: Design, kept: Mask, standardize: bool, robust: bool) -> "Terms":
        """The terms of a design. Only ``standardize`` centres predictors: it changes the model.

        A model that allows for outliers takes a ``robust`` centre and spread of y.
        """
        intercept = design.encoding.intercept
        x, seen = moments(design.X, intercept), design.y[~np.isnan(design.y)]
        y = (robust_moments if robust else moments)(seen, intercept)
        natural, y_unit = y.spread / x.spread, float(y.spread) if standardize else 1.0
        unit, names = natural if standardize else np.ones(kept.size), design.predictors
        centre, wide = x.centre * standardize, kept * KEPT_SD * natural / unit
        if intercept:
            distance = np.linalg.norm([1.0, *((x.centre - centre) / x.spread)])
            unit, wide = (
                np.r_[y_unit, unit],
                np.r_[INTERCEPT_SD * distance * y.spread / y_unit, wide],
            )
            names = ["(baseline)" if "baseline" in names else "baseline", *names]
        return cls(names, intercept, centre, float(y.centre), unit, y_unit, wide)

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> "Terms":
        """Read terms from the JSON that `written` gives."""
        return cls(**{**stored, **{k: np.array(stored[k]) for k in ("centre", "unit", "wide")}})

    def written(self) -> dict[str, Any]:
        """The terms as plain JSON."""
        return {k: x.tolist() if isinstance(x, np.ndarray) else x for k, x in asdict(self).items()}

    @property
    def first(self) -> int:
        """The position of the first predictor."""
        return int(self.intercept)

    @property
    def shrunk(self) -> Mask:
        """The terms that are neither the baseline nor kept."""
        return np.asarray(self.wide == 0)

    @property
    def shrunk_dim(self) -> str:
        """The name of the dimension of the shrunk terms."""
        return "predictor" if self.shrunk[self.first :].all() else "shrunk_predictor"

    def columns(self, X: Matrix) -> Matrix:
        """The regressor of each term, in the user's units."""
        return np.hstack([np.ones((len(X), self.first)), X - self.centre])

    def inside(self, X: Matrix, y: Vector) -> tuple[Matrix, Vector]:
        """The regressors and y in scaled units, with y zero in its gaps."""
        columns = self.columns(X) * (self.unit / self.y_unit)
        return columns, np.nan_to_num((y - self.y_centre) / self.y_unit)

    def named(self, inside: Any, suffix: str = "") -> dict[str, Any]:
        """Turn scaled coefficients, an array or tensor (..., term), into beta and intercept."""
        beta = inside[..., self.first :] * self.unit[self.first :]
        if not self.intercept:
            return {f"beta{suffix}": beta}
        intercept = self.y_centre + self.y_unit * inside[..., 0] - beta @ self.centre
        return {f"beta{suffix}": beta, f"intercept{suffix}": intercept}

    def joined(self, beta: Array, intercept: Array | None) -> Array:
        """The inverse of `named`, but in the user's units: the coefficients of `columns`."""
        if intercept is None:
            return beta
        return np.concatenate(
            [(intercept + beta @ self.centre - self.y_centre)[..., None], beta], -1
        )

    def constants(self, values: Mapping[str, Array], draws: int) -> Array:
        """The constant parts among ``values``, `joined` as (draw, term). Absent ones are zero."""
        beta = values.get("beta_constant", np.zeros((draws, self.centre.size)))
        return self.joined(beta, values.get("intercept_constant"))
