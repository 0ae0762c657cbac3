"""A random variable's density, read as rows of one of the families in `families.rows`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Variable

from bayes_shrink.compose.links import Links
from bayes_shrink.families import rows

_ONE = pt.constant(np.float64(1.0))


class Term(NamedTuple):
    """The rows of one density. The four expressions broadcast against each other."""

    family: int
    response: Variable
    predictor: Variable
    first: Variable
    second: Variable = _ONE
    in_logs: bool = False
    """Whether the response is the log of the variable."""

    @property
    def parts(self) -> list[Variable]:
        return [self.response, self.predictor, self.first, self.second]

    @property
    def is_location(self) -> bool:
        """Whether the density depends on the variable minus the predictor alone."""
        return self.family <= rows.ASYMMETRIC_LAPLACE and not self.in_logs


def read_term(rv: Variable, links: Links) -> Term | None:
    """The `Term` of ``rv``, or None if its distribution or its link is not a known one."""
    op = rv.owner.op
    reader = next((x for kind, x in _READERS.items() if isinstance(op, kind)), None)
    if reader is None:
        return None
    return reader(links, rv, *(pt.cast(x, "float64") for x in op.dist_params(rv.owner)))


def _asymmetric_laplace(links: Links, y: Any, rate: Any, kappa: Any, mu: Any) -> Term:
    sigma, level = 1 / (rate * (kappa + 1 / kappa)), kappa**2 / (1 + kappa**2)
    return Term(rows.ASYMMETRIC_LAPLACE, y, mu, sigma, level)


def _binomial(links: Links, y: Any, trials: Any, chance: Any) -> Term | None:
    for family, link in ((rows.LOGIT, links.logit), (rows.PROBIT, links.probit)):
        if (predictor := link(chance)) is not None:
            return Term(family, y, predictor, trials)
    return None


def _negative_binomial(links: Links, y: Any, alpha: Any, chance: Any) -> Term | None:
    log_odds = links.logit(chance)
    return None if log_odds is None else Term(rows.COUNT, y, pt.log(alpha) - log_odds, alpha)


_READERS: dict[type, Callable[..., Term | None]] = {
    type(pm.Normal.rv_op): lambda _, y, mu, sigma: Term(rows.NORMAL, y, mu, sigma),
    type(pm.LogNormal.rv_op): lambda _, y, mu, sigma: Term(
        rows.NORMAL, pt.log(y), mu, sigma, in_logs=True
    ),
    type(pm.StudentT.rv_op): lambda _, y, nu, mu, sigma: Term(rows.STUDENT_T, y, mu, sigma, nu),
    type(pm.Cauchy.rv_op): lambda _, y, mu, sigma: Term(rows.STUDENT_T, y, mu, sigma),
    type(pm.Laplace.rv_op): lambda _, y, mu, b: Term(
        rows.ASYMMETRIC_LAPLACE, y, mu, b / 2, _ONE / 2
    ),
    pm.AsymmetricLaplace.rv_type: _asymmetric_laplace,
    type(pm.Bernoulli.rv_op): lambda links, y, chance: _binomial(links, y, _ONE, chance),
    type(pm.Binomial.rv_op): _binomial,
    type(pm.Poisson.rv_op): lambda links, y, mean: Term(
        rows.COUNT, y, links.log(mean), _ONE * np.inf
    ),
    type(pm.NegativeBinomial.rv_op): _negative_binomial,
}
