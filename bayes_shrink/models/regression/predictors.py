"""What a regression shows its prior of the data."""

from dataclasses import replace

import numpy as np

from bayes_shrink.blocks.model_space import DEPENDENT
from bayes_shrink.data.design import Design
from bayes_shrink.families.specification import Specification
from bayes_shrink.priors.machinery.base import Prior
from bayes_shrink.priors.machinery.predictors import Predictors


def show_predictors(
    design: Design, spec: Specification, prior: Prior
) -> tuple[Specification, Predictors]:
    """Also returns ``spec``, with its ``overlap`` if the prior needs that."""
    names, X, y = np.array(design.predictors), design.X[:, ~spec.kept], design.y - spec.y.centre
    X -= spec.x.centre[~spec.kept]
    unshrunk = int(spec.intercept)
    if prior.follows_design:
        _check_conjugate(spec)
    if prior.follows_design and spec.kept.any():
        spread, before = spec.x.spread[spec.kept], np.linalg.norm(X, axis=0)
        kept = (design.X[:, spec.kept] - spec.x.centre[spec.kept]) / spread
        slopes, _, rank, _ = np.linalg.lstsq(kept, np.column_stack([X, y]), rcond=DEPENDENT)
        X, y, unshrunk = X - kept @ slopes[:, :-1], y - kept @ slopes[:, -1], unshrunk + int(rank)
        X[:, np.linalg.norm(X, axis=0) ** 2 < DEPENDENT * before**2] = 0.0
        spec = replace(spec, overlap=slopes[:, :-1] / spread[:, None])
    X *= spec.shrunk_unit / spec.y_unit
    shrunk, others = names[~spec.kept].tolist(), names[spec.kept].tolist()
    return spec, Predictors(shrunk, design.terms, others, X, y, unshrunk)


def _check_conjugate(spec: Specification) -> None:
    if spec.family != "gaussian" or not spec.conjugate:
        fault = "scaling='independent'" if spec.family == "gaussian" else f"family={spec.family!r}"
        raise ValueError(
            "This prior is a multiple of the covariance of least squares, so it needs Gaussian "
            f"errors and conjugate scaling. With {fault}, use prior='spike_slab'."
        )
