"""Inference data, read as the fit of a regression."""

import math

import numpy as np

from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.priors.machinery.stored_names import FIXED_NORMAL, stored_name
from bayes_shrink.results.linear import LinearFit
from bayes_shrink.results.selection import default_selection

_NUDGE = 1e-6
_NU_RANGE = (math.log(0.5), math.log(1e6))


class RegressionFit(LinearFit):
    """A linear fit whose selected predictors can be fitted by maximum likelihood, for the BIC."""

    def candidates(self) -> set[str]:
        return set(self.predictors[self.shrunk])

    def maximum_likelihood(self, subject: str) -> tuple[float, int, int]:
        X, y = self.whole_data()
        unshrunk = stored_name(self.description["prior"]) == FIXED_NORMAL
        chosen = np.ones(X.shape[1], bool) if unshrunk else default_selection(self)
        columns = X[:, chosen]
        if self.description["encoding"]["intercept"]:
            columns = np.column_stack([np.ones(len(y)), columns - columns.mean(axis=0)])
        left, values, _ = np.linalg.svd(
            columns / np.linalg.norm(columns, axis=0), full_matrices=False
        )
        basis = left[:, values > 1e-10]
        if basis.shape[1] >= len(y):
            raise ValueError(
                f"{subject} has {columns.shape[1]} coefficients for {len(y)} rows, so it has no "
                "maximum likelihood and no BIC. Use a selection prior, or ic='loo'."
            )
        highest, learned = _maximise(self, basis, y)
        return highest, basis.shape[1] + learned, int(np.sum(chosen & self.shrunk))


def _maximise(fit: LinearFit, basis: Matrix, y: Vector) -> tuple[float, int]:
    """The highest log-likelihood, and how many of the family's parameters are learned."""
    from scipy.optimize import minimize

    family = fit.family
    values = {name: fit.draws(name).median().to_numpy() for name in family.parameters}
    learned = [name for name in family.parameters if name in fit.posterior]
    fitted = np.zeros(len(y)) if family.binary else basis @ (y @ basis)
    if "sigma" in learned:
        values["sigma"] = np.asarray(max(np.sqrt(np.mean((y - fitted) ** 2)), 1e-300))
    if family.normal:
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
