"""Inference data, read as the fit of a treatment effect."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from bayes_shrink._compat import from_groups
from bayes_shrink.results.linear import LinearFit


class TreatmentFit(LinearFit):
    """A treatment effect's fit, read as a regression on the controls and the treatment."""

    part = "equation"

    def treatment(self) -> NDArray[np.float64]:
        """The treatment's values, as numbers."""
        for group, name in (("observed_data", "treatment"), ("constant_data", "treatment_data")):
            if name in self.groups.get(group, ()):
                return self.groups[group][name].to_numpy()
        raise ValueError("This fit lacks its constant_data or observed_data. Pass it whole.")

    def regressors(self) -> pd.DataFrame:
        return (
            super().regressors().assign(**{self.description["treatment_column"]: self.treatment()})
        )

    def slopes(self) -> xr.DataArray:
        effect = self.draws("effect").expand_dims(predictor=[self.description["treatment_column"]])
        return xr.concat([super().slopes(), effect], "predictor")

    def parts(self) -> dict[str, "TreatmentFit"]:
        """The two equations, if there are two, each as a fit whose ``beta`` its prior is on."""
        if self.description["approach"] != "hahn":
            return {}
        return {name: self._equation(f"{name}_") for name in ("treatment", "outcome")}

    def indicator_draws(self, subject: str = "This fit") -> xr.DataArray:
        if "outcome_beta_included" in self.posterior:
            raise ValueError(
                f"{subject} has indicators in each of its two equations, and none for beta itself. "
                "Use bs.inclusion_probabilities, or bs.select(idata, 'interval')."
            )
        return super().indicator_draws(subject)

    def _equation(self, prefix: str) -> "TreatmentFit":
        groups = dict(self.groups)
        for name in groups.keys() & {"posterior", "sample_stats"}:
            own = {
                x: str(x).removeprefix(prefix) for x in groups[name] if str(x).startswith(prefix)
            }
            groups[name] = groups[name][list(own)].rename(own)
        return TreatmentFit(from_groups(groups))


def tidy_groups(fit: TreatmentFit) -> dict[str, xr.Dataset]:
    """The groups for ``bs.tidy``, in which the treatment is given and y alone is observed."""
    groups = dict(fit.groups)
    if "treatment" in groups.get("observed_data", ()):
        known, treatment = (
            groups.get("constant_data", xr.Dataset()),
            groups["observed_data"]["treatment"],
        )
        groups["constant_data"] = known.assign(treatment_data=treatment)
    return {name: group.drop_vars("treatment", errors="ignore") for name, group in groups.items()}
