"""Priors on a matrix of factor loadings."""
