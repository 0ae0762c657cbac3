"""All families behind one code for each row, for a model whose likelihoods are known as it runs.

A row has a response y, a predictor ``linear``, and up to two parameters:

==================  ========  ======
Family              first     second
==================  ========  ======
NORMAL              sigma
STUDENT_T           sigma     nu
ASYMMETRIC_LAPLACE  sigma     level
LOGIT, PROBIT       trials
COUNT               alpha
==================  ========  ======
"""

from numpy.random import Generator

from bayes_shrink.engine.native import inner, outlined
from bayes_shrink.families import asymmetric_laplace, counts, gaussian, logistic, probit, student_t

NORMAL, STUDENT_T, ASYMMETRIC_LAPLACE, LOGIT, PROBIT, COUNT = range(6)


@inner
def height(family: int, y: float, linear: float, first: float, second: float) -> float:
    """The part of a row's log density that depends on ``linear``."""
    if family == NORMAL:
        return gaussian.row_height(y, linear, first)
    if family == STUDENT_T:
        return student_t.row_height(y, linear, first, second)
    if family == ASYMMETRIC_LAPLACE:
        return asymmetric_laplace.row_height(y, linear, first, second)
    if family == LOGIT:
        return logistic.row_height(y, linear, first)
    if family == PROBIT:
        return probit.row_height(y, linear, first)
    return counts.row_height(y, linear, first)


@outlined
def constant(family: int, y: float, first: float, second: float) -> float:
    """The rest of a row's log density. It reads y only from `LOGIT` on."""
    if family == NORMAL:
        return gaussian.row_constant(first)
    if family == STUDENT_T:
        return student_t.row_constant(first, second)
    if family == ASYMMETRIC_LAPLACE:
        return asymmetric_laplace.row_constant(first, second)
    if family == COUNT:
        return counts.row_constant(y, first)
    return logistic.row_constant(y, first)


@outlined
def slopes(
    family: int, y: float, linear: float, first: float, second: float
) -> tuple[float, float]:
    """A row's score about ``linear``, and a weight that is about its curvature."""
    if family == NORMAL:
        return (y - linear) / (first * first), 1.0 / (first * first)
    if family == STUDENT_T:
        return student_t.row_slopes(y, linear, first, second)
    if family == ASYMMETRIC_LAPLACE:
        return asymmetric_laplace.row_slopes(y, linear, first, second)
    if family == LOGIT:
        return logistic.row_slopes(y, linear, first)
    if family == PROBIT:
        return probit.row_slopes(y, linear, first)
    return counts.row_slopes(y, linear, first)


@outlined
def draw_working(
    rng: Generator, family: int, y: float, linear: float, first: float, second: float
) -> tuple[float, float]:
    """Draw a response and a weight, given which the row is Gaussian. A count has none."""
    if family == LOGIT:
        return logistic.draw_working(rng, y, linear, first)
    if family == PROBIT:
        return probit.draw_working(rng, y, linear, first)
    weight = 1.0
    if family == STUDENT_T:
        weight = student_t.draw_weight(rng, ((y - linear) / first) ** 2, second)
    elif family == ASYMMETRIC_LAPLACE:
        y, weight = asymmetric_laplace.draw_working(rng, y, y - linear, first, second)
    return y, weight / (first * first)
