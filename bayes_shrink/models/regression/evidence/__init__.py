"""Marginal likelihoods and Bayes factors of regressions.

Simulation works with any `Block`, because it is made of Gibbs runs on rescaled rows. So a new prior
gets a marginal likelihood with no further code.
"""
