"""Priors that know how coefficients belong together: in groups, in order, or by lag."""
