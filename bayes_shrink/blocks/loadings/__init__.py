"""A prior on a matrix of loadings, in the form that moves read."""
