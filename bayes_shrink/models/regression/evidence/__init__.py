"""Marginal likelihoods and Bayes factors of regressions. Simulation works with any `Block`."""
