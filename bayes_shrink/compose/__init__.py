"""Gibbs steps in any PyMC model that uses a prior from ``bs.priors``.

A model's free variables fall into four kinds.

- *Coefficients* are those of a marked prior. They must enter every density through the predictor
  of a known family, and that predictor must be affine in them. The prior's own `Block` moves them.
- *Effects* are intercepts, group effects and the like, which enter in the same way and have a
  normal, t, Laplace or flat prior. That prior counts as more rows of the likelihood.
- *Scalars* are a few other continuous variables, such as sigma. They get slice steps.
- The rest is left to PyMC, and is *given* while a sweep runs.

`recognition` proves which is which, from the `terms` of the density. `system` then writes the model
as arrays, with a `tape` for all that depends on the scalars. So a new model compiles nothing of its
own, and its `sweep` is shared by all that have the same priors.
"""
