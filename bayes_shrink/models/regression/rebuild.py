"""A fit's model, built again from its description and its data."""

import numpy as np
import pymc as pm

from bayes_shrink.data.design import Design
from bayes_shrink.data.encoding import Encoding
from bayes_shrink.families import FAMILIES
from bayes_shrink.inference.blueprint import set_up_gibbs
from bayes_shrink.models.regression.assembly import RegressionOptions, assemble, checksum
from bayes_shrink.models.regression.sampler import RegressionGibbs
from bayes_shrink.priors.machinery.recipe import follow
from bayes_shrink.results.linear import LinearFit


def obstacle(fit: LinearFit) -> str | None:
    """Why the model cannot be built again, if it cannot."""
    if (recipe := fit.description.get("recipe")) is None:
        return (
            "has no recipe of its model, as happens if the prior is your own function or the model "
            "was changed after it was built"
        )
    if not fit.has_data():
        return "lacks its constant_data or observed_data"
    if checksum(*fit.data()) != recipe["checksum"]:
        return (
            "does not hold the data that its model was built on: it was sliced, or pm.set_data "
            "changed them"
        )
    return None


def rebuild(fit: LinearFit, subject: str = "This fit", remedy: str = "") -> RegressionGibbs:
    """Rebuild a fit's Gibbs side. ``subject`` and ``remedy`` go in the error if that fails."""
    if reason := obstacle(fit):
        raise ValueError(f"{subject} {reason}. {remedy}".strip())
    about, (X, y) = fit.description, fit.data()
    stored = fit.groups["constant_data"]
    design = Design(
        np.array(X),
        np.array(y),
        [str(name) for name in stored["predictor"].to_numpy()],
        np.arange(len(y)),
        about["response"],
        about["terms"],
        Encoding(**about["encoding"]),
    )
    pairs = (about["recipe"][name] for name in ("sigma2_prior", "nu_prior"))
    sigma2_prior, nu_prior = (pair and tuple(pair) for pair in pairs)
    known = {x: stored[x].item() for x in FAMILIES[about["family"]].parameters if x in stored}
    kept = np.isin(design.predictors, about["keep"])
    shared = about["family"], kept, about["standardize"], about["scaling"]
    options = RegressionOptions(*shared, sigma2_prior, nu_prior, known)
    return numbers_of(assemble(design, follow(about["recipe"]["prior"]), options))


def numbers_of(model: pm.Model) -> RegressionGibbs:
    """The Gibbs side of a model from ``bs.regression``, which holds its numbers."""
    gibbs = set_up_gibbs(model)
    assert isinstance(gibbs, RegressionGibbs)
    return gibbs
