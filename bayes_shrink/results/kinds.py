"""Which class reads which builder's fit. A new model adds one."""

from bayes_shrink._compat import InferenceData
from bayes_shrink.models.factor.fit import FactorFit
from bayes_shrink.models.quantile.fit import QuantileFit
from bayes_shrink.models.treatment.fit import TreatmentFit
from bayes_shrink.models.tvp.fit import TvpFit
from bayes_shrink.models.var.fit import VarFit
from bayes_shrink.results.dated import DatedFit
from bayes_shrink.results.fit import Fit, model_of
from bayes_shrink.results.pooled import PooledFit

_KINDS: dict[str, type[Fit]] = {
    model: kind
    for kind in (Fit, QuantileFit, TreatmentFit, VarFit, TvpFit, FactorFit)
    for model in (kind.model, *kind.also)
}


def read_fit(idata: InferenceData) -> Fit:
    """That of any model."""
    return _KINDS.get(model_of(idata), Fit)(idata)


def read_regression(idata: InferenceData) -> Fit:
    """That of a model whose ``beta`` is one vector, or one for each quantile."""
    if isinstance(fit := read_fit(idata), PooledFit):
        raise fit.refusal("bs.regression, bs.quantile_regression or bs.treatment_effect")
    return fit


def read_dated_fit(idata: InferenceData) -> DatedFit:
    """That of a model of time series."""
    if not isinstance(fit := read_fit(idata), DatedFit):
        raise fit.refusal("bs.var or bs.tvp_regression")
    return fit
