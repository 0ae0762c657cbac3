"""The kernels that move the coefficient paths, their scales and the error variance.

Each dynamics is a `Form` in ``forms/``, which chooses among these moves. They share the filter and
simulation smoother of `blocks.statespace`, where a gap in y has an infinite variance.

- `kalman.whiten`, then the prior's own `Block`: the constant parts, with all states integrated out.
- `scales.scan_scales`: each state scale with its local variance, on a ladder of eight values, with
  its own walk integrated out.
- `scales.trade_scales`: one scale, or an exchange of two, with all walks integrated out. Persistent
  predictors need it.
- `scales.centred_scales`, then the prior's `Block`: the scales given the coefficients, and then
  given the walks.
- `cells`: the local variance of each change or level, shifts of a break, and the global variance,
  with the cell's own path or all paths integrated out. Cells have no design matrix for a `Block`,
  so they use `PriorMoves`.
- `threshold`: a latent path by tents of every width, and its parameters both centred and not.
- `switching`: a path by particle Gibbs with its indicators summed out, and all slabs together in
  windows of dates.
- `relevance`: stretches of the gamma autoregression, proposed from its prior, with the column's own
  path integrated out.

The slowest direction is between the scales and the volatility, so a draw of random walks makes
three cheap rounds of both.
"""
