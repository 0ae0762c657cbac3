"""The pointwise log-likelihood, with the states integrated out where they are normal."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayes_shrink.blocks.statespace.kalman import StateSpace, one_step_densities
from bayes_shrink.engine.direct import call
from bayes_shrink.engine.kernel import Matrix, Vector
from bayes_shrink.models.tvp.form import Form
from bayes_shrink.models.tvp.terms import Array, Terms

INTEGRATED = "one step ahead, with the states integrated out"
PARTLY = "one step ahead, with the states integrated out, given each date's state_sd"
CONDITIONAL = "conditional on the states"


def pointwise(
    form: type[Form], terms: Terms, X: Matrix, y: Vector, values: Mapping[str, Array]
) -> Matrix:
    """The log density of each y given the earlier ones, (draw, date), and zero in the gaps."""
    inputs = filter_inputs(form, terms, X, y, values)
    densities = np.empty((len(values["sigma"]), y.size))
    for k, (system, rest) in enumerate(inputs):
        (densities[k],) = call(one_step_densities, system, rest)
    return densities


def filter_inputs(
    form: type[Form], terms: Terms, X: Matrix, y: Vector, values: Mapping[str, Array]
) -> Iterator[tuple[StateSpace, Vector]]:
    """Yield each draw's model of the changing parts, with what its constants leave of y."""
    columns, noise = terms.columns(X), np.where(np.isnan(y), np.inf, values["sigma"] ** 2)
    rest = np.nan_to_num(y) - terms.y_centre - terms.constants(values, len(noise)) @ columns.T
    for k, normals in enumerate(form.state_matrices(terms, columns, values)):
        yield StateSpace(*normals, noise[k]), rest[k]


def conditional(X: Matrix, y: Vector, values: Mapping[str, Array]) -> Matrix:
    """The log density of each y given its coefficients, (draw, date), and zero in the gaps."""
    z = (y - regression_line(X, values)) / values["sigma"]
    return np.where(np.isnan(y), 0.0, -0.5 * z**2 - np.log(np.sqrt(2 * np.pi) * values["sigma"]))


def regression_line(X: Matrix, values: Mapping[str, Array]) -> Array:
    """The mean of y given the coefficients, as (..., date)."""
    return np.asarray(np.einsum("...tj,tj->...t", values["beta"], X) + values.get("intercept", 0.0))
