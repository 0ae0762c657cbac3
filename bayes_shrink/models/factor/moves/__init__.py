"""The moves of a factor model, values = loadings factors + intercept ones + noise.

Every array has a row for each factor or series, so that loops run along the long axis. ``coef`` is
(factor, series), with the intercepts as its last row. ``scores`` is (factor, row), and its last row
is the intercepts' regressor.

A prior on the loadings hands the moves its `Tiles`: columns, rows or the whole, each with a global
variance and proposals for its local ones. Any prior with `PriorMoves` can be tiled. Anchors only
mask entries, and their signs are applied afterwards. The moves:

- `noise.move_pinned_noise`: the variance of a series that pins the factors, with all factors
  integrated out.
- `scores`: the factors, with the gaps integrated out. They are not kept between rounds.
- `columns`: a factor's global variance with its loadings, and jumps to a spike, with that factor
  integrated out.
- `lone`: a loading on a spare factor against its series' noise, with that factor integrated out.
- `expansion`: scales, rotations and shears of the loadings and the factors together.
- `loadings`: each local variance with its loading integrated out, then the loading, and then
  interweaving of each tile.
- `volatility.trade_levels`: a factor's loadings against its log variance.

Complete rows under constant variances are rotated once to a triangle, and Bartlett's decomposition
stands in for the factors of the rest (`rows`). So a sweep costs nothing in their number. Other rows
each have a precision, and `batch` factorises them side by side.
"""
