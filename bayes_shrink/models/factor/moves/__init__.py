"""The moves of a factor model, values = loadings factors + intercept ones + noise.

Every array has a row for each factor or series, so that loops run along the long axis. ``coef`` is
(factor, series), with the intercepts as its last row. ``scores`` is (factor, row), and its last row
is the intercepts' regressor.
"""
