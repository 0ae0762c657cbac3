"""The effect of one treatment, beside many controls. It builds on `regression`."""

from bayes_shrink.inference.registry import ModelEntry, register
from bayes_shrink.models.regression.collapse import warn_if_sigma_collapsed
from bayes_shrink.models.treatment.builder import MODEL, treatment_effect
from bayes_shrink.models.treatment.double_selection import double_selection
from bayes_shrink.models.treatment.fit import TreatmentFit, tidy_groups

__all__ = ["double_selection", "treatment_effect"]

BUILDS_ON = ("regression",)

register(
    ModelEntry(
        MODEL,
        TreatmentFit,
        "Use bs.effects, bs.summary or bs.plot.confounding.",
        main_variables=("effect", "beta", "intercept", "sigma"),
        check=warn_if_sigma_collapsed,
        tidy=tidy_groups,
        backtest="A treatment effect is not a forecast. Return a bs.regression that has the "
        "treatment in keep=.",
    )
)
