"""Conditional updates that know no model.

A `Block` samples a Gaussian linear model under one prior, and `Prior.block` names the one that
``algorithm="auto"`` means. A family wraps it: it draws row weights, calls `weigh_and_compress`, and
hands the block the result. The blocks, with the priors that they serve:

- `LinearSweep`: scale mixtures of normals, and the group lasso.
- `CappedSweep`: the regularised horseshoe and the elastic net. It adds a walk on the ceiling of the
  variances, with all coefficients integrated out.
- `MarkovSweep`: the fused lasso, rewritten in the independent innovations of its coefficients.
- ``selection/``: spike-and-slab, SSVS and the spike-and-slab lasso. It scans the indicators, and
  flips and exchanges them in a core. A point mass factorises the included columns alone.
- ``active/``: non-local slabs and the Dirichlet process. It moves the included values alone, by
  updates of one triangular factor.
- ``averaging/``: the g-prior. It flips and exchanges with the coefficients and sigma integrated
  out, by the sweep operator. Its plan holds the correlations, so it takes no row weights.

In shapes, p counts all coefficients and ``shrunk`` those under the prior. ``noise`` is the error
variance. ``height`` is a log density, and ``gain`` a difference of two. A `Law` is the vector of
parameters of a variance's distribution.
"""
